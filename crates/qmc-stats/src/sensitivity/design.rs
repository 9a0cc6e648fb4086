//! Which hybrids of the points A and B to evaluate, and which averages each adds to.

use std::ops::Range;

use qmc_core::{Error, Sampler};

use super::{
    Sensitivity,
    hybrid::{self, Hybrid},
};

// These limits keep the runs and the averages of one point within a workable size.
const MOST_SETS: u64 = 1 << 16;
const MOST_INPUTS_FOR_DIMENSIONS: u64 = 4096;
const MOST_INPUTS_FOR_PAIRS: u64 = 256;

/// The default n gives a replicate about this many coordinates in all its runs, which bounds the time.
const USUAL_COORDINATES: u64 = 1 << 26;
/// The default n stays within these limits.
const LEAST_USUAL_N: u64 = 1 << 6;
const MOST_USUAL_N: u64 = 1 << 14;

/// The averages of a and b less the center, of their squares, of b (b - a), and of (b - a)² / 2.
/// The last two estimate the variance with the same errors as the closed and the total terms, so
/// that errors cancel in the ratios.
pub(super) const MEAN: usize = 0;
pub(super) const SQUARE: usize = 1;
pub(super) const ALL_CLOSED: usize = 2;
pub(super) const ALL_TOTAL: usize = 3;

/// The runs at A and at B come first, and then those at A with each input from B.
pub(super) const A: usize = 0;
pub(super) const B: usize = 1;
pub(super) const FIRST_HYBRID: usize = 2;

/// What one run adds to the averages. With c its value less a, b c adds to the average `closed`, and
/// c² / 2 to the average `total`.
#[derive(Clone, Debug)]
pub(super) struct Contribution {
    pub(super) run: usize,
    pub(super) closed: Option<usize>,
    pub(super) total: Option<usize>,
}

/// The runs of one point, and the layout of the averages of one output. Each range holds the numbers of
/// some of those averages.
#[derive(Clone, Debug)]
pub(super) struct Design {
    pub(super) dim: usize,
    /// The point of each run.
    pub(super) hybrids: Vec<Hybrid>,
    pub(super) contributions: Vec<Contribution>,
    /// The number of averages for each output.
    pub(super) width: usize,
    /// The terms for the closed index of each input, and then of each set that was asked for.
    pub(super) closed: Range<usize>,
    pub(super) total: Range<usize>,
    /// The closed indices of the first 2, 3, ..., s - 1 inputs.
    pub(super) leading: Range<usize>,
    /// The closed indices, added up over all sets of 2, 3, ... inputs.
    pub(super) by_size: Range<usize>,
    pub(super) has_dimensions: bool,
    /// With second-order indices, the first of the runs at B with each input from A.
    pub(super) first_mirror: Option<usize>,
    /// From those runs too: the effect of each input, and of each pair j < k in order.
    pub(super) singles: Range<usize>,
    pub(super) pairs: Range<usize>,
    /// With correlations, each input's full first-order and independent total index.
    pub(super) full: Range<usize>,
    pub(super) independent: Range<usize>,
    /// The Cholesky factor of those correlations, by rows.
    pub(super) factor: Option<Vec<f64>>,
}

