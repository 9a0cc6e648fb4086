//! The built-in functions integrate to their known means and variances.

use rqmc::{Integrand, Integration, testfns};

#[test]
fn means_and_variances_are_the_known_ones() {
    // How well each mean is known, and how close 10 × 2^16 points must come.
    let precision = [(1e-8, 1e-3), (1e-14, 1e-6), (1e-12, 3e-6), (4e-6, 1e-3), (1e-12, 1e-4)];
    for (function, (known_to, close)) in testfns::emulators().iter().zip(precision) {
        let estimate = Integration::new(function).seed(1).level(0.999).run().unwrap();
        let error = (estimate.mean() - function.mean()).abs();
        let half_width = estimate.interval().unwrap().upper - estimate.mean();
        assert!(error < half_width + known_to && error < close, "{}: {estimate}", function.name());
        let variance = estimate.outputs()[0].monte_carlo_std_error().powi(2) * 10.0 * 65536.0;
        assert!(
            (variance / function.variance().unwrap() - 1.0).abs() < 1e-3,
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
        testfns::emulators().into_iter().map(mean).collect::<Vec<_>>(),
        [
            73.73893056205723,
            5.434054043117243,
            0.4624942120510157,
            1.025318133859064,
            268.07527715303564
        ]
    );
}

#[test]
fn every_other_function_has_its_known_mean_and_variance() {
    for function in testfns::all().into_iter().skip(5) {
        let resized = [1, 3].map(|dim| function.clone().with_dim(dim));
        for function in resized.into_iter().flatten().chain([function]) {
            let job = Integration::new(&function).randomize(rqmc::Randomize::Nested);
            let n = if function.dim() > 100 { 1 << 9 } else { 1 << 14 };
            let estimate = job.n(n).replicates(20).level(0.9999).seed(1).run().unwrap();
            assert!(
                estimate.interval().unwrap().contains(function.mean()),
                "{function:?}: {estimate}"
            );
            let variance = estimate.outputs()[0].monte_carlo_std_error().powi(2) * 20.0 * n as f64;
            // The heaviest tails here leave a sampling error of up to 2%.
            assert!(
                function.variance().is_none_or(|known| (variance / known - 1.0).abs() < 0.08),
                "{function:?}: {variance}"
            );
        }
    }
}

/// The variances of 10000 published replicates, for 1024 points in 4 dimensions. Their direction
/// numbers differ from ours, so they are held to a factor of 3.
#[test]
fn nested_scrambling_has_the_published_variances() {
    let names =
        ["sum-ueu", "mc2", "piece-lin-gauss", "ind-sum-normal", "smooth-gauss", "ridge-johnson-su"];
    for (name, published) in
        names.into_iter().zip([2.77e-9, 6.68e-11, 2.33e-6, 2.98e-5, 1.22e-7, 1.84e-4])
    {
        let job = Integration::new(rqmc::test_function(name).unwrap().with_dim(4).unwrap());
        let estimate =
            job.randomize(rqmc::Randomize::Nested).n(1024).replicates(500).seed(1).run().unwrap();
        let ratio = estimate.std_error().powi(2) * 500.0 / published;
        assert!((1.0 / 3.0..3.0).contains(&ratio), "{name}: {ratio}");
    }
}
