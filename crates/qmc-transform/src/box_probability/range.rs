//! Drawing one variable within its limits, at many points at once.

use qmc_simd::{normal_cdf, normal_quantile};

use super::ordering::Limit;
use crate::transform::inside;

/// The limits of one variable at each point, and later their probabilities.
pub(super) struct Range<'a> {
    pub(super) lows: &'a mut [f64],
    pub(super) highs: &'a mut [f64],
    /// -1 where the range is mirrored into the lower tail, in which probabilities keep their digits.
    pub(super) signs: &'a mut [f64],
}

impl Range<'_> {
    #[inline(always)]
    pub(super) fn open(&mut self) {
        self.lows.fill(f64::NEG_INFINITY);
        self.highs.fill(f64::INFINITY);
    }

    #[inline(always)]
    pub(super) fn narrow(&mut self, limit: &Limit, scales: &[f64], shifts: &[f64]) {
        let ends = self.lows.iter_mut().zip(&mut *self.highs);
        for ((low, high), (scale, shift)) in ends.zip(scales.iter().zip(shifts)) {
            *low = low.max(limit.ends[0] * scale - shift);
            *high = high.min(limit.ends[1] * scale - shift);
        }
    }

    /// Leaves the probability below the range in `lows` and that within it in `highs`.
    #[inline(always)]
    pub(super) fn weigh(&mut self, is_two_sided: bool, values: &mut [f64]) {
        if is_two_sided {
            for ((low, high), sign) in
                self.lows.iter_mut().zip(&mut *self.highs).zip(&mut *self.signs)
            {
                (*low, *high, *sign) =
                    if *low + *high > 0.0 { (-*high, -*low, -1.0) } else { (*low, *high, 1.0) };
            }
            normal_cdf(self.lows);
        } else {
            self.lows.fill(0.0);
            self.signs.fill(1.0);
        }
        normal_cdf(self.highs);
        for ((high, low), value) in self.highs.iter_mut().zip(&*self.lows).zip(values) {
            *high = (*high - low).max(0.0);
            *value *= *high;
        }
    }

    #[inline(always)]
    pub(super) fn draw(&self, column: &mut [f64]) {
        let chances = self.lows.iter().zip(&*self.highs);
        for ((x, (below, within)), &sign) in column.iter_mut().zip(chances).zip(&*self.signs) {
            *x = inside(below + within * if sign < 0.0 { 1.0 - *x } else { *x });
        }
        normal_quantile(column);
        column.iter_mut().zip(&*self.signs).for_each(|(z, sign)| *z *= sign);
    }
}
