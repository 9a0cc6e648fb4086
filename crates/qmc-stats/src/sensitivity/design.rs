//! Which mixtures of the points A and B to evaluate, and which averages each adds to.

use std::ops::Range;

use qmc_core::Error;

/// The averages of a and b less the center, of their squares, of b (b - a), and of (b - a)² / 2.
/// The last two estimate the variance with the same errors as the closed and the total terms, so
/// that errors cancel in the ratios.
pub(super) const MEAN: usize = 0;
pub(super) const SQUARE: usize = 1;
pub(super) const ALL_CLOSED: usize = 2;
pub(super) const ALL_TOTAL: usize = 3;

/// A with these inputs from B. With c its value less a, b c adds to one average and c² / 2 to
/// another.
pub(super) struct Hybrid {
    pub(super) inputs: Vec<usize>,
    pub(super) closed: usize,
    pub(super) total: Option<usize>,
}

/// Ranges are of averages.
pub(super) struct Design {
    pub(super) dim: usize,
    pub(super) hybrids: Vec<Hybrid>,
    /// The number of averages for each output.
    pub(super) width: usize,
    /// Of each input, and then of each set that was asked for.
    pub(super) closed: Range<usize>,
    pub(super) total: Range<usize>,
    /// Closed, of the first 2, 3, ..., s - 1 inputs.
    pub(super) leading: Range<usize>,
    /// Closed, added up over all sets of 2, 3, ... inputs.
    pub(super) by_size: Range<usize>,
    pub(super) has_dimensions: bool,
}

impl Design {
    pub(super) fn new(dim: usize, groups: &[Vec<usize>], order: usize) -> Result<Self, Error> {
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

        let mut width = ALL_TOTAL + 1;
        let [closed, total, leading, by_size] =
            [sets.len(), sets.len(), prefixes.len(), sizes.len()].map(|len| {
                width += len;
                width - len..width
            });
        let both = sets.into_iter().zip(closed.clone()).zip(total.clone());
        let mut hybrids = Vec::from_iter(both.map(|((inputs, closed), total)| Hybrid {
            inputs,
            closed,
            total: Some(total),
        }));
        let only_closed = |inputs, closed| Hybrid { inputs, closed, total: None };
        hybrids.extend(
            prefixes.zip(leading.clone()).map(|(len, at)| only_closed((0..len).collect(), at)),
        );
        let mut sets = Vec::from_iter((0..dim).map(|j| vec![j]));
        for at in by_size.clone() {
            let grow = |set: &Vec<usize>| {
                Vec::from_iter((set[set.len() - 1] + 1..dim).map(|j| [set, &[j][..]].concat()))
            };
            sets = sets.iter().flat_map(grow).collect();
            hybrids.extend(sets.iter().map(|set| only_closed(set.clone(), at)));
        }
        Ok(Self { dim, hybrids, width, closed, total, leading, by_size, has_dimensions: order > 0 })
    }
}

pub(super) fn choose(n: usize, k: usize) -> f64 {
    (0..k).fold(1.0, |count, i| count * (n - i) as f64 / (i + 1) as f64)
}