impl Design {
    pub(super) fn new(dim: usize, asked: &Sensitivity) -> Result<Self, Error> {
        let groups = &asked.groups;
        let order = asked.interactions;
        Error::check_size("number of inputs", dim as u64, u64::MAX, "")?;
        if let Some(bad) = groups.iter().find(|set| set.is_empty() || set.iter().any(|&j| j >= dim))
        {
            return Err(Error::invalid(
                "set of inputs",
                format!("it is {bad:?}, and must have one or more of 0..{dim}"),
            ));
        }
        let sets = Vec::from_iter((0..dim).map(|j| vec![j]).chain(groups.iter().cloned()));
        // Effective dimensions take the first 2, 3, ... inputs, and all sets of 2 to `order` inputs.
        let prefixes = if order > 0 { 2..dim } else { 0..0 };
        let sizes = 2..dim.min(order.saturating_add(1));
        let count = sizes.clone().fold(groups.len() as f64, |sum, size| sum + choose(dim, size));
        let remedy = "measure interactions of a lower order";
        Error::check_size("number of sets of inputs", (count as u64).max(1), MOST_SETS, remedy)?;
        let remedy = "leave them out, and take the mean dimension";
        Error::check_size(
            "number of inputs for effective dimensions",
            prefixes.end.max(1) as u64,
            MOST_INPUTS_FOR_DIMENSIONS,
            remedy,
        )?;

        let mirrored = if asked.second_order { dim } else { 0 };
        let what = "number of inputs for second-order indices";
        Error::check_size(
            what,
            mirrored.max(1) as u64,
            MOST_INPUTS_FOR_PAIRS,
            "fix those with small total indices",
        )?;
        let correlated = match &asked.factor {
            Some(factor) => hybrid::of_correlated(factor, dim)?,
            None => Vec::new(),
        };

        let mut width = ALL_TOTAL + 1;
        let mut reserve = |len: usize| {
            width += len;
            width - len..width
        };
        let closed = reserve(sets.len());
        let total = reserve(sets.len());
        let leading = reserve(prefixes.len());
        let by_size = reserve(sizes.len());
        let singles = reserve(mirrored);
        let pairs = reserve(mirrored * mirrored.saturating_sub(1) / 2);
        let full = reserve(correlated.len());
        let independent = reserve(correlated.len());
        let mut design = Self {
            dim,
            hybrids: vec![Hybrid::FromB(Vec::new()), Hybrid::FromB((0..dim).collect())],
            contributions: Vec::new(),
            width,
            closed,
            total,
            leading,
            by_size,
            has_dimensions: order > 0,
            first_mirror: None,
            singles,
            pairs,
            full,
            independent,
            factor: asked.factor.clone(),
        };

        for ((inputs, closed), total) in
            sets.into_iter().zip(design.closed.clone()).zip(design.total.clone())
        {
            design.add(Hybrid::FromB(inputs), Some(closed), Some(total));
        }
        for (len, at) in prefixes.zip(design.leading.clone()) {
            design.add(Hybrid::FromB((0..len).collect()), Some(at), None);
        }
        let mut sets = Vec::from_iter((0..dim).map(|j| vec![j]));
        for at in design.by_size.clone() {
            // Each set of the next size is one of this size with a later input added.
            let grow = |set: &Vec<usize>| {
                Vec::from_iter((set[set.len() - 1] + 1..dim).map(|j| [set, &[j][..]].concat()))
            };
            sets = sets.iter().flat_map(grow).collect();
            for set in &sets {
                design.add(Hybrid::FromB(set.clone()), Some(at), None);
            }
        }
        design.first_mirror = asked.second_order.then_some(design.hybrids.len());
        let mirror = |j| Hybrid::FromB((0..dim).filter(|&k| k != j).collect());
        design.hybrids.extend((0..mirrored).map(mirror));
        for (j, [full, independent]) in correlated.into_iter().enumerate() {
            design.add_unless_known(full, Some(design.full.start + j), None);
            design.add_unless_known(independent, None, Some(design.independent.start + j));
        }
        Ok(design)
    }

    fn add(&mut self, hybrid: Hybrid, closed: Option<usize>, total: Option<usize>) {
        self.contributions.push(Contribution { run: self.hybrids.len(), closed, total });
        self.hybrids.push(hybrid);
    }

    /// An input that is correlated with no other needs no further run.
    fn add_unless_known(&mut self, hybrid: Hybrid, closed: Option<usize>, total: Option<usize>) {
        let Hybrid::FromB(inputs) = &hybrid else { return self.add(hybrid, closed, total) };
        // Contributions of one run stay together, so that it is evaluated once.
        let run = FIRST_HYBRID + inputs[0];
        let place = self.contributions.partition_point(|contribution| contribution.run <= run);
        self.contributions.insert(place, Contribution { run, closed, total });
    }

    pub(super) fn usual_n(&self, sampler: &Sampler) -> u64 {
        let coordinates = (self.hybrids.len() * self.dim) as u64;
        let usual = (USUAL_COORDINATES / coordinates).clamp(LEAST_USUAL_N, MOST_USUAL_N);
        sampler.balance().round_down(usual, sampler.capacity()).unwrap_or(sampler.capacity())
    }
}

/// The binomial coefficient, as a float so that it cannot overflow.
pub(super) fn choose(n: usize, k: usize) -> f64 {
    (0..k).fold(1.0, |count, i| count * (n - i) as f64 / (i + 1) as f64)
}
