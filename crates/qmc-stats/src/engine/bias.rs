//! Estimating a bias that falls as 1 / n, from a second run at another n.
//!
//! The thresholds here are judgements. `cargo xtask study honesty --only chains` checks the coverage
//! that they give.

use qmc_core::{Error, Seed, Warning};

use crate::{Estimate, Guards, Plan, Summary, interval::student};

/// The pilot is at least this many times shorter or longer than the run, so that their biases differ
/// clearly. A shorter pilot has this many times the replicates, and so costs no more than the run.
const FACTOR: u64 = 4;
/// A shorter pilot's estimate of the bias is heeded above this many of its own standard errors. A
/// lower value widens more intervals for noise alone, and a higher one misses more real biases.
const HEEDED_SIGNAL: f64 = 1.2;
/// A bias under this many standard errors of the run is ignored. It lowers the coverage of a 95%
/// normal interval to 92% at worst.
const NEGLIGIBLE_BIAS: f64 = 0.5;
/// A warning needs a bias of this many of its own standard errors, the usual test at about 5%.
const SIGNIFICANT_SIGNAL: f64 = 2.0;

impl Plan {
    /// Runs a method whose bias falls as 1 / n, as that of a driven Markov chain does, and allows
    /// for that bias.
    ///
    /// `run` gets an n, a number of replicates and a seed. It is called with this plan's, and then
    /// for a pilot at `least_n`, with four times the replicates. If `n` is too near that, the pilot
    /// is at 4n instead. Where the two differ, the interval is widened to hold that of the
    /// extrapolated value too. There is no pilot unless the [guards](Self::guards) may probe.
    ///
    /// # Errors
    ///
    /// Those of the first call of `run`.
    pub fn run_biased(
        &self,
        n: u64,
        least_n: u64,
        run: impl Fn(u64, usize, u64) -> Result<Estimate, Error>,
    ) -> Result<Estimate, Error> {
        let seed = self.seed_or_fresh()?;
        let mut estimate = run(n, self.replicates, seed)?;
        if self.guards != Guards::Probe || estimate.interval().is_none() {
            return Ok(estimate);
        }
        let (pilot_n, replicates) = if n / FACTOR >= least_n {
            (least_n, self.replicates.saturating_mul(FACTOR as usize))
        } else {
            (n.saturating_mul(FACTOR), self.replicates)
        };
        // Like every seed that is reported, it has 53 bits.
        let pilot_seed = Seed::new(seed).named("pilot").word(0) >> 11;
        let Ok(pilot) = run(pilot_n, replicates, pilot_seed) else {
            estimate.warnings.push(Warning::GuardsIncomplete);
            return Ok(estimate);
        };
        // If the bias is c / n, it is this multiple of the pilot's mean less the run's.
        let multiple = pilot_n as f64 / (n as f64 - pilot_n as f64);
        let mut outputs = Vec::new();
        for (output, (ours, pilots)) in estimate.outputs.iter_mut().zip(&pilot.outputs).enumerate()
        {
            if allow_for_bias(ours, pilots, multiple, self.level) {
                outputs.push(output);
            }
        }
        if !outputs.is_empty() {
            estimate.warnings.push(Warning::ChainBias { outputs });
        }
        Ok(estimate.with_pilot(pilot.evaluations))
    }
}

/// Widens the interval to hold that of the extrapolated mean, if the pilot shows a bias. Returns
/// whether that bias is significant, and larger than the interval's half-width was.
fn allow_for_bias(summary: &mut Summary, pilot: &Summary, multiple: f64, level: f64) -> bool {
    let old_reach = summary.reach();
    let bias = multiple * (pilot.mean() - summary.mean());
    // This is the standard error of the bias, since the two runs are independent.
    let noise = multiple.abs() * libm::hypot(pilot.std_error(), summary.std_error());
    // A longer pilot is the more accurate, so it is heeded however little it differs.
    let is_pilot_longer = multiple < 0.0;
    let is_heeded = is_pilot_longer || bias.abs() > HEEDED_SIGNAL * noise;
    if is_heeded && bias.abs() > NEGLIGIBLE_BIAS * summary.std_error() {
        // The extrapolated mean is (1 + multiple) times the run's, less multiple times the pilot's.
        let std_error =
            libm::hypot((1.0 + multiple) * summary.std_error(), multiple * pilot.std_error());
        let degrees_of_freedom = (summary.replicate_means().len() - 1) as f64;
        let reach = student::critical_value(level, degrees_of_freedom) * std_error;
        summary.widen([reach + bias, reach - bias]);
    }
    bias.abs() > SIGNIFICANT_SIGNAL * noise && bias.abs() > old_reach
}
