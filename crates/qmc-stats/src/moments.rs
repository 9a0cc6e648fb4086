//! Sums and spreads whose rounding stays far below any sampling error.

/// The count, sum and spread of some values. Two of these merge into one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Moments {
    count: f64,
    /// The sum is `high + low`, good to about 30 digits.
    high: f64,
    low: f64,
    /// The root of the sum of squared deviations from the mean. Keeping the root lets values near
    /// 1e-200 or 1e200, as likelihoods are, have a spread though their squares do not exist.
    spread: f64,
}

/// Separate running sums. Their number is fixed, so the order of additions is too.
const LANES: usize = 8;

/// Knuth's two-sum: `a + b`, and exactly what rounding took from it.
#[inline(always)]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let b_part = sum - a;
    (sum, (a - (sum - b_part)) + (b - b_part))
}

/// Calls `step(lane, value)` for each value. Lanes that run short are filled up with `padding`.
#[inline(always)]
fn by_lanes(values: &[f64], padding: f64, mut step: impl FnMut(usize, f64)) {
    let (groups, rest) = values.as_chunks::<LANES>();
    let mut last = [padding; LANES];
    last[..rest.len()].copy_from_slice(rest);
    for groups in [groups, &[last]] {
        for group in groups {
            (0..LANES).for_each(|lane| step(lane, group[lane]));
        }
    }
}

// These two are kept out of line: merged with the code that folds their lanes, they lose their
// vector instructions.

#[inline(never)]
fn lane_sums(values: &[f64]) -> [[f64; LANES]; 2] {
    let (mut highs, mut lows) = ([0.0; LANES], [0.0; LANES]);
    by_lanes(values, 0.0, |lane, x| {
        let (sum, error) = two_sum(highs[lane], x);
        highs[lane] = sum;
        lows[lane] += error;
    });
    [highs, lows]
}

#[inline(never)]
fn lane_squares(values: &[f64], center: f64) -> [f64; LANES] {
    let mut squares = [0.0; LANES];
    by_lanes(values, center, |lane, x| squares[lane] += (x - center) * (x - center));
    squares
}

/// The root of the sum of (x - center)². It avoids `hypot`, which rounds differently by platform.
fn distance(values: &[f64], center: f64) -> f64 {
    let total: f64 = lane_squares(values, center).iter().sum();
    if (1e-280..f64::MAX).contains(&total) {
        return total.sqrt();
    }
    let scale = values.iter().fold(0.0, |most, x| (x - center).abs().max(most));
    if scale == 0.0 {
        return 0.0;
    }
    let scaled = values.iter().map(|x| (x - center) / scale);
    scale * scaled.map(|x| x * x).sum::<f64>().sqrt()
}

impl Moments {
    /// The moments of at least one value.
    pub(crate) fn of(values: &[f64]) -> Self {
        let [highs, lows] = lane_sums(values);
        let mut moments = Self { count: values.len() as f64, high: 0.0, low: 0.0, spread: 0.0 };
        highs.into_iter().zip(lows).for_each(|(high, low)| moments.add(high, low));
        Self { spread: distance(values, moments.mean()), ..moments }
    }

    fn add(&mut self, high: f64, low: f64) {
        let (sum, error) = two_sum(self.high, high);
        self.high = sum;
        self.low += low + error;
    }

    /// The moments of both sets of values together, by the rule of Chan, Golub and LeVeque.
    pub(crate) fn merge(mut self, other: Self) -> Self {
        let count = self.count + other.count;
        let between = (self.mean() - other.mean()) * (self.count * other.count / count).sqrt();
        self.add(other.high, other.low);
        Self { count, spread: distance(&[self.spread, other.spread, between], 0.0), ..self }
    }

    /// The mean, rounded once in effect: that of a constant is the constant, for any count.
    pub(crate) fn mean(&self) -> f64 {
        let rough = self.high / self.count;
        rough + ((-rough).mul_add(self.count, self.high) + self.low) / self.count
    }

    /// The standard error of the mean, were the values independent. It needs two of them.
    pub(crate) fn std_error(&self) -> f64 {
        self.spread / (self.count * (self.count - 1.0)).sqrt()
    }

    pub(crate) fn count(&self) -> f64 {
        self.count
    }

    /// The standard deviation of the values, with no correction for their number.
    pub(crate) fn deviation(&self) -> f64 {
        self.spread / self.count.sqrt()
    }

    /// Whether all values were finite, and nothing overflowed.
    pub(crate) fn is_finite(&self) -> bool {
        self.mean().is_finite() && self.spread.is_finite()
    }
}
