//! The error of one net or lattice, from the decay of its Walsh or Fourier coefficients.
//!
//! Each discrete coefficient is a sum of true ones that the points cannot tell apart, and the error is
//! such a sum too (Hickernell and Jiménez Rugama, 2016). So the small coefficients show its size. The
//! constants here were fitted on the models that `cargo xtask study honesty` tunes with.

use rustfft::num_complex::Complex;

use crate::spectrum::{fourier, walsh};

/// Fewer values have too few coefficients to show a decay.
pub(crate) const LEAST_N: u64 = 256;
/// The ratio of the two quantiles below, for coefficients that do not decay at all.
const FLAT: f64 = 1.22;
/// Below this ratio, the coefficients that the points cannot see may matter most.
const SLOW: f64 = 1.7;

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

/// The sizes that an eighth and a sixteenth of the coefficients exceed.
fn quantiles(mut sizes: Vec<f64>) -> (f64, f64) {
    let n = sizes.len();
    let (_, &mut lower, above) = sizes.select_nth_unstable_by(n - n / 8, f64::total_cmp);
    (lower, *above.select_nth_unstable_by(n / 16 - 1, f64::total_cmp).1)
}

/// There must be a power of 2 of `values`, in order of index.
pub(crate) fn of(values: &[f64], mean: f64) -> Decay {
    // The transform that suits the points is the one that leaves fewer large coefficients. So a tally
    // needs no points to report, and points that suit neither give a wide interval.
    let first = &values[..values.len().min(1024)];
    let is_lattice = quantiles(sizes(first, mean, true)).0 < quantiles(sizes(first, mean, false)).0;
    let sizes = sizes(values, mean, is_lattice);
    // The quarters differ by their own errors, which a poor projection of the points makes large.
    let quarters = [1, 2, 3].map(|k| sizes[k * sizes.len() / 4]);
    let quarters = quarters.into_iter().fold(0.0, libm::hypot) / 3f64.sqrt();
    let (lower, upper) = quantiles(sizes);
    let flatness = if upper > 0.0 { (FLAT * lower / upper).min(1.0) } else { 0.0 };
    // With no decay, this is Monte Carlo's bound at the level 95%.
    let bound = (1.3 * lower * libm::pow(flatness, 5.0)).max(upper / 8.0).max(quarters);
    Decay { std_error: bound / 1.96, is_slow: flatness > FLAT / SLOW }
}
