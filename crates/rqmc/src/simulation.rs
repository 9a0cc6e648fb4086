use std::{
    fmt,
    ops::{ControlFlow, Deref},
    sync::{Mutex, MutexGuard, PoisonError},
};

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout, Progress, Seed, Warning};
use qmc_stats::{Estimate, Importance};
use qmc_transform::{Dealer, Draws, Usage};

use crate::{
    Method,
    settings::{Settings, setters},
    study::{self, Answer, Caller, Estimator, Host, Options, Tail},
};

/// The runs from which the model's coordinates are learnt.
const TRIAL_RUNS: usize = 64;

/// Sets up the mean of a model that asks for its random inputs as it goes.
///
/// No dimension is declared: it is learnt from 64 trial runs, which do not enter the
/// estimate. The defaults are those of [`integrate`](crate::integrate), and one argument switches
/// to Monte Carlo.
///
/// ```
/// use rqmc::{Draws, Method};
///
/// let model = |draws: &mut Draws| (0.2 * draws.normal()).exp() * draws.uniform();
/// let quasi = rqmc::simulate(model).n(1 << 12).seed(7).run()?;
/// let plain = rqmc::simulate(model).method(Method::MonteCarlo).n(1 << 12).seed(7).run()?;
/// assert!(quasi.std_error() < plain.std_error() / 50.0);
/// # Ok::<(), rqmc::Error>(())
/// ```
pub fn simulate<'a>(model: impl Fn(&mut Draws) -> f64 + Sync + 'a) -> Simulation<'a> {
    simulate_outputs(1, move |draws, y| y[0] = model(draws))
}

/// Like [`simulate`], for a model that writes several values in each run.
pub fn simulate_outputs<'a>(
    outputs: usize,
    model: impl Fn(&mut Draws, &mut [f64]) + Sync + 'a,
) -> Simulation<'a> {
    Simulation {
        model: Box::new(model),
        outputs,
        dim: None,
        is_filter: false,
        settings: Settings::new(),
    }
}

/// Acceptance-rejection with one attempt for each point: the mean over the runs that give a value.
///
/// It is a ratio, so it has a bias of the order of its variance. The estimate's
/// [`effective_size`](Estimate::effective_size) is the number of accepted runs.
pub fn simulate_accepted<'a>(
    model: impl Fn(&mut Draws) -> Option<f64> + Sync + 'a,
) -> Simulation<'a> {
    let weighted = simulate_outputs(2, move |draws, y| {
        y.copy_from_slice(&model(draws).map_or([0.0, f64::NEG_INFINITY], |value| [value, 0.0]));
    });
    Simulation { is_filter: true, ..weighted.importance(Importance::SelfNormalized) }
}

/// A simulation that is ready to [`run`](Self::run). Mistakes in the settings are reported then.
#[must_use = "nothing is computed until `run` is called"]
pub struct Simulation<'a> {
    model: Box<dyn Model + 'a>,
    outputs: usize,
    dim: Option<usize>,
    is_filter: bool,
    settings: Settings,
}

/// The [`Estimate`] of a simulation, whose methods it has, and what its runs took.
#[derive(Clone, Debug, PartialEq)]
pub struct SimulationEstimate {
    estimate: Estimate,
    dim: usize,
    independent_draws: u64,
}

/// How the coordinates of a block of points are given.
#[derive(Clone, Copy)]
enum Scale {
    Uniform,
    Normal,
}

/// The answer of a simulation's study, and what its runs took.
struct Simulated {
    answer: Answer,
    /// A warning if the runs took different numbers of draws.
    warning: Option<Warning>,
    dim: usize,
    independent_draws: u64,
}

/// Dynamic dispatch is paid for each block, so that the model is inlined into the loop over its
/// runs.
trait Model: Sync {
    fn learn(&self, outputs: usize) -> Result<Dealer, Error>;
    fn deal(
        &self,
        dealer: &mut Dealer,
        points: &mut Block,
        scale: Scale,
        seed: Seed,
        values: &mut Block,
    ) -> Result<Usage, Error>;
}

