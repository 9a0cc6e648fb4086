//! The part of a probe that tries rare outcomes together.

use qmc_core::{Integrand, Seed};

use super::Path;
use crate::{
    engine::combinations::{self, Combination},
    guards::Jump,
};

impl Path<'_> {
    /// For each combination of rare outcomes, the jump from what its smaller parts would add up to, to what
    /// it gives. The other coordinates are those of one random point with no rare outcome.
    pub(super) fn try_combinations(
        &mut self,
        combinations: &[Combination],
        integrand: &dyn Integrand,
        seed: Seed,
    ) -> Vec<Jump> {
        // The path has crossed each single outcome.
        let combinations = Vec::from_iter(combinations.iter().filter(|each| each.0.len() > 1));
        if combinations.is_empty() {
            return Vec::new();
        }
        let usual = combinations::usual_point(integrand, seed);
        // Each subset of a combination has a row. Its members are the bits of its number.
        let subsets = combinations
            .iter()
            .flat_map(|each| (0..1u32 << each.0.len()).map(move |bits| (each, bits)));
        let subsets = Vec::from_iter(subsets);
        let mut values = self.values_at(subsets.len(), |row, j| {
            let (Combination(members), bits) = subsets[row];
            let chosen = members.iter().enumerate().filter(|(k, _)| bits >> k & 1 == 1);
            let mut outcomes = chosen.map(|(_, outcome)| outcome);
            let outcome = outcomes.find(|outcome| outcome.coordinate == j);
            outcome.map_or(usual[j], |outcome| outcome.range.start.midpoint(outcome.range.end))
        });
        let mut rows = values.rows();
        let mut jumps = Vec::new();
        for combination in combinations {
            let size = combination.0.len() as u32;
            // By inclusion and exclusion, these signs leave only what needs all members together.
            let mut additive = vec![0.0; self.job.setup.outputs];
            for (bits, row) in (0..(1u32 << size) - 1).zip(&mut rows) {
                let sign = if (size - bits.count_ones()) % 2 == 1 { 1.0 } else { -1.0 };
                additive.iter_mut().zip(&*row).for_each(|(sum, value)| *sum += sign * value);
            }
            let sides = [additive, rows.next().unwrap_or_default().to_vec()];
            if sides[0] != sides[1] && sides.iter().flatten().all(|value| value.is_finite()) {
                jumps.push(Jump { sides, depth: None, room: combination.probability() });
            }
        }
        jumps
    }
}
