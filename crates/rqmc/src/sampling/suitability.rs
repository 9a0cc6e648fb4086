//! Finding out what the matrices of a `dnet` file were made for.

use qmc_core::{Error, PointSet, Warning};
use qmc_digital::t_value;
use qmc_stats::{Guards, Plan};

use super::Sampling;
use crate::{Method, Randomize};

/// The first coordinates, which stand for all.
const TRIED: usize = 3;

pub(super) fn warnings(sampling: &Sampling, n: u64) -> Vec<Warning> {
    let Some(dim) = sampling.max_dim().filter(|_| sampling.method == Method::DigitalNet) else {
        return Vec::new();
    };
    // A fault in the points is left for the run to report.
    let found =
        [one_size(sampling, dim.min(TRIED), n), interlaced_already(sampling, dim.min(TRIED))];
    found.into_iter().flatten().flatten().collect()
}

/// The matrices of a polynomial lattice rule stratify their coordinates only with all their columns.
fn one_size(sampling: &Sampling, dim: usize, n: u64) -> Result<Option<Warning>, Error> {
    let net = sampling.digital_sequence(dim, None)?;
    let (whole, part) = (net.capacity(), net.balance().round_down(n, net.capacity()).unwrap_or(1));
    let worst =
        |n: u64| (0..dim).try_fold(0, |worst, j| t_value(&net, n, &[j]).map(|t| worst.max(t)));
    // Its first coordinate is then i / n, whose first points lie in one corner.
    let is_crowded =
        t_value(&net, part, &[0])? >= 4.min(part.ilog(net.radix(0).base().into())).max(1);
    let is_for_whole = part < whole && whole <= 1 << 32 && is_crowded && worst(whole)? == 0;
    Ok(is_for_whole.then_some(Warning::UnbalancedSize { n, below: None, above: Some(whole) }))
}

/// A higher-order net shows itself in a far smaller error with a digital shift than with a scramble.
fn interlaced_already(sampling: &Sampling, dim: usize) -> Result<Option<Warning>, Error> {
    let keeps_order =
        matches!(sampling.randomization(), Some(Randomize::DigitalShift | Randomize::None));
    if keeps_order || sampling.interlace_order() > 1 {
        return Ok(None);
    }
    // Other good nets gain from a digital shift in one or two dimensions too, but not in three.
    let smooth = crate::integrand(dim, |x| x.iter().sum::<f64>().exp());
    let error = |randomize| {
        let plain = Sampling { baker: false, pad_after: None, ..sampling.clone() };
        let sampler = plain.randomize(randomize).sampler(dim, None)?;
        let n = sampler.balance().round_down(1 << 14, sampler.capacity()).unwrap_or(1);
        let plan = Plan::new().n(n).seed(0).guards(Guards::Off).threads(1);
        plan.run(&smooth, &sampler).map(|estimate| estimate.std_error())
    };
    Ok((30.0 * error(Randomize::DigitalShift)? < error(Randomize::Hashed)?)
        .then_some(Warning::HigherOrderLost))
}
