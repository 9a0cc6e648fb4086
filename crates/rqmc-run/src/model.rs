//! What a study works on: a built-in model, a formula, a model file, or a caller's function.

mod evaluation;
mod explanation;
mod preparation;
mod trial;

use std::{
    fmt::{self, Display},
    path::{Path, PathBuf},
    sync::Arc,
};

use rqmc::{
    Block, Error, Integrand, Seed,
    model::{Model as Parsed, Notice, Outputs, SimulatorSettings, Statistics},
    testfns::TestFunction,
    transform::Construction,
};

use crate::{
    errors::{bad_file, in_file, unreadable},
    handle::Handle,
    lock::lock,
    read::source,
    session::Session,
    simulator::Simulator,
};

/// A model file is written by hand or by a short script, and is far smaller than this.
const MOST_MEGABYTES: usize = 16;
/// A formula that implies no dimension is tried in this many, to find any other fault in it.
const TRIAL_DIM: usize = 256;

type Function = Arc<dyn Integrand + Send>;

/// Named inputs and outputs, and whatever computes the one from the other.
///
/// [`run`](crate::run) studies it, as often as you like. It is an [`Integrand`] too, once it is
/// [prepared](Self::prepare). Its simulator and templates are not needed until it is evaluated.
pub struct Model {
    name: String,
    /// The file that it was read from.
    path: Option<PathBuf>,
    inputs: Vec<String>,
    outputs: Vec<String>,
    /// A hash of all that decides its values, but for the insides of a simulator or a function.
    digest: u64,
    body: Body,
    delegate: Option<Function>,
    /// The failure policy outside a study, and the default within one.
    skips_failures: bool,
    /// The seconds that one run is expected to take, if that is known before a study.
    expected_seconds: Option<f64>,
    /// The state of the latest study or evaluation.
    pub(crate) session: Session,
}

enum Body {
    BuiltIn(TestFunction),
    /// A formula, or a model file without a simulator.
    Formulas(Box<Parsed>),
    Simulated(Box<Simulated>),
    Function {
        function: Function,
        keeps_runs: bool,
    },
}

/// The model file gives the inputs, and the simulator computes results from them.
struct Simulated {
    parsed: Parsed,
    simulator: Simulator,
    /// The formulas from those results to the outputs, once the results have names.
    outputs: Option<Outputs>,
}

fn hash(definition: &str) -> u64 {
    Seed::new(0).named(definition).word(0)
}

impl Model {
    fn new(name: &str, inputs: Vec<String>, outputs: Vec<String>, digest: u64, body: Body) -> Self {
        let session = Session::default();
        session.handle.set_result_names(&outputs);
        let name = name.into();
        Self {
            name,
            path: None,
            inputs,
            outputs,
            digest,
            body,
            delegate: None,
            skips_failures: false,
            expected_seconds: None,
            session,
        }
    }

    /// One of the [test functions](rqmc::test_function).
    ///
    /// # Errors
    ///
    /// If there is no such name, or the function does not take this construction or dimension.
    pub fn built_in(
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
        let name = function.name().to_owned();
        let digest =
            hash(&format!("built-in {name} {}", construction.map_or("", Construction::name)));
        let outputs = vec![function.output_name().into()];
        Ok(Self::new(&name, function.input_names(), outputs, digest, Body::BuiltIn(function)))
    }

    /// A formula in `x1`, `x2`, ..., which are uniform on (0, 1). By default the highest of those
    /// gives the dimension.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for a mistake in the formula, or if it needs a dimension and has none.
    pub fn from_formula(formula: &str, dim: Option<usize>) -> Result<Self, Error> {
        let Some(dim) = dim.or(Parsed::implied_dim(formula)) else {
            Parsed::from_formula(formula, TRIAL_DIM)?;
            return Err(Error::invalid("dimension", "give it with --dim, or as the argument dim"));
        };
        Ok(Self::from_formulas(formula, Parsed::from_formula(formula, dim)?))
    }

