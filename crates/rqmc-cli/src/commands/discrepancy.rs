//! `rqmc discrepancy`.

use clap::{Args, ValueEnum};
use rqmc::{Error, PointSet, discrepancy::Budget, lattice::Weights};
use serde_json::json;

use crate::{
    failure::{Failure, tell},
    options::{PointFile, ThreadOptions, count},
    writers::destination::print,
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
    threads: ThreadOptions,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { ref points, kind, budget, ref weights, ref corner, .. } = *arguments;
    let threads = arguments.threads.count()?;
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
    let sample = points.read()?.threads(threads);
    let budget = budget.map(Budget::steps).unwrap_or_default();
    let outcome = match kind {
        Kind::Star | Kind::Extreme => {
            let bounds =
                if kind == Kind::Star { sample.star(budget) } else { sample.extreme(budget) };
            bounds.exact().ok_or(bounds)
        }
        Kind::Local => Ok(sample.local(corner)?),
        Kind::Sobolev => {
            let weights = match weights {
                Some(weights) => weights.clone(),
                None => "product:1".parse()?,
            };
            let dim = sample.dim();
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
