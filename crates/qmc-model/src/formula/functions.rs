//! The functions of one argument.

use qmc_simd as simd;

#[derive(Clone, Copy)]
pub(super) enum Kernel {
    Column(fn(&mut [f64])),
    Each(fn(f64) -> f64),
}

use Kernel::{Column, Each};

/// Applies `f` to each value, in a loop that is compiled for the widest vectors of the CPU.
#[inline(always)]
fn wide(values: &mut [f64], f: impl Fn(f64) -> f64) {
    simd::vectorize(
        #[inline(always)]
        || values.iter_mut().for_each(|x| *x = f(*x)),
    );
}

fn normal_density(values: &mut [f64]) {
    wide(values, |z| -z * z / 2.0);
    simd::exp(values);
    wide(values, |height| height / std::f64::consts::TAU.sqrt());
}

/// The names of each function, in folded form, and its kernel.
pub(super) const UNARY: &[(&[&str], Kernel)] = &[
    (&["sqrt"], Column(|values| wide(values, f64::sqrt))),
    (&["abs"], Column(|values| wide(values, f64::abs))),
    (&["floor"], Column(|values| wide(values, f64::floor))),
    (&["ceil"], Column(|values| wide(values, f64::ceil))),
    (&["round"], Column(|values| wide(values, f64::round))),
    (&["sign"], Column(|values| wide(values, |x| if x == 0.0 { 0.0 } else { x.signum() }))),
    (&["exp"], Column(simd::exp)),
    (&["ln", "log"], Column(simd::ln)),
    (&["sin"], Column(simd::sin)),
    (&["cos"], Column(simd::cos)),
    (&["atan", "arctan"], Column(simd::atan)),
    (&["normcdf", "normalcdf", "pnorm", "ndtr"], Column(simd::normal_cdf)),
    (&["norminv", "normalquantile", "normppf", "qnorm", "ndtri"], Column(simd::normal_quantile)),
    (&["normpdf", "normalpdf", "dnorm"], Column(normal_density)),
    (&["cbrt"], Each(libm::cbrt)),
    (&["expm1"], Each(libm::expm1)),
    (&["log1p"], Each(libm::log1p)),
    (&["log2"], Each(libm::log2)),
    (&["log10"], Each(libm::log10)),
    (&["tan"], Each(libm::tan)),
    (&["asin", "arcsin"], Each(libm::asin)),
    (&["acos", "arccos"], Each(libm::acos)),
    (&["sinh"], Each(libm::sinh)),
    (&["cosh"], Each(libm::cosh)),
    (&["tanh"], Each(libm::tanh)),
    (&["asinh"], Each(libm::asinh)),
    (&["acosh"], Each(libm::acosh)),
    (&["atanh"], Each(libm::atanh)),
    (&["erf"], Each(libm::erf)),
    (&["erfc"], Each(libm::erfc)),
    (&["gamma"], Each(libm::tgamma)),
    (&["lgamma"], Each(libm::lgamma)),
];

// Positions in `UNARY`.
pub(super) const SQRT: usize = 0;
pub(super) const EXP: usize = 6;
pub(super) const LN: usize = 7;
