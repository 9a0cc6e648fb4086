//! Predicting a function from its values on a lattice or a net.

#[cfg(feature = "serde")]
mod stored;

use std::fmt;

use qmc_core::{Block, Error, Integrand, Layout, Sampler};

use super::{BayesianCubature, Periodization, kernel::Kernel, periodization::Periodized};
use crate::{
    Guards, Plan,
    arithmetic::{Moments, Sum},
    engine::Job,
    spectrum::Group,
};

/// The fresh points that measure its error. If the errors are about normal, these fix their size to 6%.
const FRESH: u64 = 128;
/// The default n. Each prediction takes time in proportion to n, so it is below that of an integral.
const USUAL_N: u64 = 1 << 12;
/// A surrogate keeps all its points, and this many coordinates take 2 GB.
const MOST_COORDINATES: u64 = 1 << 28;

/// A quick stand-in for a costly function: the Gaussian process of [`BayesianCubature`], fitted to its
/// values on one lattice or net in O(n log n) time (Kaarnioja and others, 2022).
///
/// A lattice suits a smooth function. On a net the surrogate is made of steps. With the `serde`
/// feature it can be saved.
pub struct Surrogate {
    group: Group,
    smoothness: u32,
    is_folded: bool,
    weights: Vec<f64>,
    /// The points, a coordinate at a time and in the order of the transform.
    columns: Vec<Vec<f64>>,
    mean: f64,
    /// The multiple of the kernel at each point. They add up to 0.
    coefficients: Vec<f64>,
    eigenvalues: Vec<f64>,
    /// The variance of the process, over that of the kernel.
    scale: f64,
    error: f64,
    evaluations: u64,
    seed: u64,
}

impl BayesianCubature {
    /// Fits a surrogate of a function with one output, on replicate 0 of `sampler`, and tries it on 128
    /// fresh points. The plan gives the seed, and n, which is up to 2^12 by default. Unless the
    /// weight is fixed, each coordinate gets a likely one of its own.
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run). Also for a tolerance, Sidi's periodization, or more than one output.
    pub fn surrogate(
        &self,
        plan: &Plan,
        function: &dyn Integrand,
        sampler: &Sampler,
    ) -> Result<Surrogate, Error> {
        if plan.stopping.is_set()
            || self.periodization == Periodization::Sine
            || function.outputs() != 1
        {
            let reason = "it takes one output, no tolerance, and the baker's periodization or none";
            return Err(Error::not_applicable("a surrogate", reason));
        }
        let usual =
            sampler.balance().round_down(USUAL_N, sampler.capacity()).unwrap_or(sampler.capacity());
        let n = plan.n.unwrap_or(usual);
        let seed = plan.seed_or_fresh()?;
        let plan = plan.clone().n(n).seed(seed).guards(Guards::Off);
        self.check(&Job::new(&plan, function, sampler)?)?;
        Error::check_size(
            "number of coordinates in a surrogate",
            n * sampler.dim() as u64,
            MOST_COORDINATES,
            "take fewer points",
        )?;
        let set = sampler.replicate(seed, 0)?;
        let group = Group::of(&set, plan.start, n as usize, "a surrogate")?;
        // A net needs no periodic function, and folding would halve its resolution.
        let is_folded =
            self.periodization == Periodization::Baker && matches!(group, Group::Lattice(..));
        let periodization = if is_folded { Periodization::Baker } else { Periodization::None };
        let periodic = Periodized { integrand: function, periodization };
        let values = group
            .arrange(&values(&plan, &periodic, sampler).map_err(|error| periodic.explain(error))?);
        let mut points = Block::new();
        points.fill(&set, plan.start, n as usize, Layout::Columns)?;

        let moments = Moments::of(&values);
        let mean = moments.mean();
        // The floor keeps a constant function from giving 0 / 0.
        let unit = moments.deviation().max(f64::MIN_POSITIVE);
        let mut spectrum =
            group.transform(values.iter().map(|value| (value - mean) / unit).collect());
        let powers = Vec::from_iter(spectrum.iter().map(|each| each.norm_sqr()));
        let kernel = Kernel { group: &group, smoothness: self.smoothness };
        let weights = match self.weight {
            Some(weight) => vec![weight; group.dim()],
            None => kernel.likeliest_each(&powers),
        };
        let fit = kernel.fit(&powers, &weights);
        // The transform makes the kernel matrix diagonal, so dividing by its eigenvalues solves for the
        // coefficients. Frequency 0 is the mean, which is kept apart.
        spectrum.iter_mut().zip(&fit.eigenvalues).for_each(|(each, value)| *each *= unit / value);
        spectrum[0] = 0.0.into();
        let mut surrogate = Surrogate {
            smoothness: self.smoothness,
            is_folded,
            weights,
            columns: points.columns().map(|column| group.arrange(column)).collect(),
            mean,
            coefficients: group.restore(spectrum),
            eigenvalues: fit.eigenvalues,
            scale: fit.residual * (unit / n as f64).powi(2),
            error: f64::NAN,
            evaluations: n,
            seed,
            group,
        };
        if sampler.is_randomized() {
            surrogate.try_on_fresh_points(function, sampler)?;
        }
        Ok(surrogate)
    }
}

