//! The sort of states.

use qmc_chains::hilbert_order;
use qmc_core::Seed;

fn uniforms(count: u64) -> Vec<f64> {
    (0..count).map(|k| (Seed::new(1).word(k) >> 11) as f64 / 2f64.powi(53)).collect()
}

#[test]
fn one_dimension_is_an_exact_sort() {
    let mut numbers = Vec::from_iter(uniforms(1000).iter().map(|x| 1.0 + x * 1e-12));
    numbers.extend([-1e300, 1e300, 0.0, 5e-324, -3.0]);
    numbers.rotate_left(500);
    assert!(hilbert_order(&numbers, 1).unwrap().into_iter().map(|i| numbers[i]).is_sorted());
}

/// A tour of n points along the curve has a length of about n^(1 - 1/d), whatever the other
/// entries.
#[test]
fn neighbours_in_the_order_are_near() {
    let plane = uniforms(2 * 4096);
    for dim in [2, 3, 70] {
        let row = |xy: &[f64]| [&vec![7.0; dim - 2][..], &[1e6 + xy[0], 1e-9 * xy[1]]].concat();
        let order = hilbert_order(&Vec::from_iter(plane.chunks(2).flat_map(row)), dim).unwrap();
        let step = |pair: &[usize]| {
            (plane[2 * pair[0]] - plane[2 * pair[1]])
                .hypot(plane[2 * pair[0] + 1] - plane[2 * pair[1] + 1])
        };
        assert!(order.windows(2).map(step).sum::<f64>() < 2.0 * 64.0, "{dim}");
    }
    assert!(hilbert_order(&[0.0; 3], 2).is_err() && hilbert_order(&[f64::NAN], 1).is_err());
    assert!(hilbert_order(&[], 2).unwrap().is_empty());
}
