//! What a command works on: a built-in model, a formula, or a model file.

use std::fmt::Display;

use rqmc::{
    Block, Error, Guards, Integrand, IntegrandError, Layout, Seed,
    model::{Event, Model as Parsed, Notice, Outputs, SimulatorSettings, Statistics},
    stats::{Plan, Sensitivity},
    testfns::TestFunction,
    transform::Construction,
};

use crate::{
    failure::Failure,
    readers::source,
    simulator::Simulator,
    writers::{report::assignments, skipped::SkippedRun},
};

pub(crate) struct Model {
    pub(crate) name: String,
    pub(crate) inputs: Vec<String>,
    /// The names of the outputs. A simulator has none until it is [prepared](Self::prepare).
    pub(crate) outputs: Vec<String>,
    /// Whether a run that fails gives NaN, to be skipped.
    pub(crate) skips: bool,
    /// A hash of all that decides its values, but for the insides of a simulator.
    digest: u64,
    body: Body,
    /// Once they are [added](Self::add_statistics), their terms follow the outputs.
    statistics: Option<Statistics>,
    /// From a simulator's results to the outputs, once those results are known.
    late: Option<Outputs>,
}

/// The points that a simulator may fail on before it has named its results.
pub(crate) const MOST_PROBES: u64 = 32;

