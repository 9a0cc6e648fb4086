//! Compensated sums, and exact scaling.

/// A sum with its rounding error: `high + low` is good to about 30 digits. So the order of the
/// terms does not show in its [`value`](Self::value).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Sum(pub(super) f64, pub(super) f64);

/// Separate running sums. Their number is fixed, so the order of additions is too.
pub(super) const LANES: usize = 8;

/// Knuth's two-sum: `a + b`, and exactly what rounding took from it.
#[inline(always)]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let b_part = sum - a;
    (sum, (a - (sum - b_part)) + (b - b_part))
}

/// Calls `step(lane, value)` for each value. Lanes that run short are filled up with `padding`.
#[inline(always)]
pub(super) fn by_lanes(values: &[f64], padding: f64, mut step: impl FnMut(usize, f64)) {
    let (groups, rest) = values.as_chunks::<LANES>();
    let mut last = [padding; LANES];
    last[..rest.len()].copy_from_slice(rest);
    for groups in [groups, &[last]] {
        for group in groups {
            (0..LANES).for_each(|lane| step(lane, group[lane]));
        }
    }
}

/// Kept out of line: merged with the code that folds its lanes, it loses its vector instructions.
#[inline(never)]
fn lane_sums(values: &[f64]) -> [[f64; LANES]; 2] {
    qmc_simd::vectorize(
        #[inline(always)]
        || {
            let mut highs = [0.0; LANES];
            let mut lows = [0.0; LANES];
            by_lanes(values, 0.0, |lane, x| {
                let (sum, error) = two_sum(highs[lane], x);
                highs[lane] = sum;
                lows[lane] += error;
            });
            [highs, lows]
        },
    )
}

impl Sum {
    pub(crate) fn of(values: &[f64]) -> Self {
        let [highs, lows] = lane_sums(values);
        let mut sum = Self::default();
        for (high, low) in highs.into_iter().zip(lows) {
            sum.add(Self(high, low));
        }
        sum
    }

    pub(crate) fn add(&mut self, Self(high, low): Self) {
        let (sum, error) = two_sum(self.0, high);
        *self = Self(sum, self.1 + (low + error));
    }

    /// The difference of two sums, held within the range of `f64`.
    pub(crate) fn minus(self, other: Self) -> f64 {
        ((self.0 - other.0) + (self.1 - other.1)).clamp(f64::MIN, f64::MAX)
    }

    pub(crate) fn value(self) -> f64 {
        self.0 + self.1
    }
}

/// `x` × 2^`power`, for a whole `power` of any size. It is exact within the range of `f64`.
pub(crate) fn times_power_of_two(x: f64, power: f64) -> f64 {
    // Beyond this, every result is 0 or infinite.
    const FARTHEST: f64 = 2200.0;
    libm::scalbn(x, power.clamp(-FARTHEST, FARTHEST) as i32)
}
