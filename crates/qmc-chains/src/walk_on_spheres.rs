use std::{f64::consts::TAU, fmt};

use qmc_core::{Block, Error, Layout};
use qmc_stats::{Estimate, Plan};
use qmc_transform::{Dealer, Draws};

use crate::{
    Array, Source, Step,
    replicate::{Replicate, TRIAL_STEPS, blocks, check_start},
};

const MAX_STEPS: u64 = 1 << 16;

/// The solution of Δu = g at one point, given its values on the boundary (Muller, 1956).
///
/// A walker jumps to a uniform point of the largest sphere around it that fits in the domain, until
/// it is within ε of the boundary. That leaves a bias of the order of ε.
#[must_use]
pub struct WalkOnSpheres<D, B> {
    start: Vec<f64>,
    distance: D,
    boundary: B,
    epsilon: f64,
    laplacian: f64,
}

impl<D: Fn(&[f64]) -> f64 + Sync, B: Fn(&[f64]) -> f64 + Sync> WalkOnSpheres<D, B> {
    /// `distance` is that from a point to the boundary, or any lower bound that goes to 0 with it.
    /// `boundary` gets a point within ε of it, and gives the value at the nearest point on it.
    pub fn new(start: &[f64], distance: D, boundary: B) -> Self {
        Self { start: start.into(), distance, boundary, epsilon: 1e-4, laplacian: 0.0 }
    }

    /// How near to the boundary a walk ends, 1e-4 by default.
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { epsilon, ..self }
    }

    /// The constant g, 0 by default.
    pub fn laplacian(self, laplacian: f64) -> Self {
        Self { laplacian, ..self }
    }

    /// Runs n walks as an [`Array`], 2^12 by default. This gains far more than [`run`](Self::run).
    ///
    /// # Errors
    ///
    /// Those of [`Array::run`], and unless ε is positive and the start lies in the domain.
    pub fn run_array(&self, plan: &Plan, source: impl Into<Source>) -> Result<Estimate, Error> {
        self.check()?;
        Array::new(&self.start, |_, place, draws| self.jump(place, draws))
            .max_steps(MAX_STEPS)
            .run(plan, source)
    }

    /// Runs each of n walks on one point, whose coordinates drive its jumps in turn.
    ///
    /// # Errors
    ///
    /// Those of [`run_array`](Self::run_array).
    pub fn run(&self, plan: &Plan, source: impl Into<Source>) -> Result<Estimate, Error> {
        self.check()?;
        let n = plan.given_n().unwrap_or(1 << 12);
        Error::check_size("number of walks", n, 1 << 40, "use more replicates")?;
        let (trial, mut place) =
            (Replicate { number: 0, seed: qmc_core::Seed::new(0) }, Vec::new());
        let dealer =
            Dealer::learn(TRIAL_STEPS, |_, draws| _ = self.walk(trial, &mut place, draws))?;
        // Jumps as late as this are tiny, and every method has so many coordinates.
        let dim = dealer.dim().min(256);
        let (dealer, sampler) = (dealer.with_dim(dim), source.into().sampler(dim, n)?);
        let estimate = plan.repeat(n, |number, seed| {
            let (points, mut dealer) = (sampler.replicate(seed.word(0), 0)?, dealer.clone());
            let (mut block, mut place, mut total) = (Block::new(), Vec::new(), 0.0);
            for range in blocks(n, dim) {
                let mut sum = 0.0;
                block.fill(
                    &points,
                    range.start,
                    (range.end - range.start) as usize,
                    Layout::Columns,
                )?;
                dealer.deal(&mut block, seed, |_, draws| {
                    sum += self.walk(Replicate { number, seed }, &mut place, draws)
                })?;
                total += sum;
            }
            Ok(vec![total / n as f64])
        })?;
        Ok(estimate.with_warnings(sampler.balance().check(0, n, sampler.capacity())))
    }

    fn check(&self) -> Result<(), Error> {
        check_start(&self.start)?;
        if !(self.epsilon > 0.0 && self.epsilon.is_finite() && self.laplacian.is_finite()) {
            let reason = format!(
                "ε is {} and g is {}; both must be finite, and ε positive",
                self.epsilon, self.laplacian
            );
            return Err(Error::invalid("walk", reason));
        }
        match (self.distance)(&self.start) {
            0.0..f64::INFINITY => Ok(()),
            distance => {
                Err(Error::invalid("start", format!("its distance to the boundary is {distance}")))
            }
        }
    }

    fn walk(&self, replicate: Replicate, place: &mut Vec<f64>, draws: &mut Draws) -> f64 {
        let mut total = 0.0;
        place.clone_from(&self.start);
        for step in 0..MAX_STEPS {
            let (cost, goes_on) = self.jump(place, draws).cost_and_goes_on();
            replicate.check_state(step, place, draws);
            total += cost;
            if !cost.is_finite() {
                draws.fail(replicate.fault(step, format!("a cost is {cost}")));
            } else if !goes_on {
                return total;
            }
        }
        draws.fail(replicate.fault(MAX_STEPS, "a walk has not reached the boundary"))
    }

    fn jump(&self, place: &mut [f64], draws: &mut Draws) -> Step {
        let radius = (self.distance)(place);
        if radius < self.epsilon {
            return Step::Stop((self.boundary)(place));
        }
        match place {
            [x] => *x += radius.copysign(draws.uniform() - 0.5),
            [x, y, rest @ ..] if rest.len() < 2 => {
                let height = if rest.is_empty() { 0.0 } else { 1.0 - 2.0 * draws.uniform() };
                let ((sin, cos), across) =
                    (libm::sincos(TAU * draws.uniform()), radius * (1.0 - height * height).sqrt());
                (*x, *y) = (*x + across * cos, *y + across * sin);
                rest.iter_mut().for_each(|z| *z += radius * height);
            }
            _ => {
                let normals = Vec::from_iter(place.iter().map(|_| draws.normal()));
                let scale = radius / normals.iter().map(|z| z * z).sum::<f64>().sqrt();
                place.iter_mut().zip(normals).for_each(|(x, z)| *x += scale * z);
            }
        }
        Step::Continue(-self.laplacian * radius * radius / (2 * place.len()) as f64)
    }
}

impl<D, B> fmt::Debug for WalkOnSpheres<D, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WalkOnSpheres").field("start", &self.start).finish_non_exhaustive()
    }
}
