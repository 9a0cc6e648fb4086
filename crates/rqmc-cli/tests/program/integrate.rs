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
