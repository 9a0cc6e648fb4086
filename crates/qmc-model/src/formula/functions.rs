//! The functions of formulas: their names, and the kernels of those that take one number.

use std::ops::RangeInclusive;

use qmc_simd as simd;

use super::operation::Operation;
use crate::names::{fold, shorten};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Function {
    /// It takes numbers, or else vectors entry by entry.
    Entrywise(Operation),
    /// `min` or `max`: of the entries of one vector, or else entry by entry.
    Extreme(Operation),
    /// `sum` or `prod`: of the entries of one vector, or else over an index.
    Series(Operation),
    Average,
    Length,
    Last,
    /// The running result of an operation along a vector.
    Cumulative(Operation),
    Increments,
    Previous,
    Range,
    /// Numbers in square brackets.
    List,
}

/// The functions that are not in [`UNARY`], with their names in folded form.
const OTHERS: &[(&[&str], Function)] = &[
    (&["if"], Function::Entrywise(Operation::If)),
    (&["min"], Function::Extreme(Operation::Least)),
    (&["max"], Function::Extreme(Operation::Most)),
    (&["pow"], Function::Entrywise(Operation::Power)),
    (&["mod"], Function::Entrywise(Operation::Modulo)),
    (&["atan2"], Function::Entrywise(Operation::Angle)),
    (&["hypot"], Function::Entrywise(Operation::Hypotenuse)),
    (&["sum"], Function::Series(Operation::Add)),
    (&["prod", "product"], Function::Series(Operation::Multiply)),
    (&["average"], Function::Average),
    (&["length"], Function::Length),
    (&["last"], Function::Last),
    (&["cumsum"], Function::Cumulative(Operation::Add)),
    (&["cumprod"], Function::Cumulative(Operation::Multiply)),
    (&["cummin"], Function::Cumulative(Operation::Least)),
    (&["cummax"], Function::Cumulative(Operation::Most)),
    (&["increments"], Function::Increments),
    (&["previous"], Function::Previous),
    (&["range"], Function::Range),
];

impl Function {
    pub(super) fn named(name: &str) -> Option<Self> {
        let folded = fold(name);
        if let Some((_, other)) = OTHERS.iter().find(|(names, _)| names.contains(&&*folded)) {
            return Some(*other);
        }
        let position = UNARY.iter().position(|(names, _)| names.contains(&&*folded))?;
        Some(Self::Entrywise(Operation::Unary(position)))
    }

    /// The message for a name that is no function's.
    pub(super) fn unknown(name: &str) -> String {
        if fold(name) == "mean" {
            return "mean(...) is the mean over all runs, and belongs under [statistics]; for that \
                    of a vector's entries, write average(...)"
                .into();
        }
        let others = OTHERS.iter().map(|(names, _)| names[0]);
        let all = Vec::from_iter(others.chain(UNARY.iter().map(|(names, _)| names[0])));
        format!("there is no function {:?} (there are {})", shorten(name), all.join(", "))
    }

    /// The numbers of arguments that it may have.
    pub(super) fn counts(self) -> RangeInclusive<usize> {
        match self {
            Self::Entrywise(Operation::Unary(_)) => 1..=1,
            Self::Entrywise(Operation::If) => 3..=3,
            Self::Entrywise(Operation::Hypotenuse) => 2..=usize::MAX,
            Self::Entrywise(_) | Self::Range => 2..=2,
            Self::Extreme(_) | Self::Average | Self::List => 1..=usize::MAX,
            Self::Series(_) => 1..=4,
            Self::Previous => 1..=2,
            Self::Length | Self::Last | Self::Cumulative(_) | Self::Increments => 1..=1,
        }
    }
}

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
