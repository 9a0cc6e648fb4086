use qmc_core::{Block, Error, Integrand, IntegrandError, Layout};
use qmc_simd::{combine, exp, ln, normal_cdf, normal_quantile};

use crate::{
    Gaussian, Transform,
    covariance::Rows,
    transform::{check_length, coordinates, rebuild},
};

/// The payoff max(Σ w_j exp(x_j) - strike, 0) for a [`Gaussian`] x, with the first coordinate
/// integrated out exactly. Asian and basket calls have this form.
///
/// That removes the kink, and leaves a smooth integrand of one coordinate fewer with the same
/// integral. It gains most when the Gaussian is [aligned](Gaussian::aligned) with the payoff, or
/// made by principal components. To discount the payoff, scale the weights and the strike.
#[derive(Clone, Debug)]
pub struct BasketCall {
    /// The logarithm of each term over the strike, where all normals are 0.
    offsets: Vec<f64>,
    /// The slope of each logarithm along the coordinate that is integrated out.
    slopes: Vec<f64>,
    /// The slopes of each logarithm along the other coordinates.
    rows: Rows,
    strike: f64,
}

impl BasketCall {
    /// `logs` is the distribution of x.
    ///
    /// # Errors
    ///
    /// Unless there are two or more terms, the weights and the strike are positive, and the first
    /// coordinate moves all the terms the same way.
    pub fn new(logs: &Gaussian, weights: &[f64], strike: f64) -> Result<Self, Error> {
        check_length("the weights", weights.len(), logs.dim())?;
        if let Some(bad) = weights.iter().chain([&strike]).find(|x| !(x.is_finite() && **x > 0.0)) {
            return Err(Error::invalid(
                "weight or strike",
                format!("it is {bad:?}, and must be positive and finite"),
            ));
        }
        let sign = logs.rows[0][0].signum();
        let slopes = Vec::from_iter(logs.rows.iter().map(|row| sign * row[0]));
        if slopes.len() < 2 || slopes.iter().any(|&slope| slope <= 0.0) {
            let reason =
                "it needs two or more terms, which the first coordinate all moves the same way";
            return Err(Error::not_applicable("pre-integration in closed form", reason));
        }
        let offsets =
            logs.mean.iter().zip(weights).map(|(mean, weight)| mean + libm::log(weight / strike));
        let rows = logs.rows.iter().map(|row| row[1..].to_vec()).collect();
        Ok(Self { offsets: offsets.collect(), slopes, rows, strike })
    }

    /// Where the terms add up to the strike, by Newton's method on their logarithm, which is
    /// convex.
    #[inline(always)]
    fn kink(&self, logs: &mut Block) -> Vec<f64> {
        let [mut roots, mut terms, mut sums, mut rates] = [(); 4].map(|()| vec![0.0; logs.len()]);
        for _ in 0..50 {
            sums.fill(0.0);
            rates.fill(0.0);
            for (column, slope) in logs.columns().zip(&self.slopes) {
                for ((term, log), root) in terms.iter_mut().zip(column).zip(&roots) {
                    *term = *log + slope * root;
                }
                exp(&mut terms);
                for ((sum, rate), term) in sums.iter_mut().zip(&mut rates).zip(&terms) {
                    (*sum, *rate) = (*sum + term, *rate + slope * term);
                }
            }
            terms.copy_from_slice(&sums);
            ln(&mut terms);
            let mut moved = false;
            for (i, root) in roots.iter_mut().enumerate() {
                let next = (*root - terms[i] * sums[i] / rates[i]).clamp(-40.0, 40.0);
                // The value is flat in the root, so this is exact to rounding. A root that has
                // arrived stays put, or it would depend on how long its neighbours take.
                if (next - *root).abs() > 1e-8 {
                    (*root, moved) = (next, true);
                }
            }
            if !moved {
                break;
            }
        }
        roots
    }
}

impl Integrand for BasketCall {
    fn dim(&self) -> usize {
        self.slopes.len() - 1
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        normal_quantile(coordinates(points, self.dim())?);
        let len = points.len();
        rebuild(points, self.slopes.len(), |normals, logs| combine(&self.rows, normals, len, logs));
        let values = values.reshape(len, 1, Layout::Columns);
        qmc_simd::vectorize(
            #[inline(always)]
            || {
                for (column, offset) in points.columns().zip(&self.offsets) {
                    column.iter_mut().for_each(|log| *log += offset);
                }
                let (roots, mut chances) = (self.kink(points), vec![0.0; len]);
                values.iter_mut().zip(&roots).for_each(|(value, root)| *value = -root);
                normal_cdf(values);
                values.iter_mut().for_each(|value| *value *= -self.strike);
                for (column, slope) in points.columns().zip(&self.slopes) {
                    column.iter_mut().for_each(|log| *log += slope * slope / 2.0);
                    exp(column);
                    chances.iter_mut().zip(&roots).for_each(|(z, root)| *z = slope - root);
                    normal_cdf(&mut chances);
                    for ((value, term), chance) in values.iter_mut().zip(column).zip(&chances) {
                        *value += self.strike * *term * chance;
                    }
                }
            },
        );
        Ok(())
    }
}
