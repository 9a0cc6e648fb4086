//! `--adapt` on a path model.

use crate::{
    csv_rows,
    folder::{Folder, assert_near},
};

/// The last place of a random walk has the variance 25.
const WALK: &str = r#"
[inputs]
z = { each = "normal(0, 1)", count = 25 }

[outputs]
call = "max(sum(z), 0)"
"#;

fn with_the_walk() -> Folder {
    let folder = Folder::new();
    folder.write("walk.toml", WALK);
    folder
}

#[test]
fn a_small_gain_suggests_adapting_and_the_report_says_what_that_chose() {
    let folder = with_the_walk();
    let plain = "integrate walk.toml -n 4096 --seed 7";
    assert!(folder.stdout(plain).contains("try --adapt"));
    let text = folder.stdout(&format!("{plain} --adapt"));
    assert!(
        text.contains("adapted         a rotation, with") && !text.contains("try --adapt"),
        "{text}"
    );

    let report = folder.json(&format!("{plain} --adapt"));
    assert_near(&report["results"][0], 5.0 / std::f64::consts::TAU.sqrt());
    assert_eq!(report["adaptation"]["change"], "rotation");
    assert!(report["adaptation"]["gain"].as_f64().unwrap() > 10.0);
    assert!(folder.json(plain)["adaptation"].is_null());
}

#[test]
fn samples_hold_the_rotated_inputs() {
    let folder = with_the_walk();
    let report = folder.json("summarize walk.toml -n 256 --adapt --seed 7 --samples runs.csv");
    assert_eq!(report["adaptation"]["change"], "rotation");
    let rows = csv_rows(&folder.read("runs.csv"));
    assert_eq!(rows.len(), 2560);
    for row in rows {
        assert!((row[2..27].iter().sum::<f64>().max(0.0) - row[27]).abs() < 1e-12);
    }
}

#[test]
fn a_comparison_lists_the_rotation() {
    let report = with_the_walk().json("compare walk.toml -n 2048 --replicates 8 --seed 7");
    assert_eq!(report["best"]["adapt"], true);
    assert_eq!(report["methods"][1]["adapt"], false);
}
