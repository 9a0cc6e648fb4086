//! Input decks, failed runs, and what is left running.

use std::{
    f64::consts::TAU,
    path::Path,
    process::{Command, Stdio},
    thread::sleep,
    time::Duration,
};

use serde_json::Value;

use crate::{
    folder::{Folder, assert_near, has},
    signals::{ignores_interrupts, signal, wait_until},
};

const INPUTS: &str = "[inputs]\na = 'uniform(0, 1)'\nk = 'integer(1, 4)'\n";

/// A model whose deck is this shell script, with more `settings`.
fn with_deck(script: &str, settings: &str) -> Folder {
    let folder = Folder::new();
    let simulator = "command = ['sh', 'deck.sh']\ntemplates = ['deck.sh']\nread.y = 'y=(\\S+)'";
    folder
        .write("d.toml", format!("{INPUTS}[simulator]\n{simulator}\n{settings}"))
        .write("deck.sh", script);
    folder
}

#[test]
fn ngspice_gives_the_cut_off_frequency_of_the_closed_form() {
    if !has("ngspice") {
        return;
    }
    let folder = Folder::new();
    let report =
        folder.json("integrate filter.toml -n 16 --replicates 3 --seed 1 --samples runs.csv");
    assert_eq!([&report["results"][0]["name"], &report["results"][1]["name"]], ["fc", "in_spec"]);
    let rows = crate::csv_rows(&folder.read("runs.csv"));
    assert_eq!(rows.len(), 48);
    for row in rows {
        assert!((row[4] * TAU * row[2] * row[3] - 1.0).abs() < 1e-4, "{row:?}");
        assert_eq!(row[5] == 1.0, 950.0 < row[4] && row[4] < 1050.0);
    }
    let shown = folder.stdout("try filter.toml --at R=1000,C=1e-7");
    assert!(
        shown.contains("R1 in out 1000.0\n") && shown.contains("fc              1591."),
        "{shown}"
    );
}

#[test]
fn glpk_gives_the_mean_profit_from_a_named_file() {
    if has("glpsol") {
        // An hour earns max(price / 4, 15), whose mean is 16.25, and there are 140 hours on average.
        assert_near(
            &Folder::new().json("integrate workshop.toml -n 16 --seed 1")["results"][0],
            2275.0,
        );
    }
}

#[test]
fn a_deck_gives_the_bits_of_a_formula() {
    // Shell arithmetic takes only integers, and a fresh folder has no file of an earlier run.
    let script =
        "test ! -e seen && touch seen && echo y=9 y={{a}} && echo $(({{k}} + {{twice}})) > z";
    let rest = "[values]\ntwice = '2 * k'\n[statistics]\nr = 'mean(w) / mean(z)'\n[outputs]\n";
    let folder = with_deck(script, &format!("read.z.file = 'z'\n{rest}w = 'y * z'"));
    folder.write("f.toml", format!("{INPUTS}{rest}y = 'a'\nz = '3 * k'\nw = 'y * z'"));
    for command in ["integrate", "summarize", "sensitivity --second-order --interactions 0"] {
        let guards = if command.contains(' ') { "" } else { "--guards values" };
        let run = |model| {
            folder.json(&format!("{command} {model}.toml -n 8 --replicates 3 --seed 1 {guards}"))["results"].take()
        };
        assert_eq!(run("d"), run("f"), "{command}");
    }
    folder.write("a.toml", format!("{INPUTS}[simulator]\ncommand = ['echo', '$HOME;', 'k={{{{k}}}}']\nread.y = '^\\$HOME; k=(\\d)$'"));
    assert_near(&folder.json("integrate a.toml -n 4 --seed 1")["results"][0], 2.5);
    assert!(!folder.stdout("points d.toml -n 4 --seed 1").lines().any(|line| line.ends_with(".0")));
}

