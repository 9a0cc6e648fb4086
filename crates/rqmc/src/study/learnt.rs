//! What a study needs in order to go on from saved work.

use qmc_stats::{Adaptation, Summits, TailSampling, Tally};

/// What a study's pilots have learnt. The sums of a run mean nothing without it, so it is saved
/// beside them. With the `serde` feature it can be stored or sent.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Learnt {
    /// The [`Adaptation::VERSION`] of the pilots.
    pub(super) version: u32,
    /// `None` if there are no pilots, or what they learnt is not known.
    pub(super) adaptation: Option<Adaptation>,
    /// Whether some replicates were finished under an earlier change of variables, which is no longer
    /// known. They are unbiased, but cannot be given more points.
    pub(super) has_older_replicates: bool,
    /// What was found of the outputs that seemed to have a heavy tail, once the run was done.
    pub(super) summits: Option<Summits>,
    /// Where to sample for far quantiles and shortfalls.
    #[cfg_attr(feature = "serde", serde(default))]
    pub(super) tails: Option<TailSampling>,
}

impl Learnt {
    /// For sums that were saved without what their pilots learnt, or with that in a form that cannot be
    /// read. `version` is the [`Adaptation::VERSION`] of those pilots: 1 for release 0.2, and 0 if it
    /// is not known.
    ///
    /// The pilots then run again. If they are of another version, the study keeps the replicates that
    /// are finished and does the others afresh, so that no replicate mixes two changes of variables.
    pub fn unknown(version: u32) -> Self {
        Self { version, adaptation: None, has_older_replicates: false, summits: None, tails: None }
    }
}

/// Nothing is learnt yet.
impl Default for Learnt {
    fn default() -> Self {
        Self::unknown(Adaptation::VERSION)
    }
}

/// The work that a [`Host`](super::Host) has kept of one study. By default it is empty.
#[derive(Clone, Debug, Default)]
pub struct Saved {
    pub(super) learnt: Learnt,
    pub(super) tally: Option<Tally>,
}

impl Saved {
    /// A host that stores each single run needs no tally, since the study asks for the same points
    /// again.
    pub fn new(learnt: Learnt, tally: Option<Tally>) -> Self {
        Self { learnt, tally }
    }
}
