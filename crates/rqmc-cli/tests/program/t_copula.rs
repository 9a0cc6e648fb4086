//! A model with a t copula, which has one more coordinate than it has inputs.

use crate::{
    csv_rows,
    folder::{Folder, assert_near},
};

const INPUTS: &str = "[inputs]\na = 'student_t(5)'\nb = 'student_t(5)'\n\
                      [correlations]\na.b = 0.5\n[copula]\ndf = 5\n";

fn folder(rest: &str) -> Folder {
    let folder = Folder::new();
    folder.write("t.toml", format!("{INPUTS}{rest}"));
    folder
}

/// With these margins the pair is a bivariate t. So a + b is √3 times a t, whose 99.9% quantile
/// is 5.893429531356009 by SciPy.
#[test]
fn the_pair_is_a_bivariate_t() {
    let folder = folder("[outputs]\nboth = 'a < 0 and b < 0'\nfar = 'a + b > 10.207719379136'");
    for options in ["", "--preintegrate b -n 256"] {
        let results = &folder.json(&format!("integrate t.toml --seed 1 {options}"))["results"];
        assert_near(&results[0], 1.0 / 3.0);
        assert_near(&results[1], 0.001);
    }
    let report = folder.json("probability t.toml --event a+b>10.207719379136 --seed 1");
    assert_near(&report["results"][0], 0.001);
    assert_eq!(report["likeliest"][0].as_object().unwrap().len(), 2);
}

#[test]
fn a_portfolio_keeps_its_expected_defaults() {
    assert_near(&Folder::new().json("integrate credit.toml -n 4096 --seed 1")["results"][0], 1.0);
}

#[test]
fn points_and_samples_hold_only_the_inputs() {
    let folder = folder("[outputs]\ny = 'a - b'\n[statistics]\nratio = 'mean(y^2) / mean(a^2)'");
    let points = folder.stdout("points t.toml -n 8 --seed 1 --replicates 2");
    assert!(points.starts_with("replicate,index,a,b\n"), "{points}");
    folder.stdout("summarize t.toml -n 8 --seed 1 --replicates 2 --samples runs.csv");
    let samples = csv_rows(&folder.read("runs.csv"));
    assert_eq!(samples.len(), 16);
    for (sample, point) in samples.iter().zip(csv_rows(&points)) {
        assert_eq!(sample[..4], point);
        assert_eq!(sample[4], point[2] - point[3]);
    }
    assert_near(&folder.json("integrate t.toml --seed 1")["results"][1], 1.0);
}

#[cfg(unix)]
#[test]
fn a_simulator_is_sent_only_the_inputs() {
    let folder = folder("[simulator]\ncommand = ['sed', '1s/.*/p,q/']\n[outputs]\ny = 'p * q > 0'");
    let run = "integrate t.toml -n 256 --seed 1 --checkpoint t.ckpt";
    assert_near(&folder.json(run)["results"][2], 2.0 / 3.0);
    assert!(folder.stdout("try t.toml --at b=2").contains("2.0"));
    folder.write("t.toml", folder.read("t.toml").replace("df = 5", "df = 6"));
    assert_eq!(folder.error_code(run, 2), "checkpoint_refused");
}

#[test]
fn what_does_not_apply_is_refused() {
    let folder = folder("[outputs]\ny = 'a + b'");
    for command in [
        "sensitivity t.toml",
        "sensitivity t.toml --results t.toml --column y",
        "points t.toml --for sensitivity -n 8",
    ] {
        assert!(folder.failure(command, 2).contains("share a random scale"), "{command}");
    }
    for (old, new, words) in [
        ("[correlations]", "[rank_correlations]", "Kendall's tau"),
        ("df = 5", "df = 0", "line 7, df: "),
        ("df = 5", "nu = 5", "no setting named \"nu\""),
    ] {
        folder.write("bad.toml", INPUTS.replace(old, new));
        let message = folder.failure("points bad.toml -n 8", 2);
        assert!(message.contains(words), "{message}");
    }
}
