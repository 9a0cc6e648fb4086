//! The `rqmc` program.
//!
//! Each part uses only those below it:
//!
//! | Module | Job |
//! |---|---|
//! | `fuzzing` | the entry for `cargo xtask fuzz`, which no other build of the program has |
//! | `commands` | the arguments of each command, and what it does with them |
//! | `runner` | handing a study, a model and a checkpoint to `rqmc-run` |
//! | `options` | the options that commands share, with one list for all those of a study |
//! | `point_file`, `writers` | files of points, reports and plots |
//! | `leftovers` | ending simulators and removing unfinished files on a signal |
//! | `failure` | errors and exit statuses |

// The fuzzer has a `main` of its own.
#![cfg_attr(fuzzing, no_main, allow(dead_code))]

mod commands;
mod failure;
#[cfg(any(test, fuzzing))]
mod fuzzing;
mod leftovers;
mod options;
mod point_file;
mod runner;
mod writers;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use self::commands::Command;

/// Randomized quasi-Monte Carlo integration.
#[derive(Parser)]
#[command(name = "rqmc", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "\
Examples:
  rqmc integrate borehole -n 2^16
  rqmc integrate --expr 'exp(-x1^2)' --dim 1
  rqmc compare model.toml --plot convergence.svg
  rqmc points --dim 4 -n 1024 --seed 7 -o points.csv";

fn main() -> ExitCode {
    // The flag is looked for here, since clap's own refusals have a code too.
    let is_json = std::env::args_os().any(|word| word == "--json");
    match Cli::try_parse() {
        Ok(cli) => match cli.command.run(Cli::command) {
            Ok(()) => ExitCode::SUCCESS,
            Err(failure) => failure.report(is_json),
        },
        Err(refusal) if refusal.use_stderr() => {
            let _ = refusal.print();
            failure::end_with(failure::USAGE, is_json)
        }
        Err(help) => help.exit(),
    }
}
