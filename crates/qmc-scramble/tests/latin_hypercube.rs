//! Latin hypercubes, and padding.

use qmc_core::{PointSet, Sampler, Seed, contract};
use qmc_scramble::{LatinHypercube, Padded};

fn columns(points: &impl PointSet) -> Vec<Vec<f64>> {
    let n = points.capacity() as usize;
    let mut values = vec![0.0; n * points.dim()];
    points.fill_columns(0, &mut values).unwrap();
    values.chunks(n).map(<[f64]>::to_vec).collect()
}

#[test]
fn each_interval_has_one_point() {
    for n in [1, 2, 3, 1000, 70_001] {
        for mut column in columns(&LatinHypercube::new(3, n, Seed::new(n)).unwrap()) {
            column.sort_by(f64::total_cmp);
            assert!(column.iter().map(|x| (x * n as f64) as u64).eq(0..n));
        }
    }
}

/// For (x - 1/2)(y - 1/2), Hoeffding's formula gives a variance of 1 / (144 (n - 1)), up to 1/n².
#[test]
fn an_interaction_has_the_variance_of_random_pairing() {
    const REPLICATES: u64 = 3000;
    let square = |seed| {
        let columns = columns(&LatinHypercube::new(2, 100, Seed::new(seed)).unwrap());
        (columns[0].iter().zip(&columns[1]).map(|(x, y)| (x - 0.5) * (y - 0.5)).sum::<f64>()
            / 100.0)
            .powi(2)
    };
    let ratio = (0..REPLICATES).map(square).sum::<f64>() / REPLICATES as f64 * 144.0 * 99.0;
    assert!((ratio - 1.0).abs() < 4.0 * (2.0 / REPLICATES as f64).sqrt(), "{ratio}");
}

#[test]
fn the_contract_holds() {
    for n in [1, 777, 1 << 31] {
        contract::check_sampler(
            &Sampler::from_fn(move |seed| LatinHypercube::new(9, n, seed)).unwrap(),
        )
        .unwrap();
    }
    contract::check_sampler(
        &Sampler::from_fn(|seed| Padded::new(LatinHypercube::new(1, 600, seed)?, 4, seed)).unwrap(),
    )
    .unwrap();
    assert!(
        [0, (1 << 31) + 1].into_iter().all(|n| LatinHypercube::new(1, n, Seed::new(0)).is_err())
    );
}

#[test]
fn padding_leaves_earlier_coordinates_alone() {
    let points = LatinHypercube::new(2, 50, Seed::new(1)).unwrap();
    let padded = |dim| Padded::new(&points, dim, Seed::new(1)).map(|padded| columns(&padded));
    assert_eq!(padded(5).unwrap()[..2], columns(&points));
    assert_eq!(padded(5).unwrap()[..3], padded(3).unwrap());
    assert!(padded(2).is_err());
}
