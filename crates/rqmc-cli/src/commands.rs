//! The commands. None uses another.

mod compare;
mod discrepancy;
mod estimate;
mod improve;
mod integrate;
mod lattice;
mod list;
mod params;
mod points;
mod probability;
mod quality;
mod sensitivity;
mod summarize;
mod try_run;

use clap::Subcommand;

use crate::{failure::Failure, writers::destination::print};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Estimate the mean of a model, with a confidence interval
    Integrate(integrate::Arguments),
    /// Describe the distribution of each output: its spread, quantiles and shortfalls
    Summarize(summarize::Arguments),
    /// Estimate the probability of an event, however rare
    Probability(probability::Arguments),
    /// Run a model once, and show its input deck, its output and what was read from that
    Try(try_run::Arguments),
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
    Improve(improve::Arguments),
    /// Search for the parameters of a point set
    #[command(subcommand)]
    Search(lattice::Searches),
    /// Compute the figure of merit of a lattice or a net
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

impl Command {
    /// `interface` describes the whole command line, for a shell's completions.
    pub(crate) fn run(self, interface: fn() -> clap::Command) -> Result<(), Failure> {
        match self {
            Self::Integrate(arguments) => integrate::run(&arguments),
            Self::Summarize(arguments) => summarize::run(&arguments),
            Self::Probability(arguments) => probability::run(&arguments),
            Self::Try(arguments) => try_run::run(&arguments),
            Self::Points(arguments) => points::run(&arguments),
            Self::Sensitivity(arguments) => sensitivity::run(&arguments),
            Self::Discrepancy(arguments) => discrepancy::run(&arguments),
            Self::Improve(arguments) => improve::run(&arguments),
            Self::Search(arguments) => lattice::run_search(&arguments),
            Self::Merit(arguments) => lattice::run_merit(&arguments),
            Self::TValue(arguments) => quality::run_t_value(&arguments),
            Self::Gain(arguments) => quality::run_gain(&arguments),
            Self::Params(arguments) => params::run(&arguments),
            Self::Estimate(arguments) => estimate::run(&arguments),
            Self::Compare(arguments) => compare::run(&arguments),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut interface(), "rqmc", &mut script);
                print(&String::from_utf8_lossy(&script))
            }
            Self::List(arguments) => list::run(&arguments),
        }
    }
}
