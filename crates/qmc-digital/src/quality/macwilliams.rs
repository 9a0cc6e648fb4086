//! The t-value from the MacWilliams identity (Dick and Matsumoto, 2013).
//!
//! Let N_a count the vectors of weight a in the dual net, and ν be the place of a coordinate's
//! first nonzero digit. Up to z^m,
//!
//! ```text
//! n Σ N_a z^a = ((1 - z) / (1 - bz))^s Σ_points Π_coordinates (1 - (bz)^ν),
//! ```
//!
//! and t is m + 1 less the first a ≥ 1 with N_a > 0.

use qmc_core::DigitalSequence;

use super::Projection;
use crate::DigitalNet;

fn size(net: &Projection<'_>) -> u64 {
    u64::from(net.field.order()).pow(net.m as u32)
}

pub(super) fn cost(net: &Projection<'_>) -> u64 {
    size(net).saturating_mul((net.matrices.len() * (net.m / 2 + 6)) as u64)
}

/// n N_0, ..., n N_m, modulo 2^128.
fn scaled_weights(net: &Projection<'_>) -> Vec<u128> {
    const BATCH: usize = 256;
    let (radix, dim, len) = (net.field.radix(), net.matrices.len(), net.m + 1);
    let base = u128::from(radix.base());
    let points = DigitalNet::from_words(net.field, dim, net.matrices.concat());
    let (mut sums, mut products, mut words) =
        (vec![0u128; len], vec![0u128; BATCH * len], [0; BATCH]);
    for start in (0..size(net)).step_by(BATCH) {
        if qmc_core::interrupt::is_requested() {
            break;
        }
        let words = &mut words[..(size(net) - start).min(BATCH as u64) as usize];
        products.fill(0);
        products.iter_mut().step_by(len).take(words.len()).for_each(|constant| *constant = 1);
        for j in 0..dim {
            points.fill_words(start, j, words);
            for (&word, product) in words.iter().zip(products.chunks_exact_mut(len)) {
                let last =
                    if base == 2 { word.checked_ilog2() } else { word.checked_ilog(base as u64) };
                let place = last.map_or(len, |last| radix.digits() - last as usize);
                (place..len)
                    .rev()
                    .for_each(|a| product[a] = product[a].wrapping_sub(product[a - place]));
            }
        }
        for product in products.chunks_exact(len) {
            sums.iter_mut().zip(product).for_each(|(sum, term)| *sum = sum.wrapping_add(*term));
        }
    }
    (0..len).for_each(|a| sums[a] = sums[a].wrapping_mul(base.pow(a as u32)));
    for _ in 0..dim {
        (1..len).rev().for_each(|a| sums[a] = sums[a].wrapping_sub(sums[a - 1]));
        (1..len).for_each(|a| sums[a] = sums[a].wrapping_add(sums[a - 1].wrapping_mul(base)));
    }
    sums
}

/// `None` in the remote case that 128 bits cannot tell a count from 0.
pub(super) fn t_value(net: &Projection<'_>) -> Option<u32> {
    let weights = scaled_weights(net);
    let first = (1..=net.m).find(|&a| weights[a] != 0).unwrap_or(net.m + 1);
    // At the least weight, each way to share it among the coordinates has at most b - 1 vectors:
    // any more would have a combination of lower weight. So an earlier count could hide behind the
    // modulus only if n b times the number of those ways reached it.
    let ways: f64 = (1..first).map(|a| (net.matrices.len() + a - 1) as f64 / a as f64).product();
    (ways * size(net) as f64 * f64::from(net.field.order()) < 2f64.powi(127))
        .then_some((net.m + 1 - first) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_dual_weights_of_a_small_sobol_net() {
        let sobol = DigitalNet::sobol(4).unwrap();
        let net = Projection::new(&sobol, 64, &[0, 1, 2, 3]).unwrap();
        assert_eq!(scaled_weights(&net), [1, 0, 0, 0, 0, 1, 15].map(|count| 64 * count));
    }
}
