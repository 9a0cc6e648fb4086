//! Results of a design for sensitivity, checked by the columns of their inputs.

use serde_json::Value;

use crate::{csv_rows, folder::Folder};

/// The shares of the variance of a + 2b + 4c.
const SHARES: [f64; 3] = [1.0 / 21.0, 4.0 / 21.0, 16.0 / 21.0];

fn model(names: &str) -> String {
    let inputs = names.chars().map(|name| format!("{name} = 'uniform(0, 1)'\n"));
    format!("[inputs]\n{}", String::from_iter(inputs))
}

fn with_models() -> Folder {
    let folder = Folder::new();
    for names in ["abc", "cba", "bca", "pqr", "abd"] {
        folder.write(&format!("{names}.toml"), model(names));
    }
    folder
}

fn linear(x: &[f64]) -> f64 {
    x[0] + 2.0 * x[1] + 4.0 * x[2]
}

/// The header and the rows of a design whose first inputs are a, b and c, with their results.
fn results(folder: &Folder, arguments: &str) -> Vec<String> {
    let design =
        folder.stdout(&format!("points {arguments} --for sensitivity -n 128 --replicates 4"));
    let values = csv_rows(&design).into_iter().map(|row| linear(&row[3..]).to_string());
    let values = ["y".into()].into_iter().chain(values);
    design.lines().zip(values).map(|(line, y)| format!("{line},{y}\n")).collect()
}

#[track_caller]
fn assert_shares(report: &Value, wanted: &[f64]) {
    for key in ["first_order", "total"] {
        let found = report["results"][0][key].as_array().unwrap();
        let is_close = |(x, y): (&Value, &f64)| (x.as_f64().unwrap() - y).abs() < 0.025;
        assert!(found.len() == wanted.len() && found.iter().zip(wanted).all(is_close), "{found:?}");
    }
}

#[test]
fn columns_go_by_name() {
    let folder = with_models();
    let [a, b, c] = SHARES;
    for option in ["", "--second-order"] {
        folder.write("r.csv", results(&folder, &format!("abc.toml --seed 1 {option}")).concat());
        for (names, wanted) in [("abc", [a, b, c]), ("cba", [c, b, a]), ("bca", [b, c, a])] {
            let command = format!("sensitivity {names}.toml --results r.csv --column y --seed 1");
            let report = folder.json(&format!("{command} {option}"));
            assert_shares(&report, &wanted);
            assert_eq!(report["warnings"], serde_json::json!([]));
        }
    }
}

#[test]
fn constants_counts_and_rounded_cells_are_no_misfits() {
    let folder = Folder::new();
    let rest = "g = 9.81\nk = 'integer(1, 2)'\nwide = 'lognormal(0, 5)'\n";
    folder.write("m.toml", model("abc") + rest);
    folder.write("turned.toml", model("abc").replace("[inputs]\n", &format!("[inputs]\n{rest}")));
    let mut rows = results(&folder, "m.toml --seed 1");
    for row in rows[1..].iter_mut().step_by(3) {
        let cells =
            row.trim().split(',').map(|cell| format!("{:.4e}", cell.parse::<f64>().unwrap()));
        *row = Vec::from_iter(cells).join(",") + "\n";
    }
    folder.write("r.csv", rows.concat());
    let report = folder.json("sensitivity turned.toml --results r.csv --column y --seed 1");
    assert_shares(&report, &[[0.0; 3], SHARES].concat());
    assert_eq!(report["warnings"], serde_json::json!([]));
}

#[test]
fn rows_of_another_design_are_refused() {
    let folder = with_models();
    let [one, other] = [1, 2].map(|seed| results(&folder, &format!("abc.toml --seed {seed}")));
    let refusal = |rows: &[String], arguments: &str| {
        folder.write("r.csv", rows.concat());
        folder.failure(&format!("sensitivity {arguments} --results r.csv --column y"), 2)
    };
    let mut mixed = one.clone();
    mixed[14] = other[14].clone();
    assert!(refusal(&mixed, "abc.toml").contains("not of one design: at replicate 0, index 2,"));
    let alternating = (0..one.len()).map(|k| [&one, &other][k % 2][k].clone());
    assert!(refusal(&Vec::from_iter(alternating), "cba.toml").contains("different seeds"));
    // Whole points of another seed have the pattern, and only the seed tells them apart.
    let halves = [&one[..1 + 5 * 200], &other[1 + 5 * 200..]].concat();
    assert!(refusal(&halves, "abc.toml --seed 1").contains("312 of the 512 points"));
    assert!(refusal(&one, "pqr.toml").contains("model's p, q, r, and have a, b, c instead"));
    assert!(refusal(&one, "abd.toml").contains("model's d, and have c instead"));
}

