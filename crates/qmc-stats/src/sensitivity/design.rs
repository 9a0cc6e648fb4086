//! Which hybrids of the points A and B to evaluate, and which averages each adds to.

use std::ops::Range;

use qmc_core::{Error, Sampler};

use super::{
    Sensitivity,
    hybrid::{self, Hybrid},
};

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

/// A run at a hybrid. With c its value less a, b c adds to one average and c² / 2 to another.
#[derive(Clone, Debug)]
pub(super) struct Contribution {
    pub(super) run: usize,
    pub(super) closed: Option<usize>,
    pub(super) total: Option<usize>,
}

/// Ranges are of averages.
#[derive(Clone, Debug)]
pub(super) struct Design {
    pub(super) dim: usize,
    /// One for each run of a point.
    pub(super) hybrids: Vec<Hybrid>,
    pub(super) contributions: Vec<Contribution>,
    /// The number of averages for each output.
    pub(super) width: usize,
    /// The terms for the closed index of each input, and then of each set that was asked for.
    pub(super) closed: Range<usize>,
    pub(super) total: Range<usize>,
    /// Closed, of the first 2, 3, ..., s - 1 inputs.
    pub(super) leading: Range<usize>,
    /// Closed, added up over all sets of 2, 3, ... inputs.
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
}

impl Design {
    pub(super) fn new(dim: usize, asked: &Sensitivity) -> Result<Self, Error> {
        let (groups, order) = (&asked.groups, asked.interactions);
        Error::check_size("number of inputs", dim as u64, u64::MAX, "")?;
        if let Some(bad) = groups.iter().find(|set| set.is_empty() || set.iter().any(|&j| j >= dim))
        {
            return Err(Error::invalid(
                "set of inputs",
                format!("it is {bad:?}, and must have one or more of 0..{dim}"),
            ));
        }
        let sets = Vec::from_iter((0..dim).map(|j| vec![j]).chain(groups.iter().cloned()));
        let (prefixes, sizes) =
            (2..if order > 0 { dim } else { 0 }, 2..dim.min(order.saturating_add(1)));
        let count = sizes.clone().fold(groups.len() as f64, |sum, size| sum + choose(dim, size));
        let remedy = "measure interactions of a lower order";
        Error::check_size("number of sets of inputs", (count as u64).max(1), 1 << 16, remedy)?;
        let remedy = "leave them out, and take the mean dimension";
        Error::check_size(
            "number of inputs for effective dimensions",
            prefixes.end.max(1) as u64,
            4096,
            remedy,
        )?;

        let mirrored = if asked.second_order { dim } else { 0 };
        let what = "number of inputs for second-order indices";
        Error::check_size(what, mirrored.max(1) as u64, 256, "fix those with small total indices")?;
        let correlated = match &asked.factor {
            Some(factor) => hybrid::of_correlated(factor, dim)?,
            None => Vec::new(),
        };

        let mut width = ALL_TOTAL + 1;
        let mut reserve = |len: usize| {
            width += len;
            width - len..width
        };
        let [closed, total, leading, by_size] =
            [sets.len(), sets.len(), prefixes.len(), sizes.len()].map(&mut reserve);
        let [singles, pairs] =
            [mirrored, mirrored * mirrored.saturating_sub(1) / 2].map(&mut reserve);
        let [full, independent] = [correlated.len(); 2].map(&mut reserve);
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
            let grow = |set: &Vec<usize>| {
                Vec::from_iter((set[set.len() - 1] + 1..dim).map(|j| [set, &[j][..]].concat()))
            };
            sets = sets.iter().flat_map(grow).collect();
            sets.iter().for_each(|set| design.add(Hybrid::FromB(set.clone()), Some(at), None));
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
        let usual = ((1 << 26) / (self.hybrids.len() * self.dim) as u64).clamp(1 << 6, 1 << 14);
        sampler.balance().round_down(usual, sampler.capacity()).unwrap_or(sampler.capacity())
    }
}

pub(super) fn choose(n: usize, k: usize) -> f64 {
    (0..k).fold(1.0, |count, i| count * (n - i) as f64 / (i + 1) as f64)
}
