mod cells;
mod subdivision;
mod threshold;

use crate::{Bounds, Budget, Sample};

impl Sample {
    /// The star discrepancy: the largest gap between the volume of a box [0, y) and its share of
    /// the points.
    ///
    /// It is exact, by the algorithm of Dobkin, Eppstein and Mitchell, if that fits the budget. If
    /// not, a random search gives a lower bound, and cutting the cube into boxes gives an upper
    /// one. Those take the budget again.
    pub fn star(&self, budget: Budget) -> Bounds {
        let found = match cells::search(self, budget) {
            Ok(value) => return Bounds::exactly(value),
            Err(found) => found,
        };
        let lower = threshold::search(self, budget.part(4)).max(found);
        subdivision::search(self, lower, budget)
    }
}

#[cfg(test)]
mod tests {
    use qmc_core::Seed;

    use super::*;

    #[test]
    fn both_bounds_hold_and_close_in() {
        for (trial, dim) in (0..30).zip([1, 2, 3, 4].into_iter().cycle()) {
            let values = if trial % 3 == 0 { 8 } else { 1 << 40 };
            let rows: Vec<f64> = (0..40 * dim)
                .map(|k| Seed::new(trial).below(k, values + 1) as f64 / values as f64)
                .collect();
            let sample = Sample::from_rows(&rows, dim as usize).unwrap();
            let exact = cells::search(&sample, Budget::default()).unwrap();
            let lower = threshold::search(&sample, Budget::steps(2_000_000));
            assert!(lower <= exact + 1e-15 && lower > 0.8 * exact, "{lower}, {exact}");
            let bounds = subdivision::search(&sample, 0.0, Budget::steps(20_000_000));
            assert!(bounds.lower <= exact + 1e-15 && exact <= bounds.upper, "{bounds:?}, {exact}");
            assert!(bounds.upper - bounds.lower < 0.05, "{bounds:?}");
        }
    }
}
