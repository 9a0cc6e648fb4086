//! Running a study on a Python function or on a model, with or without a checkpoint.

use std::{
    collections::HashMap,
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
};

use pyo3::{prelude::*, types::PyType};
use rqmc::{Error, Findings, Guards, Warning};

use crate::{
    callback::{Callback, PythonIntegrand},
    convert::{EstimateReport, Notices, Outcome, Raised, notices},
    host::{PythonHost, Units},
    message::Message,
    model::{Handle, Source},
    options::Options,
    outcomes::Outcomes,
    points::Points,
    sensitivity::AnalysisReport,
    surrogate::Surrogate,
    units::{Tally, Unit},
};

/// The arguments that make a study again, in another process.
type Definition = (String, Options, Option<Vec<f64>>);

#[pyclass(frozen, module = "rqmc._rust")]
pub(crate) struct Study {
    pub(crate) study: rqmc::Study,
    definition: Definition,
}

#[pymethods]
impl Study {
    /// `factor` is the Cholesky factor of any correlations between the inputs.
    #[new]
    fn new(estimator: String, options: Options, factor: Option<Vec<f64>>) -> Outcome<Self> {
        let study = rqmc::Study::new(estimator.parse()?);
        Self { study, definition: (estimator, Vec::new(), None) }.amended(options, factor)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, Definition) {
        (py.get_type::<Self>(), self.definition.clone())
    }

    /// A copy with more options. It shares this one's points, which can take long to build.
    fn amended(&self, more: Options, factor: Option<Vec<f64>>) -> Outcome<Self> {
        let mut study = self.study.clone();
        for (name, text) in &more {
            study.set(name, text)?;
        }
        if let Some(factor) = &factor {
            study.correlated(factor);
        }
        let (estimator, options, old_factor) = self.definition.clone();
        Ok(Self { study, definition: (estimator, [options, more].concat(), factor.or(old_factor)) })
    }

    #[getter]
    fn skips_failures(&self) -> bool {
        self.study.skips_failures()
    }

    #[getter]
    fn auxiliary_outputs(&self) -> usize {
        self.study.auxiliary_outputs()
    }

    /// Finds any mistake that does not need the model. Returns the points of the first stage.
    fn check(&self, py: Python<'_>, dim: usize) -> Outcome<u64> {
        Ok(py.detach(|| {
            self.study.check(dim)?;
            let sampler = self.study.sampler(dim)?;
            let outputs = self.study.auxiliary_outputs() + 1;
            let blank = rqmc::integrand_outputs(sampler.dim(), outputs, |_, _| {});
            // Only its size is wanted. An estimator that has other rules may have no such tally.
            let tally = self.study.plan()?.guards(Guards::Off).tally(&blank, &sampler);
            Ok::<_, Error>(tally.map_or(0, |tally| tally.progress().planned))
        })?)
    }

    fn points(&self, py: Python<'_>, dim: usize) -> Outcome<Points> {
        Ok(Points::of(py.detach(|| self.study.sampler(dim))?, self.study.sampling()?))
    }

    /// The tally of a unit whose points the study moves. `learnt` is JSON.
    fn run_unit(
        &self,
        py: Python<'_>,
        unit: &Unit,
        learnt: &str,
        callback: Callback,
    ) -> Outcome<Tally> {
        let learnt = serde_json::from_str(learnt)?;
        Ok(Tally(callback.run(py, |model| self.study.run_unit(&unit.unit, &learnt, model))?))
    }
}

/// It holds its lock until it is closed, and not until Python collects it.
#[pyclass(frozen)]
pub(crate) struct Checkpoint(Mutex<Option<Arc<rqmc_run::Checkpoint>>>);

impl Checkpoint {
    fn opened(&self) -> Result<Arc<rqmc_run::Checkpoint>, Error> {
        let opened = self.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
        opened.ok_or_else(|| Error::invalid("checkpoint", "it is closed"))
    }
}

#[pymethods]
impl Checkpoint {
    #[new]
    fn new(py: Python<'_>, path: PathBuf) -> Outcome<Self> {
        let checkpoint = py.detach(|| rqmc_run::Checkpoint::open(&path))?;
        Ok(Self(Mutex::new(Some(Arc::new(checkpoint)))))
    }

    #[getter]
    fn seed(&self) -> Outcome<Option<u64>> {
        Ok(self.opened()?.seed())
    }

    fn note(&self, py: Python<'_>, name: &str) -> Outcome<Option<String>> {
        Ok(py.detach(|| self.opened().map(|checkpoint| checkpoint.note(name)))?)
    }

    fn set_note(&self, py: Python<'_>, name: &str, text: &str) -> Outcome<()> {
        Ok(py.detach(|| self.opened()?.set_note(name, text))?)
    }

