//! What a plan is set to. It has no getters for these, but a plan is unchanged by its own settings.

use qmc_core::{Error, thread_count};
use qmc_stats::{Guards, Plan};

pub(crate) fn guards(plan: &Plan) -> Guards {
    let is_set = |&guards: &Guards| plan.clone().guards(guards) == *plan;
    [Guards::Off, Guards::Values].into_iter().find(is_set).unwrap_or_default()
}

/// The threads that run at once.
pub(crate) fn threads(plan: &Plan) -> usize {
    let cores = thread_count(None);
    (1..cores).find(|&threads| plan.clone().threads(threads) == *plan).unwrap_or(cores)
}

/// The number of replicates, from a run of empty ones. That also finds any mistake in the plan.
pub(crate) fn replicates(plan: &Plan) -> Result<usize, Error> {
    Ok(plan.repeat(1, |_, _| Ok(vec![0.0]))?.replicates())
}
