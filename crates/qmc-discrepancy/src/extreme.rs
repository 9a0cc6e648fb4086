use qmc_core::Seed;

use crate::{Bounds, Budget, Sample};

impl Sample {
    /// The extreme discrepancy: the largest gap between the volume of any box [a, b) and its share
    /// of the points.
    ///
    /// It is exact if trying all boxes fits the budget, as it does for about a thousand points in
    /// two dimensions or a hundred in three. If not, the lower bound comes from a search among
    /// boxes, and the upper one is 2^s times that of the [`star`](Self::star) discrepancy.
    pub fn extreme(&self, budget: Budget) -> Bounds {
        let mut search = Search { sample: self, budget, best: 0.0 };
        let (n, dim) = (self.n as f64, self.dim as i32);
        // Sorting one coordinate is always affordable.
        if dim == 1 {
            search.budget = Budget::steps(u64::MAX);
        }
        let within_reach = dim <= 200 && search.budget.covers(n * (n * n / 16.0).powi(dim - 1));
        let mut all = self.countable();
        self.sort_by(self.dim - 1, &mut all);
        if within_reach
            && [true, false]
                .into_iter()
                .all(|closed| search.enumerate(&all, 0, 1.0, closed).is_some())
        {
            return Bounds::exactly(search.best);
        }
        search.budget = budget.part(2);
        (0..).find(|&restart| search.climb(&all, restart).is_none());
        let star = self.star(budget.part(2));
        let lower = search.best.max(star.lower);
        Bounds { lower, upper: (2f64.powi(dim.min(1000)) * star.upper).min(1.0).max(lower) }
    }
}

/// A box with too many points is best closed and shrunk onto points. One with too few is best open
/// and grown until points stop it.
struct Search<'a> {
    sample: &'a Sample,
    budget: Budget,
    best: f64,
}

fn holds((low, high): (f64, f64), x: f64, closed: bool) -> bool {
    if closed { low <= x && x <= high } else { low < x && x < high }
}

impl Search<'_> {
    /// Tries every side in coordinate `j`. `points` lie within the earlier sides, whose product is
    /// `area`, and are sorted by the last coordinate.
    fn enumerate(&mut self, points: &[u32], j: usize, area: f64, closed: bool) -> Option<()> {
        let sample = self.sample;
        if (if closed { sample.share(points.len()) } else { area }) <= self.best {
            return self.budget.spend(10);
        }
        if j + 1 == sample.dim {
            return self.sweep(points, j, area, closed).map(drop);
        }
        let column = sample.column(j);
        let ends = if closed { &[][..] } else { &[0.0, 1.0] };
        let mut edges: Vec<f64> =
            points.iter().map(|&i| column[i as usize]).chain(ends.iter().copied()).collect();
        edges.sort_unstable_by(f64::total_cmp);
        edges.dedup();
        self.budget.spend(20 * edges.len())?;
        for (k, &low) in edges.iter().enumerate() {
            let mut inside = points.to_vec();
            for &high in edges[k..].iter().rev() {
                self.budget.spend(inside.len())?;
                inside.retain(|&i| holds((low, high), column[i as usize], closed));
                self.enumerate(&inside, j + 1, area * (high - low), closed)?;
            }
        }
        Some(())
    }

    /// The best side in coordinate `j`, by which `points` are sorted, with its discrepancy.
    fn sweep(
        &mut self,
        points: &[u32],
        j: usize,
        area: f64,
        closed: bool,
    ) -> Option<(f64, (f64, f64))> {
        self.budget.spend(3 * points.len() + 20)?;
        let (column, each) = (self.sample.column(j), self.sample.share(1));
        let mut best = (0.0, (0.0, 1.0));
        // The best left end so far, and what it adds. For an open box that may be the cube's edge.
        let (mut low, mut gain) = (0.0, if closed { f64::NEG_INFINITY } else { 0.0 });
        let values = points.iter().map(|&i| column[i as usize]).chain((!closed).then_some(1.0));
        for (k, x) in values.enumerate() {
            let before = area * x - k as f64 * each;
            let (as_low, as_high) =
                if closed { (before, each - before) } else { (each - before, before) };
            // A closed box may begin and end at the same point, and an open one may not.
            let open_gain = gain + as_high;
            let open_low = low;
            if as_low > gain {
                (low, gain) = (x, as_low);
            }
            let candidate =
                if closed { (gain + as_high, (low, x)) } else { (open_gain, (open_low, x)) };
            if candidate.0 > best.0 {
                best = candidate;
            }
        }
        self.best = self.best.max(best.0);
        Some(best)
    }

    /// From a random box, puts each side in its best place in turn, until that gains nothing.
    fn climb(&mut self, all: &[u32], restart: u64) -> Option<()> {
        let (sample, closed) = (self.sample, restart.is_multiple_of(2));
        let seed = Seed::new(restart).named("extreme discrepancy");
        let margin = |k| seed.below(k, 1 << 30) as f64 / (1 << 30) as f64 / sample.dim as f64;
        let mut sides: Vec<(f64, f64)> =
            (0..sample.dim as u64).map(|j| (margin(2 * j), 1.0 - margin(2 * j + 1))).collect();
        let (mut value, mut stalled) = (0.0, 0);
        for j in (0..sample.dim).cycle() {
            self.budget.spend(all.len() * (2 * sample.dim + 20) + 100)?;
            let others = || (0..sample.dim).filter(|&other| other != j);
            let is_inside = |i: &u32| {
                others().all(|other| holds(sides[other], sample.at(*i as usize, other), closed))
            };
            let mut inside: Vec<u32> = all.iter().copied().filter(is_inside).collect();
            sample.sort_by(j, &mut inside);
            let area = others().map(|other| sides[other].1 - sides[other].0).product();
            let (new, side) = self.sweep(&inside, j, area, closed)?;
            (sides[j], stalled) = (side, if new > value + 1e-15 { 0 } else { stalled + 1 });
            value = new.max(value);
            if stalled >= sample.dim {
                break;
            }
        }
        Some(())
    }
}
