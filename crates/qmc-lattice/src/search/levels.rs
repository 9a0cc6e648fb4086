//! The points of a lattice, arranged so that trying every candidate is a cyclic correlation.
//!
//! Up to sign, the units modulo a prime are the powers of one generator g, and so are those modulo
//! a power of 2, with g = 5. Multiplying by the candidate g^i then rotates them by i places. For
//! n = 2^m the points fall into levels by their denominator, and each level rotates by itself.

use std::ops::Range;

use realfft::RealFftPlanner;

use super::correlation::Correlation;
use crate::{Criterion, modular};

/// The points k / `denominator` in lowest terms, with one of each k and -k.
pub(super) struct Level {
    pub(super) denominator: u64,
    /// Where they stand among all points.
    pub(super) places: Range<usize>,
    /// The kernel at each.
    pub(super) kernel: Vec<f64>,
    /// The root of the sum of its squares.
    pub(super) norm: f64,
    pub(super) correlation: Correlation,
}

/// The levels by rising denominator, and the candidates in the order of their rotations.
pub(super) fn arrange(n: u64, criterion: Criterion) -> (Vec<Level>, Vec<u32>) {
    let (generator, denominators) = match n.is_power_of_two() {
        true => (5, (0..=n.ilog2()).map(|v| 1 << v).collect()),
        false => (modular::primitive_root(n), vec![1, n]),
    };
    let count = |d: u64| if d.is_power_of_two() { (d / 4).max(1) } else { d / 2 } as usize;
    let units: Vec<u32> = modular::powers(generator, n)
        .take(count(n))
        .map(|unit| unit.min(n - unit) as u32)
        .collect();
    let (mut planner, mut end) = (RealFftPlanner::new(), 0);
    let level = |denominator: u64| {
        let value = |&unit: &u32| {
            criterion.kernel((u64::from(unit) % denominator) as f64, denominator as f64)
        };
        let kernel: Vec<f64> = units[..count(denominator)].iter().map(value).collect();
        end += kernel.len();
        Level {
            denominator,
            places: end - kernel.len()..end,
            norm: dot(&kernel, &kernel).sqrt(),
            correlation: Correlation::new(&kernel, &mut planner),
            kernel,
        }
    };
    (denominators.into_iter().map(level).collect(), units)
}

impl Level {
    /// How many points each one stands for.
    pub(super) fn multiplicity(&self) -> f64 {
        if self.denominator <= 2 { 1.0 } else { 2.0 }
    }
}

/// In separate running sums, which vectorize and round less.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; 256];
    for (a, b) in a.chunks(sums.len()).zip(b.chunks(sums.len())) {
        sums.iter_mut().zip(a).zip(b).for_each(|((sum, a), b)| *sum += a * b);
    }
    sums.iter().sum()
}
