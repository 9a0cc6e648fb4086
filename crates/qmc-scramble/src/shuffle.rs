//! Random permutations of 0..size.

use qmc_core::Seed;

/// The partner that Fisher and Yates's shuffle picks for place `i`. That of place 0 is the first
/// entry of the [`table`].
pub(crate) fn partner(seed: Seed, size: u32, i: u32) -> u32 {
    i + seed.below(i.into(), (size - i).into()) as u32
}

/// A uniform permutation, written out.
pub(crate) fn table(seed: Seed, size: u32) -> Vec<u32> {
    let mut table: Vec<u32> = (0..size).collect();
    (0..size).for_each(|i| table.swap(i as usize, partner(seed, size, i) as usize));
    table
}

/// The image of one value under the permutation of this seed, in little time and no memory.
pub(crate) fn image(seed: Seed, size: u32, value: u32) -> u32 {
    if size > 64 {
        let mut values = [value];
        swap_or_not(seed, size, &mut values);
        return values[0];
    }
    // One entry of `table`, by following the swaps backwards.
    (0..value)
        .rev()
        .fold(partner(seed, size, value), |at, i| if at == partner(seed, size, i) { i } else { at })
}

/// Permutes `values` with the swap-or-not shuffle of Hoang, Morris and Rogaway, for sizes up to
/// 2^31 that are too large to write out.
///
/// Each image is uniform. A round makes any two images independent with probability 1/2, so pairs
/// are uniform to within 2^-16 / size, and variances are those of a uniform permutation.
#[inline(always)]
pub(crate) fn swap_or_not(seed: Seed, size: u32, values: &mut [u32]) {
    let rounds = u64::from(size.ilog2()) + 17;
    let reflect = |sum: u32, value: u32| {
        sum.wrapping_sub(value).min(sum.wrapping_sub(value).wrapping_add(size))
    };
    for round in 0..rounds {
        let (sum, salt) = (seed.below(round, size.into()) as u32, seed.word(round) as u32);
        for value in &mut *values {
            let other = reflect(sum, *value);
            // Both members of a pair must toss the same coin.
            let hash = (other.max(*value) ^ salt).wrapping_mul(0x9e37_79b1);
            let heads = (hash ^ hash >> 15).wrapping_mul(salt | 1) >> 31 == 1;
            *value = if heads { other } else { *value };
        }
    }
    let sum = seed.below(rounds, size.into()) as u32;
    values.iter_mut().for_each(|value| *value = reflect(sum, *value));
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn images_are_the_entries_of_the_table() {
        for size in [1, 2, 3, 17, 64] {
            let seed = Seed::new(size.into());
            assert_eq!(
                (0..size).map(|value| image(seed, size, value)).collect::<Vec<_>>(),
                table(seed, size)
            );
        }
    }

    /// Pearson's statistic for equally likely outcomes, in standard deviations from its mean.
    fn score(outcomes: usize, draw: impl Fn(Seed) -> Vec<u32>) -> f64 {
        const EACH: usize = 40;
        let mut counts = HashMap::new();
        (0..(outcomes * EACH) as u64)
            .for_each(|seed| *counts.entry(draw(Seed::new(seed))).or_insert(0.0) += 1.0);
        assert_eq!(counts.len(), outcomes);
        let pearson: f64 =
            counts.values().map(|count: &f64| (count - EACH as f64).powi(2) / EACH as f64).sum();
        (pearson - (outcomes - 1) as f64) / (2.0 * (outcomes - 1) as f64).sqrt()
    }

    #[test]
    fn permutations_and_pairs_are_equally_likely() {
        let shuffled = |seed, size, mut values: Vec<u32>| {
            swap_or_not(seed, size, &mut values);
            values
        };
        assert!(score(120, |seed| table(seed, 5)).abs() < 4.0);
        assert!(score(120, |seed| shuffled(seed, 5, vec![0, 1, 2, 3, 4])).abs() < 4.0);
        assert!(score(67 * 66, |seed| shuffled(seed, 67, vec![0, 1])).abs() < 4.0);
        assert!(score(16 * 15 * 14, |seed| shuffled(seed, 16, vec![2, 3, 10])).abs() < 4.0);
    }
}
