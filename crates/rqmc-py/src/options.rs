//! Options by name, as the package hands them over.

use pyo3::prelude::*;
use rqmc::{Error, Estimator, Sampling, stats::Plan};

/// The name and the text of each option.
pub(crate) type Options = Vec<(String, String)>;

fn study(options: &Options) -> Result<rqmc::Study, Error> {
    let mut study = rqmc::Study::new(Estimator::Mean);
    for (name, text) in options {
        study.set(name, text)?;
    }
    Ok(study)
}

/// A `rqmc._options.Sampling`.
#[derive(FromPyObject)]
pub(crate) struct SamplingOptions {
    options: Options,
}

impl SamplingOptions {
    pub(crate) fn sampling(&self) -> Result<Sampling, Error> {
        study(&self.options)?.sampling()
    }
}

/// A `rqmc._options.Plan`.
#[derive(FromPyObject)]
pub(crate) struct PlanOptions {
    options: Options,
    pub(crate) abs_tol: Option<f64>,
}

impl PlanOptions {
    pub(crate) fn plan(&self) -> Result<Plan, Error> {
        Ok(study(&self.options)?.plan()?.threads(1))
    }
}
