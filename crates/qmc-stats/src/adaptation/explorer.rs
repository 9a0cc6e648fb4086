//! Pilot points, and the integrand's values at them.

use qmc_core::{Block, Error, Integrand, Layout, Sampler, Seed};

use super::mixture::{self, Mixture};
use crate::{Plan, engine::Pilot};

/// The points of one stage. More give steadier fits at a higher cost, and the studies of peaks and of
/// events count that cost in their evaluations.
const STAGE_POINTS: usize = 1024;

/// Draws pilot points that are independent of every replicate, and evaluates the integrand at them.
pub(super) struct Explorer<'a> {
    pub(super) integrand: &'a dyn Integrand,
    pilot: Pilot<'a>,
    /// The source of the points. With none, they are independent.
    sampler: Option<&'a Sampler>,
    seed: Seed,
    /// The number of point sets that it has drawn. Each has a seed of its own.
    taken: u64,
    /// Likewise for the sets of independent scores.
    drawn: u64,
    /// The number of points in one stage.
    pub(super) size: usize,
}

/// Points in standard normal coordinates, with what is known at each.
#[derive(Clone, Default)]
pub(super) struct Sample {
    /// The coordinates, by rows.
    pub(super) points: Vec<f64>,
    /// The outputs, by rows.
    pub(super) values: Vec<f64>,
    /// The logarithm of the standard normal density over that of the points.
    pub(super) log_weights: Vec<f64>,
    /// The mixture of each stage so far, with its weights as the numbers of points that it gave.
    sources: Mixture,
    /// At each point, the logarithm of the density of `sources`.
    log_sources: Vec<f64>,
}

impl Sample {
    pub(super) fn len(&self) -> usize {
        self.log_weights.len()
    }

    pub(super) fn row(&self, row: usize) -> &[f64] {
        let dim = self.points.len() / self.len();
        &self.points[row * dim..][..dim]
    }

    /// The logarithm of the part of the integral that each point stands for, if the integrand's size has
    /// these logarithms.
    pub(super) fn log_masses(&self, log_sizes: &[f64]) -> Vec<f64> {
        log_sizes.iter().zip(&self.log_weights).map(|(size, weight)| size + weight).collect()
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &[f64]> {
        (0..self.len()).map(|row| self.row(row))
    }
}

impl<'a> Explorer<'a> {
    pub(super) fn new(
        integrand: &'a dyn Integrand,
        plan: &Plan,
        sampler: &'a Sampler,
    ) -> Result<Self, Error> {
        if !sampler.is_randomized() || sampler.dim() != integrand.dim() {
            let reason =
                format!("pilots need randomized points with {} coordinates", integrand.dim());
            return Err(Error::invalid("points", reason));
        }
        if plan.importance.is_some() {
            return Err(Error::not_applicable(
                "a weight of your own",
                "the change of variables has its own",
            ));
        }
        Ok(Self { sampler: Some(sampler), ..Self::without_sampler(integrand, plan)? })
    }

    /// For a run whose own points may be unrandomized, or of another dimension.
    pub(super) fn without_sampler(
        integrand: &'a dyn Integrand,
        plan: &Plan,
    ) -> Result<Self, Error> {
        let seed = Seed::new(plan.seed_or_fresh()?).named("adaptation");
        Ok(Self {
            integrand,
            pilot: Pilot::new(integrand, &[]),
            sampler: None,
            seed,
            taken: 0,
            drawn: 0,
            size: STAGE_POINTS,
        })
    }

    /// An explorer whose points are independent of those with any other name.
    pub(super) fn named(self, name: &str) -> Self {
        Self { seed: self.seed.named(name), ..self }
    }

    /// Rows of independent standard normals. They take nothing from the sequence of its point sets.
    pub(super) fn independent_scores(&mut self, count: usize) -> Vec<f64> {
        self.drawn += 1;
        let mut scores = vec![0.0; count * self.dim()];
        fill_independently(self.seed.named("scores").child(self.drawn), &mut scores);
        qmc_simd::normal_quantile(&mut scores);
        scores
    }

    pub(super) fn dim(&self) -> usize {
        self.integrand.dim()
    }

    pub(super) fn evaluations(&self) -> u64 {
        self.pilot.evaluations()
    }

