use qmc_core::{Block, Integrand, IntegrandError, Layout};

/// A function of one point at a time, as an integrand.
pub(crate) struct Closure<F> {
    pub(crate) dim: usize,
    pub(crate) outputs: usize,
    pub(crate) function: F,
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
