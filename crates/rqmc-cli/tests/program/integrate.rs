use crate::{command, json, stdout, succeed, transcript};

#[test]
fn reports() {
    let commands = [
        "integrate borehole --seed 7",
        "integrate robot-arm -n 1000 --start 1 --seed 7 --level 0.99",
        "integrate piston --method mc --seed 7",
        "integrate piston --randomize none --replicates 8",
        "integrate piston -n 2^8 --replicates 3 --seed 7 --json",
        "integrate piston -n 2^8 --replicates 1 --seed 7 --json",
    ];
    insta::assert_snapshot!(transcript(&commands, 0));
}

#[test]
fn json_holds_the_library_s_estimate_to_the_bit() {
    let report = json("integrate wing-weight -n 2^12");
    let job = rqmc::Integration::new(rqmc::testfns::wing_weight()).n(4096);
    let estimate = job.seed(report["seed"].as_u64().unwrap()).run().unwrap();
    assert_eq!(report["results"][0]["estimate"], estimate.mean());
    assert_eq!(report["results"][0]["interval"][1], estimate.interval().unwrap().upper);
}

#[test]
fn threads_and_simd_levels_change_nothing() {
    for arguments in [
        "integrate borehole -n 20000 --seed 1 --json",
        "points borehole -n 20000 --seed 1 --method mc",
    ] {
        let expected = stdout(arguments);
        for (level, threads) in [("scalar", 2), ("avx2", 5), ("avx512", 1)] {
            let output = succeed(
                command(&format!("{arguments} --threads {threads}")).env("RQMC_SIMD", level),
            );
            assert!(output.stdout == expected.as_bytes(), "{arguments} at {level}");
        }
    }
}

#[test]
fn intervals_and_tolerances() {
    let commands = [
        "integrate keister --dim 4 --rel-tol 1e-4 --seed 1",
        "integrate otl-circuit --median --replicates 11 --seed 1",
        "integrate otl-circuit --median --method random-lattice --baker -n 4093 --seed 1",
        "integrate ishigami --interval bootstrap-t -n 2^10 --seed 1",
        "integrate ind-sum-normal --interval betting --bounds -0.2,0.9 -n 8 --replicates 1000 --seed 1",
    ];
    let refused = [
        "integrate piston --interval betting",
        "integrate piston --bounds 0,1",
        "integrate piston --median --replicates 3",
    ];
    insta::assert_snapshot!(transcript(&commands, 0) + &transcript(&refused, 2));
}

#[test]
fn a_missed_tolerance_still_prints_the_estimate_and_exits_with_1() {
    let output =
        command("integrate piston --abs-tol 1e-12 --max-n 2^12 --seed 1 --json").output().unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(
        crate::text(&output.stderr).starts_with("warning: the tolerance is not met at n = 4096")
    );
    assert_eq!(report["results"], json("integrate piston -n 2^12 --seed 1")["results"]);
}
