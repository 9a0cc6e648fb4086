//! Sensitivity from runs made elsewhere, other tools' files, and likely slips.

use std::f64::consts::PI;

use serde_json::Value;

use crate::{csv_rows, folder::Folder, succeed, text};

fn ishigami(x: &[f64]) -> f64 {
    x[0].sin() * (1.0 + 0.1 * x[2].powi(4)) + 7.0 * x[1].sin().powi(2)
}

#[track_caller]
fn assert_close(found: &Value, wanted: &[f64], tolerance: f64) {
    let all = found.as_array().unwrap();
    let is_close = |(found, wanted): (&Value, &f64)| {
        (found.as_f64().unwrap_or(0.0) - wanted).abs() < tolerance
    };
    assert!(
        all.len() == wanted.len() && all.iter().zip(wanted).all(is_close),
        "{found}, not {wanted:?}"
    );
}

fn warnings(folder: &Folder, arguments: &str) -> String {
    text(&succeed(&mut folder.command(arguments)).stderr).into()
}

#[test]
fn a_design_is_analysed_from_rows_in_any_order_and_files() {
    let folder = Folder::new();
    let design = folder.stdout("points ishigami --for sensitivity --second-order -n 256 --seed 7");
    let header = format!("note,{},y\n", design.lines().next().unwrap());
    let rows = design.lines().skip(1).zip(csv_rows(&design));
    let rows =
        Vec::from_iter(rows.map(|(line, row)| format!("ok,{line},{}\n", ishigami(&row[3..]))));
    let part = |parity| {
        header.clone() + &String::from_iter(rows.iter().skip(parity).step_by(2).rev().cloned())
    };
    folder.write("a.csv", part(0)).write("b.csv", part(1));
    let command = "sensitivity ishigami --column y --second-order --results";
    let found = folder.json(&format!("{command} b.csv a.csv"))["results"][0].take();
    assert_close(&found["first_order"], &[0.3139, 0.4424, 0.0], 0.02);
    assert_close(&found["second_order"][0], &[0.0, 0.0, 0.2437], 0.03);
    let direct = folder.json("sensitivity ishigami --second-order -n 256 --seed 7 --plot p.svg");
    let total =
        direct["results"][0]["total"].as_array().unwrap().iter().map(|x| x.as_f64().unwrap());
    assert_close(&found["total"], &Vec::from_iter(total), 1e-12);
    assert!(folder.read("p.svg").contains("Second-order") && found["second_order"][1][1].is_null());

    assert!(
        folder.failure(&format!("{command} a.csv"), 2).contains("replicate 0, index 0, mixture 1")
    );
    assert!(folder.failure(&format!("{command} a.csv a.csv"), 2).contains("mixture 6 is repeated"));
    assert!(
        folder
            .failure("sensitivity ishigami --column y --results a.csv b.csv", 2)
            .contains("--second-order")
    );
    folder.write("c.csv", part(1).replacen(&rows[1], "ok,0,0,1,0.5,0.5,0.5,\n", 1));
    let skipped = folder.json(&format!("{command} a.csv c.csv --on-failure skip"));
    assert!(
        skipped["skipped"] == 1
            && skipped["warnings"].to_string().contains("1 of the design's 2560")
    );
}

#[test]
fn correlated_inputs_have_full_and_independent_indices() {
    let folder = Folder::new();
    folder.write("m.toml", "[inputs]\na = 'normal(0, 1)'\nb = 'normal(0, 1)'\n[correlations]\na.b = 0.5\n[outputs]\ny = 'a + 2 * b'");
    // The variance is 7.
    let found = folder.json("sensitivity m.toml -n 1024 --seed 1")["results"][0].take();
    assert_close(&found["full_first_order"], &[4.0 / 7.0, 6.25 / 7.0], 0.005);
    assert_close(&found["independent_total"], &[0.75 / 7.0, 3.0 / 7.0], 0.005);
    assert_eq!(
        folder.json("sensitivity m.toml -n 1024 --seed 1 --checkpoint c")["results"][0],
        found
    );
    assert!(folder.stdout("sensitivity m.toml -n 64").starts_with("y  "));
}

