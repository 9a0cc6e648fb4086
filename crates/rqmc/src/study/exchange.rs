//! Asking for points and telling values.
//!
//! The recipe is straight-line code that calls its model, which is how pilots are best written. Here it
//! runs on a thread of its own, and each call of the model waits for the caller's answer. So the pilots,
//! the probe and the run itself all come out of the one `ask`.

use std::{
    fmt,
    sync::{
        Mutex, PoisonError,
        mpsc::{self, Receiver, Sender},
    },
    thread::{self, JoinHandle},
};

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout};

use super::{
    findings::Findings,
    options::Options,
    recipe::{self, Caller},
};

/// A study that waits for the values at the points that it asks for: see
/// [`Study::begin`](super::Study::begin).
///
/// Call [`ask`](Self::ask) and [`tell`](Self::tell) in turn until there are no more points, and then
/// [`finish`](Self::finish). Dropping it abandons the study. The model is never called, so none of the
/// caller's code runs on another thread, apart from any function of the means.
pub struct Exchange {
    dim: usize,
    outputs: usize,
    /// The points that have been asked for, and have no values yet.
    pending: Option<Vec<f64>>,
    questions: Receiver<Vec<f64>>,
    answers: Sender<Vec<f64>>,
    recipe: JoinHandle<Result<Findings, Error>>,
}

/// The model as the recipe sees it.
struct Relay {
    dim: usize,
    outputs: usize,
    questions: Sender<Vec<f64>>,
    answers: Mutex<Receiver<Vec<f64>>>,
}

impl Integrand for Relay {
    fn dim(&self) -> usize {
        self.dim
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        if points.is_empty() {
            return Ok(());
        }
        // The lock keeps each answer with its question. Both channels close when the caller has
        // gone, and the error then ends the recipe.
        let answers = self.answers.lock().unwrap_or_else(PoisonError::into_inner);
        self.questions.send(points.values(Layout::Rows).to_vec())?;
        values.values(Layout::Rows).copy_from_slice(&answers.recv()?);
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.outputs
    }

    fn layout(&self) -> Layout {
        Layout::Rows
    }
}

impl Exchange {
    pub(super) fn begin(mut options: Options, dim: usize, outputs: usize) -> Result<Self, Error> {
        // With one thread, the points come in the same order in every run.
        options.threads = Some(1);
        let (ask, questions) = mpsc::channel();
        let (answers, told) = mpsc::channel();
        let relay = Relay { dim, outputs, questions: ask, answers: Mutex::new(told) };
        let recipe = thread::Builder::new()
            .name("rqmc study".into())
            .spawn(move || recipe::run(&options, &relay, Caller::Silent))
            .map_err(|error| Error::System { reason: format!("cannot start a thread: {error}") })?;
        Ok(Self { dim, outputs, pending: None, questions, answers, recipe })
    }

    /// The next points, one row of coordinates after another, or `None` when the study is done or has
    /// failed. Until their values are told, it gives the same points again.
    ///
    /// They lie in the unit cube, or in the box of the option `over`.
    pub fn ask(&mut self) -> Option<&[f64]> {
        if self.pending.is_none() {
            self.pending = self.questions.recv().ok();
        }
        self.pending.as_deref()
    }

    /// Takes the values at the points of the latest [`ask`](Self::ask), one row of outputs after
    /// another. NaN stands for a run that failed.
    ///
    /// # Errors
    ///
    /// Unless there is a row for each point. The study then still waits for them.
    pub fn tell(&mut self, values: &[f64]) -> Result<(), Error> {
        let Some(points) = &self.pending else {
            return Err(Error::invalid("values", "no points are waiting for them; ask first"));
        };
        let rows = points.len() / self.dim;
        if values.len() != rows * self.outputs {
            let reason =
                format!("{} numbers are not {rows} rows of {}", values.len(), self.outputs);
            return Err(Error::invalid("values", reason));
        }
        self.pending = None;
        // If the recipe has ended, `finish` says why.
        drop(self.answers.send(values.into()));
        Ok(())
    }

    /// What the study has found.
    ///
    /// # Errors
    ///
    /// Those of [`Study::run`](super::Study::run), and [`Error::Cancelled`] if it still has points
    /// to ask for.
    ///
    /// # Panics
    ///
    /// If a function of the means has panicked.
    pub fn finish(mut self) -> Result<Findings, Error> {
        if self.ask().is_some() {
            return Err(Error::Cancelled);
        }
        self.recipe.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl fmt::Debug for Exchange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Exchange")
            .field("dim", &self.dim)
            .field("outputs", &self.outputs)
            .finish_non_exhaustive()
    }
}
