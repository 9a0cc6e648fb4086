//! The error of one net or lattice, from the decay of its Walsh or Fourier coefficients.
//!
//! Each discrete coefficient is a sum of true ones that the points cannot tell apart, and the error is
//! such a sum too (Hickernell and Jiménez Rugama, 2016). So the small coefficients show its size. The
//! constants here were fitted on the models that `cargo xtask study honesty` tunes with, and its
//! option `--only one-replicate` checks them.

use rustfft::num_complex::Complex;

use crate::spectrum::{fourier, walsh};

/// Fewer values have too few coefficients to show a decay.
pub(crate) const LEAST_N: u64 = 256;
/// The ratio of the upper of the [`Quantiles`] to the lower, for coefficients that do not decay at all.
/// It is about that of the absolute value of a normal, 1.86 / 1.53.
const FLAT: f64 = 1.22;
/// Below this ratio, the coefficients that the points cannot see may matter most.
const SLOW: f64 = 1.7;
/// With no decay, this multiple of the lower quantile is Monte Carlo's bound at the level 95%: the
/// quantile is then 1.53 standard errors, and 1.3 × 1.53 is about 1.96.
const FLAT_MULTIPLE: f64 = 1.3;
/// That bound shrinks with this power of the flatness. A higher one trusts the decay more.
const DECAY_POWER: f64 = 5.0;
/// However fast the decay, the bound is at least the upper quantile divided by this.
const MOST_DECAY: f64 = 8.0;
/// The normal critical value at the level 95%, which turns the bound into a standard error.
const NORMAL_95: f64 = 1.96;
/// Both transforms are tried on this many of the first values, which keeps the trial cheap.
const TRIAL_LEN: usize = 1024;

/// The error of a mean, as the decay of the coefficients shows it.
pub(crate) struct Decay {
    pub(crate) std_error: f64,
    pub(crate) is_slow: bool,
}

/// The sizes of the coefficients, with the frequencies that tell the quarters of the values apart at
/// multiples of n / 4.
fn sizes(values: &[f64], mean: f64, is_lattice: bool) -> Vec<f64> {
    let n = values.len();
    let scaled = |value: &f64| (value - mean) / n as f64;
    if is_lattice {
        // An extensible lattice has its points in the order of the reversed bits of the index.
        let index = |k: usize| k.reverse_bits() >> (usize::BITS - n.ilog2());
        let mut values = Vec::from_iter((0..n).map(|k| Complex::from(scaled(&values[index(k)]))));
        fourier(n).process(&mut values);
        return values.iter().map(|each| libm::hypot(each.re, each.im)).collect();
    }
    let mut values = Vec::from_iter(values.iter().map(scaled));
    walsh(&mut values);
    values.iter_mut().for_each(|value| *value = value.abs());
    values
}

/// Two quantiles of the sizes of the coefficients.
struct Quantiles {
    /// The size that an eighth of them exceed.
    lower: f64,
    /// The size that a sixteenth of them exceed.
    upper: f64,
}

fn quantiles(mut sizes: Vec<f64>) -> Quantiles {
    let n = sizes.len();
    let (_, &mut lower, above) = sizes.select_nth_unstable_by(n - n / 8, f64::total_cmp);
    let (_, &mut upper, _) = above.select_nth_unstable_by(n / 16 - 1, f64::total_cmp);
    Quantiles { lower, upper }
}

/// The error of the `mean` of `values`. They must be in order of index, and their number a power of 2.
pub(crate) fn of(values: &[f64], mean: f64) -> Decay {
    // The transform that suits the points is the one that leaves fewer large coefficients. So a tally
    // needs no points to report, and points that suit neither give a wide interval.
    let first = &values[..values.len().min(TRIAL_LEN)];
    let is_lattice =
        quantiles(sizes(first, mean, true)).lower < quantiles(sizes(first, mean, false)).lower;
    let sizes = sizes(values, mean, is_lattice);
    // The quarters differ by their own errors, which a poor projection of the points makes large.
    let quarters = [1, 2, 3].map(|k| sizes[k * sizes.len() / 4]);
    let quarters = quarters.into_iter().fold(0.0, libm::hypot) / 3f64.sqrt();
    let Quantiles { lower, upper } = quantiles(sizes);
    // The flatness is 1 with no decay, and falls towards 0 as the decay gets faster.
    let flatness = if upper > 0.0 { (FLAT * lower / upper).min(1.0) } else { 0.0 };
    let extrapolated = FLAT_MULTIPLE * lower * libm::pow(flatness, DECAY_POWER);
    let bound = extrapolated.max(upper / MOST_DECAY).max(quarters);
    Decay { std_error: bound / NORMAL_95, is_slow: flatness > FLAT / SLOW }
}
