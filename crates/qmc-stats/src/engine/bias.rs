//! Estimating a bias that falls as 1 / n, from a second run at another n.

use qmc_core::{Error, Seed, Warning};

use crate::{Estimate, Guards, Plan, Summary, interval::student};

/// The pilot is at least this many times shorter or longer than the run.
const FACTOR: u64 = 4;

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
    #[doc(hidden)]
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

/// Returns whether the bias is clearly there, and larger than the interval was.
fn allow_for_bias(summary: &mut Summary, pilot: &Summary, multiple: f64, level: f64) -> bool {
    let (bias, old_reach) = (multiple * (pilot.mean() - summary.mean()), summary.reach());
    let noise = multiple.abs() * libm::hypot(pilot.std_error(), summary.std_error());
    // A longer pilot is the more accurate, so it is heeded however little it differs.
    let is_telling = multiple < 0.0 || bias.abs() > 1.2 * noise;
    if is_telling && bias.abs() > 0.5 * summary.std_error() {
        let std_error =
            libm::hypot((1.0 + multiple) * summary.std_error(), multiple * pilot.std_error());
        let degrees_of_freedom = (summary.replicate_means().len() - 1) as f64;
        let reach = student::critical_value(level, degrees_of_freedom) * std_error;
        summary.widen([reach + bias, reach - bias]);
    }
    bias.abs() > 2.0 * noise && bias.abs() > old_reach
}
