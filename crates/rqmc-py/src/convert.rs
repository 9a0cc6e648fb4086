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
    types::PyDict,
};
use rqmc::{Error, Estimate, IntervalKind, Progress, Summary, stats::Plan};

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
}

impl PlanOptions {
    pub(crate) fn plan(&self) -> Result<Plan, Error> {
        let kind = IntervalKind::from_name(&self.interval, self.bounds)?;
        let mut plan = Plan::new()
            .start(self.start)
            .replicates(self.replicates)
            .seed(self.seed)
            .level(self.level);
        plan = self.n.into_iter().fold(plan, Plan::n);
        plan = self.abs_tol.into_iter().fold(plan, Plan::abs_tol);
        plan = self.rel_tol.into_iter().fold(plan, Plan::rel_tol);
        Ok(self.max_n.into_iter().fold(plan, Plan::max_n).interval(kind).threads(1))
    }
}

/// The value, the mean, the standard error, the ends of the interval, the variance ratio, the means
/// of the replicates, and the text.
pub(crate) type Figure = (f64, f64, f64, Option<(f64, f64)>, Option<f64>, Vec<f64>, String);

pub(crate) fn figure(summary: &Summary) -> Figure {
    let interval = summary.interval().map(|interval| (interval.lower, interval.upper));
    let means = summary.replicate_means().into();
    (
        summary.value(),
        summary.mean(),
        summary.std_error(),
        interval,
        summary.variance_ratio(),
        means,
        summary.to_string(),
    )
}

pub(crate) fn texts(warnings: &[rqmc::Warning]) -> Vec<String> {
    warnings.iter().map(ToString::to_string).collect()
}

pub(crate) fn estimate<'py>(py: Python<'py>, estimate: &Estimate) -> Outcome<Bound<'py, PyDict>> {
    let report = PyDict::new(py);
    report.set_item("outputs", Vec::from_iter(estimate.outputs().iter().map(figure)))?;
    report.set_item("n", estimate.n())?;
    report.set_item("seed", estimate.seed())?;
    report.set_item("missed_tolerance", estimate.missed_tolerance())?;
    report.set_item("warnings", texts(estimate.warnings()))?;
    Ok(report)
}

/// Runs long work without the GIL, and returns at once on Ctrl-C. The work is then told so, and if
/// it does not look, it ends in its own time.
pub(crate) fn interruptible<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(Watcher<'_>) -> Result<T, Error> + Send + 'static,
) -> Outcome<T> {
    let ((send, results), is_cancelled) = (mpsc::channel(), Arc::new(AtomicBool::new(false)));
    let flag = Arc::clone(&is_cancelled);
    let thread = std::thread::Builder::new().stack_size(1 << 24);
    let watcher = move |_| {
        if flag.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    thread.spawn(move || send.send(work(&watcher)).is_ok()).map_err(PyErr::from)?;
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
