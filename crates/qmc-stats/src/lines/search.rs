//! Finding where the flat part of a line ends, by bisection and the secant method.

use super::gauss::{END, NODES};

/// The scores of the first look at a line. Equal values at the two of an end show that it is flat there.
pub(super) const SCAN: [f64; 5] = [-7.5, -7.0, 0.0, 7.0, 7.5];
/// The secant method is trusted only in a bracket this narrow. Further out, a payoff may curve strongly.
const SECANT_WIDTH: f64 = 2.0;
/// A kink is found once the secant puts it within this distance. The direct value in a bracket of twice
/// this width adds noise of about 1e-7 of the slope.
const KINK_TOLERANCE: f64 = 5e-4;

/// A score beyond the break, and how far the leading output is from its flat value there.
#[derive(Clone, Copy)]
struct Rise {
    score: f64,
    height: f64,
}

/// The search along one line. Its scores are mirrored if need be, so that the flat end comes first.
pub(super) struct Search {
    /// -1 if the scores are mirrored, and otherwise 1.
    pub(super) sign: f64,
    /// The outputs on the flat part. On a line with no break they are 0.
    pub(super) flat: Vec<f64>,
    /// The largest score that is known to be on the flat part.
    low: f64,
    /// The two least scores that are known to be beyond the break, or `None` if there is no break.
    rises: Option<[Rise; 2]>,
    /// The output that the secant follows: the first that differs between the ends.
    leading: usize,
    /// The outputs beyond the break, as long as they have been the same everywhere.
    plateau: Option<Vec<f64>>,
    steps: usize,
}

impl Search {
    /// `scan` holds a row of outputs for each score of [`SCAN`].
    pub(super) fn new(scan: &[f64]) -> Self {
        let outputs = scan.len() / SCAN.len();
        let mut rows = Vec::from_iter(scan.chunks(outputs));
        let last = rows.len() - 1;
        let mut search = Self {
            sign: 1.0,
            flat: vec![0.0; outputs],
            low: -END,
            rises: None,
            leading: 0,
            plateau: None,
            steps: 0,
        };
        if !scan.iter().all(|value| value.is_finite()) {
            return search;
        }
        if rows[0] != rows[1] {
            rows.reverse();
            search.sign = -1.0;
        }
        let leading = (0..outputs).find(|&output| rows[0][output] != rows[last][output]);
        let Some(leading) = leading.filter(|_| rows[0] == rows[1]) else { return search };

        search.flat = rows[0].into();
        search.low = SCAN[1];
        search.leading = leading;
        let end = Rise { score: SCAN[last], height: rows[last][leading] - rows[0][leading] };
        search.rises = Some([end; 2]);
        search.plateau = (rows[last - 1] == rows[last]).then(|| rows[last].into());
        for place in [last - 1, last - 2] {
            if SCAN[place] > search.low {
                search.record(SCAN[place], rows[place]);
            }
        }
        search.steps = 0;
        search
    }

    pub(super) fn has_break(&self) -> bool {
        self.rises.is_some()
    }

    /// The outputs beyond the break, if they seem to be constant.
    pub(super) fn plateau(&self) -> Option<&[f64]> {
        self.plateau.as_deref()
    }

    /// Where the secant through the two nearest rises comes down to the flat value.
    fn secant(&self) -> Option<f64> {
        let [near, far] = self.rises?;
        let root = near.score - near.height * (far.score - near.score) / (far.height - near.height);
        let is_trusted = near.score - self.low < SECANT_WIDTH;
        (is_trusted && root > self.low - KINK_TOLERANCE && root <= near.score).then_some(root)
    }

    fn has_found_a_kink(&self, high: f64) -> bool {
        self.secant().is_some_and(|root| high - root < KINK_TOLERANCE)
    }

    /// Whether it has ended on a kink, and not on a jump.
    pub(super) fn has_kink(&self) -> bool {
        self.rises.is_some_and(|[near, _]| self.has_found_a_kink(near.score))
    }

    /// Two scores between which the break lies. With no break, both are at the very start of the line.
    pub(super) fn bracket(&self) -> [f64; 2] {
        let Some([Rise { score: high, .. }, _]) = self.rises else { return [-END; 2] };
        if self.has_found_a_kink(high) {
            return [self.low.max(high - 2.0 * KINK_TOLERANCE), high];
        }
        [self.low, high]
    }

    /// The score to try next, unless the search is over.
    pub(super) fn next(&self, most_steps: usize) -> Option<f64> {
        let high = self.rises?[0].score;
        // A plateau needs no rule, so the search may have those evaluations too.
        let allowed = most_steps + if self.plateau.is_some() { NODES } else { 0 };
        if self.steps >= allowed || self.has_found_a_kink(high) {
            return None;
        }
        // Aiming just beyond the root gives a rise, and only those improve the secant.
        let aimed = self.secant().map(|root| root + KINK_TOLERANCE / 2.0);
        Some(aimed.filter(|&score| score > self.low).unwrap_or(self.low.midpoint(high)))
    }

    /// Takes the row of outputs at a score within the bracket.
    pub(super) fn record(&mut self, score: f64, row: &[f64]) {
        self.steps += 1;
        if row == self.flat {
            self.low = score;
            return;
        }
        if self.plateau() != Some(row) {
            self.plateau = None;
        }
        let rise = Rise { score, height: row[self.leading] - self.flat[self.leading] };
        self.rises = self.rises.map(|[near, _]| [rise, near]);
    }
}
