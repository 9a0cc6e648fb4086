use std::fs;

use crate::{command, csv_rows, json, stdout, succeed, text, transcript};

#[test]
fn methods_and_searches() {
    let commands = [
        "points --method fibonacci -n 5 --randomize none",
        "points --method korobov --multiplier 3 --dim 3 -n 4 --randomize none",
        "points --method kronecker --dim 2 -n 3 --randomize none",
        "points --method lattice --dim 1 -n 4 --randomize none",
        "points --method lattice --dim 1 -n 4 --randomize none --order linear --baker",
        "integrate piston --method lattice --baker --seed 1",
        "integrate piston --method korobov -n 1021 --seed 1",
        "search lattice --dim 6 -n 1021 --weights product:1/j^2",
        "search lattice --dim 20 -n 2^10 --embedded-from 2^6 --weights order:1,0.1 --criterion p2",
        "search lattice --dim 3 -n 100 --korobov",
        "merit --method fibonacci -n 13 --weights product:1 --criterion p4",
    ];
    insta::assert_snapshot!(transcript(&commands, 0));
}

#[test]
fn options_that_do_not_fit() {
    let commands = [
        "points --method lattice --dim 1025 -n 4",
        "points --method lattice --dim 2 -n 2^23",
        "points --method lattice --dim 2 -n 4 --randomize lms",
        "points --method lattice --dim 2 -n 4 --order gray",
        "points --method lattice --dim 2 -n 5 --order linear",
        "points --method lattice --dim 2 -n 4 --multiplier 3",
        "points --method fibonacci -n 100",
        "points --method fibonacci --dim 3 -n 5",
        "points --method korobov --dim 2 -n 12 --multiplier 8",
        "points --method korobov --dim 2 -n 2^30",
        "points --dim 2 -n 4 --order linear",
        "search lattice --dim 2 -n 1000",
        "search lattice --dim 2 -n 8 --weights product:0.5,-0.1",
        "search lattice --dim 3 -n 8 --weights product:0.5,0.1",
        "merit --method kronecker --dim 2",
        "t-value --method lattice --dim 2 -n 4",
    ];
    insta::assert_snapshot!(transcript(&commands, 2));
}

#[test]
fn a_search_writes_a_file_that_params_reads() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments| text(&succeed(command(arguments).current_dir(&folder)).stdout).to_owned();
    let report: serde_json::Value =
        serde_json::from_str(&run("search lattice --dim 3 -n 1021 -o rule.txt --json")).unwrap();
    assert_eq!(report["vector"], serde_json::json!([1, 374, 421]));
    assert_eq!(
        csv_rows(&run("points --params rule.txt -n 1021 --randomize none"))[2],
        [2.0, 748.0, 842.0].map(|k| k / 1021.0)
    );
    assert_eq!(run("merit --params rule.txt --json"), format!("{report:#}\n"));

    fs::write(folder.path().join("built-in.txt"), stdout("params --method lattice --dim 7"))
        .unwrap();
    let from_file: serde_json::Value =
        serde_json::from_str(&run("integrate piston --params built-in.txt --seed 1 --json"))
            .unwrap();
    assert_eq!(from_file, json("integrate piston --method lattice --seed 1"));
}

#[test]
fn a_searched_net_is_written_measured_and_used() {
    let folder = crate::folder::Folder::new();
    for (search, measure) in [
        ("polynomial-lattice --interlace 2", "--weights product:0.5"),
        ("sobol", "--weights order:0,1,1 --criterion t-value"),
    ] {
        let found = folder.json(&format!("search {search} --dim 7 -n 2^8 {measure} -o net.txt"));
        assert_eq!(found, folder.json(&format!("merit --params net.txt -n 2^8 {measure}")));
        let report = folder.json("integrate piston --params net.txt -n 2^8 --seed 1");
        crate::folder::assert_near(&report["results"][0], 0.462496236201);
    }
    assert!(folder.failure("merit --method sobol --dim 2 --criterion p4", 2).contains("t-value"));
}
