//! A model: what the other modules have read, as one integrand.

mod running;

use std::{fmt, sync::Arc};

use qmc_core::{Block, Error, Integrand, IntegrandError, RareOutcome, Seed};
use qmc_transform::{Distribution, Transform};

use crate::{
    definition::Definition,
    error::TextError,
    event::Event,
    file::{self, MOST_INPUTS},
    formula::{Formulas, Program},
    names::check_names,
    notice::{LIKELY_SLIP, Notice},
    simulator::SimulatorSettings,
    statistics::Statistics,
};

/// Named random inputs, and the formulas or the simulator that compute outputs from them.
///
/// As an [`Integrand`], it takes a coordinate for each input, and one more for a t copula. It gives a
/// value for each output.
/// Without formulas it still gives its [inputs](Self::to_inputs), but evaluating it is an error.
#[derive(Clone)]
pub struct Model {
    inputs: Vec<String>,
    coordinates: Vec<String>,
    outputs: Vec<String>,
    /// From points to inputs, or `None` if the inputs are the coordinates.
    transform: Option<Arc<dyn Transform>>,
    is_whole: Vec<bool>,
    /// The number and the name of each input that is a constant.
    constant_inputs: Vec<(usize, String)>,
    factor: Option<Vec<f64>>,
    program: Program,
    sent_values: Vec<Definition>,
    late_outputs: Vec<Definition>,
    warnings: Vec<Notice>,
    simulator: Option<SimulatorSettings>,
    values: Vec<Definition>,
    statistics: Vec<Definition>,
    digest: u64,
}

/// A distribution as a model file writes it, such as `215 + 6 * student_t(24)`, and any doubt about it.
///
/// ```
/// let (load, _) = qmc_model::parse_distribution("truncate(uniform(0, 10), high = 4)")?;
/// assert!((load.quantile(0.5) - 2.0).abs() < 1e-12);
/// # Ok::<(), qmc_model::TextError>(())
/// ```
///
/// # Errors
///
/// The first mistake in it.
pub fn parse_distribution(text: &str) -> Result<(Distribution, Option<Notice>), TextError> {
    let parsed =
        file::distribution::parse(text, &mut Formulas::new(&[])).map_err(TextError::new)?;
    Ok((parsed.distribution, parsed.hint.map(|hint| (LIKELY_SLIP, hint))))
}

fn digest(definition: &str) -> u64 {
    Seed::new(0).named(definition).word(0)
}

impl Model {
    /// Reads the text of a model file.
    ///
    /// # Errors
    ///
    /// The first mistake in it, with its line if it has one.
    ///
    /// ```
    /// let error = qmc_model::Model::from_toml("[inputs]\nload = 'normal'").unwrap_err();
    /// assert!(error.to_string().starts_with("line 2, load: write a distribution"));
    /// ```
    pub fn from_toml(text: &str) -> Result<Self, TextError> {
        let contents = file::read(text)?;
        let has_scale = contents.transform.dim() > contents.inputs.len();
        let scale = has_scale.then(|| "copula scale".to_owned());
        let mut model = Self {
            coordinates: scale.into_iter().chain(contents.inputs.iter().cloned()).collect(),
            inputs: contents.inputs,
            outputs: contents.outputs,
            transform: Some(contents.transform),
            is_whole: contents.is_whole,
            constant_inputs: contents.constant_inputs,
            factor: contents.factor,
            sent_values: contents.sent_values,
            late_outputs: contents.late_outputs,
            warnings: contents.warnings,
            program: contents.program,
            simulator: contents.simulator,
            values: contents.values,
            statistics: contents.statistics,
            digest: digest(&contents.definition),
        };
        let statistics = match &model.simulator {
            None => model.statistics(&model.outputs)?,
            // The results of a deck are known by name, so its formulas can be checked at once.
            Some(settings) if settings.is_deck() => {
                let results =
                    Vec::from_iter(settings.readings().iter().map(|each| each.name.clone()));
                model.statistics(model.outputs_from(&results)?.names())?
            }
            Some(_) => None,
        };
        for slip in statistics.into_iter().flat_map(|statistics| statistics.slips) {
            if !model.warnings.contains(&slip) {
                model.warnings.push(slip);
            }
        }
        Ok(model)
    }

    /// What its author may have meant otherwise.
    pub fn warnings(&self) -> &[Notice] {
        &self.warnings
    }

    /// A formula in `dim` inputs `x1`, `x2`, ..., which are uniform on (0, 1). Its output is `f`.
    ///
    /// ```
    /// let model = qmc_model::Model::from_formula("exp(-sum(x^2))", 3)?;
    /// assert_eq!(model.input_names(), ["x1", "x2", "x3"]);
    /// # Ok::<(), qmc_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for a mistake in the formula, which it points at, or a `dim` of 0.
    /// [`Error::TooLarge`] for more than 65536 inputs.
    pub fn from_formula(formula: &str, dim: usize) -> Result<Self, Error> {
        Error::check_size("number of inputs", dim as u64, MOST_INPUTS as u64, "use fewer")?;
        Self::from_formula_in(formula, &Vec::from_iter((1..=dim).map(|j| format!("x{j}"))))
    }

