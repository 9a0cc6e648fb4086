//! Changes of variables that are learnt from pilot points, and then frozen.

mod axes;
mod domain;
mod events;
mod explorer;
mod fitting;
mod mixture;
mod peaks;

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout, Sampler, Warning};

use self::{axes::Axes, domain::Domain, explorer::Explorer, mixture::Mixture};
use crate::{Estimate, Plan};

/// An error message shows at most this many coordinates of a point.
const MOST_SHOWN_COORDINATES: usize = 32;

/// A change of variables that makes a hard integral easy: one over any box, with sharp peaks, or of a
/// rare event.
///
/// It is learnt from pilot points, which enter no estimate. The replicates that follow are fresh, so
/// their mean is unbiased and the [guards](Plan::guards) apply. The same seed learns the same change.
///
/// [`apply`](Self::apply) gives the integrand to run, and [`finish`](Self::finish) completes its estimate.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Adaptation {
    domain: Option<Domain>,
    proposal: Proposal,
    /// For an event, the most likely point of each part of it that was found.
    likeliest: Option<Vec<Vec<f64>>>,
    evaluations: u64,
    has_found_nothing: bool,
}

/// How points of the cube are moved within it.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Proposal {
    #[default]
    Uniform,
    Axes(Axes),
    /// Each of its components takes every point, so none of the coordinates is spent on choosing one.
    Mixture(Mixture),
}

impl Proposal {
    /// The number of places to which each point is moved: one for each component of a mixture.
    fn parts(&self) -> usize {
        match self {
            Self::Uniform | Self::Axes(_) => 1,
            Self::Mixture(mixture) => mixture.components.len(),
        }
    }

    /// Moves the points for one part, and writes the weight of each.
    fn apply(&self, part: usize, points: &mut Block, weights: &mut [f64]) {
        match self {
            Self::Uniform => weights.fill(1.0),
            Self::Axes(axes) => axes.apply(points, weights),
            Self::Mixture(mixture) => mixture.apply(part, points, weights),
        }
    }
}

impl Adaptation {
    /// The version of the pilots. It rises with each release in which a seed learns another change of
    /// variables, so that saved work can tell whether learning again would give the one that it used.
    pub const VERSION: u32 = 1;

    /// No change.
    pub fn new() -> Self {
        Self::default()
    }

    /// Learns a map for the integral of `function` over a box, volume included. The function takes points of the
    /// box, and each pair of `limits` may be infinite.
    ///
    /// Equal limits give 0, and each reversed pair changes the sign. Along an infinite side, scans of
    /// the function find its location, its scale, and how slowly it decays.
    ///
    /// # Errors
    ///
    /// Unless each coordinate has two limits, and none is NaN.
    pub fn over(function: &dyn Integrand, limits: &[[f64; 2]]) -> Result<Self, Error> {
        let fit = Domain::learn(function, limits)?;
        Ok(Self {
            domain: Some(fit.domain),
            evaluations: fit.evaluations,
            has_found_nothing: !fit.is_seen,
            ..Self::new()
        })
    }

    /// Also learns where the integrand lies.
    ///
    /// The pilots fit a smooth map of each axis, and in up to 32 dimensions a mixture of Gaussian or t
    /// components with fitted means and covariances. Short trial runs then pick the better one, or
    /// neither. The plan gives the seed.
    ///
    /// # Errors
    ///
    /// If the points are not randomized or have another dimension, or if the plan has weights.
    pub fn find_peaks(
        self,
        function: &dyn Integrand,
        plan: &Plan,
        sampler: &Sampler,
    ) -> Result<Self, Error> {
        let plain = Self { proposal: Proposal::Uniform, ..self.clone() };
        let integrand = plain.apply(function);
        let mut explorer = Explorer::new(&integrand, plan, sampler)?;
        let proposal = peaks::learn(&mut explorer, self.domain.is_some())?;
        Ok(Self {
            has_found_nothing: proposal.is_none(),
            proposal: proposal.unwrap_or_default(),
            evaluations: self.evaluations + explorer.evaluations(),
            ..self
        })
    }

