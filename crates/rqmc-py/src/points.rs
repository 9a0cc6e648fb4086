//! Points, written into NumPy's arrays.

use std::sync::{Arc, Mutex, PoisonError};

use numpy::{PyReadonlyArray2, PyReadwriteArray2, PyReadwriteArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use rqmc::{
    Error, Permutations, PointSet, Sampler, Sampling, Seed,
    chains::{Cud, CudFamily},
    scramble::Independent,
};

use crate::{
    convert::{Notices, Outcome, notices},
    transform::Distribution,
};

/// The attributes of `rqmc._options.Sampling`.
#[derive(FromPyObject)]
pub(crate) struct SamplingOptions {
    method: Option<String>,
    randomize: Option<String>,
    order: String,
    base: Option<u32>,
    interlace: Option<usize>,
    pad_after: Option<usize>,
    multiplier: Option<u64>,
    baker: bool,
    params: Option<String>,
    permutations: Option<GivenPermutations>,
}

#[derive(FromPyObject)]
enum GivenPermutations {
    Named(String),
    Listed(Vec<Vec<u32>>),
}

impl SamplingOptions {
    pub(crate) fn sampling(&self) -> Result<Sampling, Error> {
        let method = self.method.as_deref().map(str::parse).transpose()?;
        let mut sampling = match &self.params {
            Some(text) => Sampling::from_params(text)?,
            None => method.map(Sampling::new).unwrap_or_default(),
        };
        if method.is_some_and(|method| method != sampling.method()) {
            return Err(Error::not_applicable(
                "the method",
                format!("the parameters define {} points", sampling.method()),
            ));
        }
        if let Some(randomize) = &self.randomize {
            sampling = sampling.randomize(randomize.parse()?);
        }
        if let Some(base) = self.base {
            sampling = sampling.base(base);
        }
        if let Some(order) = self.interlace {
            sampling = sampling.interlace(order);
        }
        if let Some(dim) = self.pad_after {
            sampling = sampling.pad_after(dim);
        }
        if let Some(multiplier) = self.multiplier {
            sampling = sampling.multiplier(multiplier);
        }
        sampling = match &self.permutations {
            None => sampling,
            Some(GivenPermutations::Listed(given)) => {
                sampling.permutations(Permutations::Given(given.clone()))
            }
            Some(GivenPermutations::Named(name)) if name.eq_ignore_ascii_case("faure") => {
                sampling.permutations(Permutations::Faure)
            }
            Some(_) => {
                return Err(Error::invalid(
                    "permutations",
                    "give \"faure\", or a list with one for each coordinate",
                ));
            }
        };
        Ok(sampling.order(self.order.parse()?).baker(self.baker))
    }
}

#[pyclass(frozen)]
pub(crate) struct Points {
    pub(crate) sampler: Sampler,
    /// Batch after batch comes from one replicate, so the latest is kept.
    latest: Mutex<Option<Replicate>>,
}

struct Replicate {
    seed: u64,
    number: usize,
    points: Arc<dyn PointSet>,
}

impl Points {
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
        let sampler = py.detach(|| options.sampling()?.sampler(dim, n))?;
        Ok(Self { sampler, latest: Mutex::default() })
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

/// Rows of the driving sequence of `n` steps, for each replicate: the same as in Rust.
#[pyfunction]
pub(crate) fn driving_rows(
    py: Python<'_>,
    mut out: PyReadwriteArrayDyn<'_, f64>,
    n: u64,
    seed: u64,
    start: u64,
) -> Outcome<()> {
    let &[_, len @ 1..=usize::MAX, dim] = out.shape() else {
        return Err(Error::invalid("buffer", "it must have replicates, rows and columns").into());
    };
    let (cud, out) = (Cud::new(CudFamily::Harase, n, dim)?, out.as_slice_mut()?);
    let fill =
        |(rows, replicate)| cud.shifted(Seed::new(seed).child(replicate)).fill_rows(start, rows);
    Ok(py.detach(|| out.chunks_mut(len * dim).zip(0..).try_for_each(fill))?)
}

#[pyfunction]
pub(crate) fn hilbert_order<'py>(
    py: Python<'py>,
    states: PyReadonlyArray2<'_, f64>,
) -> Outcome<Bound<'py, numpy::PyArray1<usize>>> {
    let (dim, states) = (states.shape()[1], states.as_slice()?);
    Ok(numpy::PyArray1::from_vec(py, py.detach(|| rqmc::chains::hilbert_order(states, dim))?))
}

#[pyfunction]
pub(crate) fn system_seed() -> Outcome<u64> {
    Ok(rqmc::stats::Plan::new().seed_or_fresh()?)
}