/// The values on replicate 0, in order of index.
fn values(plan: &Plan, function: &dyn Integrand, sampler: &Sampler) -> Result<Vec<f64>, Error> {
    let estimate = plan.clone().replicates(1).keep(true).run(function, sampler)?;
    Ok(estimate.kept.expect("the plan keeps its values").values.column(0, 0, 1))
}

impl Surrogate {
    /// Measures the error. Each point comes from a replicate of its own, since all those of one shifted lattice would lie
    /// equally far from the fitted points.
    fn try_on_fresh_points(
        &mut self,
        function: &dyn Integrand,
        sampler: &Sampler,
    ) -> Result<(), Error> {
        let mut points = Block::new();
        let mut values = Block::new();
        let mut misses = Vec::new();
        points.reshape(FRESH as usize, self.dim(), Layout::Rows);
        for (row, replicate) in points.rows().zip(1..) {
            sampler.replicate(self.seed, replicate)?.fill_rows(0, row)?;
            misses.push(self.predict(row)?);
        }
        let failure = |source| Error::Integrand { replicate: 1, indices: 0..1, source };
        values.evaluate(function, &mut points).map_err(failure)?;
        for (miss, value) in misses.iter_mut().zip(values.values(Layout::Columns)) {
            *miss -= *value;
        }
        let misses = Moments::of(&misses);
        if !misses.is_finite() {
            return Err(failure("it is not finite at a fresh point".into()));
        }
        self.error = libm::hypot(misses.mean(), misses.deviation());
        self.evaluations += FRESH;
        Ok(())
    }

    /// The kernel less 1, between `x` and each of the `columns`' points.
    ///
    /// A folded function has the same value at all 2^s mirror images of `x`, but the fit errs differently
    /// at each, so their average is more accurate. The kernel is a product, so that average can be taken
    /// one coordinate at a time.
    fn row<'a>(&self, x: &[f64], columns: impl Iterator<Item = &'a [f64]>, len: usize) -> Vec<f64> {
        let mut row = vec![0.0; len];
        for ((&x, column), &weight) in x.iter().zip(columns).zip(&self.weights) {
            self.group.extend_row(&mut row, x, column, weight, self.smoothness, self.is_folded);
        }
        row
    }

    /// The place at which the fitted function has the value that the user's has at `x`.
    fn place(&self, x: &[f64]) -> Result<Vec<f64>, Error> {
        if x.len() != self.dim() || !x.iter().all(|x| (0.0..=1.0).contains(x)) {
            return Err(Error::invalid(
                "point",
                format!("it must have {} coordinates from 0 to 1", self.dim()),
            ));
        }
        Ok(x.iter().map(|&x| if self.is_folded { x / 2.0 } else { x }).collect())
    }

    /// The surrogate's value at a point of the unit cube, in O(n s) time.
    ///
    /// # Errors
    ///
    /// If the point has another dimension, or lies outside the cube.
    pub fn predict(&self, x: &[f64]) -> Result<f64, Error> {
        // The row is made a part at a time, which stays in the cache.
        const PART: usize = 1024;
        let x = self.place(x)?;
        let mut sum = 0.0;
        for (coefficients, first) in self.coefficients.chunks(PART).zip((0..).step_by(PART)) {
            let mut row = self.row(
                &x,
                self.columns.iter().map(|column| &column[first..]),
                coefficients.len(),
            );
            row.iter_mut().zip(coefficients).for_each(|(entry, coefficient)| *entry *= coefficient);
            sum += Sum::of(&row).value();
        }
        Ok(self.mean + sum)
    }

    /// The posterior variance of the function at a point, in O(n s + n log n) time. It is only as good as
    /// the kernel, so compare it with the square of the [`error`](Self::error).
    ///
    /// # Errors
    ///
    /// Those of [`predict`](Self::predict).
    pub fn variance(&self, x: &[f64]) -> Result<f64, Error> {
        let x = self.place(x)?;
        let n = self.group.len() as f64;
        let prior = self.row(&x, x.chunks(1), 1)[0];
        let spectrum = self.group.transform(self.row(
            &x,
            self.columns.iter().map(Vec::as_slice),
            self.group.len(),
        ));
        let explained: f64 = spectrum
            .iter()
            .zip(&self.eigenvalues)
            .skip(1)
            .map(|(each, value)| each.norm_sqr() / value)
            .sum();
        // The mean is unknown too, which leaves the terms of frequency 0 in this form.
        let of_mean = self.eigenvalues[0] - 2.0 * spectrum[0].re;
        Ok(self.scale * (prior + (of_mean - explained) / n).max(0.0))
    }

    /// The number of coordinates.
    pub fn dim(&self) -> usize {
        self.weights.len()
    }

    /// The surrogate's mean over the cube, which is the mean of the fitted values.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The root mean square error at fresh points, or NaN if the points were not randomized.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// The weight of each coordinate in the kernel. A small one says that the function hardly uses it.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The evaluations of the function, with the fresh ones.
    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    /// The seed that repeats the fit.
    pub fn seed(&self) -> u64 {
        self.seed
    }
}

impl fmt::Debug for Surrogate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Surrogate")
            .field("weights", &self.weights)
            .field("error", &self.error)
            .finish_non_exhaustive()
    }
}
