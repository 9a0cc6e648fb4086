//! Errors, options and results, on their way between the two languages.

use std::{
    ops::ControlFlow,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, RecvTimeoutError},
    },
    time::Duration,
};

use pyo3::{
    exceptions::{PyOSError, PyRuntimeError, PyValueError},
    prelude::*,
};
use rqmc::{
    Error, Estimate, Guards, IntervalKind, Progress, Summary, Warning,
    stats::{Importance, Plan},
};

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
        Error::invalid("unit of work", error.to_string()).into()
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
            Fault::Ours(Error::System { reason }) => PyOSError::new_err(reason),
            Fault::Ours(error) => PyValueError::new_err(error.to_string()),
        }
    }
}

/// The attributes of `rqmc._options.Plan`.
#[derive(FromPyObject)]
pub(crate) struct PlanOptions {
    n: Option<u64>,
    start: u64,
    replicates: usize,
    seed: u64,
    level: f64,
    interval: String,
    bounds: Option<(f64, f64)>,
    abs_tol: Option<f64>,
    rel_tol: Option<f64>,
    max_n: Option<u64>,
    max_replicates: Option<usize>,
    guards: String,
    wait_for_hits: bool,
    keep: bool,
    controls: Vec<f64>,
    importance: Option<String>,
}

pub(crate) fn importance(name: &str) -> Result<Importance, Error> {
    match name {
        "exact" => Ok(Importance::Exact),
        "self-normalized" => Ok(Importance::SelfNormalized),
        _ => Err(Error::invalid("importance", "it is \"exact\" or \"self-normalized\"")),
    }
}

impl PlanOptions {
    /// The plan for values in a unit with this logarithm.
    pub(crate) fn plan_in_unit(&self, log_unit: f64) -> Result<Plan, Error> {
        let scaled = self.abs_tol.filter(|&tolerance| tolerance > 0.0 && log_unit != 0.0);
        match scaled {
            Some(tolerance) => {
                Ok(self.plan()?.abs_tol((tolerance.ln() - log_unit).min(700.0).exp()))
            }
            None => self.plan(),
        }
    }

    pub(crate) fn plan(&self) -> Result<Plan, Error> {
        let kind = IntervalKind::from_name(&self.interval, self.bounds)?;
        let mut plan = Plan::new()
            .start(self.start)
            .replicates(self.replicates)
            .seed(self.seed)
            .level(self.level)
            .guards(Guards::from_name(&self.guards)?)
            .wait_for_hits(self.wait_for_hits)
            .keep(self.keep)
            .controls(&self.controls);
        if let Some(name) = &self.importance {
            plan = plan.importance(importance(name)?);
        }
        if let Some(n) = self.n {
            plan = plan.n(n);
        }
        if let Some(tolerance) = self.abs_tol {
            plan = plan.abs_tol(tolerance);
        }
        if let Some(tolerance) = self.rel_tol {
            plan = plan.rel_tol(tolerance);
        }
        if let Some(max_n) = self.max_n {
            plan = plan.max_n(max_n);
        }
        if let Some(most) = self.max_replicates {
            plan = plan.max_replicates(most);
        }
        Ok(plan.interval(kind).threads(1))
    }
}

/// A [`Summary`], which Python gets as a dict.
#[derive(IntoPyObject)]
pub(crate) struct Figure {
    value: f64,
    mean: f64,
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

/// The code and the text of each warning.
pub(crate) type Notices = Vec<(&'static str, String)>;

pub(crate) fn notices(warnings: &[Warning]) -> Notices {
    warnings.iter().map(|warning| (warning.code(), warning.to_string())).collect()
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
        }
    }
}

/// Runs long work without the GIL, and returns at once on Ctrl-C. The work is then told to stop, by
/// its watcher and by its thread's flag.
pub(crate) fn interruptible<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(Watcher<'_>) -> Result<T, Error> + Send + 'static,
) -> Outcome<T> {
    let ((send, results), is_cancelled) = (mpsc::channel(), Arc::new(AtomicBool::new(false)));
    let (flag, threads_flag) = (Arc::clone(&is_cancelled), Arc::clone(&is_cancelled));
    let thread = std::thread::Builder::new().stack_size(1 << 24);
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
            match results.recv_timeout(Duration::from_millis(50)) {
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
