//! The first look at an integrand, and the changes of variables that it leaves worth fitting.

use qmc_core::Error;

use super::{BROAD, FLAT, MOST_MIXED_DIM, PeakFit, Sizes, TOO_UNEVEN};
use crate::adaptation::{
    explorer::{Explorer, Sample, normalized},
    mixture::Mixture,
    proposal::Proposal,
};

/// The search gives up after this many stages that see only zeros.
const LONGEST_SEARCH: usize = 64;
/// The standard deviations that the stages of that search take in turn. Every other one looks near the
/// middle of the cube, or near its faces.
const SEARCH_SCALES: [f64; 4] = [1.0, 0.4, 1.0, 2.0];
/// Above this efficiency, weights could gain about tenfold at best, which is less than a rotation usually does.
const MODERATE: f64 = 0.1;
/// The pairs of points that test whether the integrand is a product.
const PAIRS: usize = 64;
/// It is one if a product misses by under this share of what a sum misses by, in the mean square. A map of the
/// axes flattens a product, and the points already integrate a sum well.
const PRODUCT_MISFIT: f64 = 0.25;

pub(in crate::adaptation) struct Survey {
    pub(super) sample: Sample,
    pub(super) sizes: Sizes,
    /// The efficiency of plain points.
    pub(super) efficiency: f64,
}

impl Survey {
    /// Looks until it sees a value that is not 0, and gives `None` if it never does.
    pub(in crate::adaptation) fn of(explorer: &mut Explorer<'_>) -> Result<Option<Self>, Error> {
        for (stage, &scale) in SEARCH_SCALES.iter().cycle().take(LONGEST_SEARCH).enumerate() {
            let mut sample = Sample::default();
            explorer.add_stage(&Mixture::standard(explorer.dim(), scale), &mut sample)?;
            if sample.values.iter().any(|x| x.is_finite() && *x != 0.0) {
                let sizes = Sizes::new(&sample.values, explorer.integrand.outputs());
                // The first stage has plain points. If there was a second, they saw nothing.
                let seen = if stage == 0 {
                    normalized(&sizes.logs(&sample.values)).effective_size
                } else {
                    0.0
                };
                return Ok(Some(Self { sample, sizes, efficiency: seen / explorer.size as f64 }));
            }
        }
        Ok(None)
    }

    /// The fit that moves no point.
    pub(in crate::adaptation) fn unmoved(self) -> PeakFit {
        let Self { sample, sizes, .. } = self;
        PeakFit { proposal: Proposal::Uniform, sample, sizes, untuned: None, gain: None }
    }

    fn can_have_a_mixture(&self) -> bool {
        self.sample.row(0).len() <= MOST_MIXED_DIM && self.efficiency <= BROAD
    }

    /// Whether plain points see so little that no rotation of them could match a mixture.
    pub(in crate::adaptation) fn wants_a_mixture_alone(&self) -> bool {
        self.can_have_a_mixture() && self.efficiency <= TOO_UNEVEN
    }

    /// Whether a mixture or a map of the axes may help. It may take a few evaluations to find out.
    pub(in crate::adaptation) fn may_gain_from_weights(
        &self,
        explorer: &mut Explorer<'_>,
        has_a_rotation: bool,
    ) -> bool {
        if self.efficiency > FLAT {
            return false;
        }
        let is_well_served = has_a_rotation && self.efficiency > MODERATE;
        self.efficiency <= TOO_UNEVEN
            || (self.can_have_a_mixture() && !is_well_served)
            || self.is_a_product(explorer)
    }

    /// Has pairs of the largest points exchange about half of their coordinates. That leaves the product of
    /// their two values as it was if the integrand is a product, and their sum if it is a sum.
    fn is_a_product(&self, explorer: &mut Explorer<'_>) -> bool {
        let logs = self.sizes.logs(&self.sample.values);
        let mut rows = Vec::from_iter((0..logs.len()).filter(|&row| logs[row].is_finite()));
        rows.sort_by(|&a, &b| logs[b].total_cmp(&logs[a]));
        let pairs = Vec::from_iter(rows.as_chunks::<2>().0.iter().take(PAIRS));
        let mut exchanged = Vec::new();
        for pair in &pairs {
            let [mut one, mut other] = pair.map(|row| self.sample.row(row).to_vec());
            for (j, coin) in explorer.independent_scores(1).into_iter().enumerate() {
                if coin > 0.0 {
                    std::mem::swap(&mut one[j], &mut other[j]);
                }
            }
            exchanged.extend(one.into_iter().chain(other));
        }
        let after = self.sizes.logs(&explorer.values_at_normals(&exchanged));
        let mut as_product = 0.0;
        let mut as_sum = 0.0;
        for (pair, after) in pairs.iter().zip(after.chunks(2)) {
            let [a, b] = pair.map(|row| libm::exp(logs[row]));
            let [c, d] = [after[0], after[1]].map(libm::exp);
            let product_misfit = (a * b - c * d) / a.midpoint(b);
            let sum_misfit = a + b - c - d;
            as_product += product_misfit * product_misfit;
            as_sum += sum_misfit * sum_misfit;
        }
        as_product < PRODUCT_MISFIT * as_sum
    }
}
