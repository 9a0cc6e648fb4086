use qmc_core::{Block, Integrand, IntegrandError, Layout};

/// The average of an integrand at x and at 1 - x, which has the same integral at twice the cost.
///
/// The part that is odd about the center of the cube cancels exactly. That helps Monte Carlo on a
/// monotone integrand, but RQMC points are nearly antithetic already, so they gain less.
#[derive(Clone, Debug)]
pub struct Antithetic<F> {
    integrand: F,
}

impl<F: Integrand> Antithetic<F> {
    /// Pairs each point of `integrand` with its mirror image.
    pub fn new(integrand: F) -> Self {
        Self { integrand }
    }
}

impl<F: Integrand> Integrand for Antithetic<F> {
    fn dim(&self) -> usize {
        self.integrand.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let (layout, mut mirrored, mut others) = (self.layout(), Block::new(), Block::new());
        let images = mirrored.reshape(points.len(), points.width(), layout);
        images.iter_mut().zip(points.values(layout)).for_each(|(image, x)| *image = 1.0 - *x);
        values.evaluate(&self.integrand, points)?;
        others.evaluate(&self.integrand, &mut mirrored)?;
        for (value, other) in values.values(layout).iter_mut().zip(others.values(layout)) {
            *value = value.midpoint(*other);
        }
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.integrand.outputs()
    }

    fn layout(&self) -> Layout {
        self.integrand.layout()
    }
}
