//! Words as digits and as coordinates.

use qmc_core::{PointSet, Radix};

#[test]
fn extreme_words_stay_inside_the_interval() {
    for base in (2..300).chain([8209, 104_729, 1 << 26]) {
        let radix = Radix::new(base).unwrap();
        assert!(radix.midpoint(0) > 0.0 && radix.midpoint(radix.cells() - 1) < 1.0, "{base}");
        assert_eq!(radix.exact(radix.pack([1])), 1.0 / f64::from(base));
        let word = radix.cells() / 7 * 5;
        assert_eq!(radix.pack(radix.unpack(word, &mut [0; 52]).iter().copied()), word);
    }
    assert!([0, 1, (1 << 26) + 1].into_iter().all(|base| Radix::new(base).is_err()));
}

#[test]
fn single_precision_stays_inside_and_keeps_exact_values() {
    struct Edges;
    impl PointSet for Edges {
        fn dim(&self) -> usize {
            5
        }
        fn capacity(&self) -> u64 {
            1
        }
        fn point(&self, _: u64, out: &mut [f64]) {
            let [low, high] = [0, (1 << 52) - 1].map(|word| Radix::BINARY.midpoint(word));
            out.copy_from_slice(&[low, high, 0.0, 0.375, 0.5 - low]);
        }
    }
    let mut out = [0.0; 5];
    Edges.fill_rows_f32(0, &mut out).unwrap();
    let step = 2f32.powi(-24);
    assert_eq!(out, [step, 1.0 - step, 0.0, 0.375, 0.5 - step]);
}