enum Body {
    BuiltIn(TestFunction),
    /// A formula, or a model file without a simulator.
    Formulas(Parsed),
    /// The model file gives the inputs, and the simulator computes the outputs.
    Simulator(Parsed, Box<Simulator>),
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
            skips: false,
            late: None,
            digest: Seed::new(0).named(&definition).word(0),
            body: Body::BuiltIn(function),
            statistics: None,
        })
    }

    pub(crate) fn from_formula(formula: &str, dim: Option<usize>) -> Result<Self, Error> {
        let Some(dim) = dim.or(Parsed::implied_dim(formula)) else {
            // A formula that is wrong in any dimension has that as its real fault.
            Parsed::from_formula(formula, 1 << 8)?;
            return Err(Error::invalid("dimension", "give it with --dim"));
        };
        Ok(Self::from_parsed(formula, Parsed::from_formula(formula, dim)?, None))
    }

    pub(crate) fn from_formula_in(formula: &str, names: &[String]) -> Result<Self, Error> {
        let model = Self::from_parsed(formula, Parsed::from_formula_in(formula, names)?, None);
        Ok(Self { digest: Seed::new(model.digest).named(&names.join("\0")).word(0), ..model })
    }

    pub(crate) fn from_file(path: &str) -> Result<Self, Failure> {
        let in_file = |reason: &dyn Display| Failure::Usage(format!("{path}: {reason}"));
        let text = source::text(path.as_ref(), 16)?;
        let parsed = Parsed::from_text(&text).map_err(|error| in_file(&error))?;
        let simulator = parsed
            .simulator()
            .map(|settings| Simulator::new(settings.clone(), &parsed.parameters(), path.as_ref()));
        let simulator = simulator.transpose().map_err(|error| in_file(&error))?;
        Ok(Self::from_parsed(path, parsed, simulator))
    }

    fn from_parsed(name: &str, parsed: Parsed, simulator: Option<Simulator>) -> Self {
        Self {
            name: name.into(),
            inputs: parsed.input_names().into(),
            outputs: parsed.output_names().into(),
            skips: false,
            late: None,
            digest: parsed.digest(),
            statistics: None,
            body: match simulator {
                Some(simulator) => Body::Simulator(parsed, Box::new(simulator)),
                None => Body::Formulas(parsed),
            },
        }
    }

    pub(crate) fn is_built_in(&self) -> bool {
        matches!(self.body, Body::BuiltIn(_))
    }

    fn parsed(&self) -> Option<&Parsed> {
        match &self.body {
            Body::BuiltIn(_) => None,
            Body::Formulas(parsed) | Body::Simulator(parsed, _) => Some(parsed),
        }
    }

    /// The analysis, told of any correlations between the inputs.
    pub(crate) fn with_correlations(&self, sensitivity: Sensitivity) -> Sensitivity {
        match self.parsed().and_then(Parsed::correlation_factor) {
            Some(factor) => sensitivity.correlated(factor),
            None => sensitivity,
        }
    }

    /// For each input, whether it takes only whole numbers. It may be empty if none does.
    pub(crate) fn whole_inputs(&self) -> Vec<bool> {
        self.parsed().map_or(&[][..], Parsed::whole_inputs).into()
    }

    /// The doubts about its text, and what its simulator has said so far.
    pub(crate) fn warnings(&self) -> Vec<Notice> {
        let mut all = self.parsed().map_or(&[][..], Parsed::warnings).to_vec();
        let late = self.late.iter().flat_map(Outputs::warnings).filter(|late| !all.contains(late));
        all.extend(Vec::from_iter(late.cloned()));
        if let Body::Simulator(_, simulator) = &self.body {
            all.extend(simulator.journal().warnings());
        }
        all
    }

    pub(crate) fn simulator_mut(&mut self) -> Option<(&Parsed, &mut Simulator)> {
        match &mut self.body {
            Body::Simulator(parsed, simulator) => Some((parsed, simulator)),
            _ => None,
        }
    }

    /// Reads and checks the templates of any simulator.
    pub(crate) fn load_simulator(&mut self) -> Result<(), Failure> {
        let outcome = self.simulator_mut().map_or(Ok(()), |(_, simulator)| simulator.load());
        outcome.map_err(|reason| Failure::Usage(format!("{}: {reason}", self.name)))
    }

    /// Sets whether failed runs are skipped. `choose` gets what the model file says.
    pub(crate) fn set_policy(&mut self, choose: impl FnOnce(bool) -> bool) {
        let skips =
            choose(self.simulator_settings().is_some_and(|settings| settings.skips_failures()));
        self.simulator_mut().into_iter().for_each(|(_, simulator)| simulator.skips = skips);
        self.skips = skips;
    }

    /// The names that a checkpoint must hold, so that a simulator need not be asked for them again.
    pub(crate) fn stored_names(&self) -> &[String] {
        match &self.body {
            Body::Simulator(_, simulator) => &simulator.results,
            _ => &self.outputs,
        }
    }

    pub(crate) fn simulator_settings(&mut self) -> Option<&mut SimulatorSettings> {
        match &mut self.body {
            Body::Simulator(_, simulator) => Some(&mut simulator.settings),
            _ => None,
        }
    }

    /// A digest of its definition, for a checkpoint.
    pub(crate) fn label(&self) -> String {
        let templates =
            if let Body::Simulator(_, simulator) = &self.body { simulator.digest() } else { 0 };
        format!("{:016x}", self.digest ^ templates)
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

    /// A condition in its inputs, values and outputs. A simulator must be prepared first.
    pub(crate) fn event(&self, condition: &str) -> Result<Event, Failure> {
        Ok(match self.parsed() {
            Some(parsed) => parsed.event(condition, &self.outputs),
            None => Event::of_names(condition, &self.inputs, &self.outputs),
        }?)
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

    /// Learns the names of a simulator's results, unless they are `known`, by running it on the first of
    /// these points of the cube that it can do. That result is kept for when the point comes up again.
    pub(crate) fn prepare(
        &mut self,
        known: Option<&[String]>,
        points: &mut Block,
    ) -> Result<(), Failure> {
        let Some((parsed, simulator)) = self.simulator_mut() else {
            return Ok(());
        };
        if let Some(known) = known.filter(|_| simulator.results.is_empty()) {
            simulator.results = known.into();
        }
        parsed.to_inputs(points)?;
        let count = points.len();
        for (row, number) in parsed.to_parameters(points).rows().zip(1..) {
            if simulator.results.is_empty() {
                simulator.probe(row, number == count).map_err(Failure::Run)?;
            }
        }
        self.name_outputs()
    }

    /// Compiles the formulas in a simulator's results, once those have names.
    pub(crate) fn name_outputs(&mut self) -> Result<(), Failure> {
        if let Body::Simulator(parsed, simulator) = &self.body {
            let late = parsed.outputs_from(&simulator.results);
            let late = late.map_err(|error| Failure::Usage(format!("{}: {error}", self.name)))?;
            (self.outputs, self.late) = (late.names().into(), Some(late));
        }
        Ok(())
    }

    pub(crate) fn results_to_outputs(&self, inputs: &mut Block, values: &mut Block) {
        self.late.iter().for_each(|late| late.apply(inputs, values));
    }

    /// [`prepare`](Self::prepare), at a point that is always the same.
    pub(crate) fn prepare_anywhere(&mut self) -> Result<(), Failure> {
        let (points, mut block) =
            (rqmc::scramble::Independent::new(self.dim(), Seed::new(0))?, Block::new());
        block.fill(&points, 0, 1, Layout::Rows)?;
        self.prepare(None, &mut block)
    }

    /// The run at a point of the cube, with what is known of why it failed.
    pub(crate) fn describe_skipped(
        &self,
        replicate: usize,
        index: u64,
        point: &[f64],
    ) -> SkippedRun {
        let mut block = Block::new();
        block.reshape(1, point.len(), Layout::Rows).copy_from_slice(point);
        let inputs =
            self.to_inputs(&mut block).map_or(Vec::new(), |()| block.values(Layout::Rows).to_vec());
        let (mut reason, mut folder) = (None, None);
        if let Body::Simulator(_, simulator) = &self.body
            && let Some(failed) = simulator
                .journal()
                .failures
                .iter()
                .find(|failed| failed.parameters.starts_with(&inputs))
        {
            (reason, folder) = (Some(failed.reason.clone()), failed.folder.clone());
        }
        SkippedRun { replicate, index, inputs: (self.inputs.clone(), inputs), reason, folder }
    }

    /// An error that skipped runs have led to, with the first of their reasons.
    pub(crate) fn explain_failures(&self, error: Error) -> Failure {
        let mut message = match error {
            Error::ZeroWeights => "every run failed".into(),
            Error::Invalid { what: "values", reason } if self.skips => reason,
            other => return other.into(),
        };
        if let Body::Simulator(_, simulator) = &self.body
            && let Some(failed) = simulator.journal().failures.first()
        {
            message += &format!("; in the first, the simulator {}", failed.reason);
            message.extend(
                failed
                    .folder
                    .iter()
                    .map(|folder| format!("\nthat run's folder is kept: {}", folder.display())),
            );
        }
        Failure::Run(message)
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
            return self.explain_failures(error);
        };
        if point.len() != self.dim() {
            return Failure::Run(format!(
                "an output is {value} in a run at index {index} of replicate {replicate}; it must be finite at every point"
            ));
        }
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
                let results = values.reshape(points.len(), simulator.results.len(), Layout::Rows);
                simulator.evaluate(parsed.to_parameters(points).values(Layout::Rows), results)?;
                // A formula could turn the results of a failed run into numbers.
                let failed =
                    Vec::from_iter(values.rows().map(|row| row.iter().any(|x| !x.is_finite())));
                self.results_to_outputs(points, values);
                values
                    .rows()
                    .zip(failed)
                    .filter(|(_, failed)| *failed)
                    .for_each(|(row, _)| row.fill(f64::NAN));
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
