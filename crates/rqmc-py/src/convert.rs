//! Errors, options and results, on their way between the two languages.

use std::{
    ops::ControlFlow,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::Duration,
};

use pyo3::{
    exceptions::{PyOSError, PyRuntimeError},
    prelude::*,
};
use rqmc::{Error, Estimate, Progress, Summary};

use crate::message::Message;
pub(crate) use crate::message::{Notices, notices};

/// How often a thread that waits for long work looks for Ctrl-C. It feels immediate, and costs nothing.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// The stack of a thread that does long work. It is at least that of Python's main thread.
const STACK_SIZE: usize = 1 << 24;

/// The codes of the errors that Python's own functions would raise as `OSError`.
const SYSTEM_CODES: [&str; 4] = ["system", "unreadable_file", "unwritable_file", "write_failed"];

pub(crate) enum Fault {
    Ours(Error),
    Python(PyErr),
}

pub(crate) type Outcome<T> = Result<T, Fault>;

pub(crate) type Watcher<'a> = &'a (dyn Fn(Progress) -> ControlFlow<()> + Sync);

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Ours(error)
    }
}

impl From<PyErr> for Fault {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<serde_json::Error> for Fault {
    fn from(error: serde_json::Error) -> Self {
        Error::invalid("pickle", error.to_string()).into()
    }
}

impl From<numpy::AsSliceError> for Fault {
    fn from(error: numpy::AsSliceError) -> Self {
        Self::Python(error.into())
    }
}

impl From<Fault> for PyErr {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Python(error) => error,
            Fault::Ours(error) => Python::attach(|py| exception(py, error).unwrap_or_else(|e| e)),
        }
    }
}

/// An exception with the error's code as its attribute `code`.
fn exception(py: Python<'_>, error: Error) -> PyResult<PyErr> {
    let code = error.code();
    let class = if SYSTEM_CODES.contains(&code) {
        py.get_type::<PyOSError>().into_any()
    } else {
        py.import("rqmc._errors")?.getattr("RQMCError")?
    };
    let exception = class.call1((Message::Error(error),))?;
    exception.setattr("code", code)?;
    Ok(PyErr::from_value(exception))
}

/// The first exception of the user's code. It ends the work, and is then raised as it was.
#[derive(Default)]
pub(crate) struct Raised(OnceLock<PyErr>);