impl<F: Fn(&mut Draws, &mut [f64]) + Sync> Model for F {
    fn learn(&self, outputs: usize) -> Result<Dealer, Error> {
        Error::check_size("number of outputs", outputs as u64, 1 << 24, "simulate them in groups")?;
        let mut values = vec![0.0; outputs];
        Dealer::learn(TRIAL_RUNS, |_, draws| self(draws, &mut values))
    }

    fn deal(
        &self,
        dealer: &mut Dealer,
        points: &mut Block,
        scale: Scale,
        seed: Seed,
        values: &mut Block,
    ) -> Result<Usage, Error> {
        let outputs = values.width();
        let values = values.values(Layout::Rows);
        let run =
            |row: usize, draws: &mut Draws| self(draws, &mut values[row * outputs..][..outputs]);
        match scale {
            Scale::Uniform => dealer.deal(points, seed, run),
            Scale::Normal => dealer.deal_scores(points, seed, run),
        }
    }
}

struct Dealt<'a> {
    model: &'a dyn Model,
    outputs: usize,
    dealer: Dealer,
    seed: Seed,
    shared: Mutex<Shared>,
}

#[derive(Default)]
struct Shared {
    /// What the runs so far took.
    usage: Usage,
    /// Dealers whose buffers can be used again.
    spare_dealers: Vec<Dealer>,
}

impl Dealt<'_> {
    fn shared(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn run(
        &self,
        points: &mut Block,
        scale: Scale,
        values: &mut Block,
    ) -> Result<(), IntegrandError> {
        let mut dealer = self.shared().spare_dealers.pop().unwrap_or_else(|| self.dealer.clone());
        let usage = self.model.deal(&mut dealer, points, scale, self.seed, values)?;
        let mut shared = self.shared();
        shared.usage = shared.usage.and(usage);
        shared.spare_dealers.push(dealer);
        Ok(())
    }
}

/// Passes the progress on, and keeps the runs of pilots and probes out of what the runs took.
struct Watch<'a, P> {
    dealt: &'a Dealt<'a>,
    progress: P,
}

impl<P: Fn(Progress) -> ControlFlow<()> + Sync> Host for Watch<'_, P> {
    fn progress(&self, progress: Progress) -> ControlFlow<()> {
        (self.progress)(progress)
    }

    fn exploring(&self, _: bool) {
        self.dealt.shared().usage = Usage::default();
    }
}

impl Integrand for Dealt<'_> {
    fn dim(&self) -> usize {
        self.dealer.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        self.run(points, Scale::Uniform, values)
    }

    fn evaluate_scores(
        &self,
        scores: &mut Block,
        values: &mut Block,
    ) -> Option<Result<(), IntegrandError>> {
        Some(self.run(scores, Scale::Normal, values))
    }

    fn outputs(&self) -> usize {
        self.outputs
    }
}

