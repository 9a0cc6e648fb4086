//! What a command works on: a built-in model, a formula, or a model file.

mod simulator;

use std::fmt::Display;

use clap::Args;
use rqmc::{
    Block, Error, Integrand, IntegrandError, Layout, PointSet, Seed,
    model::{Model as Parsed, SimulatorSettings},
    testfns::TestFunction,
    transform::Construction,
};

use self::simulator::Simulator;
use crate::{count, failure::Failure, names, source};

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
    /// A hash of all that decides its values, but for the insides of a simulator.
    digest: u64,
    body: Body,
}

enum Body {
    BuiltIn(TestFunction),
    /// A formula, or a model file without a simulator.
    Formulas(Parsed),
    /// The model file gives the inputs, and the simulator computes the outputs.
    Simulator(Parsed, Simulator),
}

impl ModelOptions {
    /// The model, for a command that needs its outputs. `dim` is the value of `--dim`.
    pub(crate) fn require(&self, dim: Option<usize>) -> Result<Model, Failure> {
        let Some(model) = self.load(dim)? else {
            return Err(Failure::Usage("give a model, or a formula with --expr".into()));
        };
        if model.outputs.is_empty() && model.batch().is_none() {
            let name = &model.name;
            return Err(Failure::Usage(format!("{name} has no [outputs] and no [simulator]")));
        }
        Ok(model)
    }

    /// The model, if one was given.
    pub(crate) fn load(&self, dim: Option<usize>) -> Result<Option<Model>, Failure> {
        let is_file = |name: &str| name.contains(['.', '/', '\\']) || name == "-";
        let mut model = match (&self.model, &self.expr) {
            (Some(path), _) if is_file(path) => Some(Model::from_file(path)?),
            (Some(name), _) => Some(Model::built_in(name, self.construction, dim)?),
            (None, Some(formula)) => Some(Model::from_formula(formula, dim)?),
            (None, None) => None,
        };
        if let (Some(model), Some(dim)) = (&model, dim)
            && model.dim() != dim
        {
            let reason = format!("the model has {} inputs", model.dim());
            return Err(Error::not_applicable(format!("--dim {dim}"), reason).into());
        }
        if self.construction.is_some() && !model.as_ref().is_some_and(Model::is_built_in) {
            return Err(Error::not_applicable("--construction", "it needs a built-in model").into());
        }
        if self.batch.is_some() || self.timeout.is_some() {
            self.limit(model.as_mut().and_then(Model::simulator_settings))?;
        }
        Ok(model)
    }

    /// Puts `--batch` and `--timeout` in place of the model file's settings.
    fn limit(&self, settings: Option<&mut SimulatorSettings>) -> Result<(), Failure> {
        let Some(settings) = settings else {
            let reason = "it needs a model with a simulator";
            return Err(Error::not_applicable("--batch or --timeout", reason).into());
        };
        if let Some(rows) = self.batch {
            *settings = settings.clone().with_batch(rows)?;
        }
        if let Some(seconds) = self.timeout {
            *settings = settings.clone().with_timeout(seconds)?;
        }
        Ok(())
    }
}

impl Model {
    pub(crate) fn built_in(
        name: &str,
        construction: Option<Construction>,
        dim: Option<usize>,
    ) -> Result<Self, Error> {
        let mut function = rqmc::test_function(name)?;
        if let Some(construction) = construction {
            function = function.with_construction(construction)?;
        }
        if let Some(dim) = dim {
            function = function.with_dim(dim)?;
        }
        let definition =
            format!("built-in {} {}", function.name(), construction.map_or("", Construction::name));
        Ok(Self {
            name: function.name().into(),
            inputs: function.input_names(),
            outputs: vec![function.output_name().into()],
            is_correlated: false,
            digest: Seed::new(0).named(&definition).word(0),
            body: Body::BuiltIn(function),
        })
    }

    pub(crate) fn from_formula(formula: &str, dim: Option<usize>) -> Result<Self, Error> {
        let Some(dim) = dim.or(Parsed::implied_dim(formula)) else {
            return Err(Error::invalid("dimension", "give it with --dim"));
        };
        Ok(Self::from_parsed(formula, Parsed::from_formula(formula, dim)?, None))
    }

    pub(crate) fn from_file(path: &str) -> Result<Self, Failure> {
        let in_file = |reason: &dyn Display| Failure::Usage(format!("{path}: {reason}"));
        let text = source::text(path.as_ref(), 16)?;
        let parsed = Parsed::from_toml(&text).map_err(|error| in_file(&error))?;
        let simulator =
            parsed.simulator().map(|settings| Simulator::new(settings.clone(), path.as_ref()));
        let simulator = simulator.transpose().map_err(|error| in_file(&error))?;
        Ok(Self::from_parsed(path, parsed, simulator))
    }

    fn from_parsed(name: &str, parsed: Parsed, simulator: Option<Simulator>) -> Self {
        Self {
            name: name.into(),
            inputs: parsed.input_names().into(),
            outputs: parsed.output_names().into(),
            is_correlated: parsed.is_correlated(),
            digest: parsed.digest(),
            body: match simulator {
                Some(simulator) => Body::Simulator(parsed, simulator),
                None => Body::Formulas(parsed),
            },
        }
    }

    pub(crate) fn is_built_in(&self) -> bool {
        matches!(self.body, Body::BuiltIn(_))
    }

    pub(crate) fn simulator_settings(&mut self) -> Option<&mut SimulatorSettings> {
        match &mut self.body {
            Body::Simulator(_, simulator) => Some(&mut simulator.settings),
            _ => None,
        }
    }

    /// A digest of its definition, for a checkpoint.
    pub(crate) fn label(&self) -> String {
        format!("{:016x}", self.digest)
    }

    /// The rows that a simulator takes at once, or `None` for a model that is computed here.
    pub(crate) fn batch(&self) -> Option<u64> {
        match &self.body {
            Body::Simulator(_, simulator) => Some(simulator.settings.batch()),
            _ => None,
        }
    }

    /// Learns a simulator's outputs, unless they are `known`, by running it on the point at
    /// `index`. That result is kept for when the point comes up again.
    pub(crate) fn prepare(
        &mut self,
        known: Option<&[String]>,
        points: &dyn PointSet,
        index: u64,
    ) -> Result<(), Failure> {
        let Body::Simulator(parsed, simulator) = &mut self.body else {
            return Ok(());
        };
        let mut block = Block::new();
        block.fill(points, index, 1, Layout::Rows)?;
        parsed.to_inputs(&mut block)?;
        self.outputs = match known {
            Some(known) => known.into(),
            None => {
                simulator.probe(&self.inputs, block.values(Layout::Rows)).map_err(Failure::Run)?
            }
        };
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
            Body::Formulas(parsed) | Body::Simulator(parsed, _) => parsed.to_inputs(block),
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
            Body::Formulas(parsed) => parsed.evaluate(points, values)?,
            Body::Simulator(parsed, simulator) => {
                parsed.to_inputs(points)?;
                simulator.evaluate(
                    [&self.inputs, &self.outputs],
                    points.values(Layout::Rows),
                    values.values(Layout::Rows),
                )?;
            }
        }
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.outputs.len()
    }
}
