//! Running a [`Study`](rqmc::Study) on real models: simulators, checkpoints and files of results.
//!
//! ```
//! use rqmc::{Estimator, Study};
//! use rqmc_run::{Checkpoint, Model};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("run.ckpt");
//! let mut model = Model::from_text("inputs.u = 'uniform(0, 2)'\noutputs.y = 'u^2'", ".")?;
//! let mut study = Study::new(Estimator::Mean);
//! study.set("n", "2^10")?;
//!
//! let checkpoint = Checkpoint::open(path)?;
//! let report = rqmc_run::run(&study, &mut model, None, Some(&checkpoint), &())?;
//! assert_eq!(report.names, ["y"]);
//! assert!((report.findings.estimate().unwrap().mean() - 4.0 / 3.0).abs() < 1e-3);
//! # Ok::<(), rqmc::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | study a built-in model, a formula, a simulator or a function | [`Model`], [`run`], [`Report`] |
//! | keep the work, and resume it | [`Checkpoint`] |
//! | stop a study, or the whole process | [`Handle::cancel`], [`clear_up`] |
//! | read what was computed elsewhere | [`ResultFiles`], [`Matrix`], [`PointRows`], [`parse_file`] |
//! | write points or runs | [`Table`], [`SampleFile`], [`Draft`] |
//!
//! This crate prints nothing, and installs no signal handler. Its errors are [`rqmc::Error`]s, and the
//! project's `docs/command-line.md` lists their [codes](rqmc::Error::code).

// From the bottom up: each of these uses only those that come before it.
mod cells;
mod errors;
mod lock;
mod outcome;
mod pace;
mod skipped;

mod handle;
mod journal;
mod leftovers;
mod read;
mod slots;

mod draft;

mod same_file;

mod checkpoint;

mod session;

mod simulator;

mod model;

mod keeper;
mod reference;
mod report;
mod table;
mod target;

mod design_runs;
mod running;
mod samples;

#[doc(hidden)]
pub use self::same_file::would_replace;
#[cfg(fuzzing)]
pub use self::simulator::read_as_simulator;
pub use self::{
    cells::assignments,
    checkpoint::Checkpoint,
    draft::Draft,
    handle::Handle,
    leftovers::clear_up,
    model::Model,
    read::{
        matrix::Matrix,
        points::PointRows,
        results::{ResultFiles, Results},
        source::{parse_file, read_bytes},
    },
    report::Report,
    running::run,
    samples::SampleFile,
    simulator::DeckRun,
    skipped::{Skipped, SkippedRun},
    table::{Format, Table},
};