#[test]
fn salibs_parameters_samples_and_outputs_are_read() {
    let folder = Folder::new();
    folder.write("p.txt", String::from_iter((1..=3).map(|j| format!("x{j} {} {PI}\n", -PI))));
    let (mut samples, mut outputs) = (String::new(), String::new());
    for pair in csv_rows(&folder.stdout("points --dim 6 -n 2048 --seed 1")) {
        for from_b in [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]] {
            let x = [0, 1, 2].map(|j| PI * (2.0 * pair[j + 3 * from_b[j]] - 1.0));
            samples += &format!("{:.8e} {:.8e} {:.8e}\n", x[0], x[1], x[2]);
            outputs += &format!("{:e}\n", ishigami(&x));
        }
    }
    folder.write("X.txt", samples).write("Y.txt", &outputs);
    let command = "sensitivity p.txt --saltelli X.txt --results Y.txt";
    assert_close(&folder.json(command)["results"][0]["total"], &[0.5576, 0.4424, 0.2437], 0.02);
    assert!(
        folder
            .write("Y.txt", outputs + "1\n")
            .failure(command, 2)
            .contains("10241 rows of results for 10240")
    );

    folder.write(
        "q.txt",
        "# name, bounds, group, distribution\na,3,0.5,NA,triang\nb,1,2,NA,lognorm\n",
    );
    folder.write("q.toml", "[inputs]\na = 'triangular(0, 1.5, 3)'\nb = 'lognormal(1, 2)'");
    assert_eq!(
        folder.stdout("points q.txt -n 8 --seed 1"),
        folder.stdout("points q.toml -n 8 --seed 1")
    );
    assert!(
        folder.write("q.txt", "a 0 1\nb 0\n").failure("points q.txt -n 8", 2).contains("line 2")
    );
}

#[test]
fn dakotas_table_and_other_headers_are_read() {
    let folder = Folder::new();
    let rows = String::from_iter((1..=4).map(|k| format!("{k}   NO_ID   0.5   {k}\n")));
    folder.write("d.dat", format!("%eval_id interface   x1   response_fn_1\n{rows}"));
    let report = folder.json("estimate d.dat --column response_fn_1");
    assert!(
        report["replicates"] == 4
            && report["warning_codes"].to_string().contains("taken_as_independent")
    );
    assert_close(
        &folder.json("estimate d.dat --column response_fn_1 -n 2")["results"][0]["replicate_means"],
        &[1.5, 3.5],
        1e-15,
    );
    for table in [
        "replicate,index,y\n-,-,m/s\n0,0,1\n1,0,3\n",
        "% replicate index y\n0 0 1\n1 0 3\n",
        "%replicate,index,y\n0,0,1\n1,0,3\n",
    ] {
        assert_eq!(
            folder.write("r.csv", table).json("estimate r.csv --column y")["results"][0]["estimate"],
            2.0
        );
    }
    folder.write("r.csv", "replicate,index,y\n0,0,5.3e-06\n1,0,3.924969");
    assert!(
        warnings(&folder, "estimate r.csv --column y")
            .contains("cut short, for replicate 1, index 0")
    );
    assert!(
        warnings(folder.write("p.csv", "0.5\n0.2"), "discrepancy p.csv --kind star")
            .contains("line 2 is the last")
    );
}

#[test]
fn likely_slips_are_named() {
    let folder = Folder::new();
    let model = |rest: &str| folder.write("m.toml", format!("[inputs]\n{rest}"));
    let run = "integrate m.toml -n 16";
    assert!(
        warnings(model("T = 'uniform(1, 2)'\n[outputs]\ny = '1 / t'"), run)
            .contains("is taken to be \"T\"")
    );
    assert!(
        warnings(model("a = 'lognormal(300, 30)'"), "points m.toml -n 4")
            .contains("mean = 300, sd = 30")
    );
    for (rest, words) in [
        (
            "r = 'uniform(1, 2)'\n[outputs]\narea = 'pi * R^2'\nR = '10 * r'",
            "not defined until further down",
        ),
        ("a = normal(0,1)", "needs quotes"),
        ("a = 'beta(2,5,10,20)'", "write 10 + 10 * beta(2, 5)"),
        ("a = 'exp(normal(0, 1))'", "[values]"),
        ("a = 'lognormal(mean = 3, sigma = 1)'", "(log_mean, log_deviation) or (mean, deviation)"),
    ] {
        let message = model(rest).failure(run, 2);
        assert!(message.contains(words), "{message}");
    }
    assert!(folder.failure("points --dim 1 -n 4 -o x.npz", 2).contains(".csv and .npy"));
    assert!(folder.failure("integrate --expr x^2", 2).contains("x1"));
    model("a = [3, 1.5, 2, 9]\ng = 9.81\n[outputs]\ny = 'a * g'");
    assert!(
        (folder.json(run)["results"][0]["estimate"].as_f64().unwrap() - 3.875 * 9.81).abs() < 1e-12
    );
}