    /// Learns where to sample for the probability that the one output of `margin` is below 0.
    ///
    /// In standard normal coordinates, it lowers a threshold on the margin in stages, and fits a mixture
    /// to the points below each (the cross-entropy method). A margin that falls steadily towards the
    /// event leads it there.
    ///
    /// # Errors
    ///
    /// Those of [`find_peaks`](Self::find_peaks), and unless there is one output.
    pub fn for_event(
        margin: &dyn Integrand,
        plan: &Plan,
        sampler: &Sampler,
    ) -> Result<Self, Error> {
        if margin.outputs() != 1 {
            return Err(Error::invalid("margin of an event", "it must be one number"));
        }
        let mut explorer = Explorer::new(margin, plan, sampler)?;
        let events::EventFit { proposal, likeliest } = events::learn(&mut explorer)?;
        Ok(Self {
            has_found_nothing: likeliest.is_empty(),
            proposal,
            likeliest: Some(likeliest),
            evaluations: explorer.evaluations(),
            domain: None,
        })
    }

    /// The integrand on the unit cube whose integral is the one that is wanted. `function` must be
    /// the one that this was learnt from.
    pub fn apply<'a, F: Integrand + 'a>(&'a self, function: F) -> impl Integrand + 'a {
        Adapted { adaptation: self, function }
    }

    /// The evaluations of the function that each point of the [applied](Self::apply) integrand takes.
    pub fn runs(&self) -> usize {
        self.proposal.parts()
    }

    /// For an event, the most likely point of the cube in each part of it that was found, with the
    /// likeliest first.
    pub fn likeliest(&self) -> &[Vec<f64>] {
        self.likeliest.as_deref().unwrap_or_default()
    }

    /// Adds the pilots' evaluations to an estimate, and a warning if they found nothing.
    pub fn finish(&self, estimate: Estimate) -> Estimate {
        let warning = Warning::PilotsFoundNothing { is_event: self.likeliest.is_some() };
        estimate
            .with_pilot(self.evaluations)
            .with_warnings(self.has_found_nothing.then_some(warning))
    }
}

/// A function after the change of variables: its value at the moved point, times the weight.
struct Adapted<'a, F> {
    adaptation: &'a Adaptation,
    function: F,
}

/// The message for a value that is not finite. The engine would give the point before it was moved.
fn not_finite(value: f64, point: &[f64], is_in_cube: bool) -> IntegrandError {
    let place = if is_in_cube { "the point of the unit cube" } else { "the point" };
    let shown = &point[..point.len().min(MOST_SHOWN_COORDINATES)];
    format!("it is {value} at {place} {shown:?}, and must be finite at every point").into()
}

impl<F: Integrand> Integrand for Adapted<'_, F> {
    fn dim(&self) -> usize {
        self.function.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let Adaptation { domain, proposal, likeliest, .. } = self.adaptation;
        let len = points.len();
        let dim = points.width();
        let mut moved = Block::new();
        let mut copy = Block::new();
        let mut own = Block::new();
        let mut weights = vec![0.0; len];
        let mut evaluations = 0;
        let sums = values.reshape(len, self.outputs(), Layout::Columns);
        sums.fill(0.0);
        if domain.as_ref().is_some_and(Domain::is_empty) {
            return Ok(());
        }
        for part in 0..proposal.parts() {
            moved.reshape(len, dim, Layout::Rows).copy_from_slice(points.values(Layout::Rows));
            proposal.apply(part, &mut moved, &mut weights);
            if let Some(domain) = domain {
                domain.apply(&mut moved, &mut weights);
            }
            // The function may overwrite its points.
            copy.reshape(len, dim, Layout::Rows).copy_from_slice(moved.values(Layout::Rows));
            own.evaluate(&self.function, &mut copy)?;
            evaluations += own.evaluations();
            for (sums, column) in sums.chunks_mut(len.max(1)).zip(own.columns()) {
                for (row, ((sum, &value), &weight)) in
                    sums.iter_mut().zip(&*column).zip(&weights).enumerate()
                {
                    // For an event, the function is a margin and the integrand is its indicator.
                    let value = if likeliest.is_some() && !value.is_nan() {
                        f64::from(value < 0.0)
                    } else {
                        value
                    };
                    // A point of no weight lies on the very edge of the cube, where the function
                    // need not be finite. Skipping zeros also avoids 0 times an infinite weight.
                    if weight == 0.0 || value == 0.0 {
                        continue;
                    }
                    if !value.is_finite() {
                        let point = &moved.values(Layout::Rows)[row * dim..][..dim];
                        return Err(not_finite(value, point, domain.is_none()));
                    }
                    *sum += value * weight;
                }
            }
        }
        values.set_averaged(evaluations, Vec::new());
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.function.outputs()
    }
}
