//! Two-sided bounds, in the manner of Thiémard (2001).
//!
//! For y between corners a and b, the local discrepancy is at most max(V(b) - A(a), A(b) - V(a)),
//! where V is the volume and A the share of the points. A box is halved until that is within ε of
//! the lower bound. This is repeated with smaller ε for as long as the budget lasts.

use crate::{Bounds, Budget, Sample};

pub(super) fn search(sample: &Sample, lower: f64, budget: Budget) -> Bounds {
    let dim = sample.dim;
    let mut search = Search {
        sample,
        budget,
        lower,
        upper: 0.0,
        slack: 0.5,
        sides: vec![(0.0, 1.0); dim],
        points: Vec::new(),
    };
    let mut upper = 1.0f64;
    while upper - search.lower > 1e-12 {
        search.upper = 0.0;
        search.points = sample.countable().into_iter().map(|i| (i, dim as u32)).collect();
        if search.visit(0, 0, 0).is_none() {
            break;
        }
        upper = upper.min(search.upper);
        // The work grows like ε^-s, so this roughly triples it.
        search.slack = search.slack.min(upper - search.lower) / (1.0 + 1.5 / dim as f64);
    }
    // Rounding in the volumes must not cost the bound its guarantee.
    let upper = upper.max(search.lower) + 2.0 * dim as f64 * f64::EPSILON;
    Bounds { lower: search.lower, upper: upper.min(1.0) }
}

struct Search<'a> {
    sample: &'a Sample,
    budget: Budget,
    lower: f64,
    /// Over the boxes that this round has finished.
    upper: f64,
    slack: f64,
    sides: Vec<(f64, f64)>,
    /// A stack of lists of the points below b but not below a, each with the number of its
    /// coordinates that are not below a's.
    points: Vec<(u32, u32)>,
}

impl Search<'_> {
    /// The box's list starts at `first`, and `below` points lie below its near corner.
    fn visit(&mut self, first: usize, below: usize, depth: usize) -> Option<()> {
        let (sample, end) = (self.sample, self.points.len());
        self.budget.spend(5 * (end - first) + 6 * sample.dim + 20)?;
        let (near, far) =
            self.sides.iter().fold((1.0, 1.0), |(near, far), (a, b)| (near * a, far * b));
        let (least, most) = (sample.share(below), sample.share(below + end - first));
        self.lower = self.lower.max((near - least).abs()).max((far - most).abs());
        let bound = (far - least).max(most - near);
        if bound <= self.lower + self.slack {
            self.upper = self.upper.max(bound);
            return Some(());
        }
        // No round that goes this deep could end. Stopping bounds the stack and the memory.
        if depth > 500 || end > 1 << 26 {
            return None;
        }
        let ratio = |j: usize| self.sides[j].0 / self.sides[j].1;
        let j =
            (1..sample.dim).fold(0, |widest, j| if ratio(j) < ratio(widest) { j } else { widest });
        let ((a, b), column) = (self.sides[j], sample.column(j));
        let middle = a.midpoint(b);

        let mut passed = 0;
        for at in first..end {
            let (i, outside) = self.points[at];
            let outside = outside - u32::from((a..middle).contains(&column[i as usize]));
            if outside == 0 { passed += 1 } else { self.points.push((i, outside)) }
        }
        self.sides[j] = (middle, b);
        self.visit(end, below + passed, depth + 1)?;
        self.points.truncate(end);

        for at in first..end {
            let point = self.points[at];
            self.points.extend(Some(point).filter(|_| column[point.0 as usize] < middle));
        }
        self.sides[j] = (a, middle);
        self.visit(end, below, depth + 1)?;
        self.points.truncate(end);
        self.sides[j] = (a, b);
        Some(())
    }
}
