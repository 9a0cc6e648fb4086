//! What a command works on: a built-in model, a formula, or a model file.

mod distribution;
mod file;
mod sections;
mod simulator;

use std::path::Path;

use clap::Args;
use rqmc::{
    Block, Error, Integrand, IntegrandError, Layout, PointSet, Seed,
    testfns::TestFunction,
    transform::{Construction, Transform},
};

use self::simulator::Simulator;
use crate::{
    count,
    failure::Failure,
    formula::{self, Formulas, Program},
    names,
    point_format::Table,
    source,
};

const MOST_INPUTS: usize = 1 << 16;

#[derive(Args)]
#[command(next_help_heading = "Model")]
pub(crate) struct ModelOptions {
    /// A .toml model file, or a built-in model; `rqmc list` shows those
    model: Option<String>,

    /// In place of a model: a formula in x1, x2, ..., which are uniform on (0, 1)
    #[arg(long, value_name = "FORMULA", conflicts_with = "model", allow_hyphen_values = true)]
    expr: Option<String>,

    /// How a built-in model makes its Brownian path: steps, bridge or pca
    #[arg(long, value_name = "HOW")]
    construction: Option<Construction>,

    /// The most rows to give a simulator at once [default: the model file's, or 1024]
    #[arg(long, value_name = "ROWS", value_parser = count::parse, allow_negative_numbers = true)]
    batch: Option<u64>,

    /// The most seconds that a simulator may take for one batch [default: the model file's, or
    /// none]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    timeout: Option<f64>,
}

pub(crate) struct Model {
    pub(crate) name: String,
    pub(crate) inputs: Vec<String>,
    /// A simulator's are empty until it is [prepared](Self::prepare).
    pub(crate) outputs: Vec<String>,
    pub(crate) is_correlated: bool,
    /// All that decides its values, but for the insides of a simulator.
    definition: String,
    /// `None` if the inputs are the coordinates, or a built-in model's.
    transform: Option<Box<dyn Transform>>,
    body: Body,
}

enum Body {
    BuiltIn(TestFunction),
    Formulas(Program),
    Simulator(Simulator),
    /// A file with inputs alone, for `rqmc points`.
    Missing,
}

impl ModelOptions {
    pub(crate) fn require(&self, dim: Option<usize>) -> Result<Model, Failure> {
        let model = self
            .load(dim)?
            .ok_or(Failure::Usage("give a model, or a formula with --expr".into()))?;
        if matches!(model.body, Body::Missing) {
            return Err(Failure::Usage(format!(
                "{} has no [outputs] and no [simulator]",
                model.name
            )));
        }
        Ok(model)
    }

    pub(crate) fn load(&self, dim: Option<usize>) -> Result<Option<Model>, Failure> {
        let is_file = |name: &str| name.contains(['.', '/', '\\']) || name == "-";
        let mut model = match (&self.model, &self.expr) {
            (Some(path), _) if is_file(path) => {
                let text = source::text(path.as_ref(), 16)?;
                Some(
                    file::read(&text, Path::new(path))
                        .map_err(|reason| Failure::Usage(format!("{path}: {reason}")))?,
                )
            }
            (Some(name), _) => Some(self.built_in(name, dim)?),
            (_, Some(text)) => Some(Model::from_formula(text, dim)?),
            _ => None,
        };
        if let Some((model, dim)) =
            model.as_ref().zip(dim).filter(|(model, dim)| model.dim() != *dim)
        {
            return Err(Error::not_applicable(
                format!("--dim {dim}"),
                format!("the model has {} inputs", model.dim()),
            )
            .into());
        }
        match model.as_mut().map(|model| &mut model.body) {
            Some(Body::BuiltIn(_)) => (),
            _ if self.construction.is_some() => {
                return Err(
                    Error::not_applicable("--construction", "it needs a built-in model").into()
                );
            }
            Some(Body::Simulator(simulator)) => {
                return simulator
                    .limit(self.batch, self.timeout)
                    .map(|()| model)
                    .map_err(Failure::Usage);
            }
            _ => (),
        }
        if self.batch.is_some() || self.timeout.is_some() {
            return Err(Error::not_applicable(
                "--batch or --timeout",
                "it needs a model with a simulator",
            )
            .into());
        }
        Ok(model)
    }

    fn built_in(&self, name: &str, dim: Option<usize>) -> Result<Model, Error> {
        let function = self
            .construction
            .into_iter()
            .try_fold(rqmc::test_function(name)?, TestFunction::with_construction)?;
        let function = dim.into_iter().try_fold(function, TestFunction::with_dim)?;
        let path = self.construction.map_or("", Construction::name);
        Ok(Model {
            name: function.name().into(),
            inputs: function.input_names(),
            outputs: vec![function.output_name().into()],
            is_correlated: false,
            definition: format!("built-in {} {path}", function.name()),
            transform: None,
            body: Body::BuiltIn(function),
        })
    }
}

