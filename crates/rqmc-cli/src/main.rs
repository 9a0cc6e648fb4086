//! The `rqmc` program.
//!
//! Each part uses only those below it:
//!
//! | Module | Job |
//! |---|---|
//! | `fuzzing` | the entry for `cargo xtask fuzz`, which no other build of the program has |
//! | `commands` | the arguments of each command, and what it does with them |
//! | `execution` | running a plan in batches, and checkpoints |
//! | `options` | the options that commands share |
//! | `model` | a built-in model, a formula or a model file, as one integrand |
//! | `simulator` | running a model that is another program |
//! | `readers`, `writers` | files, tables, reports and plots |
//! | `leftovers` | ending processes and removing unfinished files, also on a signal |
//! | `failure` | errors and exit statuses |

// The fuzzer has a `main` of its own.
#![cfg_attr(fuzzing, no_main, allow(dead_code))]

mod commands;
mod execution;
mod failure;
#[cfg(any(test, fuzzing))]
mod fuzzing;
mod leftovers;
mod model;
mod options;
mod readers;
mod simulator;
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
    match Cli::parse().command.run(Cli::command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
