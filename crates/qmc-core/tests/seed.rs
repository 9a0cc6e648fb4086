//! Keys must be stable, distinct and unrelated.

use std::collections::HashSet;

use qmc_core::Seed;

#[test]
fn different_paths_give_different_words() {
    let mut seen = HashSet::new();
    for value in [0, 1, 2, 1 << 32, 1 << 63, u64::MAX] {
        let root = Seed::new(value);
        let names = ["", "a", "a\0", "\0a", "abcdefgh", "abcdefghi"].map(|name| root.named(name));
        for seed in names.into_iter().chain([root]) {
            for a in 0..20 {
                assert!(seen.insert(seed.word(a)));
                assert!((0..20).all(|b| seen.insert(seed.child(a).child(b).word(0))));
            }
        }
    }
}

#[test]
fn flipping_any_input_bit_flips_each_output_bit_half_the_time() {
    const TRIALS: u64 = 2000;
    let ways: [fn(u64) -> u64; 3] =
        [|x| Seed::new(x).word(0), |x| Seed::new(0).child(x).word(0), |x| Seed::new(0).word(x)];
    for way in ways {
        for input in 0..64 {
            // Both members of a pair would give the same change, so the bit starts clear.
            let inputs = (0..).filter(|x| x >> input & 1 == 0).take(TRIALS as usize);
            let changes: Vec<u64> = inputs.map(|x| way(x) ^ way(x | 1 << input)).collect();
            for output in 0..64 {
                let flips: u64 = changes.iter().map(|change| change >> output & 1).sum();
                // 5.5 standard deviations, for 12288 comparisons.
                assert!(flips.abs_diff(TRIALS / 2) < 123, "bit {input} to bit {output}: {flips}");
            }
        }
    }
}
