//! The percentile bootstrap and the bootstrap t, which resample the replicates (Hall, 1988).

use qmc_core::{Error, Seed};

use crate::arithmetic::Moments;

/// The resamples that should lie beyond each end of the interval. A count of 50 has a relative standard
/// error of 14%. `cargo xtask study coverage` measures the coverage of both bootstraps.
const BEYOND_EACH_END: f64 = 50.0;
/// What that gives at the level 95%. Lower levels take as many.
const LEAST_RESAMPLES: u64 = 2000;
/// The limit on resamples, whose statistics then take 128 MB.
const MOST_RESAMPLES: u64 = 1 << 24;
/// The limit on resamples times replicates, which bounds the time.
const MOST_DRAWS: u64 = 1 << 31;

/// The number B of resamples. It is one short of a round number, so that the rank (B + 1) α / 2 of an
/// end is whole at the usual levels.
fn resamples(alpha: f64) -> u64 {
    ((2.0 * BEYOND_EACH_END / alpha).round() as u64).max(LEAST_RESAMPLES) - 1
}

/// Refuses a bootstrap that would take too much memory or time.
pub(super) fn check(replicates: usize, alpha: f64) -> Result<(), Error> {
    let resamples = resamples(alpha);
    if resamples > MOST_RESAMPLES || resamples.saturating_mul(replicates as u64) > MOST_DRAWS {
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
        for (drawn, k) in sample.iter_mut().zip(0..) {
            *drawn = means[seed.below(k, means.len() as u64) as usize];
        }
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
