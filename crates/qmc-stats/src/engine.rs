//! The one loop behind every estimate.
//!
//! A [`Job`] is a plan that has been checked against its integrand and its sampler. A [`Tally`] is a
//! job with the values so far. It lists the work that is missing, has that evaluated a block at a
//! time (here on threads, or by the caller), hands the values to its collectors, and asks the
//! stopping rule whether to raise n.

mod bias;
mod combinations;
mod controls;
mod evaluation;
mod job;
mod pilot;
mod probe;
mod repeat;
mod report;
mod run;
#[cfg(feature = "serde")]
mod saved;
mod statistics;
mod tally;
mod threads;
mod weights;

pub use self::repeat::{Pass, Repetition, Variation};
pub use self::tally::{Tally, Unit};
pub(crate) use self::{
    evaluation::{Evaluator, Watcher},
    job::Job,
    pilot::Pilot,
    threads::{join, with_threads},
};
