//! Kept values, and the figures of their distribution.

use numpy::{PyReadonlyArray3, PyReadwriteArray3};
use pyo3::prelude::*;
use rqmc::{Error, stats::Plan};

use crate::convert::{self, EstimateReport, Outcome};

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
        let mut plan = Plan::new().seed(0).level(level);
        if let Some(name) = importance {
            plan = plan.importance(convert::importance(name)?);
        }
        Ok(Self(plan.outcomes(values.as_slice()?, replicates, outputs)?))
    }

    /// The number of replicates, and of points in each.
    #[getter]
    fn size(&self) -> (usize, u64) {
        (self.0.mean().replicates(), self.0.mean().n())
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
