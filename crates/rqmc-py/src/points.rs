//! Points, written into NumPy's arrays.

use std::sync::{Arc, Mutex, PoisonError};

use numpy::{PyReadwriteArray2, PyReadwriteArrayDyn};
use pyo3::prelude::*;
use rqmc::{Error, PointSet, Sampler, Sampling, Seed, scramble::Independent};

use crate::{
    convert::{Notices, Outcome, notices},
    options::SamplingOptions,
    transform::Distribution,
};

#[pyclass(frozen)]
pub(crate) struct Points {
    pub(crate) sampler: Sampler,
    sampling: Sampling,
    /// Batch after batch comes from one replicate, so the latest is kept.
    latest: Mutex<Option<Replicate>>,
}

struct Replicate {
    seed: u64,
    number: usize,
    points: Arc<dyn PointSet>,
}

impl Points {
    pub(crate) fn of(sampler: Sampler, sampling: Sampling) -> Self {
        Self { sampler, sampling, latest: Mutex::default() }
    }

    pub(crate) fn replicate(&self, seed: u64, number: usize) -> Result<Arc<dyn PointSet>, Error> {
        let latest = || self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(kept) = &*latest()
            && (kept.seed, kept.number) == (seed, number)
        {
            return Ok(Arc::clone(&kept.points));
        }
        let points: Arc<dyn PointSet> = self.sampler.replicate(seed, number)?.into();
        *latest() = Some(Replicate { seed, number, points: Arc::clone(&points) });
        Ok(points)
    }
}

#[pymethods]
impl Points {
    #[new]
    fn new(py: Python<'_>, options: SamplingOptions, dim: usize, n: Option<u64>) -> Outcome<Self> {
        let sampling = py.detach(|| options.sampling())?;
        Ok(Self::of(py.detach(|| sampling.sampler(dim, n))?, sampling))
    }

    /// The warnings about using `n` points of a parameter file.
    fn suitability(&self, n: u64) -> Notices {
        notices(&self.sampling.warnings(n))
    }

    #[getter]
    fn is_randomized(&self) -> bool {
        self.sampler.is_randomized()
    }

    /// The warnings about these indices, which must exist.
    fn check(&self, start: u64, n: u64) -> Outcome<Notices> {
        rqmc::check_range(start, n, self.sampler.capacity())?;
        Ok(if n == 0 {
            Vec::new()
        } else {
            notices(&self.sampler.balance().check(start, n, self.sampler.capacity()))
        })
    }

    /// The points in single precision, which lie strictly inside the cube too.
    fn fill_f32(
        &self,
        py: Python<'_>,
        mut out: PyReadwriteArray2<'_, f32>,
        place: (u64, usize, u64),
    ) -> Outcome<()> {
        let ((seed, replicate, start), dim, out) = (place, self.sampler.dim(), out.as_slice_mut()?);
        rqmc::check_range(start, (out.len() / dim) as u64, self.sampler.capacity())?;
        let (points, rows) = (
            py.detach(|| self.replicate(seed, replicate))?,
            ((1 << 22) / dim).max(64).next_power_of_two(),
        );
        for (k, part) in out.chunks_mut(rows * dim).enumerate() {
            py.check_signals()?;
            py.detach(|| points.fill_rows_f32(start + (k * rows) as u64, part))?;
        }
        Ok(())
    }

    /// With a `law`, each coordinate becomes a draw from it, while it is still in the cache.
    fn fill(
        &self,
        py: Python<'_>,
        mut out: PyReadwriteArray2<'_, f64>,
        place: (u64, usize, u64),
        law: Option<&Distribution>,
    ) -> Outcome<()> {
        let (seed, replicate, start) = place;
        let (dim, out) = (self.sampler.dim(), out.as_slice_mut()?);
        rqmc::check_range(start, (out.len() / dim) as u64, self.sampler.capacity())?;
        let rows = |values: usize| (values / dim).max(64).next_power_of_two();
        let (between_signals, at_once) =
            (rows(1 << 22), rows(if law.is_some() { 1 << 12 } else { 1 << 21 }));
        let points = py.detach(|| self.replicate(seed, replicate))?;
        for (part, first) in out
            .chunks_mut(between_signals * dim)
            .zip((0..).map(|k: u64| start + k * between_signals as u64))
        {
            py.check_signals()?;
            py.detach(|| {
                part.chunks_mut(at_once * dim).enumerate().try_for_each(|(k, block)| {
                    points.fill_rows(first + (k * at_once) as u64, block)?;
                    law.iter().for_each(|law| law.0.invert(block));
                    Ok::<_, Error>(())
                })
            })?;
        }
        Ok(())
    }
}

fn key(path: &[u64]) -> Seed {
    path.iter().fold(Seed::new(0).named("python"), |seed, &step| seed.child(step))
}

/// Independent uniform numbers, which depend on the `path` alone.
#[pyfunction]
pub(crate) fn independent(mut out: PyReadwriteArrayDyn<'_, f64>, path: Vec<u64>) -> Outcome<()> {
    Ok(Independent::new(1, key(&path))?.fill_rows(0, out.as_slice_mut()?)?)
}

#[pyfunction]
pub(crate) fn system_seed() -> Outcome<u64> {
    Ok(rqmc::stats::Plan::new().seed_or_fresh()?)
}

/// The text of a parameter file.
#[pyfunction]
pub(crate) fn params(
    options: SamplingOptions,
    dim: usize,
    format: Option<&str>,
) -> Outcome<String> {
    Ok(options.sampling()?.to_params(dim, format)?)
}
