//! Figures that take the place of a run's means, in a form that a plan can clone and compare.

use std::{fmt, panic::AssertUnwindSafe, sync::Arc};

use qmc_core::Error;

use crate::Estimate;

type Function = dyn Fn(Estimate) -> Result<Estimate, Error> + Send + Sync;

/// Turns the estimate of the means, with its kept values, into the one that is reported. The stopping rule
/// then judges that.
pub(crate) struct Restate(AssertUnwindSafe<Arc<Function>>);

impl Restate {
    pub(crate) fn new(
        function: impl Fn(Estimate) -> Result<Estimate, Error> + Send + Sync + 'static,
    ) -> Self {
        Self(AssertUnwindSafe(Arc::new(function)))
    }

    pub(crate) fn of(&self, means: Estimate) -> Result<Estimate, Error> {
        (self.0.0)(means)
    }
}

impl Clone for Restate {
    fn clone(&self) -> Self {
        Self(AssertUnwindSafe(Arc::clone(&self.0)))
    }
}

impl PartialEq for Restate {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for Restate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Restate").finish_non_exhaustive()
    }
}