#[test]
fn mistakes_come_out_before_anything_runs() {
    for (script, settings, words) in [
        (
            "touch {{model_folder}}/ran; echo {{b}}",
            "",
            "deck.sh, line 1: the placeholder \"b\" is no input",
        ),
        ("echo y=1", "", "no template or argument has a placeholder"),
        ("{{a}}", "read.z = '(('", "read.z: regex parse error"),
        ("{{a}}", "read.z = '(a)(b)'", "one group"),
        ("{{a}}", "read.z.file = '../z'", "run's own folder"),
        ("{{a}}", "on_failure = 'ignore'", "there are stop, skip"),
        ("{{a}}", "batch = 5", "a batch does not apply"),
        ("{{a}}", "[outputs]\nw = 'fc'", "\"fc\" is not defined"),
    ] {
        let folder = with_deck(script, settings);
        let message = folder.failure("integrate d.toml", 2);
        assert!(message.contains(words) && !folder.path("ran").exists(), "{message}");
    }
    let folder = Folder::new();
    folder
        .write("sim.sh", "")
        .write("m.toml", format!("{INPUTS}[simulator]\ncommand = ['sim.sh']"));
    assert!(folder.failure("integrate m.toml", 1).contains("write \"./sim.sh\""));
}

#[test]
fn a_failed_run_stops_the_study_and_keeps_its_folder() {
    for (script, words) in [
        ("echo diverged at {{a}} >&2; exit 3", "diverged at 0."),
        ("echo {{a}}", "gave no y: its standard output has no match"),
        ("echo y=nan {{a}}", "is not a finite number"),
        ("yes {{a}}", "wrote far more than it was asked for"),
        ("yes {{a}} >&2", "wrote far more than it was asked for"),
    ] {
        let folder = with_deck(script, "");
        let message = folder.failure("integrate d.toml --threads 1", 1);
        let kept = message.split("folder is kept: ").nth(1).unwrap().trim();
        assert!(message.contains(words) && Path::new(kept).join("deck.sh").exists(), "{message}");
    }
}

#[test]
fn a_retry_mends_a_run_that_fails_once() {
    let script = "mkdir {{model_folder}}/tried{{a}} 2>/dev/null && exit 1; echo did not converge >&2; echo y={{k}}";
    let report =
        with_deck(script, "retries = 1").json("integrate d.toml -n 4 --replicates 2 --seed 1");
    assert_eq!(report["results"][0]["estimate"], 2.5);
    assert!(report["warnings"][0].as_str().unwrap().ends_with("the first said: did not converge"));
}

/// Checks a mean of k over the runs in which k is not 4.
fn check_skipped(report: &Value, input: &str) {
    assert!((report["results"][0]["estimate"].as_f64().unwrap() - 2.0).abs() < 1e-12, "{report}");
    let runs = report["skipped_runs"].as_array().unwrap();
    assert!(report["skipped"] == 12 && runs.len() == 12, "{report}");
    assert!(runs.iter().all(|run| run["inputs"][input] == 4.0));
    assert!(report["warnings"].to_string().contains("12 of 48 runs failed and were skipped"));
}

#[test]
fn skipped_runs_are_counted_wherever_they_fail() {
    const RUN: &str = "-n 16 --replicates 3 --seed 1";
    let folder = with_deck("test {{k}} != 4 && echo y={{k}}", "on_failure = 'skip'");
    let report = folder.json(&format!("integrate d.toml {RUN} --samples runs.csv --checkpoint c"));
    check_skipped(&report, "k");
    assert!(Path::new(report["skipped_runs"][0]["folder"].as_str().unwrap()).exists());
    check_skipped(&folder.json(&format!("integrate d.toml {RUN} --checkpoint c")), "k");
    check_skipped(&folder.json("estimate runs.csv --column y --on-failure skip"), "k");
    assert!(folder.failure("estimate runs.csv --column y", 2).contains("is empty"));
    assert_eq!(
        folder.json(&format!("summarize d.toml {RUN} --quantiles 0.9"))["results"][0]["quantiles"]
            [0]["estimate"],
        3.0
    );
    for fails in ["exit 1", "print \"nan\"", "print \"failed\""] {
        let program =
            format!("NR == 1 {{ print \"y\"; next }} $2 == 4 {{ {fails}; next }} {{ print $2 }}");
        folder.write(
            "t.toml",
            format!(
                "{INPUTS}[simulator]\ncommand = ['awk', '-F,', '{program}']\non_failure = 'skip'"
            ),
        );
        check_skipped(&folder.json(&format!("integrate t.toml {RUN}")), "k");
    }
    let report = folder.json(&format!("sensitivity d.toml {RUN}"));
    assert!(
        report["results"][0]["total"][0] == 0.0
            && report["warning_codes"].to_string().contains("skipped_runs")
    );
    assert!(
        folder
            .write("deck.sh", "exit {{k}}")
            .failure(&format!("integrate d.toml {RUN}"), 1)
            .contains("every run failed")
    );
}

