//! The program, run as a user runs it.

#[cfg(unix)]
mod decks;
mod designs;
mod discrepancy;
mod errors;
mod estimate;
mod files;
mod folder;
mod foreign;
mod hard;
mod integrate;
mod lattices;
mod marks;
#[cfg(target_os = "linux")]
mod memory;
mod models;
mod nets;
#[cfg(unix)]
mod overwriting;
mod paths;
#[path = "../../../rqmc/tests/pinned/mod.rs"]
mod pinned;
mod points;
mod promises;
#[cfg(unix)]
mod resuming;
mod rotation;
mod sensitivity;
#[cfg(unix)]
mod signals;
#[cfg(unix)]
mod simulators;
mod summarize;
mod t_copula;
mod tails;

use std::process::{Command, Output};

fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rqmc"));
    command.args(arguments.split_whitespace());
    command
}

fn text(bytes: &[u8]) -> &str {
    std::str::from_utf8(bytes).unwrap()
}

fn succeed(command: &mut Command) -> Output {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", text(&output.stderr));
    output
}

fn stdout(arguments: &str) -> String {
    text(&succeed(&mut command(arguments)).stdout).to_owned()
}

fn json(arguments: &str) -> serde_json::Value {
    serde_json::from_str(&stdout(&format!("{arguments} --json"))).unwrap()
}

fn csv_rows(csv: &str) -> Vec<Vec<f64>> {
    csv.lines().skip(1).map(|line| line.split(',').map(|x| x.parse().unwrap()).collect()).collect()
}

/// What a user would see for each of these commands.
fn transcript(commands: &[&str], status: i32) -> String {
    let show = |arguments: &&str| {
        let output = command(arguments).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{arguments}: {}", text(&output.stderr));
        assert!(status == 0 || output.stdout.is_empty(), "{arguments}");
        format!("$ rqmc {arguments}\n{}{}\n", text(&output.stderr), text(&output.stdout))
    };
    commands.iter().map(show).collect()
}

#[test]
fn help_and_list() {
    insta::assert_snapshot!(transcript(
        &["--help", "integrate --help", "points --help", "list"],
        0
    ));
    assert_eq!(json("list")["models"][1]["name"], "otl-circuit");
}
