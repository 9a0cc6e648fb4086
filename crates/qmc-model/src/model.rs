//! A model: what the other modules have read, as one integrand.

mod running;

use std::{collections::HashMap, fmt, sync::Arc};

use qmc_core::{Block, Error, Integrand, IntegrandError, RareOutcome, Seed};
use qmc_transform::{Distribution, Transform};

use crate::{
    definition::{Definition, Vocabulary},
    error::TextError,
    event::Event,
    file::{self, MOST_INPUTS},
    formula::{Formulas, Program},
    names::{check_names, split_entry},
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
    vocabulary: Vocabulary,
    coordinates: Vec<String>,
    /// From points to inputs, or `None` if the inputs are the coordinates.
    transform: Option<Arc<dyn Transform>>,
    factor: Option<Vec<f64>>,
    has_correlated_paths: bool,
    // `file::Contents` describes the fields from here on.
    output_definitions: Vec<Definition>,
    outputs: Vec<String>,
    program: Program,
    sent_values: Vec<String>,
    is_whole: Vec<bool>,
    warnings: Vec<Notice>,
    simulator: Option<SimulatorSettings>,
    statistics: Vec<Definition>,
    units: HashMap<String, String>,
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
        let mut model = Self {
            vocabulary: contents.vocabulary,
            coordinates: contents.coordinates,
            transform: Some(contents.joint.transform),
            factor: contents.joint.factor,
            has_correlated_paths: contents.joint.has_correlated_paths,
            output_definitions: contents.output_definitions,
            outputs: contents.outputs,
            program: contents.program,
            sent_values: contents.sent_values,
            is_whole: contents.is_whole,
            warnings: contents.warnings,
            simulator: contents.simulator,
            statistics: contents.statistics,
            units: contents.units,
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

    /// A formula in `dim` inputs `x1`, `x2`, ..., which are uniform on (0, 1). Its output is `f`, or
    /// `f[1]`, `f[2]`, ... if it is a vector.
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
        let mut formulas = Formulas::new(variables);
        let outputs = formulas.define("f", formula).and_then(|()| formulas.output("f"));
        Ok(Self {
            vocabulary: Vocabulary::of_inputs(variables),
            coordinates: variables.into(),
            transform: None,
            factor: None,
            has_correlated_paths: false,
            output_definitions: Vec::new(),
            outputs: outputs.map_err(|reason| Error::invalid("formula", reason))?,
            program: formulas.compile(),
            sent_values: Vec::new(),
            is_whole: vec![false; variables.len()],
            warnings: formulas.slips(&[]),
            simulator: None,
            statistics: Vec::new(),
            units: HashMap::new(),
            digest: digest(formula),
        })
    }

    /// The names of the inputs, in order. A vector `z` has one for each entry: `z[1]`, `z[2]` and so on.
    pub fn input_names(&self) -> &[String] {
        &self.vocabulary.inputs
    }

    /// What each coordinate of the unit cube stands for. These are the inputs, with two exceptions. A t
    /// copula's `copula scale` comes first. A Brownian path `W` has `W[component 1]` and so on, each of
    /// which moves many entries of the path.
    pub fn coordinate_names(&self) -> &[String] {
        &self.coordinates
    }

    /// The unit that `[units]` gives to an input, a value, an output or a statistic. An entry of a vector
    /// has that of the vector.
    ///
    /// ```
    /// let text = "inputs.rain = { each = 'exponential(3)', count = 7 }\nunits.rain = 'mm'";
    /// let model = qmc_model::Model::from_toml(text)?;
    /// assert_eq!(model.unit("rain[2]"), Some("mm"));
    /// # Ok::<(), qmc_model::TextError>(())
    /// ```
    pub fn unit(&self, name: &str) -> Option<&str> {
        let of_vector = || self.units.get(split_entry(name)?.0);
        self.units.get(name).or_else(of_vector).map(String::as_str)
    }

    /// The names of the outputs, with one for each entry of a vector. The list is empty for a file without
    /// `[outputs]`.
    pub fn output_names(&self) -> &[String] {
        &self.outputs
    }

    /// Whether the file gives correlations between inputs, or a t copula.
    pub fn is_correlated(&self) -> bool {
        self.factor.is_some() || self.has_correlated_paths
    }

    /// The Cholesky factor of the correlations of its normals, by rows, if it has a copula. Brownian
    /// paths take no part in that, and have rows of the identity.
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
        let formulas = self.formulas_with(outputs)?;
        Statistics::new(&self.statistics, &self.vocabulary, formulas, outputs).map(Some)
    }

    /// A condition in its inputs, its values and these `outputs`, as for [`statistics`](Self::statistics).
    ///
    /// # Errors
    ///
    /// The first mistake in the condition.
    pub fn event(&self, condition: &str, outputs: &[String]) -> Result<Event, TextError> {
        Event::new(condition, self.formulas_with(outputs)?)
    }

    /// Formulas in its inputs, its values and these `outputs`.
    fn formulas_with(&self, outputs: &[String]) -> Result<Formulas, TextError> {
        let keys = self.output_definitions.iter().map(|output| output.name.clone());
        self.vocabulary.formulas(outputs, &Vec::from_iter(keys))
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
            outcome.input.clone_from(&self.coordinates[outcome.coordinate]);
        }
        outcomes
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("inputs", &self.input_names())
            .field("outputs", &self.outputs)
            .field("simulator", &self.simulator)
            .finish_non_exhaustive()
    }
}
