//! Guards: rules that widen an interval, or warn, where the spread of the replicates misleads.
//!
//! N evaluations in all say nothing of a region whose probability is below about L / N, where
//! L = ln(2 / α) is 3.69 at the level 95%. If the integrand differs there by some *size*, the
//! estimate can be off by L × size / N though all replicates agree. The guards find that size: it is
//! a [jump](jumps), or what a fitted [tail](tails) holds past the largest value.
//!
//! The thresholds of these rules are named constants. Few of them can be derived: most are judgements
//! that trade missed errors against needlessly wide intervals, and their comments say how. The guards
//! were tuned as a whole on some of the models of `cargo xtask study honesty`, which also measures
//! both outcomes on models that were held out. Run it after any change here.

mod blend;
mod blind_spots;
mod jumps;
mod probe;
mod tails;
mod verdict;

use qmc_core::Error;

pub(crate) use self::{
    blend::{Blend, BlendTerm},
    blind_spots::{BlindSpot, BlindSpots},
    probe::{Jump, Probe},
    verdict::{Evidence, Verdict, warnings},
};

/// How hard a run tries to find what its replicates do not show: see [`Plan::guards`].
///
/// [`Plan::guards`]: crate::Plan::guards
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Guards {
    /// The interval comes from the means of the replicates alone.
    Off,
    /// The values of the run are searched for jumps, heavy tails and peaks. It takes no evaluations,
    /// but for the checks of pilots and of pre-integration.
    Values,
    /// Besides that, a run of at least 2048 evaluations takes from 257 to 1800 more to look for
    /// jumps, which finds smaller and rarer ones. It also tries rare outcomes together.
    #[default]
    Probe,
}

impl Guards {
    /// The guards with this name: `off`, `values` or `probe`.
    ///
    /// # Errors
    ///
    /// If the name is unknown.
    pub fn from_name(name: &str) -> Result<Self, Error> {
        let all = [("off", Self::Off), ("values", Self::Values), ("probe", Self::Probe)];
        let (_, guards) = qmc_core::find_by_name("kind of guards", name, all, |(name, _)| name)?;
        Ok(guards)
    }
}

/// The number L = ln(2 / α), for the level 1 - α. A region that should hold this many points is missed
/// with the probability α / 2.
pub(crate) fn unseen_points(level: f64) -> f64 {
    libm::log(2.0 / (1.0 - level))
}
