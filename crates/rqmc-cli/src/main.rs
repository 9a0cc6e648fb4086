//! The `rqmc` program.

mod count;
mod destination;
mod discrepancy;
mod failure;
mod integrate;
mod lattice;
mod list;
mod options;
mod params;
mod point_file;
mod point_format;
mod points;
mod quality;
mod report;
mod sensitivity;
mod source;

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
    /// Find the inputs that a model's variance comes from
    Sensitivity(sensitivity::Arguments),
    /// Measure how uniform the points in a file are
    Discrepancy(discrepancy::Arguments),
    /// Move a small set of points to lower its discrepancy
    Improve(discrepancy::ImproveArguments),
    /// Search for the parameters of a point set
    #[command(subcommand)]
    Search(lattice::Searches),
    /// Compute the worst-case error of a lattice
    Merit(lattice::MeritArguments),
    /// Compute the exact t-value of a digital net, or of some of its coordinates
    TValue(quality::Projection),
    /// Compute gain coefficients: the variance under scrambling, over Monte Carlo's
    Gain(quality::GainArguments),
    /// Write the parameters of a net or lattice in an LDData format
    Params(params::Arguments),
    /// List the built-in models, the methods and the randomizations
    List(list::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Integrate(arguments) => integrate::run(&arguments),
        Command::Points(arguments) => points::run(&arguments),
        Command::Sensitivity(arguments) => sensitivity::run(&arguments),
        Command::Discrepancy(arguments) => discrepancy::run(&arguments),
        Command::Improve(arguments) => discrepancy::run_improve(&arguments),
        Command::Search(arguments) => lattice::run_search(&arguments),
        Command::Merit(arguments) => lattice::run_merit(&arguments),
        Command::TValue(arguments) => quality::run_t_value(&arguments),
        Command::Gain(arguments) => quality::run_gain(&arguments),
        Command::Params(arguments) => params::run(&arguments),
        Command::List(arguments) => list::run(&arguments),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
