//! Signals, time limits, and the processes that a simulator starts.

use std::{
    process::{Command, Stdio},
    thread::sleep,
    time::{Duration, Instant},
};

use crate::folder::{Folder, has};

pub(crate) fn wait_until(mut holds: impl FnMut() -> bool) {
    let begun = Instant::now();
    while !holds() {
        assert!(begun.elapsed() < Duration::from_secs(60));
        sleep(Duration::from_millis(2));
    }
}

/// Whether the signal could be sent.
pub(crate) fn signal(name: &str, process: &str) -> bool {
    let mut kill = Command::new("kill");
    kill.args([name, process.trim()]).stderr(Stdio::null()).status().unwrap().success()
}

/// A shell that ran these tests in the background has made them ignore SIGINT.
pub(crate) fn ignores_interrupts() -> bool {
    Command::new("sh").args(["-c", "kill -INT $$"]).status().unwrap().success()
}

/// A deck and a table that both run this script in the model's folder, and then give back `a`.
fn with_script(script: &str, settings: &str) -> Folder {
    let folder = Folder::new();
    let start = "inputs.a = 'uniform(0, 1)'\n[simulator]\ncommand = ['sh', '-c', ";
    let deck = "'cd {{model_folder}}; . ./script.sh; echo y={{a}}']\nread.y = 'y=(\\S+)'";
    folder.write("deck.toml", format!("{start}{deck}\n{settings}"));
    folder.write("table.toml", format!("{start}'. ./script.sh; cat']\n{settings}"));
    folder.write("script.sh", script);
    folder
}

const RUN: &str = "-n 4 --replicates 2 --seed 1 --threads 1";

#[test]
fn descendants_end_wherever_they_have_gone() {
    if !has("timeout") || !has("setsid") {
        return;
    }
    let script = "solver() { echo \"echo \\$\\$ > $1; exec sleep 100\"; }
        timeout 100 sh -c \"$(solver limited)\" &
        setsid env -i sh -c \"$(solver bare)\" &
        (setsid sh -c \"$(solver orphan)\" > /dev/null 2>&1 &)
        wait";
    for (model, settings) in [("deck", "timeout = 1.5"), ("deck", ""), ("table", "")] {
        let folder = with_script(script, settings);
        let mut command = folder.command(&format!("integrate {model}.toml {RUN}"));
        let mut child = command.stderr(Stdio::null()).spawn().unwrap();
        let solvers = ["limited", "bare", "orphan"];
        wait_until(|| solvers.iter().all(|solver| !folder.read(solver).is_empty()));
        if settings.is_empty() {
            assert!(signal("-TERM", &child.id().to_string()));
        }
        assert!(!child.wait().unwrap().success());
        for solver in solvers {
            assert!(!signal("-0", &folder.read(solver)), "{solver} of {model} with {settings:?}");
        }
    }
}

#[test]
fn time_spent_suspended_does_not_count() {
    let script = "touch begun; while [ ! -e go ]; do sleep 0.01; done";
    let folder = with_script(script, "timeout = 2");
    let mut command = folder.command(&format!("integrate deck.toml {RUN}"));
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    wait_until(|| folder.path("begun").exists());
    // Unlike Ctrl-Z's own signal, this one also works without a terminal.
    assert!(signal("-STOP", &child.id().to_string()));
    sleep(Duration::from_millis(2500));
    assert!(signal("-CONT", &child.id().to_string()));
    sleep(Duration::from_millis(100));
    folder.write("go", "");
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_child_that_is_left_in_the_background_fails_no_run() {
    let check = |model: &str| {
        let command = format!("integrate {model}.toml {RUN}");
        let folder = with_script("sleep 100 & echo $! > child", "");
        let begun = Instant::now();
        let report = folder.json(&command);
        // Only the first run waits for its child, in case that is what writes the results.
        assert!(begun.elapsed() < Duration::from_secs(20) && !signal("-0", &folder.read("child")));
        assert_eq!(report, folder.write("script.sh", "").json(&command));
    };
    std::thread::scope(|scope| {
        scope.spawn(|| check("deck"));
        check("table");
    });
}

#[test]
fn a_child_may_finish_the_output() {
    let folder = with_script("(sleep 0.3; echo y=7) &", "");
    let report = folder.json("integrate deck.toml -n 1 --replicates 2 --seed 1 --threads 1");
    assert_eq!(report["results"][0]["estimate"], 7.0);
}

#[test]
fn exit_statuses_are_known_although_sigchld_was_ignored() {
    if !has("perl") {
        return;
    }
    for (script, status) in [("", 0), ("trap 'exit 3' EXIT", 1)] {
        let folder = with_script(script, "");
        let mut command = Command::new("perl");
        command.args(["-e", "$SIG{CHLD} = 'IGNORE'; exec @ARGV", env!("CARGO_BIN_EXE_rqmc")]);
        command.args(["integrate", "deck.toml"]).args(RUN.split(' '));
        command.current_dir(folder.path(".")).env("TMPDIR", folder.path("."));
        assert_eq!(command.output().unwrap().status.code(), Some(status));
    }
}
