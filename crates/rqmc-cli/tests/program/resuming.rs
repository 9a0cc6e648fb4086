//! No costly run is lost or made twice. Each simulator here logs the runs that it makes.

use std::{collections::HashSet, process::Stdio};

use rqmc::Seed;
use serde_json::Value;

use crate::{
    folder::Folder,
    signals::{ignores_interrupts, signal, wait_until},
};

const INPUTS: &str = "[inputs]\na = 'uniform(0, 1)'\nb = 'normal(0, 1)'\n";
/// It gives back its inputs as `y` and `z`, a row at a time.
const ECHO: &str = "read header; echo y,z; while read row; do echo $row >> log; echo $row; done";
/// It does the same for a whole table at once, which is faster.
const FAST_ECHO: &str = "read header; echo y,z; tee -a log";

fn with_table(script: &str, settings: &str) -> Folder {
    let folder = Folder::new();
    let model = format!("{INPUTS}[simulator]\ncommand = ['sh', 'run.sh']\n{settings}");
    folder.write("s.toml", model).write("run.sh", script);
    folder
}

fn runs(folder: &Folder) -> usize {
    folder.read("log").lines().count()
}

fn repeated_runs(folder: &Folder) -> usize {
    runs(folder) - HashSet::<&str>::from_iter(folder.read("log").lines()).len()
}

/// The report of a command, and the number of runs that it made.
#[track_caller]
fn counted(folder: &Folder, command: &str) -> (Value, usize) {
    let report = folder.write("log", "").json(command);
    (report, runs(folder))
}

/// Starts the command, and sends it a signal once it is `ready`. It may finish first.
fn interrupt(folder: &Folder, command: &str, name: &str, is_ready: impl Fn() -> bool) {
    let mut command = folder.command(command);
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    wait_until(|| is_ready() || child.try_wait().unwrap().is_some());
    if child.try_wait().unwrap().is_none() {
        signal(name, &child.id().to_string());
    }
    child.wait().unwrap();
}

const COMMANDS: [&str; 5] = [
    "integrate s.toml -n 16",
    "summarize s.toml -n 16 --density 0.5 --rises-in b",
    "sensitivity s.toml -n 16",
    "integrate s.toml -n 16 --adapt",
    "probability s.toml -n 16 --event z>3",
];

#[test]
fn all_commands_share_one_file_and_a_finished_job_makes_no_run() {
    let folder = with_table(FAST_ECHO, "[outputs]\ny = 'y + z'");
    let commands = COMMANDS.map(|command| format!("{command} --replicates 2 --seed 1"));
    let mut reports = Vec::new();
    for command in &commands {
        let (unbroken, all) = counted(&folder, command);
        let (report, made) = counted(&folder, &format!("{command} --checkpoint c"));
        assert!(report == unbroken && made <= all, "{command}");
        reports.push(report);
    }
    let stored = folder.read("c");
    for (command, report) in commands.iter().zip(reports) {
        assert_eq!(
            counted(&folder, &format!("{command} --checkpoint c")),
            (report, 0),
            "{command}"
        );
    }
    assert!(folder.read("c") == stored);
    for (options, made) in [("-n 4", 0), ("-n 16 --on-failure skip", 0), ("-n 32", 32)] {
        let command = format!("integrate s.toml --replicates 2 --seed 1 {options}");
        let unbroken = folder.json(&command);
        assert_eq!(counted(&folder, &format!("{command} --checkpoint c")), (unbroken, made));
    }
}

/// Kills the command after random numbers of runs, and resumes it to the report of an unbroken run.
/// `at_risk` is the most runs that one kill may cost.
fn check_kills(folder: &Folder, command: &str, at_risk: usize) {
    let command = format!("{command} --replicates 2 --seed 1 --threads 2");
    let (unbroken, all) = counted(folder, &command);
    let resumed = format!("{command} --checkpoint c");
    let signals = ["-KILL", "-TERM", if ignores_interrupts() { "-KILL" } else { "-INT" }, "-KILL"];
    let random = Seed::new(1).named(&command);
    let _ = std::fs::remove_file(folder.write("log", "").path("c"));
    for (number, name) in (0..).zip(signals) {
        let moment = runs(folder) + 1 + random.below(number, all as u64 / 3) as usize;
        interrupt(folder, &resumed, name, || runs(folder) >= moment);
    }
    assert_eq!(folder.json(&resumed), unbroken, "{command}");
    let made = runs(folder);
    assert!(made <= all + signals.len() * at_risk, "{command}: {made} runs for {all}");
}

