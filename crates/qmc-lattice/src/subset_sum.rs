//! The sum over sets of coordinates that every criterion needs at each point.

use std::ops::{Add, Div, Mul};

use crate::weights::Resolved;

/// `f64`, or a type with twice its digits.
pub(crate) trait Real:
    Copy
    + From<f64>
    + Into<f64>
    + Add<Output = Self>
    + Mul<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
}

impl Real for f64 {}
impl Real for twofloat::TwoFloat {}

/// At each of some points, Σ γ_u Π_{j∈u} ω(x_j) over the nonempty sets u of the coordinates so far.
pub(crate) struct SubsetSum<'a, T> {
    weights: &'a Resolved,
    len: usize,
    /// For product weights, the whole sum. Otherwise the sum for each size of u, without `factors`.
    layers: Vec<Vec<T>>,
}

impl<'a, T: Real> SubsetSum<'a, T> {
    pub(crate) fn new(weights: &'a Resolved, len: usize) -> Self {
        Self { weights, len, layers: Vec::new() }
    }

    /// Takes in coordinate `j`, where the kernel has these values.
    #[inline(always)]
    pub(crate) fn push(&mut self, j: usize, kernel: &[T]) {
        let (weight, growths) = (self.weights.coordinates[j], &self.weights.growths);
        if self.layers.len() < growths.len().max(1) {
            self.layers.push(vec![T::from(0.0); self.len]);
        }
        if growths.is_empty() {
            // The product less 1, which is small where the product is not.
            self.layers[0].iter_mut().zip(kernel).for_each(
                #[inline(always)]
                |(sum, &w)| *sum = *sum + w * weight * (*sum + 1.0),
            );
            return;
        }
        for l in (1..self.layers.len()).rev() {
            let ([.., lower], [layer, ..]) = self.layers.split_at_mut(l) else { continue };
            for ((sum, &lower), &w) in layer.iter_mut().zip(&*lower).zip(kernel) {
                *sum = *sum + w * weight * growths[l] * lower;
            }
        }
        self.layers[0].iter_mut().zip(kernel).for_each(
            #[inline(always)]
            |(sum, &w)| *sum = *sum + w * weight * growths[0],
        );
    }

    /// Writes the sum at each point.
    #[inline(always)]
    pub(crate) fn totals(&self, out: &mut [T]) {
        self.combine(
            |l| if self.weights.factors.is_empty() { 1.0 } else { self.weights.factors[l] },
            out,
        );
    }

    /// The next coordinate adds its weight and kernel, times this constant and
    /// [`slopes`](Self::slopes).
    pub(crate) fn constant_slope(&self) -> f64 {
        self.step(0)
    }

    /// Writes the part of that multiplier that differs from point to point.
    #[inline(always)]
    pub(crate) fn slopes(&self, out: &mut [T]) {
        self.combine(|l| self.step(l + 1), out);
    }

    /// Γ_(l+1) over the growths that layer l - 1 already holds.
    fn step(&self, l: usize) -> f64 {
        let Resolved { factors, growths, .. } = self.weights;
        if factors.is_empty() {
            1.0
        } else {
            factors.get(l).map_or(0.0, |factor| factor * growths[l])
        }
    }

    #[inline(always)]
    fn combine(&self, factor: impl Fn(usize) -> f64, out: &mut [T]) {
        out.fill(T::from(0.0));
        for (l, layer) in self.layers.iter().enumerate() {
            let factor = factor(l);
            for (out, &sum) in out.iter_mut().zip(layer) {
                *out = *out + sum * factor;
            }
        }
    }
}
