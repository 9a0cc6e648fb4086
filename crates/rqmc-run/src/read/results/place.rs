//! Where a row of results belongs.

#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) replicate: u64,
    pub(super) index: u64,
    /// Which of the runs at its point it is. This is 0, except in a design for sensitivity.
    pub(super) mixture: u64,
}
