//! A lower bound by threshold accepting (Winker and Fang, 1997).
//!
//! A step moves two coordinates of a corner at random, and then puts each coordinate in its best
//! place in turn. It is kept unless it loses more than a threshold, which falls to 0.

use qmc_core::Seed;

use crate::{Budget, Sample};

/// Steps from one random start.
const STEPS: u64 = 40;

/// The largest local discrepancy that a seeded search meets.
pub(super) fn search(sample: &Sample, budget: Budget) -> f64 {
    let points = sample.countable();
    let axis = |j| {
        let mut order = points.clone();
        sample.sort_by(j, &mut order);
        Axis {
            values: order.iter().map(|&i| sample.at(i as usize, j)).collect(),
            order,
            count: points.len(),
        }
    };
    let axes = (0..sample.dim).map(axis).collect();
    let mut walk =
        Walk { sample, axes, outside: vec![0; sample.n], closed: true, budget, best: 0.0 };
    (0..).find(|&start| walk.run(start).is_none());
    walk.best
}

/// The points in order of one coordinate, of which the box takes the first `count`.
///
/// Where points tie, a closed box counts too few and an open one too many, so values stay true
/// lower bounds.
struct Axis {
    order: Vec<u32>,
    values: Vec<f64>,
    count: usize,
}

impl Axis {
    /// A closed box ends at its last point, and an open one at the next.
    fn side(&self, count: usize, closed: bool) -> f64 {
        if closed {
            count.checked_sub(1).map_or(0.0, |last| self.values[last])
        } else {
            self.values.get(count).copied().unwrap_or(1.0)
        }
    }
}

struct Walk<'a> {
    sample: &'a Sample,
    axes: Vec<Axis>,
    /// For each point, the number of axes that leave it out.
    outside: Vec<u32>,
    /// Whether it seeks a closed box with too many points, or an open one with too few.
    closed: bool,
    budget: Budget,
    best: f64,
}

impl Walk<'_> {
    fn run(&mut self, start: u64) -> Option<()> {
        let (dim, len) = (self.axes.len(), self.axes[0].order.len());
        let (seed, mut draws) = (Seed::new(start).named("threshold accepting"), 0..);
        let mut below = |bound: usize| seed.below(draws.next().unwrap_or(0), bound as u64) as usize;
        self.closed = start.is_multiple_of(2);
        // Leaving out up to 2/s of the points along each axis keeps the volume sizeable.
        let reach = (2 * len / dim).min(len) + 1;
        let mut kept: Vec<usize> = (0..dim).map(|_| len - below(reach)).collect();
        let mut value = 0.0;
        for step in 0..STEPS {
            kept.iter().enumerate().for_each(|(j, &count)| self.place(j, count));
            for _ in 0..2 {
                self.place(below(dim), len - below((2 * reach).min(len + 1)));
            }
            let new = self.ascend(below(dim))?;
            if new >= value * (0.8 + 0.2 * step as f64 / STEPS as f64) {
                (kept, value) = (self.axes.iter().map(|axis| axis.count).collect(), new);
            }
        }
        Some(())
    }

    fn place(&mut self, j: usize, count: usize) {
        let Axis { order, count: old, .. } = &mut self.axes[j];
        let change = if count > *old { -1 } else { 1 };
        for &i in &order[count.min(*old)..count.max(*old)] {
            self.outside[i as usize] = self.outside[i as usize].wrapping_add_signed(change);
        }
        *old = count;
    }

    /// The value at which no one coordinate can do better.
    fn ascend(&mut self, first: usize) -> Option<f64> {
        let (dim, closed, each) = (self.axes.len(), self.closed, self.sample.share(1));
        let (mut value, mut stalled) = (f64::NEG_INFINITY, 0);
        for j in (first..).map(|j| j % dim) {
            self.budget.spend(2 * self.sample.n + 2 * dim + 20)?;
            let others = self.axes.iter().enumerate().filter(|&(other, _)| other != j);
            let area: f64 = others.map(|(_, axis)| axis.side(axis.count, closed)).product();
            let (axis, sign) = (&self.axes[j], if closed { 1.0 } else { -1.0 });
            let (mut inside, mut best) = (0, (-sign * area * axis.side(0, closed), 0));
            for (rank, &i) in axis.order.iter().enumerate() {
                inside += u32::from(self.outside[i as usize] == u32::from(rank >= axis.count));
                let gap = sign * (f64::from(inside) * each - area * axis.side(rank + 1, closed));
                if gap > best.0 {
                    best = (gap, rank + 1);
                }
            }
            self.place(j, best.1);
            stalled = if best.0 > value + 1e-15 { 1 } else { stalled + 1 };
            (value, self.best) = (best.0, self.best.max(best.0));
            if stalled >= dim {
                break;
            }
        }
        Some(value)
    }
}
