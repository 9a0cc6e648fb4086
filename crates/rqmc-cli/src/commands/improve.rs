//! `rqmc improve`.

use std::path::PathBuf;

use clap::Args;
use rqmc::{PointSet, discrepancy::L2};
use rqmc_run::{Format, Table};

use crate::{
    failure::{Failure, tell},
    options::{PointFile, ThreadOptions, count},
    writers::destination::{check_apart, write_to},
};

#[derive(Args)]
#[command(after_help = "\
Example:
  rqmc points --dim 2 -n 64 --seed 1 | rqmc improve - -o better.csv")]
pub(crate) struct Arguments {
    #[command(flatten)]
    points: PointFile,

    /// The discrepancy to lower: l2-star, centered, wrap-around or mixture
    #[arg(long, default_value = "l2-star")]
    kind: L2,

    /// The most passes over all coordinates
    #[arg(long, value_name = "COUNT", default_value_t = 200, value_parser = count::parse_usize)]
    sweeps: usize,

    /// The file to write: .npy by its ending, otherwise CSV [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    threads: ThreadOptions,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    arguments.threads.count()?;
    let kind = arguments.kind;
    let path = arguments.output.as_deref();
    check_apart(&[path], std::slice::from_ref(&arguments.points.file))?;
    let before = arguments.points.read()?;
    let table = Table::of_points(Format::of(path)?, before.dim(), before.capacity());
    write_to(path, table.least_size(), |sink| {
        let after = before.improve(kind, arguments.sweeps)?;
        tell(
            kind.name(),
            format!("{:.4e} before, {:.4e} after", before.l2(kind)?, after.l2(kind)?),
        );
        let mut rows = vec![0.0; before.capacity() as usize * after.dim()];
        let mut bytes = Vec::new();
        after.fill_rows(0, &mut rows)?;
        table.encode(&rows, 0, 0, &mut bytes);
        sink(&[table.header(), bytes].concat())
    })
}
