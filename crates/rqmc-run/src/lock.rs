//! Taking a lock that another thread may have held when it panicked.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// The panic reaches the caller in any case, and what is locked here must still be cleared up.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
