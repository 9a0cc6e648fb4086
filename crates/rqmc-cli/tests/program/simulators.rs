//! Simulators and checkpoints. The simulators here are shell scripts, but for the example.

use std::process::Stdio;

use crate::folder::{Folder, has};

const INPUTS: &str = "[inputs]\na = 'uniform(0, 1)'\nb = 'normal(0, 1)'\n";
/// Gives back the inputs as outputs, and logs them.
const ECHO: &str = "read header; echo y,z; tee -a log";

fn with_script(script: &str) -> Folder {
    let folder = Folder::new();
    folder.write("s.toml", format!("{INPUTS}[simulator]\ncommand = ['sh', 'the script.sh']"));
    folder
        .write("the script.sh", script)
        .write("f.toml", format!("{INPUTS}[outputs]\ny = 'a'\nz = 'b'"));
    folder
}

fn results(folder: &Folder, arguments: &str) -> serde_json::Value {
    folder.json(arguments)["results"].take()
}

#[test]
fn a_simulator_gives_the_bits_of_a_formula_and_sees_each_point_once() {
    let folder = with_script(ECHO);
    for options in
        ["-n 2048 --replicates 3", "-n 100 --batch 7 --threads 5", "-n 16 --abs-tol 0.01"]
    {
        let report = folder.write("log", "").json(&format!("integrate s.toml --seed 1 {options}"));
        assert_eq!(
            report["results"],
            results(
                &folder,
                &format!("integrate f.toml --seed 1 {}", options.replace("--batch 7", ""))
            )
        );
        assert_eq!(
            folder.read("log").matches('\n').count() as u64,
            report["n"].as_u64().unwrap() * report["replicates"].as_u64().unwrap()
        );
    }
    let [simulated, computed] = ["s", "f"].map(|model| {
        results(&folder, &format!("sensitivity {model}.toml -n 64 --seed 1 --interactions 0"))
    });
    assert_eq!(simulated, computed);
    assert_eq!(
        folder.json("compare s.toml -n 8 --replicates 4 --methods mc,sobol --column Z")["output"],
        "z"
    );
}

#[test]
fn large_batches_do_not_block_any_pipe() {
    let folder = Folder::new();
    let inputs = String::from_iter((0..500).map(|k| format!("x{k} = 'uniform(0, 1)'\n")));
    let command = "['sh', '-c', 'head -c 1000000 /dev/zero >&2; cat']";
    folder.write(
        "wide.toml",
        format!("[inputs]\n{inputs}[simulator]\ncommand = {command}\ntimeout = 60"),
    );
    assert_eq!(
        results(&folder, "integrate wide.toml -n 64 --replicates 2").as_array().unwrap().len(),
        500
    );
}

#[test]
fn a_failure_shows_the_inputs_and_what_the_program_said() {
    for (script, options, words) in [
        ("exit 3", "", "failed, with exit status: 3"),
        ("kill -SEGV $$", "", "SIGSEGV"),
        ("head -n 6", "", "wrote 5 rows for the 15"),
        ("cat; echo 1,2", "", "more than the 1 rows"),
        ("sed '9s/,.*/,NaN/'", "", "line 9, column 2: \"NaN\" is not a finite number"),
        ("echo y; echo diverged", "", "\"diverged\", is not a number"),
        ("echo y; exec yes 1", "", "far more than it was asked for"),
        ("exec sleep 600", "--timeout 0.5", "time limit"),
    ] {
        let folder = with_script(&format!("echo my last words >&2; {script}"));
        let message = folder.failure(&format!("integrate s.toml -n 16 --seed 1 {options}"), 1);
        assert!(
            [words, "my last words", ": a = 0."].iter().all(|words| message.contains(words)),
            "{message}"
        );
    }
    let folder = Folder::new();
    folder.write("m.toml", format!("{INPUTS}[simulator]\ncommand = ['touch made; echo']"));
    assert!(
        folder.failure("integrate m.toml", 1).contains("cannot run the simulator")
            && !folder.path("made").exists()
    );
}

#[test]
fn a_killed_run_resumes_to_the_same_bits() {
    // It kills the program as every seventh batch begins. `mkdir` gives no two the same number.
    let folder = with_script(&format!(
        "k=1; until mkdir call$k 2>/dev/null || [ ! -d call$k ]; do k=$((k + 1)); done; [ $((k % 7)) = 0 ] && kill -$(cat signal) $PPID && exit; {ECHO}"
    ));
    let arguments =
        "integrate s.toml -n 64 --replicates 4 --batch 10 --threads 2 --checkpoint run.ckpt --json";
    let mut kills = 0;
    let report = loop {
        folder.write("signal", ["KILL", "TERM"][kills % 2]);
        let output = folder.command(arguments).stderr(Stdio::null()).output().unwrap();
        if output.status.success() {
            break serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap();
        }
        kills += 1;
        assert!(kills < 40);
        // As if the kill had come in the middle of a write.
        folder.write("run.ckpt", folder.read("run.ckpt") + "{\"rqmc_checkpoint\":1,\"outp");
    };
    let whole = |options| {
        results(&folder, &format!("integrate f.toml --seed {} {options}", report["seed"]))
    };
    assert!(kills >= 2);
    assert_eq!(report["results"], whole("-n 64 --replicates 4"));
    assert!(folder.read("log").lines().count() <= 256 + 2 * 10 * kills);

    folder.write("the script.sh", ECHO);
    let larger = results(&folder, "integrate s.toml -n 256 --replicates 5 --checkpoint run.ckpt");
    assert_eq!(larger, whole("-n 256 --replicates 5"));
    folder.write("log", "").stdout("integrate s.toml -n 512 --replicates 5 --checkpoint run.ckpt");
    assert_eq!(folder.read("log").lines().count(), 5 * 256);
}

