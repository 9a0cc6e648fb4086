use crate::{command, text, transcript};

#[test]
fn bad_usage_is_explained_and_exits_with_2() {
    let commands = [
        "integrate borhole",
        "integrate piston --method sobel",
        "integrate piston --randomize lsm",
        "integrate piston --method mc --randomize lms",
        "integrate piston --dim 3",
        "integrate piston -n 0",
        "integrate piston -n -4",
        "integrate piston -n 2^50",
        "integrate piston -n 2^53",
        "integrate piston -n 2^64",
        "integrate piston --replicates 0",
        "integrate piston --replicates 1e12",
        "integrate piston --level 95",
        "integrate piston --threads 0",
        "points -n 4",
        "points -n 0 --dim 2",
        "points -n 4 --dim 0",
        "points -n 4 --dim 21202",
        "points -n 4 --dim 1e12 --method mc",
        "points -n 4 --dim 2 --method mc --order gray",
        "points -n 4 --dim 2 --replicates 0",
        "points -n 4 --dim 2 --threads 1e6",
        "points -n 4 --dim 2 --start 4503599627370494",
    ];
    insta::assert_snapshot!(transcript(&commands, 2));
}

#[test]
fn an_infinite_input_fails_the_run() {
    let output = command("points borehole -n 4 --randomize none").output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(text(&output.stderr).contains("the input rw is -inf at index 0"));
}

#[test]
fn a_mistyped_simd_level_is_refused() {
    let output = command("integrate piston").env("RQMC_SIMD", "avx3").output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(text(&output.stderr).contains("RQMC_SIMD is \"avx3\""));
}

#[test]
fn every_error_ends_with_its_code_under_json() {
    let folder = crate::folder::Folder::new();
    let simulator = "inputs.a = 'uniform(0, 1)'\nsimulator.command = ['no such program']";
    folder.write("s.toml", simulator).write("bad.toml", "[inputs").write("c", "precious");
    for (command, status, code) in [
        ("integrate", 2, "usage"),
        ("integrate piston --no-such-flag", 2, "usage"),
        ("integrate piston --method sobel", 2, "unknown_name"),
        ("integrate piston --second-order", 2, "not_applicable"),
        ("probability piston --event x>1 --over 0..1", 2, "not_applicable"),
        ("sensitivity piston --results c --column y --adapt", 2, "not_applicable"),
        ("integrate gone.toml", 2, "unreadable_file"),
        ("integrate bad.toml", 2, "bad_file"),
        ("estimate c --column y", 2, "bad_file"),
        ("integrate piston --checkpoint c", 2, "checkpoint_refused"),
        ("integrate s.toml", 1, "simulator_failed"),
        ("integrate --expr ln(-x1)", 1, "non_finite"),
        ("integrate --expr ln(-x1) -n 4 --on-failure skip", 1, "all_runs_failed"),
        ("sensitivity --expr ln(-x1) -n 4 --on-failure skip", 1, "all_runs_failed"),
    ] {
        assert_eq!(folder.error_code(command, status), code, "{command}");
    }
}
