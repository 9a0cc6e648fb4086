use std::fs;

use crate::{command, csv_rows, json, stdout, succeed, text, transcript};

#[test]
fn methods_and_measures() {
    let commands = [
        "points --method faure --dim 3 -n 3 --start 3 --randomize none",
        "points --method halton --dim 3 -n 3 --randomize none --permutations faure",
        "points --method van-der-corput --base 10 -n 2 --start 10 --randomize none",
        "points --method hammersley --dim 2 -n 5 --randomize none",
        "points --dim 1 --interlace 2 -n 4 --randomize none",
        "integrate piston --method faure --seed 1",
        "integrate piston --method halton -n 10000 --seed 1",
        "integrate piston --randomize nus --pad-after 4 --seed 1",
        "t-value --dim 10 -n 2^10",
        "t-value --coords 4,5 -n 1024 --json",
        "t-value --method niederreiter --base 4 --dim 5 -n 4^6",
        "gain --dim 3 -n 64",
        "gain --coords 4 --levels 1 -n 16 --coarse",
        "params --dim 4",
        "params --method faure --dim 2 --base 1009",
    ];
    insta::assert_snapshot!(transcript(&commands, 0));
}

#[test]
fn options_that_do_not_fit() {
    let commands = [
        "points --dim 2 -n 4 --base 3",
        "points --dim 2 -n 4 --method halton --base 3",
        "points --dim 2 -n 4 --method faure --base 6",
        "points --dim 5 -n 4 --method faure --base 3",
        "points --dim 3 -n 3 --method faure --order gray",
        "points --dim 2 -n 4 --method halton --interlace 2",
        "points --dim 2 -n 4 --interlace 0",
        "points --dim 20000 -n 4 --interlace 2",
        "points --dim 2 -n 4 --permutations faure",
        "points --dim 2 -n 4 --method lhs --randomize nus",
        "points --dim 2 -n 4 --method van-der-corput",
        "points --dim 2 -n 4 --method digital-net",
        "points --dim 2 -n 4 --pad-after 1 --randomize none",
        "points --dim 2 -n 2^40 --randomize nus-stored",
        "t-value --dim 2 -n 1000",
        "t-value --coords 0,1 -n 4",
        "t-value --dim 2 --coords 3 -n 4",
        "t-value --method halton --dim 2 -n 4",
        "t-value --method mc --dim 2 -n 4",
        "gain --dim 2 --levels 1 -n 4",
        "gain --dim 2 -n 2^40",
        "params --method halton --dim 2",
        "params --method faure --dim 2 --format sobol",
    ];
    insta::assert_snapshot!(transcript(&commands, 2));
}

#[test]
fn written_parameters_give_the_same_points_in_any_encoding() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("net.txt");
    for method in
        ["--dim 3", "--dim 3 --interlace 2 --order gray", "--method niederreiter --base 9 --dim 3"]
    {
        let file = stdout(&format!("params {method}")).replace('\n', "\r\n") + "# é\r\n";
        let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let latin1 = file.chars().map(|letter| letter as u8).collect();
        for bytes in [
            format!("\u{feff}{file}").into_bytes(),
            utf16(&format!("\u{feff}{file}")),
            utf16(&file),
            latin1,
        ] {
            fs::write(&path, bytes).unwrap();
            let output = succeed(command("points -n 64 --randomize none --params").arg(&path));
            assert_eq!(
                text(&output.stdout),
                stdout(&format!("points -n 64 --randomize none {method}"))
            );
        }
    }
}

#[test]
fn files_set_the_method_and_their_faults_are_located() {
    let folder = tempfile::tempdir().unwrap();
    let run = |contents: &str, arguments: &str| {
        fs::write(folder.path().join("f.txt"), contents).unwrap();
        let output = command(arguments).current_dir(&folder).output().unwrap();
        format!(
            "{}: {}{}",
            output.status.code().unwrap(),
            text(&output.stderr),
            text(&output.stdout)
        )
    };
    let rule = "# plattice\n2\n2\n4\n25\n1\n7\n";
    let outcomes = [
        run(rule, "t-value -n 16 --params f.txt"),
        run(rule, "points -n 1 --params f.txt --method sobol"),
        run(rule, "points -n 16 --params f.txt --randomize coarse"),
        run(rule, "integrate piston --params f.txt"),
        run(&rule.replace('7', "seven"), "points -n 16 --params f.txt"),
        run(
            "0 1\n# base 3\n0 2 1\n",
            "points -n 2 --method halton --randomize none --permutations f.txt",
        ),
        run(
            "0 1\n# base 3\n0 2 2\n0 1 2 3 4\n",
            "points -n 2 --method halton --permutations f.txt",
        ),
    ];
    insta::assert_snapshot!(outcomes.concat());
    assert!(
        run("", "points -n 1 --params missing.txt")
            .starts_with("2: error: cannot read missing.txt")
    );
}

#[test]
fn padding_goes_past_the_table() {
    let padded = csv_rows(&stdout("points --dim 21300 -n 2 --pad-after 21201 --seed 1"));
    assert_eq!(padded[1][..21201], csv_rows(&stdout("points --dim 21201 -n 2 --seed 1"))[1]);
    assert_eq!(padded[1].len(), 21300);
    assert_eq!(json("integrate piston --method hammersley -n 100")["randomize"], "permute");
}