    /// A formula in variables with these names. It takes their values as they are, in place of points of
    /// the unit cube.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for a mistake in the formula, or a name that is empty or repeated.
    pub fn from_formula_in(formula: &str, variables: &[String]) -> Result<Self, Error> {
        check_names(variables)?;
        let inputs = variables.to_vec();
        let dim = variables.len();
        let mut formulas = Formulas::new(&inputs);
        formulas.define_output("f", formula).map_err(|reason| Error::invalid("formula", reason))?;
        Ok(Self {
            is_whole: vec![false; dim],
            constant_inputs: Vec::new(),
            factor: None,
            sent_values: Vec::new(),
            late_outputs: Vec::new(),
            warnings: formulas.slips(&[]),
            coordinates: inputs.clone(),
            inputs,
            outputs: vec!["f".into()],
            transform: None,
            program: formulas.compile(),
            simulator: None,
            values: Vec::new(),
            statistics: Vec::new(),
            digest: digest(formula),
        })
    }

    /// The names of the inputs, in order of coordinate.
    pub fn input_names(&self) -> &[String] {
        &self.inputs
    }

    /// What each coordinate of the unit cube stands for. These are the inputs, unless the model has
    /// a t copula, whose `copula scale` comes first.
    pub fn coordinate_names(&self) -> &[String] {
        &self.coordinates
    }

    /// The names of the outputs. The list is empty for a file without `[outputs]`.
    pub fn output_names(&self) -> &[String] {
        &self.outputs
    }

    /// Whether the file gives correlations between inputs, or a t copula.
    pub fn is_correlated(&self) -> bool {
        self.factor.is_some()
    }

    /// The Cholesky factor of the correlations of its normals, by rows, if it has any.
    pub fn correlation_factor(&self) -> Option<&[f64]> {
        self.factor.as_deref()
    }

    /// The file's `[statistics]`, if it has any. `outputs` are the [model's](Self::output_names), or
    /// those that its simulator gives. Evaluating the model leaves the statistics out.
    ///
    /// ```
    /// let text = "[inputs]\nu = 'uniform(0, 1)'\n[outputs]\ny = '2 * u'\n\
    ///             [statistics]\nhigh = 'mean(y * (u > 0.5)) / mean(u > 0.5)'";
    /// let model = qmc_model::Model::from_toml(text)?;
    /// let statistics = model.statistics(model.output_names())?.unwrap();
    /// assert_eq!(statistics.terms(), ["y * (u > 0.5)", "u > 0.5"]);
    /// assert_eq!(statistics.of(&[0.75, 0.5]), [1.5]);
    /// # Ok::<(), qmc_model::TextError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The first mistake in them, such as the name of an output that is not there.
    pub fn statistics(&self, outputs: &[String]) -> Result<Option<Statistics>, TextError> {
        if self.statistics.is_empty() {
            return Ok(None);
        }
        let Self { statistics, values, inputs, constant_inputs, .. } = self;
        Statistics::new(statistics, values, inputs, constant_inputs, outputs).map(Some)
    }

    /// A condition in its inputs, its values and these `outputs`, as for [`statistics`](Self::statistics).
    ///
    /// # Errors
    ///
    /// The first mistake in the condition.
    pub fn event(&self, condition: &str, outputs: &[String]) -> Result<Event, TextError> {
        Event::new(condition, &self.values, &self.inputs, outputs)
    }

    /// Replaces each point of the unit cube with the values of the inputs at it.
    ///
    /// ```
    /// use qmc_core::{Block, Layout};
    ///
    /// let model = qmc_model::Model::from_toml("[inputs]\nhead = 'uniform(990, 1110)'")?;
    /// let mut block = Block::new();
    /// block.reshape(2, 1, Layout::Rows).copy_from_slice(&[0.25, 0.5]);
    /// model.to_inputs(&mut block)?;
    /// assert_eq!(block.values(Layout::Rows), [1020.0, 1050.0]);
    /// # Ok::<(), qmc_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] unless the block has a column for each [coordinate](Self::coordinate_names).
    pub fn to_inputs(&self, block: &mut Block) -> Result<(), Error> {
        let width = block.width();
        let dim = self.dim();
        if width != dim {
            let reason = format!("the points have {width} coordinates, and the model takes {dim}");
            return Err(Error::invalid("dimension", reason));
        }
        match &self.transform {
            Some(transform) => transform.apply(block),
            None => Ok(()),
        }
    }
}

impl Integrand for Model {
    fn dim(&self) -> usize {
        self.coordinates.len()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        if self.simulator.is_some() {
            return Err("the model has a [simulator], and a library starts no program; \
                        run it with `rqmc integrate`, or write formulas under [outputs]"
                .into());
        }
        if self.outputs.is_empty() {
            return Err("the model has no outputs; write formulas under [outputs]".into());
        }
        self.to_inputs(points)?;
        self.program.run(points, values);
        Ok(())
    }

    /// At least 1, so that a run on a model without formulas gets as far as the error that says so.
    fn outputs(&self) -> usize {
        self.outputs.len().max(1)
    }

    fn rare_outcomes(&self) -> Vec<RareOutcome> {
        let mut outcomes =
            self.transform.as_ref().map_or_else(Vec::new, |each| each.rare_outcomes());
        for outcome in &mut outcomes {
            outcome.input.clone_from(&self.inputs[outcome.coordinate]);
        }
        outcomes
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("inputs", &self.inputs)
            .field("outputs", &self.outputs)
            .field("simulator", &self.simulator)
            .finish_non_exhaustive()
    }
}