impl Model {
    fn from_formula(text: &str, dim: Option<usize>) -> Result<Self, Error> {
        let dim = dim
            .or(formula::implied_dim(text))
            .ok_or_else(|| Error::invalid("dimension", "give it with --dim"))?;
        Error::check_size("number of inputs", dim as u64, MOST_INPUTS as u64, "use fewer")?;
        let inputs = Table::plain_names(dim);
        let mut formulas = Formulas::new(&inputs);
        formulas.define("f", text, true).map_err(|reason| Error::invalid("formula", reason))?;
        let (outputs, body) = (vec!["f".into()], Body::Formulas(formulas.compile()));
        Ok(Self {
            name: text.into(),
            inputs,
            outputs,
            is_correlated: false,
            definition: text.into(),
            transform: None,
            body,
        })
    }

    /// A digest of its definition, for a checkpoint.
    pub(crate) fn label(&self) -> String {
        format!("{:016x}", Seed::new(0).named(&self.definition).word(0))
    }

    /// The rows that a simulator takes at once, or `None` for a model that is computed here.
    pub(crate) fn batch(&self) -> Option<u64> {
        if let Body::Simulator(simulator) = &self.body { Some(simulator.batch) } else { None }
    }

    /// Learns a simulator's outputs, unless they are `known`, by running it on the point at
    /// `index`. That result is kept for when the point comes up again.
    pub(crate) fn prepare(
        &mut self,
        known: Option<&[String]>,
        points: &dyn PointSet,
        index: u64,
    ) -> Result<(), Failure> {
        let mut block = Block::new();
        if self.batch().is_some() {
            block.fill(points, index, 1, Layout::Rows)?;
            self.to_inputs(&mut block)?;
        }
        if let Body::Simulator(simulator) = &mut self.body {
            self.outputs = match known {
                Some(known) => known.into(),
                None => simulator
                    .probe(&self.inputs, block.values(Layout::Rows))
                    .map_err(Failure::Run)?,
            };
        }
        Ok(())
    }

    /// [`prepare`](Self::prepare), at a point that is always the same.
    pub(crate) fn prepare_anywhere(&mut self) -> Result<(), Failure> {
        self.prepare(None, &rqmc::scramble::Independent::new(self.dim(), Seed::new(0))?, 0)
    }

    /// Replaces points of the unit cube with the inputs at them.
    pub(crate) fn to_inputs(&self, block: &mut Block) -> Result<(), Error> {
        match &self.body {
            Body::BuiltIn(function) => function.to_inputs(block),
            _ => self.transform.as_ref().map_or(Ok(()), |transform| transform.apply(block)),
        }
    }

    /// The failure, in terms of the model's own names.
    pub(crate) fn explain(&self, error: Error) -> Failure {
        let Error::NonFinite { value, output, replicate, index, point } = &error else {
            return error.into();
        };
        let mut block = Block::new();
        block.reshape(1, point.len(), Layout::Rows).copy_from_slice(point);
        if let Err(error) = self.to_inputs(&mut block) {
            return error.into();
        }
        let (name, inputs) =
            (&self.outputs[*output], assignments(&self.inputs, block.values(Layout::Rows)));
        Failure::Run(format!(
            "{name} is {value} at index {index} of replicate {replicate}, where {inputs}; it must be finite at every point"
        ))
    }
}

fn assignments(names: &[String], values: &[f64]) -> String {
    let pairs = Vec::from_iter(
        names
            .iter()
            .zip(values)
            .take(32)
            .map(|(name, value)| format!("{} = {value:?}", names::shorten(name))),
    );
    pairs.join(", ") + if names.len() > pairs.len() { ", ..." } else { "" }
}

impl Integrand for Model {
    fn dim(&self) -> usize {
        self.inputs.len()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        match &self.body {
            Body::BuiltIn(function) => function.evaluate(points, values)?,
            Body::Formulas(program) => {
                self.to_inputs(points).map(|()| program.run(points, values))?
            }
            Body::Simulator(simulator) => {
                self.to_inputs(points)?;
                simulator.evaluate(
                    [&self.inputs, &self.outputs],
                    points.values(Layout::Rows),
                    values.values(Layout::Rows),
                )?;
            }
            Body::Missing => return Err("the model has no outputs".into()),
        }
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.outputs.len()
    }
}