#[test]
fn what_cannot_be_checked_or_is_not_the_models_is_named() {
    let folder = with_models();
    let rows = results(&folder, "abc.toml --seed 1");
    let codes = |arguments: &str| {
        let report = folder.json(&format!("sensitivity {arguments} --results r.csv --column y"));
        assert_shares(&report, &SHARES);
        report["warning_codes"].to_string()
    };
    folder.write("r.csv", rows.concat());
    assert_eq!(codes("abc.toml --seed 2"), r#"["inputs_differ"]"#);
    folder.write("wide.toml", model("abc").replacen("0, 1", "0, 2", 1));
    assert_eq!(codes("wide.toml"), r#"["inputs_differ"]"#);
    let without_inputs = rows.iter().map(|row| {
        let cells = Vec::from_iter(row.split(','));
        [&cells[..3], &cells[6..]].concat().join(",")
    });
    folder.write("r.csv", String::from_iter(without_inputs));
    assert_eq!(codes("abc.toml"), r#"["design_unchecked"]"#);
}

#[test]
fn correlated_inputs_must_keep_their_order() {
    let folder = Folder::new();
    for names in ["abc", "bac"] {
        let correlations = "[correlations]\na.b = 0.5\nb.c = -0.3";
        folder.write(&format!("{names}.toml"), model(names) + correlations);
    }
    folder.write("r.csv", results(&folder, "abc.toml --seed 1 --second-order").concat());
    let options = "--results r.csv --column y --second-order --seed 1";
    let report = folder.json(&format!("sensitivity abc.toml {options}"));
    assert_eq!(report["warning_codes"].to_string(), r#"["correlated_inputs"]"#);
    assert!(
        folder.failure(&format!("sensitivity bac.toml {options}"), 2).contains("another order")
    );
}

/// All of A, all of B, and then B with each column of A.
fn dakotas_blocks(pairs: &[Vec<f64>]) -> Vec<[f64; 3]> {
    let runs = [[0, 0, 0], [1, 1, 1], [0, 1, 1], [1, 0, 1], [1, 1, 0]];
    let block = |from_b: [usize; 3]| {
        pairs.iter().map(move |pair| [0, 1, 2].map(|j| pair[j + 3 * from_b[j]]))
    };
    runs.into_iter().flat_map(block).collect()
}

fn dakotas_table(rows: &[[f64; 3]]) -> String {
    let line = |(x, id): (&[f64; 3], usize)| {
        format!("{id} NO_ID {:.6} {:.6} {:.6} {:.6}\n", x[0], x[1], x[2], linear(x))
    };
    format!("%eval_id interface a b c y\n{}", String::from_iter(rows.iter().zip(1..).map(line)))
}

#[test]
fn dakotas_blocks_are_read() {
    let folder = with_models();
    let pairs = csv_rows(&folder.stdout("points --dim 6 -n 512 --seed 1"));
    let one_study = dakotas_blocks(&pairs);
    let four_studies = Vec::from_iter(pairs.chunks(128).flat_map(dakotas_blocks));
    let command = "--results d.dat --column y -n 128 --replicates 4";
    let [a, b, c] = SHARES;
    for rows in [&four_studies, &one_study] {
        folder.write("d.dat", dakotas_table(rows));
        assert_shares(&folder.json(&format!("sensitivity abc.toml {command}")), &[a, b, c]);
        assert_shares(&folder.json(&format!("sensitivity bca.toml {command}")), &[b, c, a]);
    }
    assert_shares(&folder.json("sensitivity abc.toml --results d.dat --column y"), &SHARES);
    assert!(folder.failure(&format!("sensitivity pqr.toml {command}"), 2).contains("a, b, c"));

    // This run is the third of point 130.
    let result = format!(" {:.6}\n", linear(&one_study[2 * 512 + 130]));
    folder.write("d.dat", dakotas_table(&one_study).replacen(&result, " nan\n", 1));
    let report = folder.json(&format!("sensitivity abc.toml {command} --on-failure skip"));
    assert!(report["skipped_runs"][0]["replicate"] == 1 && report["skipped_runs"][0]["index"] == 2);

    let plain = csv_rows(&folder.stdout("points --dim 3 -n 2560 --method lhs --seed 1"));
    folder.write("d.dat", dakotas_table(&Vec::from_iter(plain.iter().map(|x| [x[0], x[1], x[2]]))));
    let message = folder.failure(&format!("sensitivity abc.toml {command}"), 2);
    assert!(message.contains("variance_based_decomp"), "{message}");
}

#[test]
fn salibs_samples_go_by_their_header_and_its_outputs_may_have_decimal_commas() {
    let folder = with_models();
    let mut samples = String::from("a,b,c\n");
    let mut outputs = String::new();
    for pair in csv_rows(&folder.stdout("points --dim 6 -n 512 --seed 1")) {
        for from_b in [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]] {
            let x = [0, 1, 2].map(|j| pair[j + 3 * from_b[j]]);
            samples += &format!("{},{},{}\n", x[0], x[1], x[2]);
            outputs += &format!("{:.6}\n", linear(&x)).replace('.', ",");
        }
    }
    folder.write("X.csv", &samples).write("Y.txt", outputs);
    let report = folder.json("sensitivity cba.toml --saltelli X.csv --results Y.txt");
    assert_shares(&report, &[SHARES[2], SHARES[1], SHARES[0]]);
    assert_eq!(report["results"].as_array().unwrap().len(), 1);
    assert_eq!(report["warning_codes"].to_string(), r#"["parts_as_replicates"]"#);
    assert!(
        folder
            .failure("sensitivity abd.toml --saltelli X.csv --results Y.txt", 2)
            .contains("\"d\"")
    );

    folder.write("X.txt", samples[6..].replace(',', " ").replace('.', ","));
    assert_shares(&folder.json("sensitivity abc.toml --saltelli X.txt --results Y.txt"), &SHARES);
}
