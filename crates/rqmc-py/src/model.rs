//! The program's models: a test function, a formula or a model file.

use std::path::PathBuf;

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use rqmc::{Block, Error, Integrand, Layout};

use crate::{
    convert::{Outcome, Raised},
    message::PlainNotices,
};

/// The coordinates that are evaluated at once, which fit in the cache.
const COORDINATES_IN_A_BLOCK: usize = 1 << 14;
/// The fewest rows of a block that fill the vector registers.
const LEAST_ROWS: usize = 64;

/// The attributes of `rqmc._model.Source`.
#[derive(FromPyObject)]
pub(crate) struct Source {
    /// Whether `text` is a "name", a "formula" or the text of a "file".
    kind: String,
    text: String,
    dim: Option<usize>,
    construction: Option<String>,
    folder: PathBuf,
}

impl Source {
    pub(crate) fn model(&self) -> Result<rqmc_run::Model, Error> {
        match self.kind.as_str() {
            "file" => rqmc_run::Model::from_text(&self.text, &self.folder),
            "formula" => rqmc_run::Model::from_formula(&self.text, self.dim),
            _ => {
                let construction = self.construction.as_deref().map(str::parse).transpose()?;
                rqmc_run::Model::built_in(&self.text, construction, self.dim)
            }
        }
    }
}

/// What a worker must know of a study's model, beside its source.
#[pyclass(frozen)]
pub(crate) struct Handle(pub(crate) rqmc_run::Handle);

#[pymethods]
impl Handle {
    /// The names of the results, and whether failed runs are skipped.
    fn state(&self) -> (Vec<String>, bool) {
        (self.0.result_names(), self.0.skips_failures())
    }
}

/// Running a model changes it, so each thread that runs one has its own.
#[pyclass]
pub(crate) struct Model(rqmc_run::Model);

/// What Python shows of a model.
#[derive(IntoPyObject)]
struct Description {
    inputs: Vec<String>,
    coordinates: Vec<String>,
    outputs: Vec<String>,
    statistics: Vec<String>,
    mean: Option<f64>,
    variance: Option<f64>,
    factor: Option<Vec<f64>>,
    warnings: PlainNotices,
}

/// Applies `work` to the rows of `x`, at most `len` at a time, and joins the blocks that it leaves.
fn map<'py>(
    x: &PyReadonlyArray2<'py, f64>,
    dim: usize,
    len: usize,
    mut work: impl FnMut(&mut Block) -> Outcome<()>,
) -> Outcome<Bound<'py, PyArray2<f64>>> {
    let rows = x.as_slice()?;
    if x.shape()[1] != dim || rows.is_empty() {
        let reason = format!("they have the shape {:?}, and must have {dim} columns", x.shape());
        return Err(Error::invalid("points", reason).into());
    }
    let mut block = Block::new();
    let mut out = Vec::new();
    for part in rows.chunks(dim.saturating_mul(len)) {
        x.py().check_signals()?;
        block.reshape(part.len() / dim, dim, Layout::Rows).copy_from_slice(part);
        work(&mut block)?;
        if out.is_empty() {
            out = crate::memory::reserved(x.shape()[0].saturating_mul(block.width()), "values")?;
        }
        out.extend_from_slice(block.values(Layout::Rows));
    }
    Ok(PyArray1::from_vec(x.py(), out).reshape([x.shape()[0], block.width()])?)
}

impl Model {
    fn block_len(&self) -> usize {
        (COORDINATES_IN_A_BLOCK / self.0.dim()).max(LEAST_ROWS)
    }

    fn values_at<'py>(
        &mut self,
        x: &PyReadonlyArray2<'py, f64>,
        evaluate: fn(&mut rqmc_run::Model, &mut Block) -> Result<Block, Error>,
    ) -> Outcome<Bound<'py, PyArray2<f64>>> {
        let py = x.py();
        let dim = self.0.dim();
        let len = self.block_len();
        let model = &mut self.0;
        map(x, dim, len, |block| {
            *block = if model.has_simulator() {
                // Its processes have groups of their own, which Ctrl-C does not reach.
                let handle = model.handle();
                Raised::default().watching(py, || handle.cancel(), || evaluate(model, block))?
            } else {
                py.detach(|| evaluate(model, block))?
            };
            Ok(())
        })
    }
}

#[pymethods]
impl Model {
    #[new]
    fn new(source: Source) -> Outcome<Self> {
        Ok(Self(source.model()?))
    }

    #[staticmethod]
    fn names() -> Vec<String> {
        rqmc::testfns::all().iter().map(|function| function.name().into()).collect()
    }

    fn describe(&self) -> Description {
        let model = &self.0;
        Description {
            inputs: model.inputs().into(),
            coordinates: model.coordinates().into(),
            outputs: model.outputs().into(),
            statistics: model.statistic_names(),
            mean: model.known_mean(),
            variance: model.known_variance(),
            factor: model.correlation_factor().map(Vec::from),
            warnings: model.warnings(),
        }
    }

    fn check_sensitivity(&self) -> Outcome<()> {
        Ok(self.0.check_sensitivity()?)
    }

    fn to_inputs<'py>(&self, x: PyReadonlyArray2<'py, f64>) -> Outcome<Bound<'py, PyArray2<f64>>> {
        let model = &self.0;
        map(&x, model.dim(), self.block_len(), |block| {
            Ok(x.py().detach(|| model.to_inputs(block))?)
        })
    }

    /// The outputs at points of the unit cube.
    fn outputs<'py>(
        &mut self,
        x: PyReadonlyArray2<'py, f64>,
    ) -> Outcome<Bound<'py, PyArray2<f64>>> {
        self.values_at(&x, rqmc_run::Model::outputs_at)
    }

    /// A simulator's own results, or else the outputs, for a study in another process. `state` is
    /// what its [`Handle`] gave.
    fn results<'py>(
        &mut self,
        x: PyReadonlyArray2<'py, f64>,
        state: (Vec<String>, bool),
    ) -> Outcome<Bound<'py, PyArray2<f64>>> {
        let (names, skips_failures) = state;
        self.0.set_result_names(&names)?;
        self.0.set_skips_failures(skips_failures);
        self.values_at(&x, rqmc_run::Model::results)
    }
}
