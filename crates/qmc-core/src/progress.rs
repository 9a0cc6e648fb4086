/// How far a run or a search has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The work so far: evaluations, or the steps of a search.
    pub done: u64,
    /// The work in all. With a tolerance it is that of the current n, and so it grows.
    pub planned: u64,
}

impl Progress {
    /// Progress after `done` of `planned` evaluations or steps.
    pub fn new(done: u64, planned: u64) -> Self {
        Self { done, planned }
    }
}
