//! The built-in functions integrate to their known means and variances.

use rqmc::{Integration, testfns};

#[test]
fn means_and_variances_are_the_known_ones() {
    // How well each mean is known, and how close 10 × 2^16 points must come.
    let precision = [(1e-8, 1e-3), (1e-14, 1e-6), (1e-12, 3e-6), (4e-6, 1e-3), (1e-12, 1e-4)];
    for (function, (known_to, close)) in testfns::all().iter().zip(precision) {
        let estimate = Integration::new(function).seed(1).level(0.999).run().unwrap();
        let error = (estimate.mean() - function.mean()).abs();
        let half_width = estimate.interval().unwrap().upper - estimate.mean();
        assert!(error < half_width + known_to && error < close, "{}: {estimate}", function.name());
        let variance = estimate.outputs()[0].monte_carlo_std_error().powi(2) * 10.0 * 65536.0;
        assert!(
            (variance / function.variance() - 1.0).abs() < 1e-3,
            "{}: {variance}",
            function.name()
        );
    }
}

/// The suite runs at each SIMD level, so this holds every level to the same bits.
#[test]
fn estimates_are_stable() {
    let mean = |function| Integration::new(function).n(4096).seed(7).run().unwrap().mean();
    assert_eq!(
        testfns::all().into_iter().map(mean).collect::<Vec<_>>(),
        [
            73.73893056205723,
            5.434054043117243,
            0.4624942120510157,
            1.025318133859064,
            268.07527715303564
        ]
    );
}