    fn close(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}

/// The attributes of `rqmc._study.Request`.
#[derive(FromPyObject)]
pub(crate) struct Request {
    study: Py<Study>,
    /// From a list of the means to a list of their functions.
    combine: Option<Py<PyAny>>,
    checkpoint: Option<Py<Checkpoint>>,
    watcher: Option<Py<PyAny>>,
    /// Makes the threads that wait for an executor give up.
    stop: Option<Py<PyAny>>,
}

/// The findings of a study, which Python gets as a dict.
#[derive(IntoPyObject)]
pub(crate) struct Report {
    estimate: Option<EstimateReport>,
    outcomes: Option<Outcomes>,
    analysis: Option<AnalysisReport>,
    likeliest: Vec<Vec<f64>>,
    skipped: u64,
    skipped_points: Vec<Vec<f64>>,
    warnings: Notices,
    surrogate: Option<Surrogate>,
    /// The rest is known only of a model.
    names: Vec<String>,
    /// The number of those names that are outputs, and not statistics.
    outputs: usize,
    skipped_reasons: Vec<Option<String>>,
}

impl Report {
    fn new(findings: Findings) -> Self {
        let estimate = findings.estimate();
        Self {
            estimate: estimate.map(EstimateReport::new),
            outcomes: estimate.and_then(rqmc::Estimate::outcomes).map(Outcomes),
            analysis: findings.analysis().map(AnalysisReport::new),
            likeliest: findings.likeliest().into(),
            skipped: findings.skipped(),
            skipped_points: findings.skipped_runs().iter().map(|run| run.point.clone()).collect(),
            warnings: notices(findings.warnings()),
            surrogate: findings.into_surrogate().map(Surrogate),
            names: Vec::new(),
            outputs: 0,
            skipped_reasons: Vec::new(),
        }
    }

    fn of_model(report: rqmc_run::Report, model: &rqmc_run::Model) -> Self {
        // The report has only texts. One that is a finding's own can get Python's names instead.
        let mut own: HashMap<String, &Warning> =
            report.findings.warnings().iter().map(|each| (each.to_string(), each)).collect();
        let warnings = report.warnings.into_iter().map(|(code, text)| match own.remove(&text) {
            Some(warning) => (code, Message::Warning(warning.clone())),
            None => (code, Message::Text(text)),
        });
        Self {
            outputs: model.outputs().len(),
            warnings: warnings.collect(),
            names: report.names,
            skipped_reasons: report.skipped.runs.into_iter().map(|run| run.reason).collect(),
            ..Self::new(report.findings)
        }
    }
}

/// One call from Python.
struct Call {
    study: rqmc::Study,
    checkpoint: Option<Arc<rqmc_run::Checkpoint>>,
    host: PythonHost,
    stop: Option<Py<PyAny>>,
}

impl Call {
    fn new(request: Request, callback: Option<Callback>, units: Option<Units>) -> Outcome<Self> {
        let raised = Arc::<Raised>::default();
        let mut study = request.study.get().study.clone();
        if let Some(combine) = request.combine {
            let raised = Arc::clone(&raised);
            study.combine_after(0, move |means| {
                // With no values, the study ends in an error.
                raised.attempt(|py| combine.call1(py, (means,))?.extract(py)).unwrap_or_default()
            });
        }
        let host = PythonHost {
            integrand: callback
                .map(|each| Arc::new(PythonIntegrand::new(each, Arc::clone(&raised)))),
            raised,
            watcher: request.watcher,
            units,
            seed: study.seed().ok_or_else(|| Error::invalid("seed", "it must be set"))?,
        };
        let checkpoint = request.checkpoint.map(|each| each.get().opened()).transpose()?;
        Ok(Self { study, checkpoint, host, stop: request.stop })
    }

    fn run(
        &self,
        model: &mut rqmc_run::Model,
        event: Option<&str>,
    ) -> Result<rqmc_run::Report, Error> {
        rqmc_run::run(&self.study, model, event, self.checkpoint.as_deref(), &self.host)
    }

    /// The checkpoint is complete, and the simulators are gone, before Ctrl-C reaches Python.
    fn run_interruptibly(
        &self,
        py: Python<'_>,
        model: &mut rqmc_run::Model,
        event: Option<&str>,
    ) -> Outcome<rqmc_run::Report> {
        let handle = model.handle();
        let stop = || {
            handle.cancel();
            if let Some(stop) = &self.stop {
                drop(Python::attach(|py| stop.call0(py).map(drop)));
            }
        };
        self.host.raised.watching(py, stop, || self.run(model, event))
    }
}

/// With `units`, the host carries out the work. Otherwise the study calls the function, and a
/// checkpoint keeps each run. `seconds` is about the time of one.
#[pyfunction]
pub(crate) fn study_function(
    py: Python<'_>,
    request: Request,
    callback: Callback,
    units: Option<Units>,
    seconds: f64,
) -> Outcome<Report> {
    let keeps_runs = units.is_none();
    let call = Call::new(request, Some(callback), units)?;
    let function = call.host.integrand.clone().expect("the call was given a function");
    let raised = &call.host.raised;
    if call.checkpoint.is_none() {
        let findings = py.detach(|| call.study.run_with(&*function, &call.host));
        return raised.or(py, findings).map(Report::new);
    }
    let mut model = rqmc_run::Model::from_function(function, keeps_runs);
    model.expect_seconds(seconds);
    let report = if call.study.threads() > 1 {
        call.run_interruptibly(py, &mut model, None)?
    } else {
        raised.or(py, py.detach(|| call.run(&mut model, None)))?
    };
    Ok(Report::new(report.findings))
}

/// With an executor, `delegate` takes the model's [`Handle`], and returns the callback that gives its
/// raw results.
#[pyfunction]
pub(crate) fn study_model(
    py: Python<'_>,
    request: Request,
    source: Source,
    event: Option<&str>,
    delegate: Option<Bound<'_, PyAny>>,
) -> Outcome<Report> {
    let mut model = source.model()?;
    let callback = delegate.map(|make| make.call1((Handle(model.handle()),))?.extract());
    let call = Call::new(request, callback.transpose()?, None)?;
    if let Some(function) = &call.host.integrand {
        model.delegate(function.clone());
    }
    let report = call.run_interruptibly(py, &mut model, event)?;
    Ok(Report::of_model(report, &model))
}