    /// Fresh points of the cube.
    pub(super) fn points(&mut self, count: usize) -> Result<Block, Error> {
        let dim = self.dim();
        let mut block = Block::new();
        let Some(sampler) = self.sampler else {
            self.taken += 1;
            fill_independently(
                self.seed.child(self.taken),
                block.reshape(count, dim, Layout::Rows),
            );
            return Ok(block);
        };
        // A point set that is too small is randomized several times.
        let most = sampler.capacity().min(count.max(1) as u64) as usize;
        for rows in block.reshape(count, dim, Layout::Rows).chunks_mut(most * dim) {
            self.taken += 1;
            sampler.replicate(self.seed.word(self.taken), 0)?.fill_rows(0, rows)?;
        }
        Ok(block)
    }

    /// The outputs by rows, with NaN where the integrand fails. The points are overwritten.
    pub(super) fn values(&mut self, points: &mut Block) -> Vec<f64> {
        self.pilot.evaluate(points).values(Layout::Rows).to_vec()
    }

    /// The function's values at points that are given in standard normal coordinates.
    pub(super) fn values_at_normals(&mut self, normals: &[f64]) -> Vec<f64> {
        let mut block = Block::new();
        let rows = block.reshape(normals.len() / self.dim(), self.dim(), Layout::Rows);
        rows.copy_from_slice(normals);
        mixture::to_cube(rows);
        self.values(&mut block)
    }

    /// Adds a stage to a sample. Each component gives an equal share of its points, so that a small one
    /// is explored as well as a large one. Every point is then weighted as if all stages were one mixture.
    pub(super) fn add_stage(&mut self, from: &Mixture, sample: &mut Sample) -> Result<(), Error> {
        self.add_stage_of(self.size, from, sample)
    }

    /// [`add_stage`](Self::add_stage), with about `size` points.
    pub(super) fn add_stage_of(
        &mut self,
        size: usize,
        from: &Mixture,
        sample: &mut Sample,
    ) -> Result<(), Error> {
        let dim = self.dim();
        // A power of 2 keeps each component's points balanced.
        let each = size / from.components.len().next_power_of_two();
        let old = sample.points.len();
        let mut stage = from.clone();
        for component in &mut stage.components {
            component.weight = each as f64;
            let mut points = self.points(each)?;
            qmc_simd::normal_quantile(points.values(Layout::Rows));
            points.rows().for_each(|point| component.place(point));
            sample.points.extend_from_slice(points.values(Layout::Rows));
        }
        let values = self.values_at_normals(&sample.points[old..]);
        sample.values.extend(values);
        // The old points need only the new stage's density added. The new ones need that of all stages.
        let mut latest = stage.densities();
        for (point, log) in sample.points.chunks(dim).zip(&mut sample.log_sources) {
            *log = mixture::log_sum([*log, latest.log_total(point)].into_iter());
        }
        sample.sources.components.extend(stage.components);
        let mut all = sample.sources.densities();
        sample
            .log_sources
            .extend(sample.points[old..].chunks(dim).map(|point| all.log_total(point)));
        let log_weight = |(point, log): (&[f64], &f64)| mixture::log_standard(point) - log;
        sample.log_weights =
            sample.points.chunks(dim).zip(&sample.log_sources).map(log_weight).collect();
        Ok(())
    }
}

/// Independent coordinates, strictly inside the unit interval.
pub(super) fn fill_independently(seed: Seed, coordinates: &mut [f64]) {
    for (number, x) in (0..).zip(coordinates) {
        *x = ((seed.word(number) >> 12) as f64 + 0.5) / (1u64 << 52) as f64;
    }
}

/// Importance weights that add up to 1, or are all 0.
pub(super) struct Normalized {
    pub(super) weights: Vec<f64>,
    /// Kish's effective sample size, which is 0 if the weights are.
    pub(super) effective_size: f64,
}

/// Normalizes weights that are given by their logarithms.
pub(super) fn normalized(logs: &[f64]) -> Normalized {
    let total = mixture::log_sum(logs.iter().copied());
    if !total.is_finite() {
        return Normalized { weights: vec![0.0; logs.len()], effective_size: 0.0 };
    }
    let weights = Vec::from_iter(logs.iter().map(|log| libm::exp(log - total)));
    let squares: f64 = weights.iter().map(|weight| weight * weight).sum();
    Normalized { weights, effective_size: 1.0 / squares }
}
