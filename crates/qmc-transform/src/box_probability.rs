mod ordering;

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout};
use qmc_simd::{combine, normal_cdf, normal_quantile};

use self::ordering::{Limit, Variable};
use crate::{
    Distribution, Gaussian, Transform,
    transform::{check_length, coordinates, inside},
};

/// The chance that a normal or t vector lies in a box, as a smooth integrand (Genz, 1992).
///
/// Each variable is drawn within its limits, given those before it, and the integrand is the
/// product of the chances of that. The least likely variables are put first, which lowers the
/// variance. A singular covariance is allowed, and small chances keep their relative accuracy.
#[derive(Clone, Debug)]
pub struct BoxProbability {
    /// `None` if the box is empty.
    variables: Option<Vec<Variable>>,
    /// For a t vector, the square of what it is divided by.
    mixing: Option<Distribution>,
}

impl BoxProbability {
    /// The chance of `lower` ≤ x ≤ `upper` in every entry. Limits may be infinite.
    ///
    /// # Errors
    ///
    /// Unless each entry has two limits, in order.
    pub fn normal(x: &Gaussian, lower: &[f64], upper: &[f64]) -> Result<Self, Error> {
        check_length("the lower limits", lower.len(), x.dim())?;
        check_length("the upper limits", upper.len(), x.dim())?;
        if let Some(j) = (0..x.dim()).find(|&j| (lower[j]..=upper[j]).is_empty()) {
            let reason = format!(
                "those of entry {} are {:?} and {:?}, and must be in order",
                j + 1,
                lower[j],
                upper[j]
            );
            return Err(Error::invalid("limits", reason));
        }
        Ok(Self { variables: ordering::variables(x, lower, upper), mixing: None })
    }

    /// The same for the multivariate t whose location and shape matrix are the mean and covariance
    /// of `x`.
    ///
    /// # Errors
    ///
    /// Those of [`normal`](Self::normal), and unless the degrees of freedom are positive.
    pub fn student_t(
        x: &Gaussian,
        freedom: f64,
        lower: &[f64],
        upper: &[f64],
    ) -> Result<Self, Error> {
        Distribution::student_t(freedom)?;
        let half = freedom.min(1e30) / 2.0;
        Ok(Self {
            mixing: Some(Distribution::gamma(half, 1.0 / half)?),
            ..Self::normal(x, lower, upper)?
        })
    }
}

impl Integrand for BoxProbability {
    fn dim(&self) -> usize {
        // The last variable need not be drawn.
        let drawn = self.variables.as_ref().map_or(0, Vec::len).saturating_sub(1);
        (drawn + usize::from(self.mixing.is_some())).max(1)
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let len = points.len();
        let (mut columns, values) =
            (coordinates(points, self.dim())?, values.reshape(len, 1, Layout::Columns));
        values.fill(if self.variables.is_some() { 1.0 } else { 0.0 });
        let mut storage = vec![1.0; 5 * len];
        let mut parts = storage.chunks_exact_mut(len.max(1));
        let [scales, shifts, lows, highs, signs] =
            [(); 5].map(|()| parts.next().unwrap_or_default());
        if let Some(mixing) = &self.mixing {
            scales.copy_from_slice(&columns[..len]);
            mixing.invert(scales);
            scales.iter_mut().for_each(|scale| *scale = scale.sqrt().max(f64::MIN_POSITIVE));
            columns = &mut columns[len..];
        }
        let mut range = Range { lows, highs, signs };
        qmc_simd::vectorize(
            #[inline(always)]
            || {
                for (k, variable) in self.variables.iter().flatten().enumerate() {
                    let (known, rest) = columns.split_at_mut(k * len);
                    range.open();
                    for limit in &variable.limits {
                        combine(std::slice::from_ref(&limit.row), known, len, shifts);
                        range.narrow(limit, scales, shifts);
                    }
                    range.weigh(variable.is_two_sided(), values);
                    if let Some(column) = rest.get_mut(..len) {
                        range.draw(column);
                    }
                }
            },
        );
        Ok(())
    }
}

/// The limits of one variable at each point, and later their chances.
struct Range<'a> {
    lows: &'a mut [f64],
    highs: &'a mut [f64],
    /// -1 where the range is mirrored into the lower tail, in which chances keep their digits.
    signs: &'a mut [f64],
}

impl Range<'_> {
    #[inline(always)]
    fn open(&mut self) {
        self.lows.fill(f64::NEG_INFINITY);
        self.highs.fill(f64::INFINITY);
    }

    #[inline(always)]
    fn narrow(&mut self, limit: &Limit, scales: &[f64], shifts: &[f64]) {
        let ends = self.lows.iter_mut().zip(&mut *self.highs);
        for ((low, high), (scale, shift)) in ends.zip(scales.iter().zip(shifts)) {
            *low = low.max(limit.ends[0] * scale - shift);
            *high = high.min(limit.ends[1] * scale - shift);
        }
    }

    /// Leaves the chance below the range in `lows` and that within it in `highs`.
    #[inline(always)]
    fn weigh(&mut self, is_two_sided: bool, values: &mut [f64]) {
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
    fn draw(&self, column: &mut [f64]) {
        let chances = self.lows.iter().zip(&*self.highs);
        for ((x, (below, within)), &sign) in column.iter_mut().zip(chances).zip(&*self.signs) {
            *x = inside(below + within * if sign < 0.0 { 1.0 - *x } else { *x });
        }
        normal_quantile(column);
        column.iter_mut().zip(&*self.signs).for_each(|(z, sign)| *z *= sign);
    }
}