/// A wrapper whose child notes TERM, and whose other child ignores it.
const WRAPPER: &str = "cd {{model_folder}} # {{a}}
sh -c 'trap \"touch termed; exit\" TERM; echo $$ > polite; sleep 100 & wait' &
sh -c 'trap \"\" TERM; echo $$ > deaf; exec sleep 100' &
wait";

#[test]
fn a_time_limit_or_a_signal_ends_the_whole_group() {
    for end in ["-TERM", "-INT", "limit"] {
        let folder =
            with_deck(WRAPPER, if end == "limit" { "timeout = 2" } else { "on_failure = 'skip'" });
        let mut child =
            folder.command("integrate d.toml --threads 1").stderr(Stdio::null()).spawn().unwrap();
        wait_until(|| !folder.read("polite").is_empty() && !folder.read("deaf").is_empty());
        if end != "limit" {
            assert!(signal(end, &child.id().to_string()));
        }
        // A shell that ran these tests in the background has made them ignore SIGINT.
        if end == "-INT"
            && !(0..600).any(|_| {
                sleep(Duration::from_millis(10));
                child.try_wait().unwrap().is_some()
            })
        {
            assert!(ignores_interrupts() && signal("-TERM", &child.id().to_string()));
        }
        assert!(!child.wait().unwrap().success() && folder.path("termed").exists(), "{end}");
        assert!(
            !signal("-0", &folder.read("polite")) && !signal("-0", &folder.read("deaf")),
            "{end}"
        );
    }
}

#[test]
fn a_signal_that_was_ignored_stays_so() {
    let folder = with_deck("kill -INT $PPID; sleep 0.05; echo y={{a}}", "");
    let script = "trap '' INT; exec \"$0\" integrate d.toml -n 2 --replicates 2 --checkpoint c";
    let mut shell = Command::new("sh");
    crate::succeed(
        shell.args(["-c", script, env!("CARGO_BIN_EXE_rqmc")]).current_dir(folder.path(".")),
    );
}

#[test]
fn a_study_that_is_killed_again_and_again_ends_with_the_same_bits() {
    for command in ["sensitivity d.toml -n 8", "summarize d.toml -n 32"] {
        let folder = with_deck(
            "echo >> {{model_folder}}/log; test {{k}} != 4 && echo y={{a}}",
            "on_failure = 'skip'",
        );
        let command = format!("{command} --replicates 3 --seed 1 --threads 2");
        let whole = folder.json(&command)["results"].take();
        let resumed = format!("{command} --checkpoint c");
        for (runs, name) in [(7, "-KILL"), (19, "-TERM"), (2, "-KILL"), (23, "-KILL")] {
            let mut child = folder
                .write("log", "")
                .command(&resumed)
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap();
            while folder.read("log").len() < runs && child.try_wait().unwrap().is_none() {
                sleep(Duration::from_millis(1));
            }
            signal(name, &child.id().to_string());
            child.wait().unwrap();
        }
        assert_eq!(folder.json(&resumed)["results"], whole);
        let changed = folder.read("deck.sh") + " # changed";
        assert!(folder.write("deck.sh", changed).failure(&resumed, 2).contains("model"));
    }
}

#[test]
fn a_checkpoint_has_one_owner_and_survives_a_power_cut() {
    let folder = Folder::new();
    let waits = "touch begun; while test ! -e go; do sleep 0.01; done; cat";
    folder.write(
        "s.toml",
        format!("{INPUTS}[simulator]\ncommand = ['sh', '-c', '{waits}']\nbatch = 4"),
    );
    let command = "integrate s.toml -n 16 --replicates 2 --seed 1 --checkpoint c";
    let mut first =
        folder.command(command).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    wait_until(|| folder.path("begun").exists());
    let refusal = folder.failure(command, 2);
    folder.write("go", "");
    assert!(first.wait().unwrap().success() && refusal.contains("another run is using it"));
    let (whole, saved) = (folder.json(command), folder.read("c"));
    folder.write("c", format!("{}{}\n", &saved[..saved.len() - 50], "\0".repeat(49)));
    assert_eq!(folder.json(command), whole);
}
