//! `rqmc search` and `rqmc merit`.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use rqmc::{
    Error, PointSet, Sampling,
    lattice::{Criterion, Lattice, NetCriterion, NetSearch, Search, Weights},
};
use serde_json::{Value, json};

use crate::{
    failure::Failure,
    options::{Family, ThreadOptions, count},
    writers::{
        destination::{print, write_to},
        progress::Bar,
    },
};

/// What makes a lattice or a net good.
#[derive(Args)]
struct Measure {
    /// The weights: product:1/j^2, product:0.7,0.5,0.2, order:1,0.5 or pod:l!:1/j^2
    #[arg(long, value_name = "W", default_value = "product:1/j^2")]
    weights: String,

    /// The figure of merit: for a lattice sobolev (the default), p2, p4 or p6; for a net p2 (the default)
    /// or t-value
    #[arg(long)]
    criterion: Option<String>,

    /// Print the result as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    threads: ThreadOptions,
}

impl Measure {
    fn weights(&self) -> Result<Weights, Failure> {
        self.threads.count()?;
        Ok(self.weights.parse()?)
    }

    fn for_lattice(&self) -> Result<Criterion, Error> {
        self.criterion.as_deref().map_or(Ok(Criterion::Sobolev), str::parse)
    }

    fn for_net(&self) -> Result<NetCriterion, Error> {
        self.criterion.as_deref().map_or(Ok(NetCriterion::P2), str::parse)
    }

    /// The last line of a file that a search writes.
    fn remark(&self, criterion: &str) -> String {
        format!(
            "# criterion {criterion}, weights {}",
            self.weights.split_whitespace().collect::<String>()
        )
    }

    fn report_net(&self, sampling: &Sampling, dim: usize, n: Option<u64>) -> Result<(), Failure> {
        let criterion = self.for_net()?;
        let ((merit, n), name) =
            (sampling.net_merit(dim, n, criterion, &self.weights()?)?, criterion.name());
        print(&if self.json {
            format!("{:#}\n", json!({ "n": n, "criterion": name, "merit": merit }))
        } else {
            format!("points  {n}\nmerit   {merit:.5e} ({name})\n")
        })
    }

    fn report(&self, lattice: &Lattice, weights: &Weights) -> Result<(), Failure> {
        let criterion = self.for_lattice()?;
        let (name, merit) = (criterion.name(), lattice.merit(criterion, weights)?);
        let error = if criterion == Criterion::Sobolev {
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
    /// Find a polynomial lattice rule in base 2, component by component
    PolynomialLattice(NetArguments),
    /// Find direction numbers for Sobol' points
    Sobol(NetArguments),
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc search polynomial-lattice --dim 100 -n 2^16 --weights 'product:1/j^2' -o rule.txt
  rqmc search polynomial-lattice --dim 4 -n 2^12 --interlace 2 -o smooth.txt
  rqmc search sobol --dim 10 -n 2^16 --criterion t-value --weights order:0,1,1 -o numbers.txt")]
pub(crate) struct NetArguments {
    /// The number of coordinates
    #[arg(long, value_name = "S", value_parser = count::parse_usize, allow_negative_numbers = true)]
    dim: usize,

    /// The number of points, a power of 2
    #[arg(short, default_value = "2^16", value_parser = count::parse, allow_negative_numbers = true)]
    n: u64,

    /// Search for a higher-order net, with this many components in each coordinate
    #[arg(long, value_name = "D", default_value_t = 1, value_parser = count::parse_usize, allow_negative_numbers = true)]
    interlace: usize,

    /// The LDData file to write, for --params
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    measure: Measure,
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

pub(crate) fn run_search(search: &Searches) -> Result<(), Failure> {
    match search {
        Searches::Lattice(arguments) => search_lattice(arguments),
        Searches::PolynomialLattice(arguments) => {
            search_net(arguments, NetSearch::polynomial_lattice)
        }
        Searches::Sobol(arguments) => search_net(arguments, NetSearch::sobol),
    }
}

fn search_net(
    arguments: &NetArguments,
    new: fn(usize, u64, Weights) -> NetSearch,
) -> Result<(), Failure> {
    let NetArguments { dim, n, interlace, ref output, ref measure } = *arguments;
    let (criterion, mut text) = (measure.for_net()?, String::new());
    let search = new(dim, n, measure.weights()?)
        .criterion(criterion)
        .interlace(interlace)
        .threads(measure.threads.count()?);
    write_to(output.as_deref(), 0, |sink| {
        let found = search.run_with_progress(Bar::new("searching").watcher())?;
        text = format!("{}{}\n", found.write(found.format())?, measure.remark(criterion.name()));
        if output.is_some() { sink(text.as_bytes()) } else { Ok(()) }
    })?;
    measure.report_net(&Sampling::from_params(&text)?, dim, Some(n))
}

fn search_lattice(arguments: &SearchArguments) -> Result<(), Failure> {
    let SearchArguments { dim, n, embedded_from, korobov, ref output, ref measure } = *arguments;
    let (weights, criterion) = (measure.weights()?, measure.for_lattice()?);
    let mut search =
        Search::new(dim, n, weights.clone()).criterion(criterion).threads(measure.threads.count()?);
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
        let range =
            embedded_from.map_or(String::new(), |from| format!(", embedded from {from} points"));
        sink(format!("{found}{}{range}\n", measure.remark(criterion.name())).as_bytes())
    })?;
    lattice.map_or(Ok(()), |lattice| measure.report(&lattice, &weights))
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc merit --dim 100 -n 2^16
  rqmc merit --method sobol --dim 10 -n 2^16 --weights order:0,1,1 --criterion t-value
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
    let dim = family.dim(&sampling)?;
    if sampling.digital_sequence(1, *n).is_ok() {
        return measure.report_net(&sampling, dim, *n);
    }
    measure.report(&sampling.lattice(dim, *n)?, &weights)
}
