//! `summarize`, `--samples` and `[statistics]`.

use serde_json::Value;

use crate::folder::Folder;

const MODEL: &str = "[inputs]\na = 'uniform(0, 1)'\n'=b' = 'normal(0, 1)'\n";
const STATISTICS: &str = "[statistics]\nhigh = 'mean(y * (y > 0.7)) / mean(y > 0.7)'\n";

fn with_models() -> Folder {
    let folder = Folder::new();
    folder.write("f.toml", format!("{MODEL}[outputs]\ny = 'a'\nz = '`=b`'\n{STATISTICS}"));
    folder
        .write("s.toml", format!("{MODEL}[simulator]\ncommand = ['sh', 'echo.sh']\n{STATISTICS}"));
    folder.write("echo.sh", "read header; echo y,z; tee -a log");
    folder
}

fn holds(figure: &Value, exact: f64) -> bool {
    (figure["interval"][0].as_f64().unwrap()..=figure["interval"][1].as_f64().unwrap())
        .contains(&exact)
}

#[test]
fn the_report_and_its_plot() {
    let folder = Folder::new();
    let options = "--shortfall 0.99 --density 10 --rises-in motor --plot p.svg -n 4096 --seed 7";
    insta::assert_snapshot!(folder.stdout(&format!("summarize claims.toml {options}")));
    assert!(folder.read("p.svg").contains("shortfall 99%"));
}

#[test]
fn the_figures_are_those_of_the_distribution() {
    let options =
        "--quantiles 0.05,0.9 --shortfall 0.9 --coverage 0.5 -n 4096 --seed 1 --level 0.999";
    let report = with_models().json(&format!("summarize f.toml {options}"));
    let (y, z) = (&report["results"][0], &report["results"][1]);
    assert!(holds(&y["quantiles"][1], 0.9) && holds(&y["shortfalls"][0], 0.95), "{y}");
    assert!(
        holds(&z["mean"], 0.0) && holds(&z["sd"], 1.0) && holds(&z["quantiles"][0], -1.6448536),
        "{z}"
    );
    assert!((z["coverage"]["symmetric"][1].as_f64().unwrap() - 0.67449).abs() < 1e-3);
    assert!(holds(&report["statistics"][0], 0.85));
}

#[test]
fn statistics_follow_the_outputs_for_formulas_and_simulators() {
    let folder = with_models();
    let [formulas, simulator] = ["f", "s"].map(|model| {
        folder
            .json(&format!("integrate {model}.toml -n 256 --abs-tol 1e-3 --guards values --seed 1"))
    });
    assert_eq!(formulas["results"], simulator["results"]);
    assert_eq!(formulas["results"].as_array().unwrap().len(), 3);
    assert!(formulas["results"][2]["name"] == "high" && holds(&formulas["results"][2], 0.85));
    assert_eq!(
        folder.json("sensitivity f.toml -n 64 --seed 1")["results"].as_array().unwrap().len(),
        2
    );

    folder.write(
        "zero.toml",
        format!("{MODEL}[outputs]\ny = 'a'\n[statistics]\nr = 'mean(y) / mean(`=b`)'"),
    );
    let warning =
        folder.json("integrate zero.toml -n 64 --seed 1 --level 0.999")["warnings"][0].take();
    assert!(
        warning.as_str().unwrap().starts_with("the denominator of r is mean(`=b`)"),
        "{warning}"
    );
}

#[test]
fn samples_give_the_figures_of_the_run_and_no_run_is_made_twice() {
    let folder = with_models();
    let run = "s.toml --seed 1 --start 1024 --checkpoint c --samples runs.csv";
    folder.json(&format!("integrate {run} -n 128"));
    let direct = folder.json(&format!("summarize {run} -n 512 --shortfall 0.9"));
    assert_eq!(folder.read("log").lines().count(), 5120);
    assert!(folder.read("runs.csv").starts_with("replicate,index,a,'=b,y,z\n0,1024,"));

    let files = "runs.csv --column y --column z --start 1024";
    let again = folder.json(&format!("summarize --results {files} --shortfall 0.9"));
    for output in 0..2 {
        for key in ["quantiles", "shortfalls", "coverage"] {
            assert_eq!(again["results"][output][key], direct["results"][output][key]);
        }
    }
    let mean =
        folder.json(&format!("estimate {files}"))["results"][1]["estimate"].as_f64().unwrap();
    assert!((mean - direct["results"][1]["mean"]["estimate"].as_f64().unwrap()).abs() < 1e-17);
}

#[test]
fn mistakes_are_named_before_any_run() {
    let folder = with_models();
    folder.json("integrate f.toml -n 16 --seed 1 --checkpoint sums");
    let statistic =
        |formula: &str| format!("{MODEL}[outputs]\ny = 'a'\n[statistics]\nr = '{formula}'");
    for (name, formula) in [
        ("a", "mean(w)"),
        ("b", "y / mean(y)"),
        ("c", "mean((y - mean(y))^2)"),
        ("d", "mean(y"),
        ("e", "2"),
    ] {
        folder.write(&format!("{name}.toml"), statistic(formula));
    }
    folder.write("few.csv", "replicate,index,y\n0,0,1\n0,1,2\n1,0,3\n");
    let commands = [
        "summarize s.toml --quantiles 95",
        "summarize s.toml --samples nowhere/runs.csv",
        "summarize s.toml --samples s.toml",
        "summarize s.toml --samples runs.npy",
        "summarize s.toml -n 2^44",
        "summarize f.toml -n 16 --checkpoint sums",
        "summarize f.toml --results few.csv --column y",
        "summarize --results few.csv --column y",
        "integrate f.toml --median",
        "integrate a.toml",
        "integrate b.toml",
        "integrate c.toml",
        "integrate d.toml",
        "integrate e.toml",
    ];
    let message = |command: &str| {
        folder.failure(command, 2).split("\n\n").next().unwrap_or_default().trim_end().to_owned()
    };
    insta::assert_snapshot!(
        commands.map(|command| format!("$ {command}\n{}\n", message(command))).concat()
    );
    assert_eq!(folder.read("log"), "");
}