impl Simulation<'_> {
    setters!();

    /// The number of coordinates, in place of what the trial runs took. Draws past them are
    /// independent.
    pub fn dim(self, dim: usize) -> Self {
        Self { dim: Some(dim), ..self }
    }

    /// Computes the estimate. Look at its [warnings](Estimate::warnings) too.
    ///
    /// # Errors
    ///
    /// Those of [`Integration::run`](crate::Integration::run), and that of a run that
    /// [fails](Draws::fail).
    pub fn run(self) -> Result<SimulationEstimate, Error> {
        self.run_with_progress(|_| ControlFlow::Continue(()))
    }

    /// [`run`](Self::run), with progress and cancellation:
    /// see [`Plan::run_with_progress`](crate::stats::Plan::run_with_progress).
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run), and [`Error::Cancelled`].
    pub fn run_with_progress(
        self,
        progress: impl Fn(Progress) -> ControlFlow<()> + Sync,
    ) -> Result<SimulationEstimate, Error> {
        let Simulated { answer, warning, dim, independent_draws } =
            self.study(|settings| settings.into_options(Estimator::Mean), progress)?;
        let estimate = answer.into_estimate().with_warnings(warning).with_pilot(TRIAL_RUNS as u64);
        Ok(SimulationEstimate { estimate, dim, independent_draws })
    }

    /// Estimates far quantiles and shortfalls: see
    /// [`Integration::run_tail`](crate::Integration::run_tail).
    ///
    /// # Errors
    ///
    /// Those of that method and of [`run`](Self::run).
    pub fn run_tail(self, probabilities: &[f64]) -> Result<Tail, Error> {
        let to_options = |settings: Settings| settings.into_tail_options(probabilities);
        let Simulated { answer, warning, .. } =
            self.study(to_options, |_| ControlFlow::Continue(()))?;
        Ok(answer.into_tail().with_warnings(warning).with_pilot(TRIAL_RUNS as u64))
    }

    fn study(
        self,
        to_options: impl FnOnce(Settings) -> Result<Options, Error>,
        progress: impl Fn(Progress) -> ControlFlow<()> + Sync,
    ) -> Result<Simulated, Error> {
        let dealer = self.model.learn(self.outputs)?;
        let mut options = to_options(self.settings)?;
        let dim = match (&options.own_points, self.dim) {
            (Some(_), Some(_)) => {
                return Err(Error::not_applicable("a dimension", "the points have their own"));
            }
            (Some(own), None) => own.dim(),
            (None, Some(dim)) => options.sampler_for(dim)?.dim(),
            (None, None) => widest(&options, dealer.dim())?,
        };
        // The draws that have no coordinate come from the same seed as the points.
        let seed = options.plan()?.seed_or_fresh()?;
        options.seed = Some(seed);
        let dealt = Dealt {
            model: &*self.model,
            outputs: self.outputs,
            dealer: dealer.with_dim(dim),
            seed: Seed::new(seed).named("draws"),
            shared: Mutex::default(),
        };
        let host = Watch { dealt: &dealt, progress };
        let findings =
            study::run(&options, &dealt, Caller::Host(&host)).map_err(|error| match error {
                Error::ZeroWeights if self.is_filter => {
                    Error::invalid("model", "it accepted no run")
                }
                other => other,
            })?;
        let Usage { least, most, independent, has_streams, .. } = dealt.shared().usage;
        let is_plain = options.sampling()?.method() == Method::MonteCarlo;
        let varied = (least < most && !has_streams && !is_plain)
            .then_some(Warning::VaryingDraws { least, most });
        Ok(Simulated {
            answer: findings.answer,
            warning: varied,
            dim,
            independent_draws: independent,
        })
    }
}

/// The dimension that is `wanted`, or else the largest that the method has.
fn widest(options: &Options, wanted: usize) -> Result<usize, Error> {
    if options.sampler_for(wanted).is_ok() {
        return Ok(wanted);
    }
    let mut possible = options.sampler_for(1)?.dim();
    let mut too_many = wanted;
    while too_many - possible > 1 {
        let middle = possible.midpoint(too_many);
        if options.sampler_for(middle).is_ok() {
            possible = middle;
        } else {
            too_many = middle;
        }
    }
    Ok(possible)
}

impl SimulationEstimate {
    /// The number of coordinates of the points.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// How many draws, in all runs together, had no coordinate and were independent.
    pub fn independent_draws(&self) -> u64 {
        self.independent_draws
    }
}

impl Deref for SimulationEstimate {
    type Target = Estimate;

    fn deref(&self) -> &Estimate {
        &self.estimate
    }
}

impl fmt::Display for SimulationEstimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.estimate.fmt(f)
    }
}

impl fmt::Debug for Simulation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation")
            .field("plan", &self.settings.options.plan().ok())
            .finish_non_exhaustive()
    }
}
