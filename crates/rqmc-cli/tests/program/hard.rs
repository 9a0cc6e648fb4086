//! Domains, peaks and rare events.

use crate::{
    folder::{Folder, assert_near},
    json, transcript,
};

const BEAM: &str = "[inputs]\nstress = 'normal(78064, 11710)'\narea = 'normal(0.0104, 0.00156)'\n";

#[test]
fn reports() {
    let commands = [
        "integrate --expr exp(-x^2)*sin(y) --over x=-inf..inf,y=0..pi -n 2^12 --seed 1",
        "probability --expr sum(norminv(x)) --dim 3 --event f>8 --seed 1",
        "probability --expr x1 --event f>2 --seed 1",
        "integrate keister --dim 4 --interval decay --abs-tol 1e-3 --seed 1",
    ];
    let refused = [
        "integrate --expr x --over x=0..nan",
        "integrate --expr x --over x=0,1",
        "integrate --expr x*z --over x=0..1",
        "integrate --expr x --over x=0..1,x=0..2",
        "probability ishigami --event g<0",
        "integrate piston --adapt --randomize none",
    ];
    insta::assert_snapshot!(transcript(&commands, 0) + &transcript(&refused, 2));
    let report = json("integrate --expr exp(-x^2)*sin(y) --over x=-inf..inf,y=pi..0 --seed 1");
    assert_near(&report["results"][0], -2.0 * std::f64::consts::PI.sqrt());
}

#[test]
fn a_probability_has_its_index_and_both_likeliest_points() {
    let folder = Folder::new();
    folder.write("beam.toml", format!("{BEAM}[outputs]\nload = 'stress * area'"));
    let report = folder.json("probability beam.toml --event load<146.14 --seed 1");
    assert_near(&report["results"][0], 1.4532947e-7);
    assert!((report["reliability_index"].as_f64().unwrap() - 5.1294).abs() < 0.01);
    let points = report["likeliest"].as_array().unwrap();
    let mut stresses = Vec::from_iter(points.iter().map(|point| point["stress"].as_f64().unwrap()));
    stresses.sort_by(f64::total_cmp);
    // By Lagrange's multipliers, the two are at -5.097 and -1.57 standard deviations.
    assert!(
        stresses.len() == 2
            && (stresses[0] - 18380.0).abs() < 1500.0
            && (stresses[1] - 59680.0).abs() < 4000.0,
        "{stresses:?}"
    );
}

#[cfg(unix)]
#[test]
fn a_simulator_s_event() {
    let folder = Folder::new();
    let program = r#"NR == 1 { print "load" } NR > 1 { printf "%.17g\n", $1 * $2 }"#;
    folder.write("s.toml", format!("{BEAM}[simulator]\ncommand = ['awk', '-F,', '{program}']"));
    let report = folder.json("probability s.toml --event load<146.14 -n 256 --seed 1");
    assert_near(&report["results"][0], 1.4532947e-7);
}

#[test]
fn a_checkpoint_is_extended_and_resumed() {
    let folder = Folder::new();
    for (job, first, second) in [
        ("--expr exp(-100*sum((x-0.5)^2)) --dim 3 --adapt", "-n 512", "-n 1024"),
        ("keister --interval decay", "--abs-tol 1e-2", "--abs-tol 3e-3"),
        ("keister --max-replicates 20", "--abs-tol 1.1e-2", "--abs-tol 1.1e-2"),
    ] {
        let _ = std::fs::remove_file(folder.path("c"));
        folder.stdout(&format!("integrate {job} {first} --seed 1 --checkpoint c"));
        let resumed = folder.json(&format!("integrate {job} {second} --checkpoint c"));
        assert_eq!(resumed, folder.json(&format!("integrate {job} {second} --seed 1")));
    }
}

#[test]
fn a_pole_in_a_corner_and_a_huge_limit_are_integrated() {
    let watson = "1/(pi^3*(1-cos(x)*cos(y)*cos(z))) --over x=0..pi,y=0..pi,z=0..pi";
    let report = json(&format!("integrate --expr {watson} --adapt -n 2^12 --seed 7"));
    assert_near(&report["results"][0], 1.3932039);
    let report = json("integrate --expr 1/(1+x^2) --over x=1..1e20 --seed 1");
    assert_near(&report["results"][0], std::f64::consts::FRAC_PI_4);
    assert_eq!(report["warnings"].as_array().unwrap().len(), 0);
}

#[test]
fn untried_outcomes_are_named_by_their_inputs() {
    let folder = Folder::new();
    let inputs = "cost = 'normal(100, 10)'\npump = 'bernoulli(0.002)'\nvalve = 'bernoulli(0.002)'";
    folder
        .write("plant.toml", format!("[inputs]\n{inputs}\n[outputs]\ny = 'cost + 2e5*pump*valve'"));
    let report = folder.json("integrate plant.toml -n 1024 --guards values --seed 1");
    assert_eq!(report["warning_codes"], serde_json::json!(["untried_outcomes"]));
    assert!(report["warnings"][0].as_str().unwrap().contains("pump = 1 and valve = 1"));
    // The probe tries them instead, and the interval then reaches the true mean of 100.8.
    let probed = folder.json("integrate plant.toml -n 1024 --seed 1");
    assert!(probed["results"][0]["interval"][1].as_f64().unwrap() > 100.8);
}

#[test]
fn a_finished_job_keeps_what_it_found_of_its_peak() {
    let folder = Folder::new();
    let command = "integrate --expr exp(-100*sum((x-0.5)^2)) --dim 6 -n 1024 --seed 1";
    let unsaved = folder.json(command);
    assert_eq!(unsaved["warning_codes"], serde_json::json!(["few_points"]));
    for _ in 0..2 {
        let saved = folder.json(&format!("{command} --checkpoint peak.ckpt"));
        assert_eq!(
            (&saved["warnings"], &saved["evaluations"]),
            (&unsaved["warnings"], &unsaved["evaluations"])
        );
    }
}
