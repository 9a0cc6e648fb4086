//! `rqmc search lattice` and `rqmc merit`.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use rqmc::{
    PointSet,
    lattice::{Criterion, Lattice, Search, Weights},
};
use serde_json::{Value, json};

use crate::{
    failure::Failure,
    options::{Family, OneThread, count},
    writers::{
        destination::{print, write_to},
        progress::Bar,
    },
};

/// What makes a lattice good.
#[derive(Args)]
struct Measure {
    /// The weights: product:1/j^2, product:0.7,0.5,0.2, order:1,0.5 or pod:l!:1/j^2
    #[arg(long, value_name = "W", default_value = "product:1/j^2")]
    weights: String,

    /// The figure of merit: sobolev, p2, p4 or p6
    #[arg(long, default_value = "sobolev")]
    criterion: Criterion,

    /// Print the result as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    threads: OneThread,
}

impl Measure {
    fn weights(&self) -> Result<Weights, Failure> {
        self.threads.check()?;
        Ok(self.weights.parse()?)
    }

    fn report(&self, lattice: &Lattice, weights: &Weights) -> Result<(), Failure> {
        let (name, merit) = (self.criterion.name(), lattice.merit(self.criterion, weights)?);
        let error = if self.criterion == Criterion::Sobolev {
            merit.sqrt()
        } else {
            lattice.worst_case_error(weights)?
        };
        if self.json {
            let report: Value = json!({
                "n": lattice.capacity(),
                "vector": lattice.vector(),
                "worst_case_error": error,
                "criterion": name,
                "merit": merit,
            });
            return print(&format!("{report:#}\n"));
        }
        const SHOWN: usize = 12;
        let vector: Vec<String> = lattice.vector().iter().take(SHOWN).map(u64::to_string).collect();
        let more = if lattice.dim() > SHOWN {
            format!(", ... ({} in all)", lattice.dim())
        } else {
            String::new()
        };
        print(&format!(
            "points            {}\nvector            {}{more}\nworst-case error  {error:.4e}\nmerit             {merit:.4e} ({name})\n",
            lattice.capacity(),
            vector.join(", "),
        ))
    }
}

#[derive(Subcommand)]
pub(crate) enum Searches {
    /// Find the generating vector of a rank-1 lattice, component by component
    Lattice(SearchArguments),
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc search lattice --dim 100 -n 1048573 --weights 'product:1/j^2' -o rule.txt
  rqmc search lattice --dim 20 -n 2^24 --embedded-from 2^10 -o sequence.txt")]
pub(crate) struct SearchArguments {
    /// The number of coordinates
    #[arg(long, value_name = "S", value_parser = count::parse_usize, allow_negative_numbers = true)]
    dim: usize,

    /// The number of points: a prime or a power of 2
    #[arg(short, value_parser = count::parse, allow_negative_numbers = true)]
    n: u64,

    /// Make it good at every power of 2 from this one to n
    #[arg(long, value_name = "N", value_parser = count::parse, conflicts_with = "korobov")]
    embedded_from: Option<u64>,

    /// Search the vectors 1, a, a^2, ... instead, for any n, trying at most this many [default:
    /// all]
    #[arg(long, value_name = "CANDIDATES", value_parser = count::parse, num_args = 0..=1)]
    korobov: Option<Option<u64>>,

    /// The LDData file to write, for --params
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    measure: Measure,
}

pub(crate) fn run_search(Searches::Lattice(arguments): &Searches) -> Result<(), Failure> {
    let SearchArguments { dim, n, embedded_from, korobov, ref output, ref measure } = *arguments;
    let weights = measure.weights()?;
    let mut search = Search::new(dim, n, weights.clone()).criterion(measure.criterion);
    if let Some(least_n) = embedded_from {
        search = search.embedded_from(least_n);
    }
    if let Some(candidates) = korobov {
        search = search.korobov(candidates.unwrap_or(u64::MAX));
    }
    let mut lattice = None;
    // The file is opened first, so that a bad path does not cost a long search.
    write_to(output.as_deref(), 0, |sink| {
        let found = lattice.insert(search.run_with_progress(Bar::new("searching").watcher())?);
        if output.is_none() {
            return Ok(());
        }
        let weights: String = measure.weights.split_whitespace().collect();
        let range =
            embedded_from.map_or(String::new(), |from| format!(", embedded from {from} points"));
        sink(
            format!("{found}# criterion {}, weights {weights}{range}\n", measure.criterion.name())
                .as_bytes(),
        )
    })?;
    lattice.map_or(Ok(()), |lattice| measure.report(&lattice, &weights))
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc merit --dim 100 -n 2^16
  rqmc merit --params rule.txt --weights order:1,0.1 --criterion p2")]
pub(crate) struct MeritArguments {
    /// The number of points [default: up to 2^16]
    #[arg(short, value_parser = count::parse, allow_negative_numbers = true)]
    n: Option<u64>,

    #[command(flatten)]
    measure: Measure,

    #[command(flatten)]
    family: Family,
}

pub(crate) fn run_merit(
    MeritArguments { n, measure, family }: &MeritArguments,
) -> Result<(), Failure> {
    let (weights, sampling) = (measure.weights()?, family.sampling(rqmc::Method::Lattice)?);
    measure.report(&sampling.lattice(family.dim(&sampling)?, *n)?, &weights)
}
