//! Taking the steps of one chain, on given rows or on independent draws.

use qmc_core::{Block, Error, Layout, PointSet};
use qmc_transform::{Dealer, Draws};

use crate::replicate::{Replicate, blocks};

/// Takes a step for each row, the first of which has the number `first`.
pub(crate) fn drive(
    mut dealer: Dealer,
    rows: &dyn PointSet,
    (first, n): (u64, u64),
    replicate: Replicate,
    mut step: impl FnMut(u64, &mut Draws),
) -> Result<(), Error> {
    let mut block = Block::new();
    let mut usage = qmc_transform::Usage::default();
    let mut now = first;
    for range in blocks(n, dealer.dim()) {
        block.fill(rows, range.start, (range.end - range.start) as usize, Layout::Columns)?;
        let outcome = dealer.deal(&mut block, replicate.seed.named("padding"), |row, draws| {
            now = first + range.start + row as u64;
            step(now, draws);
        });
        usage = usage.and(outcome.map_err(|error| replicate.locate(now, error))?);
        if usage.least < usage.most || usage.most > dealer.dim() {
            let (least, most) = (usage.least.min(dealer.dim()), usage.most);
            let reason = format!(
                "steps have taken from {least} to {most} draws, and each must take the same number; \
                 put those that vary in a named stream or in `until_accepted`"
            );
            return Err(replicate.fault(now, reason));
        }
    }
    Ok(())
}

/// Takes `count` steps on independent draws.
pub(crate) fn wander(
    first: u64,
    count: u32,
    replicate: Replicate,
    mut step: impl FnMut(u64, &mut Draws),
) -> Result<(), Error> {
    let mut now = first;
    let outcome = Dealer::independent(
        count as usize,
        replicate.seed.named("wander").child(first),
        |k, draws| {
            now = first + k as u64;
            step(now, draws);
        },
    );
    outcome.map(drop).map_err(|error| replicate.locate(now, error))
}
