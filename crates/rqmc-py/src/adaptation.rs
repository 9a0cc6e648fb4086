//! A change of variables, which pickles so that an executor's workers can apply it.

use pyo3::{prelude::*, types::PyType};
use rqmc::{Error, stats};

use crate::{
    callback::Callback,
    convert::{Outcome, PlanOptions},
    points::Points,
};

/// The attributes of `rqmc._jobs.Search`.
#[derive(FromPyObject)]
pub(crate) struct Search {
    limits: Option<Vec<[f64; 2]>>,
    finds_peaks: bool,
    is_event: bool,
}

#[pyclass(frozen, module = "rqmc._rust")]
pub(crate) struct Adaptation(pub(crate) stats::Adaptation);

#[pymethods]
impl Adaptation {
    #[new]
    fn from_json(text: &str) -> Outcome<Self> {
        Ok(Self(serde_json::from_str(text)?))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Outcome<(Bound<'py, PyType>, (String,))> {
        Ok((py.get_type::<Self>(), (serde_json::to_string(&self.0)?,)))
    }

    /// The change, and the n that its run should have.
    #[staticmethod]
    fn learn(
        py: Python<'_>,
        search: Search,
        callback: Callback,
        options: PlanOptions,
        points: &Points,
    ) -> Outcome<(Self, Option<u64>)> {
        let (plan, sampler) = (options.plan()?, &points.sampler);
        let learnt = callback.run(py, |function, _| -> Result<_, Error> {
            if search.is_event {
                return stats::Adaptation::for_event(function, &plan, sampler);
            }
            let over = search.limits.map(|limits| stats::Adaptation::over(function, &limits));
            let adaptation = over.transpose()?.unwrap_or_default();
            if search.finds_peaks {
                adaptation.find_peaks(function, &plan, sampler)
            } else {
                Ok(adaptation)
            }
        })?;
        let n = learnt.sized(plan, sampler).given_n();
        Ok((Self(learnt), n))
    }

    #[getter]
    fn likeliest(&self) -> Vec<Vec<f64>> {
        self.0.likeliest().into()
    }
}
