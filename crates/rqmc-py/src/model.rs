//! The program's models: a test function, a formula or a model file.

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use rqmc::{
    Block, Error, Integrand, Layout,
    model::{Model as Parsed, Statistics},
    testfns::TestFunction,
};

use crate::convert::{Notices, Outcome};

enum Body {
    BuiltIn(TestFunction),
    Parsed(Box<Parsed>),
}

#[pyclass(frozen)]
pub(crate) struct Model {
    body: Body,
    statistics: Option<Statistics>,
}

/// What Python shows of a model.
#[derive(IntoPyObject, Default)]
struct Description {
    inputs: Vec<String>,
    outputs: Vec<String>,
    statistics: Vec<String>,
    terms: usize,
    mean: Option<f64>,
    variance: Option<f64>,
    factor: Option<Vec<f64>>,
    warnings: Notices,
}

impl Model {
    fn parsed(parsed: Parsed) -> Result<Self, Error> {
        let statistics = match parsed.simulator() {
            Some(_) => None,
            None => parsed.statistics(parsed.output_names())?,
        };
        Ok(Self { body: Body::Parsed(Box::new(parsed)), statistics })
    }

    fn integrand(&self) -> &dyn Integrand {
        match &self.body {
            Body::BuiltIn(function) => function,
            Body::Parsed(parsed) => &**parsed,
        }
    }

    /// Applies `work` to the rows of `x`, a block at a time, and joins the blocks that it leaves.
    fn map<'py>(
        &self,
        x: &PyReadonlyArray2<'py, f64>,
        work: impl Fn(&mut Block) -> Result<(), Error> + Sync,
    ) -> Outcome<Bound<'py, PyArray2<f64>>> {
        let (py, dim, rows) = (x.py(), self.integrand().dim(), x.as_slice()?);
        if x.shape()[1] != dim || rows.is_empty() {
            let reason =
                format!("they have the shape {:?}, and the model has {dim} inputs", x.shape());
            return Err(Error::invalid("points", reason).into());
        }
        let (mut block, mut out) = (Block::new(), Vec::new());
        for part in rows.chunks(dim * ((1 << 14) / dim).max(64)) {
            py.check_signals()?;
            block.reshape(part.len() / dim, dim, Layout::Rows).copy_from_slice(part);
            py.detach(|| work(&mut block))?;
            out.extend_from_slice(block.values(Layout::Rows));
        }
        Ok(PyArray1::from_vec(py, out).reshape([x.shape()[0], block.width()])?)
    }
}

#[pymethods]
impl Model {
    /// `kind` says whether `text` is a "name", a "formula" or the text of a "file".
    #[new]
    fn new(
        kind: &str,
        text: &str,
        dim: Option<usize>,
        construction: Option<&str>,
    ) -> Outcome<Self> {
        if kind == "file" {
            return Ok(Self::parsed(Parsed::from_text(text).map_err(Error::from)?)?);
        }
        if kind == "formula" {
            let dim = dim.or(Parsed::implied_dim(text));
            let dim = dim.ok_or_else(|| Error::invalid("dimension", "give it as dim"))?;
            return Ok(Self::parsed(Parsed::from_formula(text, dim)?)?);
        }
        let mut function = rqmc::test_function(text)?;
        if let Some(construction) = construction {
            function = function.with_construction(construction.parse()?)?;
        }
        if let Some(dim) = dim {
            function = function.with_dim(dim)?;
        }
        Ok(Self { body: Body::BuiltIn(function), statistics: None })
    }

    #[staticmethod]
    fn names() -> Vec<String> {
        rqmc::testfns::all().iter().map(|function| function.name().into()).collect()
    }

    fn describe(&self) -> Description {
        match &self.body {
            Body::BuiltIn(function) => Description {
                inputs: function.input_names(),
                outputs: vec![function.output_name().into()],
                mean: Some(function.mean()),
                variance: function.variance(),
                ..Description::default()
            },
            Body::Parsed(parsed) => Description {
                inputs: parsed.input_names().into(),
                outputs: parsed.output_names().into(),
                statistics: self.statistics.iter().flat_map(Statistics::names).cloned().collect(),
                terms: self.statistics.iter().flat_map(Statistics::terms).count(),
                factor: parsed.correlation_factor().map(Vec::from),
                warnings: parsed.warnings().into(),
                ..Description::default()
            },
        }
    }

    fn to_inputs<'py>(&self, x: PyReadonlyArray2<'py, f64>) -> Outcome<Bound<'py, PyArray2<f64>>> {
        self.map(&x, |block| match &self.body {
            Body::BuiltIn(function) => function.to_inputs(block),
            Body::Parsed(parsed) => parsed.to_inputs(block),
        })
    }

    /// The outputs at points of the unit cube, and then the terms of any statistics.
    fn evaluate<'py>(&self, x: PyReadonlyArray2<'py, f64>) -> Outcome<Bound<'py, PyArray2<f64>>> {
        self.map(&x, |block| {
            let mut values = Block::new();
            let outcome = values.evaluate(self.integrand(), block);
            outcome.map_err(|error| Error::invalid("model", error.to_string()))?;
            self.statistics
                .iter()
                .for_each(|statistics| statistics.append_terms(block, &mut values));
            *block = values;
            Ok(())
        })
    }

    /// The statistics, from the means of all that `evaluate` gives.
    fn statistics(&self, means: Vec<f64>) -> Vec<f64> {
        let fits = |statistics: &&Statistics| means.len() >= statistics.terms().len();
        self.statistics
            .as_ref()
            .filter(fits)
            .map_or_else(Vec::new, |statistics| statistics.of(&means))
    }
}
