//! The `rqmc` program.

mod batches;
mod checkpoint;
mod compare;
mod count;
mod destination;
mod discrepancy;
mod estimate;
mod failure;
mod integrate;
mod interval;
mod lattice;
mod list;
mod model;
mod names;
mod options;
mod params;
mod plot;
mod point_file;
mod point_format;
mod points;
mod progress;
mod quality;
mod report;
mod rows;
mod sensitivity;
mod source;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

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

#[derive(Subcommand)]
enum Command {
    /// Estimate the mean of a model, with a confidence interval
    Integrate(integrate::Arguments),
    /// Write points of the unit cube, or a model's inputs at them
    Points(points::Arguments),
    /// Estimate the mean from results that were computed elsewhere
    Estimate(estimate::Arguments),
    /// Try several methods on a model, and say which is best
    Compare(compare::Arguments),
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
    /// Write a script that completes these commands in a shell
    #[command(after_help = "Example:\n  source <(rqmc completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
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
        Command::Estimate(arguments) => estimate::run(&arguments),
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "rqmc", &mut script);
            destination::print(&String::from_utf8_lossy(&script))
        }
        Command::List(arguments) => list::run(&arguments),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
