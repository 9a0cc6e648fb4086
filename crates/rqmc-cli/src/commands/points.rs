//! `rqmc points`.

use std::path::PathBuf;

use clap::{Arg, Args, ValueEnum};
use rayon::prelude::*;
use rqmc::{
    Block, Error, Estimator, Integrand, Layout, PointSet, Sampler,
    stats::{Plan, Sensitivity, SensitivityDesign},
};
use rqmc_run::{Format, Model, Table};

use crate::{
    failure::{Failure, tell},
    options::{
        ModelOptions, Selection, StudyOptions, check_threads, count, find_or_count,
        flags::{Flag, Section},
    },
    writers::{
        destination::{Sink, check_apart, write_to},
        plot,
        progress::Bar,
    },
};

struct Points;

impl Selection for Points {
    const ESTIMATOR: Estimator = Estimator::Mean;

    fn has(flag: &Flag) -> bool {
        matches!(flag.section, Section::Family | Section::Points) || flag.name == "n"
    }

    fn adjust(name: &str, arg: Arg) -> Arg {
        let help = "The number of points, such as 65536 or 2^16";
        if name == "n" { arg.required(true).help(help) } else { arg }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum Purpose {
    Sensitivity,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc points --dim 2 -n 8 --randomize none
  rqmc points --dim 16 -n 2^20 --seed 7 -o points.npy
  rqmc points --dim 4 -n 256 --method halton --plot points.svg -o points.csv
  rqmc points borehole -n 256 --replicates 10 --seed 7 -o design.csv
  rqmc points pump.toml --for sensitivity -n 256 -o design.csv")]
pub(crate) struct Arguments {
    #[command(flatten)]
    options: StudyOptions<Points>,

    /// Write this many replicates, and number the rows
    #[arg(long, value_name = "R", value_parser = count::parse_usize, allow_negative_numbers = true)]
    replicates: Option<usize>,

    /// Write the runs that another command needs, with 10 replicates by default
    #[arg(long = "for", value_name = "COMMAND", conflicts_with = "plot")]
    purpose: Option<Purpose>,

    /// With --for sensitivity, add the runs for the index of each pair of inputs
    #[arg(long, requires = "purpose")]
    second_order: bool,

    /// The file to write: .npy by its ending, otherwise CSV [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Also draw the first replicate in this SVG file, two coordinates at a time
    #[arg(long, value_name = "FILE", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,

    /// The coordinates to draw, by name or number: 2 to 6 of them [default: the first 4]
    #[arg(long, value_name = "LIST", value_delimiter = ',', requires = "plot")]
    coords: Vec<String>,

    #[command(flatten)]
    model: ModelOptions,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { replicates, ref options, .. } = *arguments;
    let model = arguments.model.load(options.dim)?;
    let outputs = [arguments.output.as_deref(), arguments.plot.as_deref()];
    check_apart(&outputs, &options.files(model.as_ref()))?;
    let study = options.study(&[])?;
    let n = options.count("n").expect("the flag is required, and the study has read it");
    let start = options.start();
    model.iter().flat_map(Model::warnings).for_each(|(_, text)| tell("warning", text));
    let design =
        arguments.purpose.map(|_| design(model.as_ref(), arguments.second_order)).transpose()?;
    let replicates = replicates.or(design.as_ref().map(|_| 10));
    let sampling = study.sampling()?;
    let dim = match &model {
        // A design takes a pair of points for each of its own.
        Some(model) => model.dim() * if design.is_some() { 2 } else { 1 },
        None => options.dim_of(&sampling)?,
    };
    let sampler = options.sampler(&study, dim)?;
    Error::check_size("number of points", n, u64::MAX, "")?;
    Error::check_size(
        "number of replicates",
        replicates.unwrap_or(1) as u64,
        1 << 24,
        "raise n instead",
    )?;
    check_threads(options.threads())?;
    rqmc::check_range(start, n, sampler.capacity())?;
    let unbalanced = sampler.balance().check(start, n, sampler.capacity());
    for warning in unbalanced.into_iter().chain(sampling.warnings(n)) {
        tell("warning", warning);
    }
    if replicates > Some(1) && !sampler.is_randomized() {
        tell("warning", "the points are not randomized, so the replicates are identical");
    }
    let seed = study.seed().map_or_else(|| Plan::new().seed_or_fresh(), Ok)?;
    if study.seed().is_none() && sampler.is_randomized() {
        tell("seed", seed);
    }

    let path = arguments.output.as_deref();
    let format = Format::of(path)?;
    let runs = design.as_ref().map_or(1, SensitivityDesign::runs);
    let table = match &model {
        Some(model) => Table::of_inputs(format, model, n, runs)?,
        None => Table::of_points(format, dim, n),
    };
    let table = table.replicates(replicates);
    let replicates = replicates.unwrap_or(1);
    let job = Job { table, model, design, sampler, seed, start, n, replicates, runs };
    if let Some(path) = &arguments.plot {
        job.plot(path, &arguments.coords)?;
    }
    write_to(path, job.table.least_size(), |sink| {
        job.write(options.threads(), path.is_some(), sink)
    })
}

fn design(model: Option<&Model>, second_order: bool) -> Result<SensitivityDesign, Failure> {
    let model =
        model.ok_or_else(|| Failure::usage("--for sensitivity needs a model, for its inputs"))?;
    model.check_sensitivity()?;
    let mut sensitivity = Sensitivity::new().second_order(second_order);
    if let Some(factor) = model.correlation_factor() {
        sensitivity = sensitivity.correlated(factor);
    }
    Ok(sensitivity.design(model.dim())?)
}

struct Job {
    design: Option<SensitivityDesign>,
    table: Table,
    model: Option<Model>,
    sampler: Sampler,
    seed: u64,
    start: u64,
    n: u64,
    replicates: usize,
    /// The rows for each point.
    runs: usize,
}

/// One thread's buffers.
#[derive(Default)]
struct Piece {
    block: Block,
    bytes: Vec<u8>,
}

impl Job {
    fn plot(&self, path: &std::path::Path, coords: &[String]) -> Result<(), Failure> {
        const MOST: u64 = 1 << 13;
        let names = self.table.names();
        let n = self.n.min(MOST);
        let chosen = coords.iter().map(|name| find_or_count("coordinate", name, names));
        let mut chosen = chosen.collect::<Result<Vec<_>, _>>()?;
        if chosen.is_empty() {
            chosen.extend(0..names.len().min(4));
        }
        if !(2..=6).contains(&chosen.len()) {
            return Err(Failure::usage(format!(
                "a plot takes 2 to 6 coordinates, and this has {}",
                chosen.len()
            )));
        } else if n < self.n {
            tell("warning", format!("the plot shows only the first {MOST} points"));
        }
        let (points, mut block) = (self.sampler.replicate(self.seed, 0)?, Block::new());
        let mut columns = Vec::from_iter(chosen.iter().map(|&j| (names[j].as_str(), Vec::new())));
        for first in (self.start..self.start + n).step_by(64) {
            self.fill(&points, first, (self.start + n - first).min(64) as usize, &mut block)?;
            for row in block.rows() {
                columns.iter_mut().zip(&chosen).for_each(|((_, column), &j)| column.push(row[j]));
            }
        }
        plot::projections(path, &columns, self.model.is_none())
    }

    /// Streams the table: each thread encodes a piece, and the pieces are written in order.
    fn write(
        &self,
        threads: Option<usize>,
        shows_bar: bool,
        sink: Sink<'_>,
    ) -> Result<(), Failure> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
        let pool = pool
            .map_err(|error| Failure::other("system", format!("cannot start threads: {error}")))?;
        let mut pieces: Vec<_> =
            (0..pool.current_num_threads()).map(|_| Piece::default()).collect();
        // About 2^16 values, but enough rows to fill vectors unless that takes over 2^20.
        let fit = |values: usize| (values / (self.sampler.dim() * self.runs)).max(1);
        let rows = 1 << fit(1 << 16).max(64).min(fit(1 << 20)).ilog2();
        // A piece is held as its points, their inputs and their text.
        const BYTES_PER_VALUE: usize = 48;
        let values = rows as u128 * self.runs as u128 * self.table.names().len() as u128;
        let busy = (pieces.len() as u64).min(self.n.div_ceil(rows as u64));
        let bytes = values * BYTES_PER_VALUE as u128 * u128::from(busy);
        rqmc::check_memory("making these rows", bytes, "take fewer inputs, or fewer threads")?;
        let end = self.start + self.n;
        // A bar would only get in the way of rows on the terminal.
        let bar = shows_bar.then(|| Bar::new("writing"));
        let planned = self.n.saturating_mul(self.replicates as u64);
        sink(&self.table.header())?;
        for replicate in 0..self.replicates {
            let points = self.sampler.replicate(self.seed, replicate)?;
            let mut firsts = (self.start..end).step_by(rows).peekable();
            while firsts.peek().is_some() {
                let round: Vec<u64> = firsts.by_ref().take(pieces.len()).collect();
                if let Some(bar) = &bar {
                    let before = self.n.saturating_mul(replicate as u64);
                    bar.show(before + (round[0] - self.start), planned);
                }
                let encode = |(piece, &first): (&mut Piece, &u64)| {
                    let len = (end - first).min(rows as u64) as usize;
                    self.fill(&*points, first, len, &mut piece.block)?;
                    self.table.encode(
                        piece.block.values(Layout::Rows),
                        replicate,
                        first,
                        &mut piece.bytes,
                    );
                    Ok::<_, Failure>(())
                };
                let outcomes: Vec<_> =
                    pool.install(|| pieces.par_iter_mut().zip(&round).map(encode).collect());
                for (outcome, piece) in outcomes.into_iter().zip(&pieces) {
                    outcome?;
                    sink(&piece.bytes)?;
                }
            }
        }
        Ok(())
    }

    fn fill(
        &self,
        points: &dyn PointSet,
        first: u64,
        len: usize,
        block: &mut Block,
    ) -> Result<(), Failure> {
        let Some(model) = &self.model else {
            return Ok(block.fill(points, first, len, Layout::Rows)?);
        };
        block.fill(points, first, len, Layout::Columns)?;
        self.design.iter().for_each(|design| design.expand(block));
        model.to_inputs(block)?;
        self.check_finite(block.values(Layout::Rows), first)
    }

    fn check_finite(&self, rows: &[f64], first: u64) -> Result<(), Failure> {
        let Some(at) = rows.iter().position(|x| !x.is_finite()) else {
            return Ok(());
        };
        let names = self.table.names();
        let (name, index) =
            (&names[at % names.len()], first + (at / names.len() / self.runs) as u64);
        Err(Failure::other(
            "non_finite",
            format!(
                "the input {name} is {} at index {index}, on the edge of the cube; randomize the points",
                rows[at]
            ),
        ))
    }
}
