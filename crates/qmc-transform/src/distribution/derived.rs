//! Distributions that are made from another one.

use qmc_core::Error;

use super::{Distribution, Quantile};

/// `shift + scale * X`.
pub(super) struct Affine {
    pub(super) inner: Distribution,
    pub(super) shift: f64,
    pub(super) scale: f64,
}

impl Affine {
    /// A negative scale reverses the order, so the probability is taken from the other end.
    fn inner_probability(&self, p: f64) -> f64 {
        match p {
            _ if self.scale > 0.0 => p,
            0.0..=1.0 => 1.0 - p,
            _ => f64::NAN,
        }
    }
}

impl Quantile for Affine {
    fn quantile(&self, p: f64) -> f64 {
        self.shift + self.scale * self.inner.quantile(self.inner_probability(p))
    }

    fn invert(&self, values: &mut [f64]) {
        values.iter_mut().for_each(|p| *p = self.inner_probability(*p));
        self.inner.invert(values);
        values.iter_mut().for_each(|x| *x = self.shift + self.scale * *x);
    }
}

/// X, given that it lies between two ends.
pub(super) struct Truncated {
    inner: Distribution,
    /// The least and the largest probability whose quantile lies between the ends.
    first: f64,
    last: f64,
    ends: [f64; 2],
}

/// The probabilities that are kept must be at least this share of the largest of them. There are
/// then a million floats among them.
const LEAST_SHARE: f64 = 2e-10;

/// The least probability at which a rising test holds, or the float after 1 if there is none.
fn first_probability(holds: impl Fn(f64) -> bool) -> f64 {
    // Positive floats are in the order of their bits.
    let (mut low, mut high) = (0, 1f64.to_bits() + 1);
    while low < high {
        let middle = low.midpoint(high);
        if holds(f64::from_bits(middle)) { high = middle } else { low = middle + 1 }
    }
    f64::from_bits(low)
}

impl Truncated {
    pub(super) fn new(inner: Distribution, low: f64, high: f64) -> Result<Self, Error> {
        let invalid = |rule: &str| {
            Err(Error::invalid("ends", format!("they are {low:?} and {high:?}, and {rule}")))
        };
        if low.is_nan() || high.is_nan() || low > high {
            return invalid("the lower must come first");
        }
        let first = first_probability(|p| inner.quantile(p) >= low);
        let last = first_probability(|p| inner.quantile(p) > high).next_down();
        if last - first <= LEAST_SHARE * last.max(1e-290) {
            return invalid("next to none of the distribution lies between them");
        }
        Ok(Self { inner, first, last, ends: [low, high] })
    }

    fn inner_probability(&self, p: f64) -> f64 {
        let inner = (self.first + p * (self.last - self.first)).min(self.last);
        match p {
            1.0 => self.last,
            // Rounding must not carry a point inside the cube to an infinite end.
            0.0..1.0 => inner.min(1f64.next_down()),
            _ => f64::NAN,
        }
    }
}

impl Quantile for Truncated {
    fn quantile(&self, p: f64) -> f64 {
        self.inner.quantile(self.inner_probability(p)).clamp(self.ends[0], self.ends[1])
    }

    fn invert(&self, values: &mut [f64]) {
        values.iter_mut().for_each(|p| *p = self.inner_probability(*p));
        self.inner.invert(values);
        values.iter_mut().for_each(|x| *x = x.clamp(self.ends[0], self.ends[1]));
    }
}