const STORED: &str = include_str!("../data/checkpoint-1.jsonl");
const STORED_RUN: &str = "integrate checkpoint-1.toml -n 8 --replicates 3 --seed 7";

#[test]
fn a_checkpoint_of_format_1_resumes_from_any_length() {
    let folder = Folder::stored();
    let (whole, first) = (folder.stdout(STORED_RUN), STORED.find('\n').unwrap() + 1);
    for len in (first..=STORED.len()).step_by(397).chain([0, STORED.len()]) {
        assert_eq!(
            folder.write("c", &STORED[..len]).stdout(&format!("{STORED_RUN} --checkpoint c")),
            whole
        );
    }
}

#[test]
fn a_checkpoint_of_another_plan_is_left_as_it_was() {
    let folder = Folder::stored();
    folder.write("other.toml", folder.read("checkpoint-1.toml").replace("0.6", "0.7"));
    for (contents, (old, new), words) in [
        (STORED.into(), ("--seed 7", "--seed 8"), "different seed"),
        (STORED.into(), ("checkpoint-1", "other"), "different model"),
        (STORED.into(), ("-n 8", "-n 4"), "larger n"),
        (STORED.into(), ("-n 8", "-n 8 --method halton"), "different point set"),
        (STORED.replace("checkpoint\":1", "checkpoint\":3"), ("", ""), "version is 3"),
        (STORED.replace("values\":[", "values\":[1"), ("", ""), "line 2 is damaged"),
        ("precious".to_string(), ("", ""), "not a checkpoint"),
    ] {
        let message = folder
            .write("c", &contents)
            .failure(&format!("{} --checkpoint c", STORED_RUN.replacen(old, new, 1)), 2);
        assert!(message.contains(words) && folder.read("c") == contents, "{message}");
    }
    let held = std::fs::File::open(folder.write("c", STORED).path("c")).unwrap();
    held.lock().unwrap();
    assert!(folder.failure(&format!("{STORED_RUN} --checkpoint c"), 2).contains("another run"));
}

#[test]
fn the_example_simulator_runs_directly_and_under_gnu_parallel() {
    if !has("python3") {
        return;
    }
    let (folder, design) = (Folder::new(), "pump.toml -n 64 --replicates 4 --seed 7");
    let direct = results(&folder, &format!("integrate {design}"));
    crate::folder::assert_near(&direct[0], 0.1278898019);
    if has("parallel") {
        folder.stdout(&format!("points {design} -o design.csv"));
        let recipe =
            "parallel --pipe --header : -N 50 python3 pump.py --keep < design.csv > results.csv";
        crate::succeed(
            std::process::Command::new("sh")
                .args(["-c", recipe])
                .current_dir(folder.path(""))
                .env("PARALLEL_HOME", folder.path("")),
        );
        let gathered = results(&folder, "estimate results.csv --column flow --column power");
        assert!((0..2).all(|k| gathered[k]["replicate_means"] == direct[k]["replicate_means"]));
    }
}

#[test]
fn a_jump_is_allowed_for_from_a_simulators_values_alone() {
    let folder = with_script(
        "read header; echo y; tee -a log | awk -F, '{ printf \"%.9f\\n\", 1e6 * ($1 < 0.500001) + $2 }'",
    );
    // Nearly every replicate has 2048 points below the threshold, where 2048.004 are due.
    let [guarded, plain] = ["", "--guards off"].map(|option| {
        let report =
            folder.write("log", "").json(&format!("integrate s.toml -n 4096 --seed 2 {option}"));
        assert_eq!(folder.read("log").lines().count(), 40960);
        [0, 1].map(|end| report["results"][0]["interval"][end].as_f64().unwrap())
    });
    assert!(guarded[1] > 500_001.0 && plain[1] < 500_000.1, "{guarded:?} and {plain:?}");
}

#[test]
fn a_divergent_integral_ends_with_status_1_and_says_why() {
    let arguments = "integrate --expr 1/x1 --rel-tol 0.1 --max-n 2^14 --seed 1 --json";
    let output = Folder::new().command(arguments).output().unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(report["warning_codes"].as_array().unwrap().contains(&"mean_may_not_exist".into()));
}

#[test]
fn values_reach_a_simulator_but_for_the_numbers_of_its_distributions() {
    let folder = Folder::new();
    let values = "[values]\nrate = 4\ng = 9.0\ntwice = '2 * k'";
    folder.write(
        "s.toml",
        format!("[inputs]\nk = 'poisson(rate)'\n{values}\n[simulator]\ncommand = ['tee', 'log']"),
    );
    folder.stdout("try s.toml");
    assert_eq!(folder.read("log"), "k,g,twice\n4,9.0,8\n");
}
