//! The operations of formulas, on columns. A NaN in an argument always reaches the result, unless
//! it is in the branch of `if` that is not taken.

use qmc_simd as simd;

use super::functions::{Kernel, UNARY};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    /// The function at this position in [`UNARY`].
    Unary(usize),
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Power,
    Less,
    AtMost,
    Equal,
    Unequal,
    Least,
    Most,
    Angle,
    Hypotenuse,
    If,
}

#[derive(Clone, Copy)]
pub(super) enum Argument<'a> {
    Column(&'a [f64]),
    Number(f64),
}

impl Argument<'_> {
    #[inline(always)]
    fn at(self, row: usize) -> f64 {
        match self {
            Self::Column(column) => column[row],
            Self::Number(number) => number,
        }
    }

    #[inline(always)]
    pub(super) fn copy_to(self, out: &mut [f64]) {
        match self {
            Self::Column(column) => out.copy_from_slice(column),
            Self::Number(number) => out.fill(number),
        }
    }
}

#[inline(always)]
fn each(a: Argument<'_>, b: Argument<'_>, out: &mut [f64], f: impl Fn(f64, f64) -> f64) {
    use Argument::{Column, Number};
    match (a, b) {
        (Column(a), Column(b)) => {
            out.iter_mut().zip(a).zip(b).for_each(|((out, a), b)| *out = f(*a, *b))
        }
        (Column(a), Number(b)) => out.iter_mut().zip(a).for_each(|(out, a)| *out = f(*a, b)),
        (Number(a), Column(b)) => out.iter_mut().zip(b).for_each(|(out, b)| *out = f(a, *b)),
        (Number(a), Number(b)) => out.fill(f(a, b)),
    }
}

#[inline(always)]
fn unless_nan(a: f64, b: f64, value: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { value }
}

impl Operation {
    /// Writes the result for each row to `out`. Arguments beyond those it takes are ignored.
    #[inline(always)]
    pub(super) fn apply(self, [a, b, c]: [Argument<'_>; 3], out: &mut [f64]) {
        match self {
            Self::Unary(function) => {
                a.copy_to(out);
                match UNARY[function].1 {
                    Kernel::Column(kernel) => kernel(out),
                    Kernel::Each(function) => out.iter_mut().for_each(|x| *x = function(*x)),
                }
            }
            Self::Add => each(a, b, out, |a, b| a + b),
            Self::Subtract => each(a, b, out, |a, b| a - b),
            Self::Multiply => each(a, b, out, |a, b| a * b),
            Self::Divide => each(a, b, out, |a, b| a / b),
            // The remainder has the sign of the divisor, as in Python, R and spreadsheets.
            Self::Modulo => each(a, b, out, |a, b| match a % b {
                rest if rest != 0.0 && (rest < 0.0) != (b < 0.0) => rest + b,
                rest => rest,
            }),
            Self::Power => power(a, b, out),
            Self::Less => each(a, b, out, |a, b| unless_nan(a, b, f64::from(a < b))),
            Self::AtMost => each(a, b, out, |a, b| unless_nan(a, b, f64::from(a <= b))),
            Self::Equal => each(a, b, out, |a, b| unless_nan(a, b, f64::from(a == b))),
            Self::Unequal => each(a, b, out, |a, b| unless_nan(a, b, f64::from(a != b))),
            Self::Least => each(a, b, out, |a, b| unless_nan(a, b, if a < b { a } else { b })),
            Self::Most => each(a, b, out, |a, b| unless_nan(a, b, if a > b { a } else { b })),
            Self::Angle => each(a, b, out, libm::atan2),
            Self::Hypotenuse => each(a, b, out, |a, b| unless_nan(a, b, libm::hypot(a, b))),
            Self::If => {
                each(a, b, out, |test, yes| unless_nan(test, test, yes));
                let choose =
                    |out: &mut f64, test: f64, no: f64| *out = if test == 0.0 { no } else { *out };
                match (a, c) {
                    (Argument::Column(tests), Argument::Column(others)) => {
                        out.iter_mut()
                            .zip(tests)
                            .zip(others)
                            .for_each(|((out, test), no)| choose(out, *test, *no));
                    }
                    (Argument::Column(tests), Argument::Number(no)) => {
                        out.iter_mut().zip(tests).for_each(|(out, test)| choose(out, *test, no));
                    }
                    (Argument::Number(0.0), _) => c.copy_to(out),
                    (Argument::Number(_), _) => (),
                }
            }
        }
    }
}

#[inline(always)]
fn power(base: Argument<'_>, exponent: Argument<'_>, out: &mut [f64]) {
    base.copy_to(out);
    simd::ln(out);
    out.iter_mut().enumerate().for_each(|(row, log)| *log *= exponent.at(row));
    simd::exp(out);
    for (row, out) in out.iter_mut().enumerate() {
        let x = base.at(row);
        let y = exponent.at(row);
        // A whole exponent allows a negative base, and is expected to be exact.
        if out.is_nan() || y == y.trunc() {
            *out = unless_nan(x, y, libm::pow(x, y));
        }
    }
}
