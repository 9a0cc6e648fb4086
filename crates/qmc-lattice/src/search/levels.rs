//! The points of a lattice, arranged so that trying every candidate is a cyclic correlation.
//!
//! Up to sign, the units modulo a prime are the powers of one generator g, and so are those modulo
//! a power of 2, with g = 5. Multiplying by the candidate g^i then rotates them by i places. For
//! n = 2^m the points fall into levels by their denominator, and each level rotates by itself.

use std::{ops::Range, sync::Arc};

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex, num_complex::Complex};

use crate::{Criterion, modular};

/// The points k / `denominator` in lowest terms, with one of each k and -k.
pub(super) struct Level {
    pub(super) denominator: u64,
    /// Where they stand among all points.
    pub(super) places: Range<usize>,
    /// The kernel at each.
    pub(super) kernel: Vec<f64>,
    /// The root of the sum of its squares.
    pub(super) norm: f64,
    /// `None` for a single point.
    transform: Option<Transform>,
}

struct Transform {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    /// That of the kernel, divided by the length.
    spectrum: Vec<Complex<f64>>,
}

/// Buffers for the transforms.
#[derive(Default)]
pub(super) struct Scratch {
    signal: Vec<f64>,
    spectrum: Vec<Complex<f64>>,
    inner: Vec<Complex<f64>>,
}

/// The levels by rising denominator, and the candidates in the order of their rotations.
pub(super) fn arrange(n: u64, criterion: Criterion) -> (Vec<Level>, Vec<u32>) {
    let (generator, denominators) = match n.is_power_of_two() {
        true => (5, (0..=n.ilog2()).map(|v| 1 << v).collect()),
        false => (modular::primitive_root(n), vec![1, n]),
    };
    let count = |d: u64| if d.is_power_of_two() { (d / 4).max(1) } else { d / 2 } as usize;
    let units: Vec<u32> = modular::powers(generator, n)
        .take(count(n))
        .map(|unit| unit.min(n - unit) as u32)
        .collect();
    let (mut planner, mut end) = (RealFftPlanner::new(), 0);
    let level = |denominator: u64| {
        let value = |&unit: &u32| {
            criterion.kernel((u64::from(unit) % denominator) as f64, denominator as f64)
        };
        let kernel: Vec<f64> = units[..count(denominator)].iter().map(value).collect();
        end += kernel.len();
        let transform = (kernel.len() > 1).then(|| Transform::new(&kernel, &mut planner));
        Level {
            denominator,
            places: end - kernel.len()..end,
            norm: dot(&kernel, &kernel).sqrt(),
            kernel,
            transform,
        }
    };
    (denominators.into_iter().map(level).collect(), units)
}

impl Transform {
    fn new(kernel: &[f64], planner: &mut RealFftPlanner<f64>) -> Self {
        // A length with a large prime factor is slower than one twice as long without.
        let own = kernel.len();
        let smooth =
            own.is_multiple_of(2) && modular::prime_factors(own as u64).last() < Some(&MAX_FACTOR);
        let len = if smooth { own } else { (2 * own).next_power_of_two() };
        let (forward, inverse) = (planner.plan_fft_forward(len), planner.plan_fft_inverse(len));
        let mut signal: Vec<f64> =
            kernel.iter().cycle().take(len).map(|w| w / len as f64).collect();
        let mut spectrum = forward.make_output_vec();
        forward.process(&mut signal, &mut spectrum).expect("the buffers have the planned lengths");
        Self { forward, inverse, spectrum }
    }
}

const MAX_FACTOR: u64 = 12;

impl Level {
    /// How many points each one stands for.
    pub(super) fn multiplicity(&self) -> f64 {
        if self.denominator <= 2 { 1.0 } else { 2.0 }
    }

    /// For each rotation i, the sum over l of the kernel at i + l times `values[l]`.
    pub(super) fn correlate<'a>(&self, values: &[f64], scratch: &'a mut Scratch) -> &'a mut [f64] {
        let Scratch { signal, spectrum, inner } = scratch;
        signal.clear();
        signal.extend_from_slice(values);
        let Some(Transform { forward, inverse, spectrum: kernel }) = &self.transform else {
            signal[0] *= self.kernel[0];
            return signal;
        };
        signal.resize(forward.len(), 0.0);
        spectrum.resize(kernel.len(), Complex::ZERO);
        inner.resize(
            inner.len().max(forward.get_scratch_len()).max(inverse.get_scratch_len()),
            Complex::ZERO,
        );
        forward
            .process_with_scratch(signal, spectrum, inner)
            .expect("the buffers have the planned lengths");
        spectrum.iter_mut().zip(kernel).for_each(|(value, kernel)| *value = kernel * value.conj());
        // The only other error is for a spectrum that is not finite, which the caller will notice.
        let _ = inverse.process_with_scratch(spectrum, signal, inner);
        &mut signal[..values.len()]
    }
}

/// In separate running sums, which vectorize and round less.
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; 256];
    for (a, b) in a.chunks(sums.len()).zip(b.chunks(sums.len())) {
        sums.iter_mut().zip(a).zip(b).for_each(|((sum, a), b)| *sum += a * b);
    }
    sums.iter().sum()
}
