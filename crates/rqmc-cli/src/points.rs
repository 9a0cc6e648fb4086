//! `rqmc points`.

use std::path::PathBuf;

use clap::Args;
use rayon::prelude::*;
use rqmc::{Block, Error, Layout, PointSet, Sampler, testfns::TestFunction};

use crate::{
    count,
    destination::{Sink, write_to},
    failure::{Failure, tell},
    options::{PointOptions, check_threads},
    point_format::{Format, Table},
};

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc points --dim 2 -n 8 --randomize none
  rqmc points --dim 16 -n 2^20 --seed 7 -o points.npy
  rqmc points borehole -n 256 --replicates 10 --seed 7 -o design.csv")]
pub(crate) struct Arguments {
    /// A built-in model whose inputs to write; `rqmc list` shows them
    model: Option<String>,

    /// The number of points, such as 65536 or 2^16
    #[arg(short, value_parser = count::parse, allow_negative_numbers = true)]
    n: u64,

    /// Write this many replicates, and number the rows
    #[arg(long, value_name = "R", value_parser = count::parse_usize, allow_negative_numbers = true)]
    replicates: Option<usize>,

    /// The file to write: .npy by its ending, otherwise CSV [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    points: PointOptions,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { n, replicates, points: ref options, .. } = *arguments;
    let model = arguments.model.as_deref().map(|name| options.model(name)).transpose()?;
    let (_, sampler) = options.sampler(model.as_ref().map(rqmc::Integrand::dim), Some(n))?;
    Error::check_size("number of points", n, u64::MAX, "")?;
    Error::check_size(
        "number of replicates",
        replicates.unwrap_or(1) as u64,
        1 << 24,
        "raise n instead",
    )?;
    check_threads(options.threads)?;
    rqmc::check_range(options.start, n, sampler.capacity())?;
    for warning in sampler.balance().check(options.start, n, sampler.capacity()) {
        tell("warning", warning);
    }
    if replicates > Some(1) && !sampler.is_randomized() {
        tell("warning", "the points are not randomized, so the replicates are identical");
    }
    let seed = options.seed.map_or_else(rqmc::stats::system_seed, Ok)?;
    if options.seed.is_none() && sampler.is_randomized() {
        tell("seed", seed);
    }

    let path = arguments.output.as_deref();
    let names = match &model {
        Some(model) => model.input_names(),
        None => Table::plain_names(sampler.dim()),
    };
    let table = Table { format: Format::of(path), names, n, replicates };
    let job = Job { table, model, sampler, seed, start: options.start };
    write_to(path, job.table.least_size(), |sink| job.write(options.threads, sink))
}

struct Job {
    table: Table,
    model: Option<TestFunction>,
    sampler: Sampler,
    seed: u64,
    start: u64,
}

/// One thread's buffers.
#[derive(Default)]
struct Piece {
    block: Block,
    bytes: Vec<u8>,
}

impl Job {
    /// Streams the table: each thread encodes a piece, and the pieces are written in order.
    fn write(&self, threads: Option<usize>, sink: Sink<'_>) -> Result<(), Failure> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
        let pool = pool.map_err(|error| Failure::Run(format!("cannot start threads: {error}")))?;
        let mut pieces: Vec<_> =
            (0..pool.current_num_threads()).map(|_| Piece::default()).collect();
        // About 2^16 values, but enough rows to fill vectors unless that takes over 2^20.
        let fit = |values: usize| (values / self.sampler.dim()).max(1);
        let rows = 1 << fit(1 << 16).max(64).min(fit(1 << 20)).ilog2();
        let end = self.start + self.table.n;
        sink(&self.table.header())?;
        for replicate in 0..self.table.replicates.unwrap_or(1) {
            let points = self.sampler.replicate(self.seed, replicate)?;
            let mut firsts = (self.start..end).step_by(rows).peekable();
            while firsts.peek().is_some() {
                let round: Vec<u64> = firsts.by_ref().take(pieces.len()).collect();
                let encode = |(piece, &first): (&mut Piece, &u64)| {
                    let len = (end - first).min(rows as u64) as usize;
                    self.encode(&*points, replicate, first, len, piece)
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

    fn encode(
        &self,
        points: &dyn PointSet,
        replicate: usize,
        first: u64,
        len: usize,
        Piece { block, bytes }: &mut Piece,
    ) -> Result<(), Failure> {
        if let Some(model) = &self.model {
            block.fill(points, first, len, Layout::Columns)?;
            model.to_inputs(block)?;
            self.check_finite(block.values(Layout::Rows), first)?;
        } else {
            block.fill(points, first, len, Layout::Rows)?;
        }
        self.table.encode(block.values(Layout::Rows), replicate, first, bytes);
        Ok(())
    }

    fn check_finite(&self, rows: &[f64], first: u64) -> Result<(), Failure> {
        let Some(at) = rows.iter().position(|x| !x.is_finite()) else {
            return Ok(());
        };
        let names = &self.table.names;
        let (name, index) = (&names[at % names.len()], first + (at / names.len()) as u64);
        Err(Failure::Run(format!(
            "the input {name} is {} at index {index}, on the edge of the cube; randomize the points",
            rows[at]
        )))
    }
}