#[test]
fn a_table_that_is_killed_at_random_moments_resumes_to_the_same_report() {
    let script = format!("echo careful >&2; {FAST_ECHO}");
    let folder = with_table(&script, "batch = 64\n[outputs]\ny = 'y + z'");
    for command in COMMANDS {
        check_kills(&folder, &command.replace("-n 16 ", "-n 32 "), 2 * 64);
    }
}

#[test]
fn a_deck_that_is_killed_at_random_moments_resumes_to_the_same_report() {
    let folder = Folder::new();
    let script = "echo {{a}} >> {{model_folder}}/log; echo slow at {{a}} >&2; echo {{b}}";
    let simulator = format!("[simulator]\ncommand = ['sh', '-c', '{script}']\nread.z = '\\S+'");
    folder.write("s.toml", format!("{INPUTS}{simulator}"));
    for command in ["integrate s.toml -n 32", "summarize s.toml -n 32", "sensitivity s.toml -n 8"] {
        check_kills(&folder, command, 2);
    }
}

#[test]
fn each_row_that_came_back_is_kept_but_never_a_cut_line() {
    // It stalls once, in the middle of its line for the 346th run.
    let stalls = "read header; echo y,z; while read row; do
        if [ $(wc -l < log) = 345 ]; then printf 0.5,0; sleep 100; fi
        echo $row >> log; echo $row; done";
    let folder = with_table(stalls, "");
    let command = "integrate s.toml -n 512 --replicates 2 --seed 1 --threads 1";
    let resumed = format!("{command} --checkpoint c");
    folder.write("log", "");
    interrupt(&folder, &resumed, "-TERM", || folder.read("c").matches("\"run\"").count() == 345);
    let report = folder.write("run.sh", FAST_ECHO).json(&resumed);
    assert_eq!((runs(&folder), repeated_runs(&folder)), (1024, 0));
    assert_eq!(report, folder.json(command));
}

#[test]
fn rows_before_a_crash_are_not_run_again() {
    let crashes = ECHO.replace("do ", "do case $row in 0.7*) exit 3;; esac; ");
    let command = "integrate s.toml -n 32 --replicates 2 --seed 1 --threads 1";
    let folder = with_table(&crashes, "");
    assert!(folder.failure(&format!("{command} --checkpoint c"), 1).contains("exit status: 3"));
    let skipping = folder.json(&format!("{command} --on-failure skip --checkpoint c"));
    assert!(skipping["skipped"].as_u64() > Some(4) && repeated_runs(&folder) == 0);
    assert_eq!(counted(&folder, &format!("{command} --on-failure skip")).0, skipping);
    assert_eq!(repeated_runs(&folder), 0);

    // The failures keep their reasons, and are run again only to stop at them.
    folder.write("run.sh", ECHO);
    let again = counted(&folder, &format!("{command} --on-failure skip --checkpoint c"));
    assert_eq!(skipping["skipped_runs"][0]["reason"], "failed, with exit status: 3");
    assert_eq!(again, (skipping.clone(), 0));
    let (mended, made) = counted(&folder, &format!("{command} --checkpoint c"));
    assert!(made == skipping["skipped"] && mended == folder.json(command));
}

#[test]
fn a_row_that_is_written_and_then_disowned_is_skipped_in_any_batch() {
    let disowns = ECHO.replace("; done", "; case $row in 0.7*) exit 3;; esac; done");
    let folder = with_table(&disowns, "on_failure = 'skip'");
    let command = "integrate s.toml -n 32 --replicates 2 --seed 1";
    let alone = folder.json(&format!("{command} --batch 1"));
    for options in ["", "--checkpoint c", "--checkpoint c"] {
        assert_eq!(folder.json(&format!("{command} {options}")), alone);
    }
}

