//! The only code that knows whether there is a thread pool.

use qmc_core::Error;

/// A larger number of threads is likely a slip, and starting them could exhaust the system.
const MOST_THREADS: u64 = 1024;

/// Runs `work`, telling it how many threads [`join`] can use. `None` asks for all of them.
pub(crate) fn with_threads<T: Send>(
    threads: Option<usize>,
    work: impl FnOnce(usize) -> T + Send,
) -> Result<T, Error> {
    check_threads(threads)?;
    in_pool(threads, work)
}

pub(super) fn check_threads(threads: Option<usize>) -> Result<(), Error> {
    let count = threads.unwrap_or(1) as u64;
    Error::check_size("number of threads", count, MOST_THREADS, "use about one for each core")
}

#[cfg(feature = "threads")]
fn in_pool<T: Send>(
    threads: Option<usize>,
    work: impl FnOnce(usize) -> T + Send,
) -> Result<T, Error> {
    match threads {
        None => Ok(work(rayon::current_num_threads())),
        Some(1) => Ok(work(1)),
        Some(count) => match rayon::ThreadPoolBuilder::new().num_threads(count).build() {
            Ok(pool) => Ok(pool.install(|| work(count))),
            Err(error) => {
                Err(Error::System { reason: format!("cannot start {count} threads: {error}") })
            }
        },
    }
}

#[cfg(not(feature = "threads"))]
fn in_pool<T>(threads: Option<usize>, work: impl FnOnce(usize) -> T) -> Result<T, Error> {
    match threads {
        None | Some(1) => Ok(work(1)),
        Some(count) => Err(Error::NotApplicable {
            option: format!("threads = {count}"),
            reason: "this build has one thread; turn on the `threads` feature".into(),
        }),
    }
}

#[cfg(feature = "threads")]
pub(crate) use rayon::join;

#[cfg(not(feature = "threads"))]
pub(crate) fn join<A, B>(first: impl FnOnce() -> A, second: impl FnOnce() -> B) -> (A, B) {
    (first(), second())
}
