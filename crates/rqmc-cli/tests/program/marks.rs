//! Decimal marks and thousands separators, in tables and in model files.

use crate::folder::Folder;

/// A table of two replicates, in which each row has an input and a result.
fn table(delimiter: &str, rows: [[&str; 2]; 4]) -> String {
    let line = |(k, [x, y]): (usize, [&str; 2])| format!("{}|{}|{x}|{y}\n", k / 2, k % 2);
    let lines = String::from_iter(rows.into_iter().enumerate().map(line));
    format!("replicate|index|x|y\n{lines}").replace('|', delimiter)
}

fn with_input(x: &'static str, results: [&'static str; 4]) -> [[&'static str; 2]; 4] {
    results.map(|y| [x, y])
}

#[test]
fn a_table_settles_its_marks_or_is_refused() {
    let folder = Folder::new();
    let german = ["987", "1.013", "995", "1.005"];
    let english = ["987", "\"1,013\"", "995", "\"1,005\""];
    let all_doubtful = ["1.001", "1.013", "1.001", "1.005"];
    for (delimiter, x, results, wanted) in [
        (";", "0,5", german, Some((1000.0, false))),
        ("\t", "0,5", german, Some((1000.0, false))),
        (",", "0.5", english, Some((1000.0, false))),
        (";", "1", ["987,5", "1.013", "994,5", "1.005"], Some((1000.0, false))),
        (";", "1", ["1.000.000", "1.000", "1.000", "2.000"], Some((251000.0, false))),
        (";", "0,5", all_doubtful, Some((1005.0, true))),
        (";", "0.5", all_doubtful, Some((1.005, false))),
        (",", "1", all_doubtful, Some((1.005, false))),
        (",", "1", german, Some((496.0045, false))),
        // Another program has added its results, with its own decimal mark.
        (";", "0.5", ["0,5", "1,250", "1", "1,250"], Some((1.0, false))),
        (";", "0,5", ["0.5", "1.250", "1", "1.250"], Some((1.0, false))),
        (";", "1", german, None),
        (",", "1", english, None),
        (";", "0,5", ["0,5", "1.250", "1", "1"], None),
    ] {
        let text = table(delimiter, with_input(x, results));
        folder.write("r.csv", &text);
        let Some((mean, warns)) = wanted else {
            assert!(folder.failure("estimate r.csv --column y", 2).contains("thousands"), "{text}");
            continue;
        };
        let report = folder.json("estimate r.csv --column y");
        let found = report["results"][0]["estimate"].as_f64().unwrap();
        assert!((found / mean - 1.0).abs() < 1e-12, "{text}: {found}");
        assert_eq!(
            report["warning_codes"].to_string().contains("doubtful_number"),
            warns,
            "{text}"
        );
    }
}

#[test]
fn a_title_settles_nothing_and_files_must_agree() {
    let folder = Folder::new();
    let text = table(";", with_input("0,5", ["987", "1.013", "995", "1.005"]));
    folder.write("a.csv", format!("Solver;2.5\n{text}"));
    assert_eq!(folder.json("estimate a.csv --column y")["results"][0]["estimate"], 1000.0);
    folder.write("b.csv", "replicate;index;y\n2;0;1.001\n2;1;1.002\n");
    for files in ["a.csv b.csv", "b.csv a.csv"] {
        assert!(
            folder.failure(&format!("estimate {files} --column y"), 2).contains("the other way")
        );
    }
}

#[test]
fn a_mark_that_is_settled_too_late_is_refused() {
    let folder = Folder::new();
    let rows = String::from_iter((0..2047).map(|index| format!("0\t{index}\t1.001\n")));
    folder.write("r.csv", format!("replicate\tindex\ty\n{rows}0\t2047\t999,5\n"));
    assert!(folder.failure("estimate r.csv --column y", 2).contains("line 2, column 3"));
}

#[test]
fn a_model_names_commas_and_constants_that_may_mislead() {
    let folder = Folder::new();
    let normals = "a = 'normal(0, 1)'\nb = 'normal(0, 1)'";
    let warnings = |inputs: &str, rest: &str| {
        folder.write("m.toml", format!("[inputs]\n{inputs}\n[outputs]\n{rest}"));
        let report = folder.json("integrate m.toml -n 256 --seed 1 --guards off");
        let texts = report["warnings"].as_array().unwrap().iter();
        let pairs = texts.zip(report["warning_codes"].as_array().unwrap());
        String::from_iter(
            pairs.filter(|(_, code)| *code == "likely_slip").map(|(text, _)| text.to_string()),
        )
    };
    let shifted = format!("r = 0.05\n{normals}");
    for (inputs, rest, words) in [
        ("w = [4,1, 7,9, 5,5]", "y = 'w'", "line 2, w: 4,1 is read as 2 numbers"),
        ("w = [1,200, 1,350]", "y = 'w'", "1,200 is read as 2 numbers"),
        ("w = [\n  4,1,  # May, dry\n  7,9,\n]", "y = 'w'", "4,1 is read"),
        ("w = 'uniform(0,5; 1.200)'", "y = 'w'", "1.200 is read with a decimal point"),
        (normals, "y = 'max(a, 0,5)'", "0,5 is read as 2 numbers"),
        (&shifted, "y = 'sum(j, 1, 2, x[j])^2'", "x[1] is the constant"),
        (&shifted, "y = 'sum(x^2)'", "x[1] is the constant"),
        (&shifted, "y = 'a'\n[statistics]\ns = 'mean(x[1] * y)'", "x[1] is the constant"),
    ] {
        let found = warnings(inputs, rest);
        assert!(found.contains(words), "{inputs} {rest}: {found}");
    }
    for (inputs, rest) in [
        ("w = [4, 1, 7]\nv = [4,1,7,9]\nu = [1,2,3,\n 4,5,6]", "y = 'max(w,v,u)'"),
        (&shifted, "y = 'r * sum(j, 2, 3, x[j])'"),
        (&format!("{normals}\nr = 0.05"), "y = 'r * sum(j, 1, 2, x[j])'"),
    ] {
        assert_eq!(warnings(inputs, rest), "", "{inputs}");
    }
    folder.write("m.toml", "[inputs]\nw = [4,05, 7,9]");
    assert!(folder.failure("points m.toml -n 4", 2).contains("decimals with a point"));
}