    /// A formula in variables with these names, for a study that integrates `over` their limits.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for a mistake in the formula or in the names.
    pub fn from_formula_in(formula: &str, names: &[String]) -> Result<Self, Error> {
        let model = Self::from_formulas(formula, Parsed::from_formula_in(formula, names)?);
        Ok(Self { digest: Seed::new(model.digest).named(&names.join("\0")).word(0), ..model })
    }

    /// Reads a model file or one of SALib's parameter files, of up to 16 MB.
    ///
    /// # Errors
    ///
    /// `unreadable_file`, or `bad_file` with the line at fault.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let text = source::text(path, MOST_MEGABYTES)?;
        let model = Self::parse(&path.display().to_string(), &text, path.parent().unwrap_or(path))?;
        Ok(Self { path: Some(path.into()), ..model })
    }

    /// The model with this text. `folder` stands for that of its file: templates are found from it,
    /// and a table simulator runs in it.
    ///
    /// # Errors
    ///
    /// `bad_file`, with the line at fault.
    pub fn from_text(text: &str, folder: impl AsRef<Path>) -> Result<Self, Error> {
        Self::parse("", text, folder.as_ref())
    }

    /// A caller's own function on the unit cube, with inputs `x1`, ... and outputs `y1`, ....
    ///
    /// A checkpoint knows it only by its dimension and its number of outputs, so tell functions apart
    /// with a [note](crate::Checkpoint::set_note). If it `keeps_runs`, a checkpoint stores each single
    /// run until they prove to be many and cheap. A study with one thread calls it on the caller's.
    pub fn from_function(function: Arc<dyn Integrand + Send>, keeps_runs: bool) -> Self {
        let numbered = |letter, count| Vec::from_iter((1..=count).map(|k| format!("{letter}{k}")));
        let inputs = numbered('x', function.dim());
        let outputs = numbered('y', function.outputs());
        let digest = hash(&format!("function {} {}", inputs.len(), outputs.len()));
        Self::new("", inputs, outputs, digest, Body::Function { function, keeps_runs })
    }

    /// Says about how long one run takes. With a checkpoint, the first batch then holds some seconds of
    /// work and not a single row, so a fast function is never given short batches.
    pub fn expect_seconds(&mut self, seconds: f64) {
        self.expected_seconds = Some(seconds);
    }

    fn from_formulas(name: &str, parsed: Parsed) -> Self {
        let inputs = parsed.input_names().into();
        let outputs = parsed.output_names().into();
        Self::new(name, inputs, outputs, parsed.digest(), Body::Formulas(Box::new(parsed)))
    }

    fn parse(name: &str, text: &str, folder: &Path) -> Result<Self, Error> {
        let parsed = Parsed::from_text(text).map_err(|error| mistake(name, error))?;
        let Some(settings) = parsed.simulator() else {
            return Ok(Self::from_formulas(name, parsed));
        };
        let folder = std::path::absolute(Path::new(".").join(folder))
            .map_err(|error| unreadable(folder, &error))?;
        let simulator = Simulator::new(settings, &parsed.parameters(), &folder);
        let skips_failures = settings.skips_failures();
        let inputs = parsed.input_names().into();
        let digest = parsed.digest();
        let body = Body::Simulated(Box::new(Simulated { parsed, simulator, outputs: None }));
        let mut model =
            Self { skips_failures, ..Self::new(name, inputs, Vec::new(), digest, body) };
        model.name_outputs()?;
        Ok(model)
    }

    /// Its path, its formula or its built-in name. It is empty for a text or a function.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The files that it needs, and that no output may replace: its own, its templates, and any that its
    /// simulator's command names.
    #[doc(hidden)]
    pub fn files(&self) -> Vec<PathBuf> {
        self.path
            .iter()
            .cloned()
            .chain(self.simulator().into_iter().flat_map(Simulator::files))
            .collect()
    }

    /// The names of the inputs, in order, with one for each entry of a vector.
    pub fn inputs(&self) -> &[String] {
        &self.inputs
    }

    /// What each coordinate of the unit cube stands for: see [`Parsed::coordinate_names`].
    pub fn coordinates(&self) -> &[String] {
        self.parsed().map_or(&self.inputs, Parsed::coordinate_names)
    }

    /// The names of the outputs. There are none for a file that gives only inputs, and none for a
    /// table simulator until it has run.
    pub fn outputs(&self) -> &[String] {
        &self.outputs
    }

    /// The names of a simulator's own results, or else of the outputs.
    pub fn result_names(&self) -> &[String] {
        self.simulator().map_or(&self.outputs, |simulator| &simulator.results)
    }

    /// The names of the file's `[statistics]`. There are none until the outputs have names.
    pub fn statistic_names(&self) -> Vec<String> {
        match self.statistics() {
            Ok(Some(statistics)) => statistics.names().into(),
            _ => Vec::new(),
        }
    }

    /// The exact mean of a built-in model.
    pub fn known_mean(&self) -> Option<f64> {
        if let Body::BuiltIn(function) = &self.body { Some(function.mean()) } else { None }
    }

    /// The exact variance of a built-in model, where that is known.
    pub fn known_variance(&self) -> Option<f64> {
        if let Body::BuiltIn(function) = &self.body { function.variance() } else { None }
    }

    /// The Cholesky factor of the correlations of its inputs, by rows, if it has any.
    pub fn correlation_factor(&self) -> Option<&[f64]> {
        self.parsed()?.correlation_factor()
    }

    /// Whether another program computes its results.
    pub fn has_simulator(&self) -> bool {
        self.simulator().is_some()
    }

    /// The doubts about its text, and then what its simulator said in the latest study or evaluation.
    pub fn warnings(&self) -> Vec<Notice> {
        let mut all = self.parsed().map_or(&[][..], Parsed::warnings).to_vec();
        let Body::Simulated(simulated) = &self.body else { return all };
        for late in simulated.outputs.iter().flat_map(Outputs::warnings) {
            if !all.contains(late) {
                all.push(late.clone());
            }
        }
        all.extend(lock(&self.session.journal).warnings());
        let columns = &simulated.simulator.text_columns;
        if !columns.is_empty() {
            let text = format!("the simulator's columns {columns:?} hold text, and are left out");
            all.push(("text_columns", text));
        }
        all
    }

    /// Checks that its inputs have sensitivity indices.
    ///
    /// # Errors
    ///
    /// [`Error::NotApplicable`] if it has a t copula or correlated Brownian paths.
    pub fn check_sensitivity(&self) -> Result<(), Error> {
        match self.parsed().and_then(Parsed::obstacle_to_sensitivity) {
            Some(reason) => Err(Error::not_applicable("a sensitivity analysis", reason)),
            None => Ok(()),
        }
    }

    /// The warning that says how to read its sensitivity indices, if its inputs are correlated.
    pub fn sensitivity_warning(&self) -> Option<Notice> {
        let text = "the inputs are correlated: a full index counts what an input shares with others, \
                    and an independent one does not; each other index is for the part of its input \
                    that those before it do not explain";
        self.correlation_factor().map(|_| ("correlated_inputs", text.into()))
    }

    /// Replaces points of the unit cube with the inputs at them. A function's are the points.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] unless the block has a column for each coordinate.
    pub fn to_inputs(&self, block: &mut Block) -> Result<(), Error> {
        match &self.body {
            Body::BuiltIn(function) => function.to_inputs(block),
            Body::Formulas(parsed) => parsed.to_inputs(block),
            Body::Simulated(simulated) => simulated.parsed.to_inputs(block),
            Body::Function { .. } => Ok(()),
        }
    }

    /// A handle by which another thread can cancel its runs.
    pub fn handle(&self) -> Handle {
        self.session.handle.clone()
    }

    /// Takes the [results](Self::results) at points of the unit cube from this function from now on,
    /// such as one that asks a copy of the model on another machine.
    ///
    /// It is called from up to a study's threads at once, with a block of values that has a column
    /// for each result. It gives NaN for a run that is skipped. Its `dim` and `outputs` are not used,
    /// and a table simulator is still run here once if its results have no names.
    pub fn delegate(&mut self, function: Arc<dyn Integrand + Send>) {
        self.delegate = Some(function);
    }

    /// Whether runs that fail are skipped, unless a study says otherwise. At first it is as the
    /// model file says.
    pub fn skips_failures(&self) -> bool {
        self.skips_failures
    }

    /// Changes [`skips_failures`](Self::skips_failures).
    pub fn set_skips_failures(&mut self, skips: bool) {
        self.skips_failures = skips;
    }

    /// Gives a table simulator's results these names, so that it need not run to learn them. Other
    /// models know theirs, and are left as they are.
    ///
    /// # Errors
    ///
    /// `bad_file` if the model's formulas need a result that is not among these.
    pub fn set_result_names(&mut self, names: &[String]) -> Result<(), Error> {
        if let Body::Simulated(simulated) = &mut self.body
            && !simulated.simulator.settings().is_deck()
            && !names.is_empty()
        {
            simulated.simulator.results = names.into();
        }
        self.name_outputs()
    }

    /// Puts the most rows for one process of its simulator, or the most seconds, in place of the
    /// model file's.
    ///
    /// # Errors
    ///
    /// If it has no simulator, or a limit is out of range.
    pub fn limit_simulator(
        &mut self,
        batch: Option<u64>,
        timeout: Option<f64>,
    ) -> Result<(), Error> {
        let Body::Simulated(simulated) = &mut self.body else {
            let reason = "it needs a model with a simulator";
            return Err(Error::not_applicable("--batch or --timeout", reason));
        };
        let mut settings = simulated.simulator.settings().clone();
        let refuse = |error: rqmc::model::TextError| Error::other("invalid", error.to_string());
        if let Some(rows) = batch {
            settings = settings.with_batch(rows).map_err(refuse)?;
        }
        if let Some(seconds) = timeout {
            settings = settings.with_timeout(seconds).map_err(refuse)?;
        }
        simulated.simulator.set_settings(settings);
        Ok(())
    }

    pub(crate) fn parsed(&self) -> Option<&Parsed> {
        match &self.body {
            Body::BuiltIn(_) | Body::Function { .. } => None,
            Body::Formulas(parsed) => Some(parsed),
            Body::Simulated(simulated) => Some(&simulated.parsed),
        }
    }

    fn simulator(&self) -> Option<&Simulator> {
        if let Body::Simulated(simulated) = &self.body { Some(&simulated.simulator) } else { None }
    }

    /// The most rows that its simulator takes at once.
    pub(crate) fn batch(&self) -> Option<u64> {
        self.simulator().map(Simulator::settings).map(SimulatorSettings::batch)
    }

    /// For a caller's function, whether a checkpoint stores its single runs.
    pub(crate) fn function_keeps_runs(&self) -> Option<bool> {
        if let Body::Function { keeps_runs, .. } = self.body { Some(keeps_runs) } else { None }
    }

    pub(crate) fn statistics(&self) -> Result<Option<Statistics>, Error> {
        let Some(parsed) = self.parsed() else { return Ok(None) };
        parsed.statistics(&self.outputs).map_err(|error| mistake(&self.name, error))
    }

    /// The digest by which a checkpoint knows it. It must be [checked](Self::check) first.
    pub(crate) fn label(&self) -> String {
        format!("{:016x}", self.digest ^ self.simulator().map_or(0, Simulator::digest))
    }
}

/// A mistake in the model with this name, which may be empty.
fn mistake(name: &str, reason: impl Display) -> Error {
    if name.is_empty() { bad_file(reason.to_string()) } else { in_file(name, reason) }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("name", &self.name)
            .field("inputs", &self.inputs)
            .field("outputs", &self.outputs)
            .finish_non_exhaustive()
    }
}
