//! What a command works on: a built-in model, a formula, or a model file.

use std::fmt::Display;

use rqmc::{
    Block, Error, Guards, Integrand, IntegrandError, Layout, PointSet, Seed,
    model::{Model as Parsed, SimulatorSettings, Statistics},
    stats::Plan,
    testfns::TestFunction,
    transform::Construction,
};

use crate::{
    failure::Failure,
    readers::source,
    simulator::{Names, Simulator},
    writers::report::assignments,
};

pub(crate) struct Model {
    pub(crate) name: String,
    pub(crate) inputs: Vec<String>,
    /// The names of the outputs. A simulator has none until it is [prepared](Self::prepare).
    pub(crate) outputs: Vec<String>,
    pub(crate) is_correlated: bool,
    /// A hash of all that decides its values, but for the insides of a simulator.
    digest: u64,
    body: Body,
    /// Once they are [added](Self::add_statistics), their terms follow the outputs.
    statistics: Option<Statistics>,
}

enum Body {
    BuiltIn(TestFunction),
    /// A formula, or a model file without a simulator.
    Formulas(Parsed),
    /// The model file gives the inputs, and the simulator computes the outputs.
    Simulator(Parsed, Simulator),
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
            statistics: None,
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
            statistics: None,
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

    /// A simulator makes no runs that were not asked for.
    pub(crate) fn usual_guards(&self) -> Guards {
        if self.batch().is_some() { Guards::Values } else { Guards::Probe }
    }

    /// Makes the model evaluate the terms of its statistics, and the plan report those after the
    /// outputs. A simulator must be prepared first.
    pub(crate) fn add_statistics(&mut self, plan: Plan) -> Result<Plan, Failure> {
        if let Body::Formulas(parsed) | Body::Simulator(parsed, _) = &self.body {
            let statistics = parsed.statistics(&self.outputs);
            self.statistics =
                statistics.map_err(|error| Failure::Usage(format!("{}: {error}", self.name)))?;
        }
        Ok(match self.statistics.clone() {
            Some(statistics) => {
                plan.combine_after(self.outputs.len(), move |means| statistics.of(means))
            }
            None => plan,
        })
    }

    /// The names of the outputs, and then of any statistics.
    pub(crate) fn result_names(&self) -> Vec<String> {
        [&self.outputs[..], self.statistics.as_ref().map_or(&[][..], Statistics::names)].concat()
    }

    fn terms(&self) -> &[String] {
        self.statistics.as_ref().map_or(&[], Statistics::terms)
    }

    /// The name of one of its values: an output, or the term of a statistic.
    pub(crate) fn column_name(&self, column: usize) -> &str {
        self.outputs.get(column).unwrap_or_else(|| &self.terms()[column - self.outputs.len()])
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
        let name = self.column_name(*output);
        let inputs = assignments(&self.inputs, block.values(Layout::Rows));
        Failure::Run(format!(
            "{name} is {value} at index {index} of replicate {replicate}, where {inputs}; it must be finite at every point"
        ))
    }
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
                let rows = values.reshape(points.len(), self.outputs.len(), Layout::Rows);
                simulator.evaluate(
                    Names { inputs: &self.inputs, outputs: &self.outputs },
                    points.values(Layout::Rows),
                    rows,
                )?;
            }
        }
        // Each kind of model with statistics has left its inputs in `points`.
        if let Some(statistics) = &self.statistics {
            statistics.append_terms(points, values);
        }
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.outputs.len() + self.terms().len()
    }
}
