//! Sharing a number of processes among all threads.

use std::{
    sync::{Condvar, Mutex, PoisonError},
    thread,
};

use crate::lock::lock;

#[derive(Default)]
pub(crate) struct Slots {
    /// This is `None` if each thread may have one.
    free: Mutex<Option<usize>>,
    freed: Condvar,
}

/// One slot, which is free again when this is dropped.
struct Slot<'a>(&'a Slots);

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        if let Some(free) = &mut *lock(&self.0.free) {
            *free += 1;
        }
        self.0.freed.notify_one();
    }
}

/// The jobs that are not yet begun, and the errors so far with the numbers of their jobs.
struct Queue<I, E> {
    jobs: I,
    errors: Vec<(usize, E)>,
}

impl Slots {
    pub(crate) fn new(count: usize) -> Self {
        Self { free: Mutex::new(Some(count)), freed: Condvar::new() }
    }

    fn take(&self) -> Slot<'_> {
        let waited = self.freed.wait_while(lock(&self.free), |free| *free == Some(0));
        if let Some(free) = &mut *waited.unwrap_or_else(PoisonError::into_inner) {
            *free -= 1;
        }
        Slot(self)
    }

    /// Does each job in a slot, on up to `most_threads` threads if slots are free. After an error no
    /// job is begun, and the error of the earliest job is returned.
    pub(crate) fn run_all<J, E: Send>(
        &self,
        jobs: impl Iterator<Item = J> + Send,
        most_threads: usize,
        work: impl Fn(J) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let threads = lock(&self.free).unwrap_or(1).min(most_threads);
        let queue = Mutex::new(Queue { jobs: jobs.enumerate(), errors: Vec::new() });
        let next = || {
            let mut queue = lock(&queue);
            if queue.errors.is_empty() { queue.jobs.next() } else { None }
        };
        let worker = || {
            while let Some((number, job)) = next() {
                let _slot = self.take();
                if let Err(error) = work(job) {
                    lock(&queue).errors.push((number, error));
                }
            }
        };
        thread::scope(|scope| {
            for _ in 1..threads {
                // With fewer threads, the work only takes longer.
                let _ = thread::Builder::new().spawn_scoped(scope, worker);
            }
            worker();
        });
        let errors = queue.into_inner().unwrap_or_else(PoisonError::into_inner).errors;
        match errors.into_iter().min_by_key(|(number, _)| *number) {
            Some((_, error)) => Err(error),
            None => Ok(()),
        }
    }
}
