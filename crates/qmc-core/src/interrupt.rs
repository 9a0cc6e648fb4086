//! Stopping a long computation that reports no progress, such as a discrepancy, from another thread.

use std::{
    cell::RefCell,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

thread_local! {
    static FLAG: RefCell<Option<Arc<AtomicBool>>> = const { RefCell::new(None) };
}

/// Makes such computations on this thread give up once `flag` is set. What they then return must be
/// thrown away.
pub fn watch(flag: Arc<AtomicBool>) {
    FLAG.set(Some(flag));
}

/// Whether this thread should give up.
#[inline(never)]
pub fn is_requested() -> bool {
    FLAG.with_borrow(|flag| flag.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)))
}

/// What is left of a budget after some `steps`, or `None` if it is used up or this thread should give
/// up. The flag is read about once in a million steps.
#[inline]
pub fn spend(budget: u64, steps: u64) -> Option<u64> {
    budget.checked_sub(steps).filter(|left| (left ^ budget) >> 20 == 0 || !is_requested())
}
