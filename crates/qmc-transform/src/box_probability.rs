mod ordering;
mod quadrature;
mod range;
mod tilting;

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout};
use qmc_simd::combine;

use self::{ordering::Variable, range::Range, tilting::Tilting};
use crate::{
    Distribution, Gaussian, Transform,
    transform::{check_length, coordinates},
};

/// The probability that a normal or t vector lies in a box, as a smooth integrand (Genz, 1992).
///
/// Each variable is drawn within its limits, given those before it, and the integrand is the
/// product of the probabilities of that. The least likely variables are put first, which lowers the
/// variance. A singular covariance is allowed.
///
/// Far out in the tails, the draws are tilted towards the box (Botev, 2017). Near 1, the integrand is 1
/// less the probability that each entry is the first to leave the box.
#[derive(Clone, Debug)]
pub struct BoxProbability {
    /// `None` if the box is empty.
    variables: Option<Vec<Variable>>,
    /// For a t vector, the distribution of the square of its random divisor.
    mixing: Option<Distribution>,
    tilting: Option<Tilting>,
    /// The logarithm of the unit of its values.
    log_unit: f64,
    /// The parts of the box's complement. If there are any, the probability is 1 less their sum.
    outside: Vec<BoxProbability>,
}

/// Below this probability the draws are tilted, and within this of 1 the complement is taken.
const SMALL: f64 = 1e-3;
/// The complement takes up to two boxes for each entry.
const MOST_COMPLEMENTED: usize = 128;

impl BoxProbability {
    /// The probability of `lower` ≤ x ≤ `upper` in every entry. Limits may be infinite.
    ///
    /// # Errors
    ///
    /// Unless each entry has two limits, in order.
    pub fn normal(x: &Gaussian, lower: &[f64], upper: &[f64]) -> Result<Self, Error> {
        Self::new(x, None, lower, upper)
    }

    fn new(
        x: &Gaussian,
        freedom: Option<f64>,
        lower: &[f64],
        upper: &[f64],
    ) -> Result<Self, Error> {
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
        let mut whole = Self::of_box(x, freedom, lower, upper)?;
        let variables = whole.variables.as_deref().unwrap_or_default();
        if variables.len() <= 2 {
            return Ok(whole);
        } else if tilting::rough_log_size(variables) < libm::log(SMALL) {
            whole.tilting = Tilting::new(variables, freedom);
        } else if variables.len() <= MOST_COMPLEMENTED && is_nearly_certain(x, lower, upper) {
            whole.outside = Self::complement(x, freedom, lower, upper)?;
        }
        Ok(whole)
    }

    /// Genz's integrand, which is tilted only for quadrature.
    fn of_box(
        x: &Gaussian,
        freedom: Option<f64>,
        lower: &[f64],
        upper: &[f64],
    ) -> Result<Self, Error> {
        let (variables, half) =
            (ordering::variables(x, lower, upper), freedom.map(|freedom| freedom.min(1e30) / 2.0));
        let few = variables
            .as_deref()
            .filter(|all| all.len() <= 2 && tilting::rough_log_size(all) < libm::log(SMALL));
        Ok(Self {
            tilting: few.and_then(|variables| Tilting::new(variables, freedom)),
            variables,
            mixing: half.map(|half| Distribution::gamma(half, 1.0 / half)).transpose()?,
            log_unit: 0.0,
            outside: Vec::new(),
        })
    }

    /// The boxes in which an entry lies below or above its limits, and those before it within theirs.
    fn complement(
        x: &Gaussian,
        freedom: Option<f64>,
        lower: &[f64],
        upper: &[f64],
    ) -> Result<Vec<Self>, Error> {
        let (mut lows, mut highs) =
            (vec![f64::NEG_INFINITY; x.dim()], vec![f64::INFINITY; x.dim()]);
        let mut parts = Vec::new();
        for j in (0..x.dim()).filter(|&j| x.rows[j].iter().any(|&entry| entry != 0.0)) {
            for ends in [[f64::NEG_INFINITY, lower[j]], [upper[j], f64::INFINITY]]
                .into_iter()
                .filter(|ends| ends[0] < ends[1])
            {
                [lows[j], highs[j]] = ends;
                let mut part = Self::of_box(x, freedom, &lows, &highs)?;
                // A normal entry is drawn outside its limits at once, but a t needs a small divisor too.
                if freedom.is_some() {
                    part.tilting = part
                        .variables
                        .as_deref()
                        .and_then(|variables| Tilting::new(variables, freedom));
                }
                parts.push(part);
            }
            (lows[j], highs[j]) = (lower[j], upper[j]);
        }
        Ok(parts)
    }

