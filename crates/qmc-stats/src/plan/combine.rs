//! A user's function of the means, in a form that a plan can clone and compare.

use std::{fmt, panic::AssertUnwindSafe, sync::Arc};

type Function = dyn Fn(&[f64]) -> Vec<f64> + Send + Sync;

/// Functions of the means, to be reported after the first `shown` of the means themselves.
pub(crate) struct Combine {
    pub(crate) shown: usize,
    /// The function is only ever called, so a plan stays safe to use after a panic.
    function: AssertUnwindSafe<Arc<Function>>,
}

impl Combine {
    pub(crate) fn new(
        shown: usize,
        function: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static,
    ) -> Self {
        Self { shown, function: AssertUnwindSafe(Arc::new(function)) }
    }

    pub(crate) fn of(&self, means: &[f64]) -> Vec<f64> {
        (self.function.0)(means)
    }
}

impl Clone for Combine {
    fn clone(&self) -> Self {
        Self { shown: self.shown, function: AssertUnwindSafe(Arc::clone(&self.function)) }
    }
}

impl PartialEq for Combine {
    fn eq(&self, other: &Self) -> bool {
        self.shown == other.shown && Arc::ptr_eq(&self.function, &other.function)
    }
}

impl fmt::Debug for Combine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Combine").field("shown", &self.shown).finish_non_exhaustive()
    }
}
