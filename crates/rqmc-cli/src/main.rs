//! The `rqmc` program.

mod count;
mod destination;
mod failure;
mod integrate;
mod list;
mod options;
mod point_format;
mod points;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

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
  rqmc points --dim 4 -n 1024 --seed 7 -o points.csv";

#[derive(Subcommand)]
enum Command {
    /// Estimate the mean of a model, with a confidence interval
    Integrate(integrate::Arguments),
    /// Write points of the unit cube, or a model's inputs at them
    Points(points::Arguments),
    /// List the built-in models, the methods and the randomizations
    List(list::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Integrate(arguments) => integrate::run(&arguments),
        Command::Points(arguments) => points::run(&arguments),
        Command::List(arguments) => list::run(&arguments),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
