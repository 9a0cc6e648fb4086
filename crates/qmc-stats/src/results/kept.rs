//! The values of a run, for those who ask to keep them.

use std::{collections::BTreeMap, fmt, sync::Arc};

use crate::Estimate;

/// Every value as the integrand gave it, before any weighting. Unlike all else that a run holds, it
/// grows with n. A clone shares the values.
///
/// The pieces are keyed by their replicate and their first index. Each holds the values of one output
/// after another.
#[derive(Clone, Default)]
pub(crate) struct Kept(pub(crate) BTreeMap<(usize, u64), Arc<[f64]>>);

impl Kept {
    /// The values of one of the `outputs` in one replicate, piece by piece in order of index.
    pub(crate) fn pieces(
        &self,
        replicate: usize,
        output: usize,
        outputs: usize,
    ) -> impl Iterator<Item = (u64, &[f64])> {
        self.0.range((replicate, 0)..=(replicate, u64::MAX)).map(move |(&(_, index), piece)| {
            let len = piece.len() / outputs;
            (index, &piece[output * len..][..len])
        })
    }

    /// The values of one output in one replicate, joined into one vector.
    pub(crate) fn column(&self, replicate: usize, output: usize, outputs: usize) -> Vec<f64> {
        Vec::from_iter(self.pieces(replicate, output, outputs).map(|(_, piece)| piece)).concat()
    }
}

/// By bits, since the values at a point of no weight may be NaN.
impl PartialEq for Kept {
    fn eq(&self, other: &Self) -> bool {
        let [ours, theirs] =
            [self, other].map(|kept| kept.0.values().flat_map(|piece| piece.iter()));
        self.0.keys().eq(other.0.keys())
            && ours.map(|x| x.to_bits()).eq(theirs.map(|x| x.to_bits()))
    }
}

impl fmt::Debug for Kept {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} values", self.0.values().map(|piece| piece.len()).sum::<usize>())
    }
}

/// A complete run's values, and how to report on them.
#[derive(Clone, Debug)]
pub(crate) struct KeptRun {
    pub(crate) values: Kept,
    /// The values at each point, with any controls and weight.
    pub(crate) width: usize,
    /// The means of the outputs that are reported on.
    pub(crate) means: Estimate,
    pub(crate) level: f64,
    pub(crate) threads: Option<usize>,
    pub(crate) is_guarded: bool,
    /// Whether the last value is the logarithm of a weight, and whether that weight is exact.
    pub(crate) is_weighted: bool,
    pub(crate) has_exact_weights: bool,
}
