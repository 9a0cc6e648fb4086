//! Distributions with a finite number of values.

use qmc_core::Error;

use super::{Quantile, parameters};

pub(super) struct Categorical {
    /// The probability of each category or a lower one.
    steps: Vec<f64>,
}

impl Categorical {
    pub(super) fn new(weights: &[f64]) -> Result<Self, Error> {
        let mut total = 0.0;
        let mut steps = Vec::with_capacity(weights.len());
        for &weight in weights {
            total += parameters::within("weight", weight, 0.0..=f64::MAX)?;
            steps.push(total);
        }
        parameters::positive("sum of the weights", total)?;
        steps.iter_mut().for_each(|step| *step /= total);
        Ok(Self { steps })
    }
}

pub(super) struct Hypergeometric {
    /// The least and the largest count that is not negligible.
    ends: [f64; 2],
    /// The counts as they follow from each of those ends, so that both tails keep their digits.
    from_ends: [Categorical; 2],
}

impl Hypergeometric {
    /// The probabilities come from their ratios, outwards from the mode, until they are negligible.
    pub(super) fn new(good: u64, bad: u64, taken: u64) -> Result<Self, Error> {
        const NEGLIGIBLE: f64 = 1e-30;
        let good = parameters::within("number of good items", good as f64, 0.0..=1e9)?;
        let bad = parameters::within("number of bad items", bad as f64, 0.0..=1e9)?;
        let taken = parameters::within("number of items taken", taken as f64, 0.0..=good + bad)?;
        // The probability of k + 1 over that of k.
        let ratio = |k: f64| (good - k) * (taken - k) / ((k + 1.0) * (bad - taken + k + 1.0));
        let (least, most) = ((taken - bad).max(0.0), taken.min(good));
        let mode = ((taken + 1.0) * (good + 1.0) / (good + bad + 2.0)).floor().clamp(least, most);

        let (mut weights, mut first, mut weight) = (vec![1.0], mode, 1.0);
        while first > least && weight > NEGLIGIBLE {
            first -= 1.0;
            weight /= ratio(first);
            weights.push(weight);
        }
        weights.reverse();
        let (mut last, mut weight) = (mode, 1.0);
        while last < most && weight > NEGLIGIBLE {
            weight *= ratio(last);
            last += 1.0;
            weights.push(weight);
        }
        let rising = Categorical::new(&weights)?;
        weights.reverse();
        Ok(Self { ends: [first, last], from_ends: [rising, Categorical::new(&weights)?] })
    }
}

impl Quantile for Hypergeometric {
    fn quantile(&self, p: f64) -> f64 {
        if (0.5..=1.0).contains(&p) {
            return self.ends[1]
                - self.from_ends[1].steps.partition_point(|&step| step <= 1.0 - p) as f64;
        }
        self.ends[0] + self.from_ends[0].quantile(p)
    }
}

impl Quantile for Categorical {
    fn quantile(&self, p: f64) -> f64 {
        if !(0.0..=1.0).contains(&p) {
            return f64::NAN;
        }
        self.steps.partition_point(|&step| step < p || step == 0.0) as f64
    }
}

/// Which of `count` equally likely values has the quantile `p`, counted from 0.
fn rank(p: f64, count: f64) -> Option<f64> {
    (0.0..=1.0).contains(&p).then(|| ((p * count).ceil() - 1.0).max(0.0))
}

pub(super) fn integer(low: i64, high: i64) -> Result<impl Quantile, Error> {
    let low = parameters::within("lower end", low as f64, -1e15..=1e15)?;
    let high = parameters::within("upper end", high as f64, low..=low + f64::from(u32::MAX))?;
    Ok(move |p| rank(p, high - low + 1.0).map_or(f64::NAN, |rank| low + rank))
}

pub(super) fn choice(values: &[f64]) -> Result<impl Quantile + use<>, Error> {
    Error::check_size("number of values", values.len() as u64, 1 << 32, "take fewer")?;
    let mut sorted =
        values.iter().map(|&x| parameters::finite("value", x)).collect::<Result<Vec<_>, _>>()?;
    sorted.sort_by(f64::total_cmp);
    Ok(move |p| rank(p, sorted.len() as f64).map_or(f64::NAN, |rank| sorted[rank as usize]))
}
