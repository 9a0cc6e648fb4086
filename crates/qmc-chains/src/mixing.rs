//! Whether the replicates of a chain have mixed: Gelman and Rubin's R-hat, and the verdict on scouts.

use qmc_core::Warning;

/// The usual limit on split R-hat (Gelman and Rubin, 1992). A chain passes it once each half of a
/// replicate is worth more than about five independent states.
const MOST_R_HAT: f64 = 1.1;
/// With fewer steps in a half than this, even independent states would often exceed that limit.
const LEAST_HALF: f64 = 32.0;
/// A scout is in another mode if it keeps this many of its standard deviations from the replicates, and
/// its halves differ by at most so many. Looser limits take a slow return from a heavy tail for a mode.
const LEAST_GAP: f64 = 2.0;
const MOST_DRIFT: f64 = 0.5;
/// Means that differ by less than this share of their size differ by rounding.
const ROUNDING: f64 = 1e-12;

/// The moments and the range of one output over a stretch of steps.
#[derive(Clone, Copy)]
struct Stretch {
    count: f64,
    /// The first value. The sums are of distances from it, so that a large mean costs no digits.
    origin: f64,
    sum: f64,
    squares: f64,
    least: f64,
    most: f64,
}

impl Stretch {
    const EMPTY: Self = Self {
        count: 0.0,
        origin: 0.0,
        sum: 0.0,
        squares: 0.0,
        least: f64::INFINITY,
        most: f64::NEG_INFINITY,
    };

    #[inline]
    fn add(&mut self, value: f64) {
        if self.count == 0.0 {
            self.origin = value;
        }
        let distance = value - self.origin;
        self.count += 1.0;
        self.sum += distance;
        self.squares += distance * distance;
        self.least = self.least.min(value);
        self.most = self.most.max(value);
    }

    fn mean(&self) -> f64 {
        self.origin + self.sum / self.count
    }

    fn variance(&self) -> f64 {
        ((self.squares - self.sum * self.sum / self.count) / self.count).max(0.0)
    }
}

/// What one replicate has seen of some quantities, in each half of its steps.
#[derive(Clone)]
pub(crate) struct Halves {
    stretches: Vec<[Stretch; 2]>,
    first_half: f64,
}

impl Halves {
    fn new(quantities: usize, n: u64) -> Self {
        Self { stretches: vec![[Stretch::EMPTY; 2]; quantities], first_half: (n / 2) as f64 }
    }

    /// Adds the value of a quantity at the next step.
    #[inline]
    pub(crate) fn add(&mut self, quantity: usize, value: f64) {
        let [first, second] = &mut self.stretches[quantity];
        if first.count < self.first_half {
            first.add(value);
        } else {
            second.add(value);
        }
    }

    /// Adds the values of all quantities at the next step.
    #[inline]
    pub(crate) fn add_row(&mut self, values: &[f64]) {
        values.iter().enumerate().for_each(|(quantity, &value)| self.add(quantity, value));
    }
}

/// What one replicate has seen of the entries of its state, and of the outputs.
#[derive(Clone)]
pub(crate) struct Trace {
    pub(crate) state: Halves,
    pub(crate) outputs: Halves,
}

impl Trace {
    /// An empty trace, for `n` steps.
    pub(crate) fn new(dim: usize, outputs: usize, n: u64) -> Self {
        Self { state: Halves::new(dim, n), outputs: Halves::new(outputs, n) }
    }
}

/// The warning for outputs on which the `replicates` disagree, or that differ in a mode which only one
/// of the `scouts` has found.
pub(crate) fn warning(replicates: &[Trace], scouts: &[Trace]) -> Option<Warning> {
    let first = replicates.first()?;
    let range_of = |entry: usize| {
        let halves = replicates.iter().flat_map(|trace| trace.state.stretches[entry]);
        let widen =
            |[least, most]: [f64; 2], half: Stretch| [least.min(half.least), most.max(half.most)];
        halves.fold([f64::INFINITY, f64::NEG_INFINITY], widen)
    };
    let ranges = Vec::from_iter((0..first.state.stretches.len()).map(range_of));
    let is_elsewhere = |scout: &&Trace| {
        scout
            .state
            .stretches
            .iter()
            .zip(&ranges)
            .any(|(&halves, &range)| stays_apart(halves, range))
    };
    let elsewhere = Vec::from_iter(scouts.iter().filter(is_elsewhere));
    let has_not_mixed = |&output: &usize| {
        let halves = replicates.iter().flat_map(|trace| trace.outputs.stretches[output]);
        let halves = Vec::from_iter(halves);
        let usual = Pooled::of(&halves);
        let is_long = halves.iter().all(|half| half.count >= LEAST_HALF);
        let differs =
            |scout: &&Trace| usual.differs_from(&Pooled::of(&scout.outputs.stretches[output]));
        is_long && usual.disagrees() || elsewhere.iter().any(differs)
    };
    let outputs = Vec::from_iter((0..first.outputs.stretches.len()).filter(has_not_mixed));
    (!outputs.is_empty()).then_some(Warning::NotMixed { outputs })
}

/// Two or more stretches of one quantity, taken together.
struct Pooled {
    mean: f64,
    /// The variance between their means, and the mean variance within them.
    between: f64,
    within: f64,
}

impl Pooled {
    fn of(stretches: &[Stretch]) -> Self {
        let count = stretches.len() as f64;
        let mean = stretches.iter().map(Stretch::mean).sum::<f64>() / count;
        let squares: f64 = stretches.iter().map(|stretch| (stretch.mean() - mean).powi(2)).sum();
        let within = stretches.iter().map(Stretch::variance).sum::<f64>() / count;
        Self { mean, between: squares / (count - 1.0), within }
    }

    /// Whether R-hat is too large. Halves of replicates also show a drift that all of them share, as from
    /// a distant start.
    fn disagrees(&self) -> bool {
        // The square of R-hat is 1 + between / within.
        self.between > (MOST_R_HAT * MOST_R_HAT - 1.0) * self.within
            && self.between.sqrt() > ROUNDING * self.mean.abs()
    }

    /// Whether the means are more than a standard deviation apart.
    fn differs_from(&self, other: &Self) -> bool {
        let deviation = self.within.max(other.within).sqrt();
        (self.mean - other.mean).abs() > deviation.max(ROUNDING * self.mean.abs())
    }
}

/// Whether an entry of a scout's state has settled beyond the range that the replicates have seen.
fn stays_apart([early, late]: [Stretch; 2], [least, most]: [f64; 2]) -> bool {
    let above = early.least.min(late.least) - most;
    let below = least - early.most.max(late.most);
    let deviation = Pooled::of(&[early, late]).within.sqrt();
    // A scout that is still on its way back is near the others for its spread, or it is drifting.
    let is_far =
        above.max(below) > (LEAST_GAP * deviation).max(ROUNDING * least.abs().max(most.abs()));
    let has_settled = (early.mean() - late.mean()).abs() <= MOST_DRIFT * deviation;
    is_far && has_settled
}
