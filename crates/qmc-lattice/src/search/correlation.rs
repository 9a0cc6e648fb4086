//! The cyclic correlation of a fixed kernel with any values, by Fourier transforms.
//!
//! A long signal is cut into two *phases*, its even and its odd places. Their transforms are half as long,
//! and can run on two threads.

use std::{sync::Arc, thread};

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex, num_complex::Complex};

use crate::modular;

/// A length with a larger prime factor is slower than one twice as long without.
const MAX_FACTOR: u64 = 11;
/// From this length, the work outweighs starting a thread.
const LONG: usize = 1 << 16;
/// The spectra, buffers and twiddle factors for each place of a transform, as measured.
const BYTES_PER_PLACE: u128 = 48;

pub(crate) struct Correlation {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    phases: usize,
    /// The spectrum of every `phases`-th entry of the kernel, from its first entry, from its second, and so
    /// on. Each is divided by its length.
    spectra: Vec<Vec<Complex<f64>>>,
}

/// Buffers for the transforms.
#[derive(Default)]
pub(crate) struct Scratch {
    in_parallel: bool,
    phases: [Phase; 2],
    spectra: [Vec<Complex<f64>>; 2],
    sums: Vec<f64>,
}

#[derive(Default)]
struct Phase {
    signal: Vec<f64>,
    product: Vec<Complex<f64>>,
    inner: Vec<Complex<f64>>,
}

impl Scratch {
    pub(crate) fn new(in_parallel: bool) -> Self {
        Self { in_parallel, ..Self::default() }
    }
}

/// Calls `work` on each item, with its number.
fn on_each<T: Send>(
    items: impl Iterator<Item = T>,
    in_parallel: bool,
    work: impl Fn(usize, T) + Sync,
) {
    let (mut items, work) = (items.enumerate(), &work);
    let first = items.next();
    thread::scope(|scope| {
        for (number, item) in items {
            if in_parallel {
                scope.spawn(move || work(number, item));
            } else {
                work(number, item);
            }
        }
        first.into_iter().for_each(|(number, item)| work(number, item));
    });
}

/// The length of the transforms for a kernel of this length.
fn transform_len(own: usize) -> usize {
    let is_smooth =
        own.is_multiple_of(2) && modular::prime_factors(own as u64).last() <= Some(&MAX_FACTOR);
    if is_smooth { own } else { (2 * own).next_power_of_two() }
}

impl Correlation {
    /// The memory for a kernel of this length, with the scratch space.
    pub(crate) fn bytes(len: usize) -> u128 {
        BYTES_PER_PLACE * transform_len(len) as u128
    }

    pub(crate) fn new(kernel: &[f64], planner: &mut RealFftPlanner<f64>) -> Self {
        let own = kernel.len();
        let whole = transform_len(own);
        let phases = if whole >= LONG && whole.is_multiple_of(4) { 2 } else { 1 };
        let len = whole / phases;
        let (forward, inverse) = (planner.plan_fft_forward(len), planner.plan_fft_inverse(len));
        let spectrum = |first: usize| {
            let entry = |k: usize| kernel[(first + k * phases) % whole % own] / len as f64;
            let mut spectrum = forward.make_output_vec();
            let outcome = forward.process(&mut Vec::from_iter((0..len).map(entry)), &mut spectrum);
            outcome.expect("the buffers have the planned lengths");
            spectrum
        };
        let spectra = (0..2 * phases - 1).map(spectrum).collect();
        Self { forward, inverse, phases, spectra }
    }

    /// For each rotation i, the sum over l of the kernel at i + l times `values[l]`.
    pub(crate) fn with<'a>(&self, values: &[f64], scratch: &'a mut Scratch) -> &'a [f64] {
        let Self { forward, inverse, spectra: kernel, .. } = self;
        let Scratch { in_parallel, phases, spectra, sums } = scratch;
        let (phases, spectra) = (&mut phases[..self.phases], &mut spectra[..self.phases]);
        on_each(phases.iter_mut().zip(&mut *spectra), *in_parallel, |first, (phase, spectrum)| {
            let Phase { signal, inner, .. } = phase;
            signal.clear();
            signal.extend(values[first..].iter().step_by(self.phases));
            signal.resize(forward.len(), 0.0);
            spectrum.resize(kernel[0].len(), Complex::ZERO);
            let room = inner.len().max(forward.get_scratch_len()).max(inverse.get_scratch_len());
            inner.resize(room, Complex::ZERO);
            forward
                .process_with_scratch(signal, spectrum, inner)
                .expect("the buffers have the planned lengths");
        });
        on_each(phases.iter_mut(), *in_parallel, |first, Phase { signal, product, inner }| {
            product.clear();
            let terms = |k: usize| {
                kernel[first + k]
                    .iter()
                    .zip(&spectra[k])
                    .map(|(kernel, value)| kernel * value.conj())
            };
            if self.phases == 1 {
                product.extend(terms(0));
            } else {
                product.extend(terms(0).zip(terms(1)).map(|(even, odd)| even + odd));
            }
            // The only other error is for a spectrum that is not finite, which the caller will notice.
            let _ = inverse.process_with_scratch(product, signal, inner);
        });
        let [even, odd] = &*phases else { return &phases[0].signal[..values.len()] };
        sums.resize(values.len().next_multiple_of(2), 0.0);
        for ((pair, &even), &odd) in
            sums.as_chunks_mut().0.iter_mut().zip(&even.signal).zip(&odd.signal)
        {
            *pair = [even, odd];
        }
        &sums[..values.len()]
    }
}

#[test]
fn it_agrees_with_the_plain_sum() {
    for len in [1, 6, 13, LONG, 40_001] {
        let [kernel, values] =
            [7, 11].map(|step| Vec::from_iter((0..len).map(|k| (k * k % step) as f64 - 2.0)));
        let correlation = Correlation::new(&kernel, &mut RealFftPlanner::new());
        let sums = correlation.with(&values, &mut Scratch::new(true)).to_vec();
        assert_eq!(sums, correlation.with(&values, &mut Scratch::new(false)));
        for i in [0, 1, len / 2, len - 1].map(|i| i % len) {
            let plain: f64 = (0..len).map(|l| kernel[(i + l) % len] * values[l]).sum();
            assert!((sums[i] - plain).abs() < 1e-7, "{i} of {len}");
        }
    }
}
