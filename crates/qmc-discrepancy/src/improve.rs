use qmc_core::Error;

use crate::{L2, Sample};

/// Intervals that a coordinate may move across, each way, in one step.
const REACH: usize = 3;

impl Sample {
    /// Moves the points to lower an L2 discrepancy, in at most `sweeps` passes over all of their
    /// coordinates. It stops sooner when a pass gains almost nothing.
    ///
    /// As a function of one coordinate, the square of the discrepancy is quadratic between the
    /// other points' values, so each step goes to an exact minimum nearby and never makes it worse.
    /// The result is a local minimum, so start from good points. It is meant for up to a few
    /// thousand of them; a few hundred sweeps are usually enough.
    ///
    /// # Errors
    ///
    /// Those of [`l2`](Self::l2), and [`Error::TooMuchWork`] if s n² `sweeps` is above 2^34.
    pub fn improve(&self, kind: L2, sweeps: usize) -> Result<Self, Error> {
        if (self.n as f64).powi(2)
            * self.dim as f64
            * (1.0 + self.dim as f64 / 20.0)
            * sweeps as f64
            > (1u64 << 34) as f64
        {
            return Err(Error::TooMuchWork {
                what: "improving these points",
                remedy: "take fewer points or sweeps".into(),
            });
        }
        let (mut sample, mut discrepancy) = (self.clone(), self.l2(kind)?);
        for _ in 0..sweeps {
            for (i, j) in (0..self.n).flat_map(|i| (0..self.dim).map(move |j| (i, j))) {
                sample.values[j * self.n + i] = sample.best_place(kind, i, j);
            }
            let before = std::mem::replace(&mut discrepancy, sample.l2(kind)?);
            if discrepancy > before * (1.0 - 1e-7) {
                break;
            }
        }
        Ok(sample)
    }

    fn best_place(&self, kind: L2, i: usize, j: usize) -> f64 {
        // What the other coordinates contribute to each term that holds point i.
        let (mut pairs, mut single) = (vec![1.0; self.n], 1.0);
        for other in (0..self.dim).filter(|&other| other != j) {
            let x = self.at(i, other);
            pairs
                .iter_mut()
                .zip(self.column(other))
                .for_each(|(product, &y)| *product *= kind.kernel(x, y));
            single *= f64::from(kind.integral(x));
        }
        let (own, column) = (std::mem::take(&mut pairs[i]), self.column(j));
        let cost = |x: f64| {
            let with_others: f64 =
                pairs.iter().zip(column).map(|(product, &y)| product * kind.kernel(x, y)).sum();
            2.0 * with_others + own * kind.kernel(x, x)
                - 2.0 * self.n as f64 * single * f64::from(kind.integral(x))
        };

        let mut kinks = [&column[..i], &column[i + 1..], &[0.0, 0.5, 1f64.next_down()]].concat();
        kinks.sort_unstable_by(f64::total_cmp);
        kinks.dedup();
        let at = kinks.partition_point(|&kink| kink < column[i]);
        let mut best = (cost(column[i]), column[i]);
        for ends in kinks[at.saturating_sub(REACH + 1)..kinks.len().min(at + REACH + 1)].windows(2)
        {
            let (middle, half) = (ends[0].midpoint(ends[1]), (ends[1] - ends[0]) / 2.0);
            let [left, center, right] = [ends[0], middle, ends[1]].map(cost);
            let curvature = left + right - 2.0 * center;
            let downhill = if curvature > 0.0 {
                (left - right) / (2.0 * curvature)
            } else {
                (left - right).signum()
            };
            let x = (middle + half * downhill).clamp(ends[0], ends[1]);
            let value = cost(x);
            if value < best.0 {
                best = (value, x);
            }
        }
        best.1
    }
}
