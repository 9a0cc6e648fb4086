//! Sharing a number of processes among all threads.

use std::{
    sync::{Condvar, Mutex, PoisonError},
    thread,
};

pub(super) struct Slots {
    /// `None` if each thread may have one.
    free: Mutex<Option<usize>>,
    freed: Condvar,
}

impl Slots {
    pub(super) fn new(count: Option<usize>) -> Self {
        Self { free: Mutex::new(count), freed: Condvar::new() }
    }

    fn hold<T>(&self, work: impl FnOnce() -> T) -> T {
        let lock = || self.free.lock().unwrap_or_else(PoisonError::into_inner);
        let taken = self.freed.wait_while(lock(), |free| *free == Some(0));
        taken.unwrap_or_else(PoisonError::into_inner).iter_mut().for_each(|free| *free -= 1);
        let result = work();
        lock().iter_mut().for_each(|free| *free += 1);
        self.freed.notify_one();
        result
    }

    /// Does each job in a slot, on more threads if slots are free. After an error none is begun, and that
    /// of the earliest job is returned.
    pub(super) fn run_all<J: Send, E: Send>(
        &self,
        jobs: impl ExactSizeIterator<Item = J> + Send,
        work: impl Fn(J) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let free = self.free.lock().unwrap_or_else(PoisonError::into_inner).unwrap_or(0);
        let threads = free.min(jobs.len());
        let shared = Mutex::new((jobs.enumerate(), Vec::new()));
        let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
        let next = || Some(lock()).filter(|shared| shared.1.is_empty())?.0.next();
        let worker = || {
            while let Some((number, job)) = next() {
                if let Err(error) = self.hold(|| work(job)) {
                    lock().1.push((number, error));
                }
            }
        };
        thread::scope(|scope| {
            // With fewer threads, the work only takes longer.
            (1..threads).for_each(|_| drop(thread::Builder::new().spawn_scoped(scope, worker)));
            worker();
        });
        let errors = shared.into_inner().unwrap_or_else(PoisonError::into_inner).1;
        errors.into_iter().min_by_key(|(number, _)| *number).map_or(Ok(()), |(_, error)| Err(error))
    }
}
