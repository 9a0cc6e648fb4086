//! `summarize --adapt`, with far quantiles and shortfalls.

use serde_json::Value;

use crate::folder::Folder;

const INPUTS: &str = "[inputs]\na = 'exponential(1)'\nb = 'normal(0, 1)'\n";
const STATISTICS: &str = "[statistics]\nratio = 'mean(y * z) / mean(y)'\n";
const FAR: &str = "--quantiles 0.0001,0.5,0.999 --shortfall 0.9,0.999 --seed 7";

fn with_models() -> Folder {
    let folder = Folder::new();
    folder.write("f.toml", format!("{INPUTS}[outputs]\ny = 'a'\nz = 'b'\n{STATISTICS}"));
    folder.write("s.toml", format!("{INPUTS}[simulator]\ncommand = ['sh', 'echo.sh']\n"));
    folder.write("echo.sh", "read header; echo y,z; tee -a log");
    folder
}

fn ends(figure: &Value) -> [f64; 2] {
    [0, 1].map(|end| figure["interval"][end].as_f64().unwrap())
}

#[test]
fn far_figures_are_aimed_at_and_all_others_stay_as_they_were() {
    let folder = with_models();
    let command = format!("summarize f.toml {FAR} -n 2048 --level 0.999");
    let mut plain = folder.json(&command);
    let mut aimed = folder.json(&format!("{command} --adapt"));
    for (figure, exact) in [
        ("/results/0/quantiles/0", -(-1e-4f64).ln_1p()),
        ("/results/0/quantiles/2", 1e3f64.ln()),
        ("/results/0/shortfalls/1", 1e3f64.ln() + 1.0),
        ("/results/1/quantiles/0", -3.719016485455709),
        ("/results/1/quantiles/2", 3.090232306167813),
        ("/results/1/shortfalls/1", 3.367090077063992),
    ] {
        let [low, high] = ends(&aimed.pointer_mut(figure).unwrap().take());
        let [plain_low, plain_high] = ends(&plain.pointer_mut(figure).unwrap().take());
        assert!(low <= exact && exact <= high, "{figure}: {low} to {high}");
        assert!(20.0 * (high - low) < plain_high - plain_low, "{figure}: {low} to {high}");
    }
    assert_eq!(aimed["results"], plain["results"]);
    assert_eq!(aimed["statistics"], plain["statistics"]);
    let count = |report: &Value| report["evaluations"].as_u64().unwrap();
    assert_eq!(count(&aimed), count(&plain) + count(&aimed["far_tails"]));
    assert!(plain["warning_codes"].as_array().unwrap().contains(&"few_beyond".into()));
    assert_eq!(aimed["warning_codes"], Value::Array(Vec::new()));
}

#[cfg(unix)]
#[test]
fn every_run_of_a_simulator_is_counted_and_none_is_made_twice() {
    let folder = with_models();
    let command = "summarize s.toml --shortfall 0.999 --adapt --seed 7 --checkpoint c";
    folder.json(&format!("{command} -n 32"));
    let report = folder.json(&format!("{command} -n 64"));
    let runs = folder.read("log").lines().count() as u64;
    assert!(runs <= report["evaluations"].as_u64().unwrap());
    assert_eq!(folder.json(&format!("{command} -n 64"))["results"], report["results"]);
    assert_eq!(folder.read("log").lines().count() as u64, runs);

    let formulas = "summarize f.toml --shortfall 0.999 --adapt --seed 7 -n 64 --guards values";
    let formulas = folder.json(formulas);
    assert_eq!(formulas["results"], report["results"]);
    assert_eq!(formulas["evaluations"], report["evaluations"]);
}

#[test]
fn a_tolerance_applies_to_the_far_figures() {
    let folder = with_models();
    let command = "summarize f.toml --quantiles 0.999 --adapt -n 64 --abs-tol 0.002 --seed 7";
    let report = folder.json(command);
    assert!(report["n"] == 64 && report["far_tails"]["n"].as_u64().unwrap() > 64);
    let [low, high] = ends(&report["results"][0]["quantiles"][0]);
    assert!(high - low <= 0.004);

    let short = folder.command(&format!("{command} --max-n 64")).output().unwrap();
    assert_eq!(short.status.code(), Some(1));
    assert!(crate::text(&short.stdout).contains("99.9% quantile"));
    assert!(crate::text(&short.stderr).contains("the tolerance is not met"));
}

#[test]
fn mistakes_are_named_before_any_run() {
    let folder = with_models();
    for (options, code) in [
        ("--shortfall 0.999 --rel-tol 0.01", "not_applicable"),
        ("--shortfall 0.9 --adapt --rel-tol 0.01", "not_applicable"),
        ("--shortfall 0.999 --adapt --on-failure skip", "not_applicable"),
        ("--shortfall 0.999 --adapt --randomize none", "not_applicable"),
        ("--shortfall 0.999 --adapt --rel-tol -1", "invalid"),
        ("--quantiles 1e-15 --adapt", "invalid"),
    ] {
        assert_eq!(folder.error_code(&format!("summarize s.toml {options}"), 2), code, "{options}");
    }
    assert_eq!(folder.read("log"), "");
}
