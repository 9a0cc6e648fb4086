//! Independent points.

use qmc_core::{PointSet, Sampler, Seed, contract};
use qmc_scramble::Independent;

#[test]
fn the_contract_holds() {
    for dim in [1, 2, 8, 19] {
        contract::check_sampler(
            &Sampler::from_fn(move |seed| Independent::new(dim, seed)).unwrap(),
        )
        .unwrap();
    }
    assert!([0, (1 << 20) + 1].into_iter().all(|dim| Independent::new(dim, Seed::new(0)).is_err()));
}

/// Under independence, the variance of a mean is 1/(12 n), also across the joints between runs.
#[test]
fn means_vary_as_they_should() {
    const REPLICATES: usize = 2000;
    for n in [2, 256, 1000] {
        let mut sum = 0.0;
        for seed in 0..REPLICATES {
            let mut values = vec![0.0; 2 * n];
            Independent::new(2, Seed::new(seed as u64))
                .unwrap()
                .fill_rows(255, &mut values)
                .unwrap();
            sum += values.iter().map(|x| x - 0.5).sum::<f64>().powi(2) * 12.0 / values.len() as f64;
        }
        // The standard error is sqrt(2 / 2000).
        assert!((sum / REPLICATES as f64 - 1.0).abs() < 4.0 * 0.032, "n = {n}");
    }
}
