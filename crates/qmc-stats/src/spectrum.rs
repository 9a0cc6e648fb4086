//! The fast transforms that suit a point set: Fourier's on a lattice, and Walsh's on a net in base 2.

mod lattice;
mod net;

use std::sync::Arc;

use qmc_core::{Error, PointSet};
use rustfft::{Fft, FftPlannerScalar, num_complex::Complex};

use self::{lattice::Lattice, net::Net};

/// Walsh and Hadamard's transform, in place and with no scaling. The length is a power of 2.
pub(crate) fn walsh(values: &mut [f64]) {
    /// This many values stay in the fastest cache.
    const SHORT: usize = 1 << 11;
    let butterflies = |values: &mut [f64]| {
        let (low, high) = values.split_at_mut(values.len() / 2);
        low.iter_mut().zip(high).for_each(|(a, b)| (*a, *b) = (*a + *b, *a - *b));
    };
    // A long transform finishes each half before it joins them, so most passes stay in the cache.
    if values.len() > SHORT {
        values.chunks_mut(values.len() / 2).for_each(walsh);
        return butterflies(values);
    }
    for level in 1..=values.len().ilog2() {
        values.chunks_mut(1 << level).for_each(butterflies);
    }
}

/// Fourier's transform of one length, with no scaling.
pub(crate) fn fourier(len: usize) -> Arc<dyn Fft<f64>> {
    // The planner with vector instructions would round differently from one CPU to another.
    FftPlannerScalar::new().plan_fft_forward(len)
}

/// Points whose differences are points of the same set. A kernel that depends only on differences then
/// has the transform of its first row as its eigenvalues.
pub(crate) enum Group {
    Lattice(Lattice, Arc<dyn Fft<f64>>),
    Net(Net),
}

impl Group {
    /// Recognizes `n` points from `start`, so that anyone's lattice or net will do. `user` is what
    /// needs them, for the error.
    pub(crate) fn of(
        set: &dyn PointSet,
        start: u64,
        n: usize,
        user: &'static str,
    ) -> Result<Self, Error> {
        if let Some(net) = Net::of(set, start, n)? {
            return Ok(Self::Net(net));
        }
        let lattice = Lattice::of(set, start, n)?.ok_or_else(|| {
            let reason = format!(
                "these {n} points are neither a whole rank-1 lattice, shifted and not folded, nor a \
                 net in base 2 under a linear scramble or a digital shift"
            );
            Error::not_applicable(user, reason)
        })?;
        Ok(Self::Lattice(lattice, fourier(n)))
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Lattice(lattice, _) => lattice.places.len(),
            Self::Net(net) => net.len(),
        }
    }

    pub(crate) fn dim(&self) -> usize {
        match self {
            Self::Lattice(lattice, _) => lattice.vector.len(),
            Self::Net(net) => net.dim(),
        }
    }

    /// Values in order of index, put in the order that the transform takes.
    pub(crate) fn arrange(&self, values: &[f64]) -> Vec<f64> {
        let mut arranged = values.to_vec();
        if let Self::Lattice(lattice, _) = self {
            lattice.places.iter().zip(values).for_each(|(&place, &value)| arranged[place] = value);
        }
        arranged
    }

    pub(crate) fn transform(&self, mut values: Vec<f64>) -> Vec<Complex<f64>> {
        if let Self::Net(_) = self {
            walsh(&mut values);
        }
        let mut values = Vec::from_iter(values.into_iter().map(Complex::from));
        if let Self::Lattice(_, fft) = self {
            fft.process(&mut values);
        }
        values
    }

    /// Undoes [`transform`](Self::transform), for a spectrum of real values.
    pub(crate) fn restore(&self, mut spectrum: Vec<Complex<f64>>) -> Vec<f64> {
        if let Self::Lattice(_, fft) = self {
            // The inverse transform is the forward one of the conjugate, up to a conjugate and a factor n.
            spectrum.iter_mut().for_each(|each| each.im = -each.im);
            fft.process(&mut spectrum);
        }
        let mut values = Vec::from_iter(spectrum.iter().map(|each| each.re / self.len() as f64));
        if let Self::Net(_) = self {
            walsh(&mut values);
        }
        values
    }

    /// Takes one coordinate into a `row` of the kernel of [`eigenvalues`](Self::eigenvalues), between a
    /// place `x` and each entry of `column`. If a lattice `is_folded`, the kernel is averaged over `x` and
    /// its mirror image 1 - `x`.
    pub(crate) fn extend_row(
        &self,
        row: &mut [f64],
        x: f64,
        column: &[f64],
        weight: f64,
        smoothness: u32,
        is_folded: bool,
    ) {
        let entries = row.iter_mut().zip(column);
        if let Self::Net(_) = self {
            let table = net::kernel_table(smoothness);
            let word = net::digits(x);
            entries.for_each(|(entry, &t)| {
                *entry += weight * table[net::shared(word ^ net::digits(t))] * (1.0 + *entry);
            });
            return;
        }
        let image = if is_folded { 1.0 - x } else { x };
        qmc_simd::vectorize(
            #[inline(always)]
            || {
                for (entry, t) in entries {
                    let [own, image] = [(x - t).abs(), (image - t).abs()]
                        .map(|gap| lattice::kernel(gap * (1.0 - gap), smoothness));
                    *entry += weight * 0.5 * (own + image) * (1.0 + *entry);
                }
            },
        );
    }

    /// The eigenvalues of the kernel Π (1 + weight κ) - 1 at these points. Each coordinate's κ has the
    /// mean 0, and a `smoothness` of 1 or 2.
    pub(crate) fn eigenvalues(&self, weights: &[f64], smoothness: u32) -> Vec<f64> {
        let mut row = vec![0.0; self.len()];
        let mut own = vec![0.0; self.len()];
        for (coordinate, weight) in weights.iter().enumerate() {
            match self {
                Self::Lattice(lattice, _) => lattice.kernel_row(coordinate, smoothness, &mut own),
                Self::Net(net) => net.kernel_row(coordinate, smoothness, &mut own),
            }
            // The product less 1 is built up so that the 1 never swamps it.
            row.iter_mut()
                .zip(&own)
                .for_each(|(entry, own)| *entry += weight * own * (1.0 + *entry));
        }
        // Eigenvalues below this are rounding error, of either sign.
        let floor = f64::EPSILON * row.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
        self.transform(row).iter().map(|value| value.re.max(floor)).collect()
    }
}

#[test]
fn walsh_agrees_with_its_definition() {
    for len in [1usize, 2, 8, 1 << 12] {
        let values = Vec::from_iter((0..len).map(|i| (i * i % 17) as f64));
        let mut fast = values.clone();
        walsh(&mut fast);
        for k in (0..len).step_by(1 + len / 50) {
            let sign = |i: usize| if (i & k).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 };
            assert_eq!(fast[k], (0..len).map(|i| sign(i) * values[i]).sum::<f64>());
        }
    }
}
