use std::fs;

use tempfile::TempDir;

use crate::{command, text};

/// The exit status, and all that was printed.
fn run(folder: &TempDir, arguments: &str) -> String {
    let output = command(arguments).current_dir(folder).output().unwrap();
    format!("{}: {}{}", output.status.code().unwrap(), text(&output.stderr), text(&output.stdout))
}

fn npy(descr: &str, fortran: &str, shape: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header = format!("{{'descr': '{descr}', 'fortran_order': {fortran}, 'shape': {shape}, }}");
    b"\x93NUMPY\x01\x00\x76\x00"
        .iter()
        .copied()
        .chain(format!("{header:<117}\n").bytes())
        .chain(data)
        .collect()
}

#[test]
fn every_kind_and_every_fault() {
    let folder = tempfile::tempdir().unwrap();
    run(&folder, "points --dim 3 -n 64 --randomize none -o p.csv");
    run(&folder, "points --dim 2 -n 4 --replicates 2 --seed 1 -o two.csv");
    for (name, contents) in [
        ("empty.csv", ""),
        ("ragged.csv", "x,y\n0.5,0.5\n0.5\n"),
        ("outside.csv", "0.5,0.5\n0.5,1.01\n"),
    ] {
        fs::write(folder.path().join(name), contents).unwrap();
    }
    let commands = [
        "discrepancy p.csv --kind star",
        "discrepancy p.csv --kind star --budget 1e4 --json",
        "discrepancy p.csv --kind extreme",
        "discrepancy p.csv --kind l2-star --json",
        "discrepancy p.csv --kind centered",
        "discrepancy p.csv --kind wrap-around",
        "discrepancy p.csv --kind mixture",
        "discrepancy p.csv --kind sobolev --weights product:1/j^2",
        "discrepancy p.csv --kind local --corner 0.3,0.5,1",
        "improve p.csv --kind centered --sweeps 3 -o better.csv",
        "discrepancy better.csv --kind centered",
        "discrepancy p.csv --kind centered --budget 5",
        "improve p.csv --kind star",
        "discrepancy two.csv --kind star",
        "discrepancy two.csv --kind star --replicate 2",
        "discrepancy empty.csv --kind star",
        "discrepancy ragged.csv --kind star",
        "discrepancy outside.csv --kind star",
    ];
    insta::assert_snapshot!(
        commands
            .map(|arguments| format!("$ rqmc {arguments}\n{}", run(&folder, arguments)))
            .concat()
    );
}

#[test]
fn csv_and_every_form_of_npy_agree() {
    let folder = tempfile::tempdir().unwrap();
    let measure = |name: &str| run(&folder, &format!("discrepancy {name} --kind mixture"));
    for name in ["r.csv", "r.npy"] {
        run(&folder, &format!("points --dim 3 -n 5 --replicates 2 --seed 1 -o {name}"));
    }
    assert!(measure("r.csv --replicate 1").starts_with("0: "));
    assert_eq!(measure("r.csv --replicate 1"), measure("r.npy --replicate 1"));

    let with = |bytes: Vec<u8>| {
        fs::write(folder.path().join("p"), bytes).unwrap();
        measure("p")
    };
    let (rows, columns) = ([0.125, 0.25, 0.5, 0.75, 1.0, 0.0], [0.125, 0.5, 1.0, 0.25, 0.75, 0.0]);
    let expected = with(b"0.125,0.25\n0.5,0.75\n1,0\n".to_vec());
    assert_eq!(
        with(npy("<f8", "True", "(3, 2)", columns.into_iter().flat_map(f64::to_le_bytes))),
        expected
    );
    assert_eq!(
        with(npy(
            ">f4",
            "False",
            "(3, 2)",
            rows.into_iter().flat_map(|x| (x as f32).to_be_bytes())
        )),
        expected
    );
    for (descr, shape, fault) in [
        ("<i8", "(3, 2)", "must be float64"),
        ("<f8", "(4, 2)", "not a whole .npy"),
        ("<f8", "(4294967296, 4294967296)", "not a whole .npy"),
        ("<f8", "(0, 2)", "there are none"),
        ("<f8", "()", "its shape is []"),
    ] {
        let outcome = with(npy(descr, "False", shape, [0; 48]));
        assert!(outcome.starts_with("2: ") && outcome.contains(fault), "{outcome}");
    }
}