impl Raised {
    /// Does `work` with the GIL. After an exception, none is begun.
    pub(crate) fn attempt<T>(
        &self,
        work: impl FnOnce(Python<'_>) -> PyResult<T>,
    ) -> Result<T, Error> {
        if self.0.get().is_some() {
            return Err(Error::Cancelled);
        }
        Python::attach(work).map_err(|exception| {
            self.0.get_or_init(|| exception);
            Error::Cancelled
        })
    }

    /// Does `work` on another thread, so that this one can notice Ctrl-C. It then calls `stop` until
    /// the work has ended.
    pub(crate) fn watching<T: Send>(
        &self,
        py: Python<'_>,
        stop: impl Fn() + Sync,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> Outcome<T> {
        let wait = |ended: mpsc::Receiver<()>| {
            let mut is_interrupted = false;
            while ended.recv_timeout(SIGNAL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                if let Err(exception) = Python::attach(|py| py.check_signals()) {
                    self.0.get_or_init(|| exception);
                    is_interrupted = true;
                }
                if is_interrupted {
                    stop();
                }
            }
        };
        let outcome = py.detach(|| {
            thread::scope(|scope| {
                // The channel carries nothing, and closes when the work ends in any way.
                let (running, ended) = mpsc::channel();
                let worker =
                    thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, || {
                        let _running = running;
                        work()
                    });
                let worker = worker.map_err(|error| Error::System { reason: error.to_string() })?;
                wait(ended);
                worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        });
        self.or(py, outcome)
    }

    /// Tells any watcher of the progress, and says whether to go on.
    pub(crate) fn tell(&self, watcher: Option<&Py<PyAny>>, progress: Progress) -> ControlFlow<()> {
        if let Some(watcher) = watcher {
            drop(self.attempt(|py| watcher.call1(py, (progress.done, progress.planned)).map(drop)));
        }
        if self.0.get().is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// The exception if there was one, since any error of the work only follows from it.
    pub(crate) fn or<T>(&self, py: Python<'_>, outcome: Result<T, Error>) -> Outcome<T> {
        match self.0.get() {
            Some(exception) => Err(exception.clone_ref(py).into()),
            None => Ok(outcome?),
        }
    }
}

/// A [`Summary`], which Python gets as a dict.
#[derive(IntoPyObject)]
pub(crate) struct Figure {
    value: f64,
    mean: f64,
    log_mean: Option<f64>,
    std_error: f64,
    lower: Option<f64>,
    upper: Option<f64>,
    variance_ratio: Option<f64>,
    replicate_means: Vec<f64>,
    text: String,
}

impl Figure {
    pub(crate) fn new(summary: &Summary) -> Self {
        Self {
            value: summary.value(),
            mean: summary.mean(),
            log_mean: summary.log_mean(),
            std_error: summary.std_error(),
            lower: summary.interval().map(|interval| interval.lower),
            upper: summary.interval().map(|interval| interval.upper),
            variance_ratio: summary.variance_ratio(),
            replicate_means: summary.replicate_means().into(),
            text: summary.to_string(),
        }
    }

    pub(crate) fn of_each(summaries: &[Summary]) -> Vec<Self> {
        summaries.iter().map(Self::new).collect()
    }
}

/// An [`Estimate`], which Python gets as a dict.
#[derive(IntoPyObject)]
pub(crate) struct EstimateReport {
    outputs: Vec<Figure>,
    n: u64,
    seed: u64,
    evaluations: u64,
    effective_size: Option<f64>,
    missed_tolerance: bool,
    warnings: Notices,
    adaptation: Option<ChoiceReport>,
    suggests_adapting: bool,
}

/// The arguments of `rqmc.Choice`, which Python gets as a dict.
#[derive(IntoPyObject)]
struct ChoiceReport {
    change: &'static str,
    gain: Option<f64>,
    evaluations: u64,
    _text: String,
}

impl EstimateReport {
    pub(crate) fn new(estimate: &Estimate) -> Self {
        Self {
            outputs: Figure::of_each(estimate.outputs()),
            n: estimate.n(),
            seed: estimate.seed(),
            evaluations: estimate.evaluations(),
            effective_size: estimate.effective_size(),
            missed_tolerance: estimate.missed_tolerance(),
            warnings: notices(estimate.warnings()),
            adaptation: estimate.adaptation().map(|choice| ChoiceReport {
                change: choice.change.name(),
                gain: choice.gain,
                evaluations: choice.evaluations,
                _text: choice.to_string(),
            }),
            suggests_adapting: estimate.suggests_adapting(),
        }
    }
}

/// Runs long work without the GIL, and returns at once on Ctrl-C. The work is then told to stop, by
/// its watcher and by its thread's flag.
pub(crate) fn interruptible<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(Watcher<'_>) -> Result<T, Error> + Send + 'static,
) -> Outcome<T> {
    let (send, results) = mpsc::channel();
    let is_cancelled = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&is_cancelled);
    let threads_flag = Arc::clone(&is_cancelled);
    let thread = thread::Builder::new().stack_size(STACK_SIZE);
    let watcher = move |_| {
        if flag.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let watched = move || {
        rqmc::interrupt::watch(threads_flag);
        send.send(work(&watcher)).is_ok()
    };
    thread.spawn(watched).map_err(PyErr::from)?;
    py.detach(move || {
        loop {
            match results.recv_timeout(SIGNAL_INTERVAL) {
                Ok(outcome) => return Ok(outcome?),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(
                        PyRuntimeError::new_err("the work stopped with an internal error").into()
                    );
                }
                Err(RecvTimeoutError::Timeout) => {
                    Python::attach(|py| py.check_signals())
                        .inspect_err(|_| is_cancelled.store(true, Ordering::Relaxed))?;
                }
            }
        }
    })
}