#[test]
fn rows_of_a_table_that_proves_wrong_are_withdrawn() {
    // Each waits before it ends, so that its first rows are stored by then.
    for script in [
        "read header; echo y,z; sed '2d'; sleep 0.2",
        "read header; echo y,z; sed '2p' | { read row; echo $row; sleep 0.2; cat; }",
        "read header; echo y,z; sed '2s/.*/7,7/'; sleep 0.2; [ ! -e named ] && touch named",
    ] {
        let folder = with_table(script, "");
        let command = "integrate s.toml -n 16 --replicates 2 --seed 1 --threads 1";
        folder.failure(&format!("{command} --checkpoint c"), 1);
        assert!(folder.read("c").contains("withdrawn"), "{script}");
        folder.write("run.sh", FAST_ECHO);
        assert_eq!(folder.json(&format!("{command} --checkpoint c")), folder.json(command));
    }
}

#[test]
fn a_skipped_deck_keeps_its_reason_and_its_folder() {
    let folder = Folder::stored();
    let command = "integrate deck-0.2.toml -n 16 --replicates 2 --seed 7 --checkpoint c";
    let report = folder.json(command);
    let first = &report["skipped_runs"][0];
    assert!(first["reason"] == "failed, with exit status: 1" && first["folder"].is_string());
    assert_eq!(folder.json(command), report);
}

#[test]
fn a_shutdown_that_reaches_the_simulator_first_fails_no_run() {
    let script = "[ -e named ] && { (sleep 0.02; kill $PPID) > /dev/null 2>&1 & kill $$; }";
    let script = format!("{script}; touch named; {FAST_ECHO}");
    let folder = with_table(&script, "batch = 1\non_failure = 'skip'");
    let command = "integrate s.toml -n 4 --replicates 2 --seed 1 --threads 1 --checkpoint c";
    assert!(!folder.command(command).output().unwrap().status.success());
    assert_eq!(folder.write("run.sh", FAST_ECHO).json(command)["skipped"], 0);
}

#[test]
fn mistakes_are_refused_before_the_first_run() {
    let folder = with_table(FAST_ECHO, "");
    folder.write("other.toml", folder.read("s.toml").replace("(0, 1)", "(0, 2)"));
    folder.stdout("probability s.toml --event z>1 -n 4 --seed 1 --checkpoint c");
    let stored = folder.read("c");
    for (command, code) in [
        ("probability s.toml --event z>2 --checkpoint c", "checkpoint_refused"),
        ("integrate other.toml --checkpoint c", "checkpoint_refused"),
        ("integrate s.toml --seed 2 --checkpoint c", "checkpoint_refused"),
        ("sensitivity s.toml --method halton --checkpoint c", "checkpoint_refused"),
        ("integrate s.toml --checkpoint gone/c", "unwritable_file"),
        ("probability s.toml --event z>2 --checkpoint gone/c", "unwritable_file"),
        ("integrate s.toml --samples gone/runs.csv", "unwritable_file"),
        ("summarize s.toml --samples gone/runs.csv", "unwritable_file"),
        ("summarize s.toml --plot gone/plot.svg", "unwritable_file"),
        ("sensitivity s.toml --plot gone/plot.svg", "unwritable_file"),
        ("compare s.toml --plot gone/plot.svg", "unwritable_file"),
        ("summarize s.toml --plot c --checkpoint c", "unwritable_file"),
        ("summarize s.toml --density nan --rises-in a", "invalid"),
        ("sensitivity s.toml --antithetic", "not_applicable"),
    ] {
        assert_eq!(folder.write("log", "").error_code(command, 2), code, "{command}");
        assert!(runs(&folder) == 0 && folder.read("c") == stored, "{command}");
    }
}

