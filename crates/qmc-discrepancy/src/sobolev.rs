use qmc_core::Error;
use twofloat::TwoFloat;

use crate::{
    Sample,
    l2::{
        pairs::{self, TILE},
        root,
    },
};

/// Twelve times the kernel of one coordinate. With whole coefficients, its rounding has no bias.
#[inline(always)]
fn kernel(x: f64, y: f64) -> f64 {
    let gap = (x - y).abs();
    1.0 + 6.0 * gap * (gap - 1.0) + 12.0 * (x - 0.5) * (y - 0.5)
}

impl Sample {
    /// The worst-case error of the equal-weight rule on these points, over the unit ball of the
    /// weighted, unanchored Sobolev space.
    ///
    /// A set u of coordinates has the product of its `weights`, one for each coordinate. If
    /// `orders` is given, that is multiplied by `orders[|u| - 1]`, or by 0 past its end.
    ///
    /// # Errors
    ///
    /// If a weight is missing, negative or not finite, and otherwise as for [`l2`](Self::l2).
    pub fn sobolev(&self, weights: &[f64], orders: Option<&[f64]>) -> Result<f64, Error> {
        if weights.len() != self.dim {
            return Err(Error::invalid(
                "weights",
                format!("there are {} for {} coordinates", weights.len(), self.dim),
            ));
        }
        if let Some(bad) = weights
            .iter()
            .chain(orders.unwrap_or_default())
            .find(|weight| !(0.0..=f64::MAX).contains(*weight))
        {
            return Err(Error::invalid(
                "weights",
                format!("one is {bad}, and they must be finite and not negative"),
            ));
        }
        let layers = orders.map_or(1, |orders| orders.len().min(self.dim));
        pairs::check_work(self, 4 + layers)?;
        let (mut total, mut layers) = (TwoFloat::from(0.0), vec![[0.0; TILE]; layers]);
        for (i, first) in
            (0..self.n).flat_map(|i| (0..=i).step_by(TILE).map(move |first| (i, first)))
        {
            let len = TILE.min(i + 1 - first);
            qmc_simd::vectorize(
                #[inline(always)]
                || {
                    layers.fill([0.0; TILE]);
                    let mut factors = [0.0; TILE];
                    for (j, weight) in weights.iter().enumerate() {
                        let (x, weight) = (self.at(i, j), weight / 12.0);
                        for (factor, &y) in factors[..len].iter_mut().zip(&self.column(j)[first..])
                        {
                            *factor = weight * kernel(x, y);
                        }
                        take_in(&factors[..len], orders.is_some(), &mut layers);
                    }
                },
            );
            for (layer, order) in layers.iter_mut().zip(orders.unwrap_or(&[1.0])) {
                // Every pair but that of a point with itself stands for both its orders.
                layer.iter_mut().take(len).skip(i - first).for_each(|own| *own /= 2.0);
                total += 2.0 * order * pairwise_sum(layer);
            }
        }
        root((total / self.n as f64 / self.n as f64).into(), 0.0)
    }
}

/// Adds one coordinate to the sums over nonempty sets: either one sum for each size, or one in all.
#[inline(always)]
fn take_in(factors: &[f64], by_size: bool, layers: &mut [[f64; TILE]]) {
    for l in (0..layers.len()).rev() {
        let (lower, layer) = layers.split_at_mut(l);
        let pairs = layer[0].iter_mut().zip(factors);
        match lower.last() {
            Some(lower) => {
                pairs.zip(lower).for_each(|((sum, factor), lower)| *sum += factor * lower)
            }
            None if by_size => pairs.for_each(|(sum, factor)| *sum += factor),
            None => pairs.for_each(|(sum, factor)| *sum += factor * (1.0 + *sum)),
        }
    }
}

fn pairwise_sum(mut values: &mut [f64]) -> f64 {
    while values.len() > 1 {
        let (low, high) = values.split_at_mut(values.len() / 2);
        low.iter_mut().zip(high).for_each(|(low, high)| *low += *high);
        values = low;
    }
    values[0]
}
