//! The exact star discrepancy, after Dobkin, Eppstein and Mitchell (1996).
//!
//! The cube is cut into cells such that each point below a cell's far corner lies within the cell's
//! range in at most one coordinate. Inside a cell the coordinates then act separately, and the best
//! corner for each count of points comes from a small dynamic program.

use crate::{Budget, Sample};

/// A point, and the coordinate in whose range it lies, if any.
type Marked = (u32, Option<u32>);

/// The discrepancy, or the largest value found before the budget ran out.
pub(super) fn search(sample: &Sample, budget: Budget) -> Result<f64, f64> {
    let mut points = sample.countable();
    if sample.dim == 1 {
        sample.sort_by(0, &mut points);
        let gap = |(k, &i): (usize, &u32)| {
            let x = sample.at(i as usize, 0);
            (x - sample.share(k)).max(sample.share(k + 1) - x)
        };
        return Ok(points
            .iter()
            .enumerate()
            .map(gap)
            .fold(1.0 - sample.share(points.len()), f64::max));
    }
    // It seldom takes less than this. The limit on the dimension is one on the depth of recursion.
    let (n, dim) = (sample.n as f64, sample.dim as f64);
    if sample.dim > 200 || !budget.covers(n.powf(1.0 + dim / 2.0) / 2f64.powf(dim)) {
        return Err(0.0);
    }
    let mut search =
        Search { sample, budget, best: 0.0, sides: Vec::new(), volumes: Default::default() };
    let finished = search.cut(&mut points.into_iter().map(|i| (i, None)).collect::<Vec<_>>());
    finished.map(|()| search.best).ok_or(search.best)
}

struct Search<'a> {
    sample: &'a Sample,
    budget: Budget,
    best: f64,
    /// The range of the cell in each coordinate so far.
    sides: Vec<(f64, f64)>,
    /// The least and the greatest volume that holds each number of marked points, and a spare.
    volumes: [Vec<(f64, f64)>; 2],
}

impl Search<'_> {
    fn cut(&mut self, points: &mut [Marked]) -> Option<()> {
        let (sample, j) = (self.sample, self.sides.len());
        let x = |&(i, _): &Marked| sample.at(i as usize, j);
        self.budget.spend(20 * points.len() + 100)?;
        points.sort_unstable_by(|a, b| x(a).total_cmp(&x(b)));
        let stride = sample.n.isqrt().max(1);
        let cuts =
            (1..).zip(&*points).filter(|(rank, point)| point.1.is_some() || rank % stride == 0);
        let (mut low, mut marks, mut seen) = (0.0, Vec::new(), 0);
        for high in cuts.map(|(_, point)| x(point)).chain([1.0]) {
            if high == low {
                continue;
            }
            let kept = &points[..points.partition_point(|point| x(point) < high)];
            let inside = kept.partition_point(|point| x(point) <= low);
            let newly = kept[inside..].iter().map(|&(i, _)| (i, Some(j as u32)));
            self.sides.push((low, high));
            if j + 1 < sample.dim {
                self.cut(&mut kept[..inside].iter().copied().chain(newly).collect::<Vec<_>>())?;
            } else {
                // The cells along the last coordinate share their earlier marks, which are kept in
                // order.
                for (i, mark) in kept[seen..inside].iter().filter_map(|&(i, mark)| Some((i, mark?)))
                {
                    let entry = (mark, sample.at(i as usize, mark as usize));
                    marks.insert(marks.partition_point(|other| *other < entry), entry);
                }
                let earlier = marks.len();
                marks.extend(kept[inside..].iter().map(|point| (j as u32, x(point))));
                self.solve(kept.len() - marks.len(), &marks)?;
                marks.truncate(earlier);
                seen = inside;
            }
            self.sides.pop();
            low = high;
        }
        Some(())
    }

    /// `marks` holds the coordinate and value of each marked point, in order.
    fn solve(&mut self, unmarked: usize, mut marks: &[(u32, f64)]) -> Option<()> {
        let share = |count| self.sample.share(unmarked + count);
        let (least, most) = self
            .sides
            .iter()
            .fold((1.0, 1.0), |(least, most), (low, high)| (least * low, most * high));
        self.budget.spend(60)?;
        if (most - share(0)).max(share(marks.len()) - least) <= self.best {
            return Some(());
        }
        let [volumes, next] = &mut self.volumes;
        volumes.clear();
        volumes.push((1.0, 1.0));
        for (j, &(low, high)) in (0..).zip(&self.sides) {
            let own;
            (own, marks) = marks.split_at(marks.partition_point(|&(mark, _)| mark == j));
            self.budget.spend((volumes.len() + 10) * (own.len() + 1))?;
            next.clear();
            next.resize(volumes.len() + own.len(), (f64::INFINITY, 0.0));
            let values = || own.iter().map(|&(_, value)| value);
            for (count, (below, above)) in
                [low].into_iter().chain(values()).zip(values().chain([high])).enumerate()
            {
                for (next, (least, most)) in next[count..].iter_mut().zip(&*volumes) {
                    *next = (next.0.min(least * below), next.1.max(most * above));
                }
            }
            std::mem::swap(volumes, next);
        }
        let gaps = volumes
            .iter()
            .enumerate()
            .map(|(count, (least, most))| (most - share(count)).max(share(count) - least));
        self.best = gaps.fold(self.best, f64::max);
        Some(())
    }
}
