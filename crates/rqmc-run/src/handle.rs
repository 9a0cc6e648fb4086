//! Reaching a model while another thread runs it.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, Ordering},
};

use crate::lock::lock;

/// Reaches a [`Model`](crate::Model) from any thread, also while it is being run.
#[derive(Clone, Debug, Default)]
pub struct Handle(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    is_cancelled: AtomicBool,
    skips_failures: AtomicBool,
    result_names: Mutex<Vec<String>>,
}

impl Handle {
    /// Ends the model's running simulators with their descendants, and makes the study or the
    /// evaluation that is under way return [`Error::Cancelled`](rqmc::Error). No run that was ended
    /// is stored, or counted as failed.
    ///
    /// It returns at once. The next study of the model begins uncancelled.
    pub fn cancel(&self) {
        self.0.is_cancelled.store(true, Ordering::Relaxed);
    }

    /// The model's [results' names](crate::Model::result_names), which are known by the time that
    /// its [delegate](crate::Model::delegate) is called.
    pub fn result_names(&self) -> Vec<String> {
        lock(&self.0.result_names).clone()
    }

    /// Whether the latest study of the model skips the runs that fail.
    pub fn skips_failures(&self) -> bool {
        self.0.skips_failures.load(Ordering::Relaxed)
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.0.is_cancelled.load(Ordering::Relaxed)
    }

    pub(crate) fn begin(&self, skips_failures: bool) {
        self.0.is_cancelled.store(false, Ordering::Relaxed);
        self.0.skips_failures.store(skips_failures, Ordering::Relaxed);
    }

    pub(crate) fn set_result_names(&self, names: &[String]) {
        *lock(&self.0.result_names) = names.into();
    }
}
