//! Functions of one point at a time, as integrands.

use qmc_core::{Block, Integrand, IntegrandError, Layout};

/// A closure of `dim` numbers as an [`Integrand`], for the types that wrap or take one.
///
/// ```
/// use rqmc::{Integration, stats::Antithetic};
///
/// let line = Antithetic::new(rqmc::integrand(1, |x| 3.0 * x[0]));
/// assert!((Integration::new(line).n(4).run()?.mean() - 1.5).abs() < 1e-15);
/// # Ok::<(), rqmc::Error>(())
/// ```
pub fn integrand(dim: usize, f: impl Fn(&[f64]) -> f64 + Sync) -> impl Integrand {
    integrand_outputs(dim, 1, move |x, y| y[0] = f(x))
}

/// Like [`integrand`], for a closure that writes several values at each point.
pub fn integrand_outputs(
    dim: usize,
    outputs: usize,
    f: impl Fn(&[f64], &mut [f64]) + Sync,
) -> impl Integrand {
    Closure { dim, outputs, function: f }
}

struct Closure<F> {
    dim: usize,
    outputs: usize,
    function: F,
}

impl<F: Fn(&[f64], &mut [f64]) + Sync> Integrand for Closure<F> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        for (point, values) in points.rows().zip(values.rows()) {
            (self.function)(point, values);
        }
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.outputs
    }

    fn layout(&self) -> Layout {
        Layout::Rows
    }
}
