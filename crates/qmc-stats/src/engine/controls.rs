//! Control variates, by regression over replicates (Hickernell, Lemieux and Owen, 2005).

use crate::{Summary, arithmetic::Moments, collect::Column};

/// A control is left out if the earlier ones explain all but this share of its variation.
const COLLINEAR: f64 = 1e-9;
/// It is also left out if it varies by under this share of its known mean, which is only rounding.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// A variable of the regression, which is solved by modified Gram-Schmidt. Each step on its
/// deviations is applied to `rest` too, which so ends up holding the intercept and the coefficients.
struct Variable {
    deviations: Vec<f64>,
    /// How far its mean is from the known one, and then how much of each control it holds.
    rest: Vec<f64>,
}

impl Variable {
    fn new(means: &[f64], known: f64, controls: usize) -> Self {
        let mean = Moments::of(means).mean();
        let mut rest = vec![0.0; controls + 1];
        rest[0] = mean - known;
        Self { deviations: means.iter().map(|each| each - mean).collect(), rest }
    }

    /// The Euclidean length of the deviations, by way of moments so that no square overflows.
    fn length(&self) -> f64 {
        Moments::of(&self.deviations).deviation() * (self.deviations.len() as f64).sqrt()
    }

    fn numbers(&mut self) -> impl Iterator<Item = &mut f64> {
        self.deviations.iter_mut().chain(&mut self.rest)
    }

    /// Takes out what orthonormal variables explain.
    fn residual(mut self, basis: &[Self]) -> Self {
        for axis in basis {
            let along: f64 = self.deviations.iter().zip(&axis.deviations).map(|(a, b)| a * b).sum();
            let steps = axis.deviations.iter().chain(&axis.rest);
            self.numbers().zip(steps).for_each(|(number, step)| *number -= along * step);
        }
        self
    }
}

/// The intercept of the regression of `means` on the controls' errors.
pub(crate) fn regress(means: &[f64], controls: &[Column], known: &[f64], level: f64) -> Summary {
    let mut basis = Vec::new();
    for (j, (control, &known)) in controls.iter().zip(known).enumerate() {
        let mut variable = Variable::new(&control.means, known, controls.len());
        variable.rest[j + 1] = 1.0;
        // A control that the points integrate exactly, or that repeats others, has nothing to add.
        let noise = (COLLINEAR * variable.length()).max(ROUNDING * known.abs());
        let mut variable = variable.residual(&basis);
        let length = variable.length();
        if length > noise {
            variable.numbers().for_each(|number| *number /= length);
            basis.push(variable);
        }
    }
    let fit = Variable::new(means, 0.0, controls.len()).residual(&basis);
    let estimate = fit.rest[0];
    let degrees_of_freedom = means.len() - basis.len() - 1;
    // The intercept's variance is that of the residuals, times the leverage of the known means.
    let leverage = 1.0 / means.len() as f64
        + basis.iter().map(|axis| axis.rest[0] * axis.rest[0]).sum::<f64>();
    let std_error = fit.length() * (leverage / degrees_of_freedom as f64).sqrt();
    let adjusted = fit.deviations.iter().map(|deviation| estimate + deviation).collect();
    // Unlike negation, subtracting from 0 never gives -0 for a control that was left out.
    let coefficients = fit.rest[1..].iter().map(|held| 0.0 - held).collect();
    Summary::fitted(estimate, adjusted, std_error, degrees_of_freedom, level)
        .with_coefficients(coefficients)
}