    /// The same integrand in a unit of about the probability, and the logarithm of that unit. This is
    /// for a probability below the range of `f64`; for any other, the unit is 1.
    pub fn scaled(self) -> (Self, f64) {
        let log_unit = self
            .tilting
            .as_ref()
            .map(|tilting| tilting.log_size)
            .filter(|&log| log < -600.0)
            .unwrap_or(0.0);
        (Self { log_unit, ..self }, log_unit)
    }

    /// The probability to about 12 digits, by quadrature, if at most two entries have limits of their own.
    pub fn by_quadrature(&self) -> Option<f64> {
        let count = self.variables.as_ref().map_or(0, Vec::len);
        if count > 2 {
            return None;
        }
        let (mut points, mut values) = (Block::new(), Block::new());
        // The values along the last coordinate, with any one before it fixed.
        let mut along_last = |first: &[f64], places: &mut [f64]| {
            let columns = points.reshape(places.len(), first.len() + 1, Layout::Columns);
            let (fixed, last) = columns.split_at_mut(first.len() * places.len());
            first.iter().for_each(|&x| fixed.fill(x));
            last.copy_from_slice(places);
            self.evaluate(&mut points, &mut values).expect("the points have its dimension");
            places.copy_from_slice(values.values(Layout::Columns));
        };
        let integral = if count <= 1 && self.mixing.is_none() {
            let mut value = [0.5];
            along_last(&[], &mut value);
            value[0]
        } else if self.dim() == 1 {
            quadrature::integrate(&mut |places| along_last(&[], places), 1e-11)
        } else {
            let mut inner =
                |x: f64| quadrature::integrate(&mut |places| along_last(&[x], places), 1e-11);
            quadrature::integrate(
                &mut |places| places.iter_mut().for_each(|x| *x = inner(*x)),
                1e-10,
            )
        };
        Some(if self.log_unit == 0.0 { integral.min(1.0) } else { integral })
    }

    /// The integrand for the multivariate t whose location and shape matrix are the mean and covariance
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
        Self::new(x, Some(freedom), lower, upper)
    }

    /// 1 less the values of the boxes outside, which all take the same points.
    fn evaluate_outside(
        &self,
        points: &mut Block,
        values: &mut Block,
    ) -> Result<(), IntegrandError> {
        let (len, mut own, mut part) = (points.len(), Block::new(), Block::new());
        let (columns, sums) =
            (coordinates(points, self.dim())?, values.reshape(len, 1, Layout::Columns));
        sums.fill(0.0);
        for outside in &self.outside {
            own.reshape(len, outside.dim(), Layout::Columns)
                .copy_from_slice(&columns[..len * outside.dim()]);
            outside.evaluate(&mut own, &mut part)?;
            sums.iter_mut()
                .zip(part.values(Layout::Columns))
                .for_each(|(sum, value)| *sum += *value);
        }
        sums.iter_mut().for_each(|sum| *sum = 1.0 - *sum);
        Ok(())
    }
}

/// Whether normal entries lie outside their limits with only a small probability in all.
fn is_nearly_certain(x: &Gaussian, lower: &[f64], upper: &[f64]) -> bool {
    let outside = |(j, row): (usize, &Vec<f64>)| {
        let deviation = crate::covariance::dot(row, row).sqrt().max(f64::MIN_POSITIVE);
        [x.mean[j] - lower[j], upper[j] - x.mean[j]]
            .map(|room| qmc_simd::normal_tail(room / deviation))
    };
    x.rows.iter().enumerate().flat_map(outside).sum::<f64>() < SMALL
}

impl Integrand for BoxProbability {
    fn dim(&self) -> usize {
        // The last variable need not be drawn.
        let drawn = self.variables.as_ref().map_or(0, Vec::len).saturating_sub(1);
        self.outside
            .iter()
            .map(Self::dim)
            .fold((drawn + usize::from(self.mixing.is_some())).max(1), usize::max)
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let len = points.len();
        if !self.outside.is_empty() {
            return self.evaluate_outside(points, values);
        } else if let (Some(tilting), Some(variables)) = (&self.tilting, &self.variables) {
            let logs = values.reshape(len, 1, Layout::Columns);
            tilting.log_values(variables, coordinates(points, self.dim())?, logs);
            logs.iter_mut().for_each(|log| *log -= self.log_unit);
            qmc_simd::exp(logs);
            return Ok(());
        }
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
