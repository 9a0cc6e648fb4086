//! The random choices that make one model of a family.

use std::ops::{Range, RangeInclusive};

use rqmc::{Seed, simd};

pub(super) struct Dice {
    seed: Seed,
    rolls: u64,
}

impl Dice {
    pub(super) fn new(seed: Seed) -> Self {
        Self { seed, rolls: 0 }
    }

    pub(super) fn uniform(&mut self, range: Range<f64>) -> f64 {
        self.rolls += 1;
        let share = ((self.seed.word(self.rolls) >> 12) as f64 + 0.5) / (1u64 << 52) as f64;
        range.start + share * (range.end - range.start)
    }

    /// A number whose logarithm is uniform.
    pub(super) fn scale(&mut self, range: Range<f64>) -> f64 {
        self.uniform(range.start.ln()..range.end.ln()).exp()
    }

    pub(super) fn count(&mut self, range: RangeInclusive<usize>) -> usize {
        self.uniform(*range.start() as f64..*range.end() as f64 + 1.0) as usize
    }

    pub(super) fn point(&mut self, dim: usize, range: Range<f64>) -> Vec<f64> {
        (0..dim).map(|_| self.uniform(range.clone())).collect()
    }

    /// Unit vectors in random directions, at right angles to each other.
    pub(super) fn directions(&mut self, count: usize, dim: usize) -> Vec<Vec<f64>> {
        let mut directions: Vec<Vec<f64>> = Vec::new();
        for _ in 0..count {
            let mut next = self.point(dim, 0.0..1.0);
            simd::normal_quantile(&mut next);
            // This is the method of Gram and Schmidt.
            for earlier in &directions {
                let shared = dot(earlier, &next);
                next.iter_mut().zip(earlier).for_each(|(x, entry)| *x -= shared * entry);
            }
            let length = dot(&next, &next).sqrt();
            directions.push(next.iter().map(|x| x / length).collect());
        }
        directions
    }
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
