//! `rqmc t-value` and `rqmc gain`.

use clap::Args;
use rqmc::{
    DigitalSequence, Error,
    digital::{Gains, t_value},
};
use serde_json::json;

use crate::{
    failure::Failure,
    options::{Family, ThreadOptions, count},
    writers::destination::print,
};

/// Some coordinates of the first n points.
#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc t-value --dim 10 -n 2^20
  rqmc t-value --coords 1,5,9 -n 2^10")]
pub(crate) struct Projection {
    /// The number of points, such as 1024 or 2^10
    #[arg(short, value_parser = count::parse, allow_negative_numbers = true)]
    n: u64,

    /// The coordinates to look at, counted from 1 [default: all]
    #[arg(long, value_name = "J,K,...", value_delimiter = ',', value_parser = count::parse_usize)]
    coords: Vec<usize>,

    #[command(flatten)]
    threads: ThreadOptions,

    /// Print the result as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    family: Family,
}

impl Projection {
    /// The points, and the coordinates counted from 0.
    fn resolve(&self) -> Result<(Box<dyn DigitalSequence>, Vec<usize>), Failure> {
        self.threads.count()?;
        if self.coords.contains(&0) {
            return Err(Error::invalid("coordinates", "they count from 1").into());
        }
        let sampling = self.family.sampling(rqmc::Method::Sobol)?;
        let dim = self
            .family
            .dim(&sampling)
            .or_else(|error| self.coords.iter().max().copied().ok_or(error))?;
        let points = sampling.digital_sequence(dim, Some(self.n))?;
        let coordinates = if self.coords.is_empty() {
            (0..dim).collect()
        } else {
            self.coords.iter().map(|j| j - 1).collect()
        };
        Ok((points, coordinates))
    }
}

pub(crate) fn run_t_value(projection: &Projection) -> Result<(), Failure> {
    let (points, coordinates) = projection.resolve()?;
    let t = t_value(&points, projection.n, &coordinates)?;
    let (base, s) = (points.radix(coordinates[0]).base(), coordinates.len());
    let m = projection.n.ilog(base.into());
    if projection.json {
        return print(&format!("{:#}\n", json!({ "t": t, "m": m, "s": s, "base": base })));
    }
    print(&format!("t = {t}: a ({t}, {m}, {s})-net in base {base}\n"))
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc gain --dim 5 -n 64
  rqmc gain --coords 1,2,3 --levels 1,2,0 -n 64")]
pub(crate) struct GainArguments {
    /// One level for each coordinate, to get that gain [default: search for the largest]
    #[arg(long, value_name = "K,L,...", value_delimiter = ',')]
    levels: Vec<u32>,

    /// The gains under the coarse scramble, and not the nested or linear one
    #[arg(long)]
    coarse: bool,

    #[command(flatten)]
    projection: Projection,
}

pub(crate) fn run_gain(
    GainArguments { levels, coarse, projection }: &GainArguments,
) -> Result<(), Failure> {
    let (points, coordinates) = projection.resolve()?;
    let gains = Gains::new(&points, projection.n)?;
    let gains = if *coarse { gains.coarse()? } else { gains };
    let (gain, component) = if levels.is_empty() {
        gains.largest(&coordinates).map(|largest| (largest.value, largest.component))?
    } else if levels.len() == coordinates.len() {
        let component: Vec<_> = coordinates.into_iter().zip(levels.iter().copied()).collect();
        (gains.coefficient(&component)?, component)
    } else {
        let reason = format!("there are {} for {} coordinates", levels.len(), coordinates.len());
        return Err(Error::invalid("levels", reason).into());
    };
    let (coords, levels): (Vec<usize>, Vec<u32>) =
        component.iter().map(|&(j, level)| (j + 1, level)).unzip();
    if projection.json {
        return print(&format!(
            "{:#}\n",
            json!({ "gain": gain, "coords": coords, "levels": levels })
        ));
    }
    print(&format!(
        "gain = {}, at coordinates {coords:?} and levels {levels:?}\n",
        (gain * 1e9).round() / 1e9
    ))
}
