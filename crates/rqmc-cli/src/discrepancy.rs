//! `rqmc discrepancy` and `rqmc improve`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use rqmc::{
    Error, PointSet,
    discrepancy::{Budget, L2},
    lattice::Weights,
};
use serde_json::json;

use crate::{
    count,
    destination::{print, write_to},
    failure::{Failure, tell},
    options::OneThread,
    point_file::PointFile,
    point_format::{Format, Table},
};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Kind {
    Star,
    Extreme,
    L2Star,
    Centered,
    WrapAround,
    Mixture,
    Sobolev,
    Local,
}

impl Kind {
    fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc discrepancy points.csv --kind star
  rqmc points --dim 8 -n 2^13 | rqmc discrepancy - --kind centered")]
pub(crate) struct Arguments {
    #[command(flatten)]
    points: PointFile,

    /// The discrepancy; none is squared
    #[arg(long, value_enum, ignore_case = true)]
    kind: Kind,

    /// For star and extreme: the steps to spend before settling for bounds [default: 2^32]
    #[arg(long, value_name = "STEPS", value_parser = count::parse)]
    budget: Option<u64>,

    /// For sobolev: the weights, as in `rqmc search lattice` [default: product:1]
    #[arg(long, value_name = "W")]
    weights: Option<Weights>,

    /// For local: the far corner of the box
    #[arg(long, value_name = "Y1,Y2,...", value_delimiter = ',', required_if_eq("kind", "local"))]
    corner: Vec<f64>,

    /// Print the result as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    threads: OneThread,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { ref points, kind, budget, ref weights, ref corner, .. } = *arguments;
    arguments.threads.check()?;
    let stray = [
        ("--budget", budget.is_some() && !matches!(kind, Kind::Star | Kind::Extreme)),
        ("--weights", weights.is_some() && kind != Kind::Sobolev),
        ("--corner", !corner.is_empty() && kind != Kind::Local),
    ];
    if let Some((option, _)) = stray.into_iter().find(|&(_, is_stray)| is_stray) {
        return Err(Error::not_applicable(
            option,
            format!("the kind {} has no use for it", kind.name()),
        )
        .into());
    }
    let (sample, budget) = (points.read()?, budget.map(Budget::steps).unwrap_or_default());
    let outcome = match kind {
        Kind::Star | Kind::Extreme => {
            let bounds =
                if kind == Kind::Star { sample.star(budget) } else { sample.extreme(budget) };
            bounds.exact().ok_or(bounds)
        }
        Kind::Local => Ok(sample.local(corner)?),
        Kind::Sobolev => {
            let (weights, dim) =
                (weights.clone().map_or_else(|| "product:1".parse(), Ok)?, sample.dim());
            Ok(sample.sobolev(&weights.coordinates(dim)?, weights.orders(dim)?.as_deref())?)
        }
        _ => Ok(sample.l2(kind.name().parse()?)?),
    };
    let mut report = json!({ "kind": kind.name(), "n": sample.capacity(), "dim": sample.dim() });
    let text = match outcome {
        Ok(value) => {
            report["value"] = value.into();
            format!("{value}\n")
        }
        Err(bounds) => {
            tell(
                "warning",
                "the exact value is out of reach; a larger --budget narrows the bounds",
            );
            (report["lower"], report["upper"]) = (bounds.lower.into(), bounds.upper.into());
            format!("between {} and {}\n", bounds.lower, bounds.upper)
        }
    };
    print(&if arguments.json { format!("{report:#}\n") } else { text })
}

#[derive(Args)]
#[command(after_help = "\
Example:
  rqmc points --dim 2 -n 64 --seed 1 | rqmc improve - -o better.csv")]
pub(crate) struct ImproveArguments {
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
    threads: OneThread,
}

pub(crate) fn run_improve(arguments: &ImproveArguments) -> Result<(), Failure> {
    arguments.threads.check()?;
    let (kind, before, path) =
        (arguments.kind, arguments.points.read()?, arguments.output.as_deref());
    let table = Table {
        format: Format::of(path),
        names: Table::plain_names(before.dim()),
        n: before.capacity(),
        replicates: None,
    };
    write_to(path, table.least_size(), |sink| {
        let after = before.improve(kind, arguments.sweeps)?;
        tell(
            kind.name(),
            format!("{:.4e} before, {:.4e} after", before.l2(kind)?, after.l2(kind)?),
        );
        let (mut rows, mut bytes) = (vec![0.0; table.n as usize * after.dim()], Vec::new());
        after.fill_rows(0, &mut rows)?;
        table.encode(&rows, 0, 0, &mut bytes);
        sink(&[table.header(), bytes].concat())
    })
}
