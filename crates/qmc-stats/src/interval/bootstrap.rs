//! The percentile bootstrap and the bootstrap t, which resample the replicates (Hall, 1988).

use qmc_core::{Error, Seed};

use crate::arithmetic::Moments;

/// The number of resamples: enough for 50 to lie beyond each end of the interval.
fn resamples(alpha: f64) -> u64 {
    ((100.0 / alpha).round() as u64).max(2000) - 1
}

pub(super) fn check(replicates: usize, alpha: f64) -> Result<(), Error> {
    if resamples(alpha) > 1 << 24 || resamples(alpha).saturating_mul(replicates as u64) > 1 << 31 {
        return Err(Error::TooMuchWork {
            what: "this bootstrap",
            remedy: "use Student's t, a lower level or fewer replicates".into(),
        });
    }
    Ok(())
}

/// The two outer quantiles of a statistic of the resampled means.
fn quantiles(
    means: &[f64],
    alpha: f64,
    seed: Seed,
    statistic: impl Fn(Moments) -> f64,
) -> [f64; 2] {
    let mut sample = means.to_vec();
    let resample = |b| {
        let seed = seed.child(b);
        sample
            .iter_mut()
            .zip(0..)
            .for_each(|(x, k)| *x = means[seed.below(k, means.len() as u64) as usize]);
        statistic(Moments::of(&sample))
    };
    let mut values: Vec<f64> = (0..resamples(alpha)).map(resample).collect();
    values.sort_unstable_by(f64::total_cmp);
    let rank = ((values.len() + 1) as f64 * alpha / 2.0).round() as usize;
    [values[rank - 1], values[values.len() - rank]]
}

pub(super) fn percentile(means: &[f64], alpha: f64, seed: Seed) -> [f64; 2] {
    quantiles(means, alpha, seed, |sample| sample.mean())
}

pub(super) fn studentized(means: &[f64], alpha: f64, seed: Seed) -> [f64; 2] {
    let whole = Moments::of(means);
    let t = |sample: Moments| {
        // A resample of equal values would otherwise give 0 / 0.
        if sample.mean() == whole.mean() {
            0.0
        } else {
            (sample.mean() - whole.mean()) / sample.std_error()
        }
    };
    let [low, high] = quantiles(means, alpha, seed, t);
    // A large t says that estimates run high, so it gives the lower end.
    [high, low].map(|t| whole.mean() - t * whole.std_error())
}
