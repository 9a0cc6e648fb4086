//! Kept values, and the figures of their distribution.

use numpy::{PyArray1, PyReadonlyArray3, PyReadwriteArray3, PyUntypedArrayMethods};
use pyo3::prelude::*;
use rqmc::{Error, Estimator, Study};

use crate::{
    convert::{EstimateReport, Notices, Outcome, notices},
    memory::check_room,
};

/// Each value is kept once in its order, and once sorted.
const BYTES_PER_VALUE: usize = 16;

#[pyclass(frozen, module = "rqmc._rust")]
pub(crate) struct Outcomes(pub(crate) rqmc::Outcomes);

#[pymethods]
impl Outcomes {
    /// `values` has an axis for the replicates, the points and the outputs. With weights, the last
    /// output is their logarithm.
    #[new]
    fn new(
        values: PyReadonlyArray3<'_, f64>,
        level: f64,
        importance: Option<&str>,
    ) -> Outcome<Self> {
        let (replicates, _, outputs) = values.as_array().dim();
        check_room(values.len(), BYTES_PER_VALUE, "values")?;
        let mut study = Study::new(Estimator::Mean);
        if let Some(kind) = importance {
            study.set("importance", kind)?;
        }
        let plan = study.plan()?.seed(0).level(level);
        Ok(Self(plan.outcomes(values.as_slice()?, replicates, outputs)?))
    }

    /// The number of replicates, and of points in each.
    #[getter]
    fn size(&self) -> (usize, u64) {
        (self.0.mean().replicates(), self.0.mean().n())
    }

    #[getter]
    fn is_weighted(&self) -> bool {
        self.0.mean().effective_size().is_some()
    }

    /// The logarithms of any weights, one replicate after another.
    fn log_weights<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyArray1<f64>>> {
        let replicates = 0..self.0.mean().replicates();
        let logs: Option<Vec<_>> =
            replicates.map(|replicate| self.0.log_weights(replicate)).collect();
        Some(PyArray1::from_vec(py, logs?.concat()))
    }

    /// The warnings about the mean, if the weights only mark the runs that were skipped.
    fn warnings_of_skipped(&self) -> Notices {
        notices(self.0.mean().clone().with_skipped().warnings())
    }

    /// Copies the outputs from `first` on into an array like that of `new`.
    fn fill(&self, mut out: PyReadwriteArray3<'_, f64>, first: usize) {
        for (replicate, mut table) in out.as_array_mut().outer_iter_mut().enumerate() {
            for (output, mut column) in table.columns_mut().into_iter().enumerate() {
                column
                    .iter_mut()
                    .zip(self.0.values(replicate, first + output))
                    .for_each(|(out, x)| *out = x);
            }
        }
    }

    /// The figure with this name, at a probability or a threshold if it takes one.
    fn figure(&self, py: Python<'_>, name: &str, at: f64) -> Outcome<EstimateReport> {
        let estimate = py.detach(|| match name {
            "mean" => Ok(self.0.mean().clone()),
            "std" => self.0.std(),
            "quantile" => self.0.quantile(at),
            "shortfall" => self.0.shortfall(at),
            "cdf" => self.0.cdf(at),
            _ => Err(Error::invalid("figure", name)),
        })?;
        Ok(EstimateReport::new(&estimate))
    }

    /// For each output, the shortest interval and the symmetric one.
    fn coverage(&self, py: Python<'_>, p: f64) -> Outcome<Vec<[[f64; 2]; 2]>> {
        let found = py.detach(|| self.0.coverage(p))?;
        Ok(found.iter().map(|each| [each.shortest, each.symmetric]).collect())
    }

    fn histogram(
        &self,
        py: Python<'_>,
        output: usize,
        bins: usize,
    ) -> Outcome<(Vec<f64>, Vec<f64>)> {
        let histogram = py.detach(|| self.0.histogram(output, bins))?;
        Ok((histogram.shares, histogram.edges))
    }

    /// One output's distribution function at each threshold, with the ends of its interval.
    fn band(&self, output: usize, thresholds: Vec<f64>) -> Outcome<Vec<[f64; 3]>> {
        let at = |y| {
            let share = self.0.cdf_of(output, y)?;
            let ends = share.interval().map_or([share.value(); 2], |band| [band.lower, band.upper]);
            Ok([share.value(), ends[0], ends[1]])
        };
        thresholds.into_iter().map(at).collect()
    }
}