/// The means of the replicates of a report's first result.
fn means(report: &Value) -> Vec<f64> {
    serde_json::from_value(report["results"][0]["replicate_means"].clone()).unwrap()
}

#[test]
fn an_unfinished_adapted_run_of_release_0_2_goes_on() {
    let folder = Folder::stored();
    let file = "peak-unfinished-0.2.ckpt";
    let stored = folder.read(file);
    for other in ["integrate peak.toml", "integrate peak.toml --adapt --method halton"] {
        let command = format!("{other} -n 16 --replicates 3 --checkpoint {file}");
        assert_eq!(folder.error_code(&command, 2), "checkpoint_refused");
        assert!(runs(&folder) == 0 && folder.read(file) == stored);
    }
    let command = format!("integrate peak.toml --adapt -n 16 --replicates 3 --checkpoint {file}");
    let report = folder.json(&command);
    // The file holds all of the first replicate, whose mean release 0.2 gave as this.
    assert_eq!(means(&report)[0], 0.031093481125301123);
    assert!(folder.read(file).starts_with("{\"rqmc_checkpoint\":2,"));
    assert_eq!(counted(&folder, &command), (report, 0));
}

#[test]
fn checkpoints_of_format_2_resume() {
    let folder = Folder::stored();
    let command = "integrate gaps.toml -n 8 --replicates 2 --checkpoint runs-format-2.ckpt";
    let (report, made) = counted(&folder, command);
    assert_eq!(made, 0);
    assert_eq!(report, folder.json("integrate gaps.toml -n 8 --replicates 2 --seed 7"));
    let command = "integrate genz-corner-peak --dim 2 --adapt -n 8 --replicates 3";
    let report = folder.json(&format!("{command} --checkpoint adapt-format-2.ckpt"));
    assert_eq!(means(&report)[..2], [0.18435684830338553, 0.1865561013651339]);
}

#[test]
fn a_checkpoint_of_runs_resumes_from_any_length_and_past_zeros() {
    let folder = Folder::stored();
    let stored = folder.read("runs-format-2.ckpt");
    let command = "integrate gaps.toml -n 8 --replicates 2 --seed 7 --checkpoint c";
    let whole = folder.json(command);
    for len in (stored.find('\n').unwrap() + 1..stored.len()).step_by(211) {
        let cut = &stored[..len];
        let missing = stored.lines().count() - cut.matches('\n').count();
        for contents in [cut.into(), format!("{cut}\0\0\0\n")] {
            assert_eq!(counted(folder.write("c", contents), command), (whole.clone(), missing));
            assert_eq!(counted(&folder, command).1, 0);
        }
    }
    let damaged = stored.replacen("[0.4", "[0.5", 1);
    assert!(folder.write("c", &damaged).failure(command, 2).contains("line 3 is damaged"));
    assert_eq!(folder.read("c"), damaged);
}

#[test]
fn what_unknown_pilots_learnt_is_dropped_and_the_finished_replicates_are_kept() {
    let folder = Folder::stored();
    let stored = folder.read("adapt-format-2.ckpt");
    let lines = Vec::from_iter(stored.lines());
    for (old, new) in [("\"version\":1", "\"version\":999"), ("\"Axes\"", "\"Unheard\"")] {
        // The first replicate is changed too, to tell it from one that is run again.
        let (fields, _) = lines[1].rsplit_once(",\"digest\"").unwrap();
        let fields = fields.replace(old, new).replace("[0.1723653718385135,", "[8.1723653718385,");
        let digest = Seed::new(0).named(&fields).word(0);
        folder.write("c", format!("{}\n{fields},\"digest\":\"{digest:016x}\"}}\n", lines[0]));
        let command = "integrate genz-corner-peak --dim 2 --adapt -n 8 --replicates 2";
        let resumed = means(&folder.json(&format!("{command} --checkpoint c")));
        let fresh = means(&folder.json(&format!("{command} --seed 7")));
        assert!((resumed[0] - 1.184356848303385).abs() < 1e-12 && resumed[1] == fresh[1]);
    }
}
