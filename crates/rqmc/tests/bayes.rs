//! Bayesian cubature against reference values, and on lattices in any order.

use std::f64::consts::TAU;

use rqmc::{
    Error, Integration, Method, PointSet, Sampler, Sampling, integrate,
    stats::{BayesianCubature, Periodization},
};

/// A downstream lattice, with z = (1, 19), in a scrambled order.
struct Shifted;

impl PointSet for Shifted {
    fn dim(&self) -> usize {
        2
    }
    fn capacity(&self) -> u64 {
        64
    }
    fn point(&self, index: u64, out: &mut [f64]) {
        let k = (index * 5 + 3) as f64 / 64.0;
        out.copy_from_slice(&[(k + 0.1).fract(), (19.0 * k + 0.2).fract()]);
    }
}

#[test]
fn the_reference_problem() {
    let run = |cubature: BayesianCubature| {
        let job = integrate(2, |x| ((TAU * x[0]).sin() + (TAU * x[1]).sin()).exp());
        let job = job.sampler(Sampler::unrandomized(Shifted).unwrap()).n(64).level(0.99);
        job.run_bayesian(&cubature.periodization(Periodization::None).weight(1.0)).unwrap()
    };
    // The reference widths take 2.58 for the normal quantile.
    for (smoothness, width, digits) in [(1, 0.0613170, 1e-7), (2, 0.003001, 1e-6)] {
        let estimate = run(BayesianCubature::new().smoothness(smoothness));
        assert!((estimate.mean() - 1.6029228280).abs() < 1e-10);
        assert!((2.58 * estimate.std_error() - width).abs() < digits, "{estimate}");
        let full = run(BayesianCubature::new().smoothness(smoothness).full_bayes(true));
        assert!((1.007..1.01).contains(&(full.std_error() / estimate.std_error())));
        let reach = full.interval().unwrap().upper - full.mean();
        assert!((reach / full.std_error() - 2.656145).abs() < 1e-5);
    }
}

#[test]
fn it_meets_a_tolerance_and_keeps_the_sign() {
    let exact = -(1f64.exp() - 1.0).powi(3);
    for periodization in [Periodization::Baker, Periodization::Sine] {
        let cubature = BayesianCubature::new().periodization(periodization);
        for seed in 0..10 {
            let job = integrate(3, |x| -(x[0] + x[1] + x[2]).exp()).n(64).abs_tol(1e-4).seed(seed);
            let estimate = job.run_bayesian(&cubature).unwrap();
            assert!(
                (estimate.mean() - exact).abs() < 1e-4 && estimate.n() <= 1 << 15,
                "{estimate}"
            );
            assert!(estimate.n() > 64 && !estimate.missed_tolerance());
        }
    }
    let usual = |job: Integration<'_>| job.n(256).seed(1).run_bayesian(&BayesianCubature::new());
    assert_eq!(usual(integrate(2, |_| -2.0)).unwrap().mean(), -2.0);
    assert!(
        usual(integrate(2, |x| x[0] * x[1]).abs_tol(1e-12).max_n(512)).unwrap().missed_tolerance()
    );
    let Err(Error::NonFinite { point, .. }) = usual(integrate(2, |x| (x[1] - x[0]).sqrt())) else {
        panic!()
    };
    assert!(point[0] > point[1]);
    for sampling in [
        Sampling::default().randomize(rqmc::Randomize::Nested),
        Method::MonteCarlo.into(),
        Sampling::new(Method::Lattice).baker(true),
    ] {
        assert!(matches!(
            usual(integrate(2, |x| x[0]).method(sampling)),
            Err(Error::NotApplicable { .. })
        ));
    }
}

/// The posterior variance from the dense covariance matrix, with the kernel summed from its Walsh series.
#[test]
fn a_net_agrees_with_dense_algebra() {
    const N: usize = 16;
    let f = |x: &[f64]| (x[0] + 2.0 * x[1]).exp();
    let mut rows = [0.0; 2 * N];
    Sampling::default()
        .sampler(2, None)
        .unwrap()
        .replicate(3, 0)
        .unwrap()
        .fill_rows(0, &mut rows)
        .unwrap();
    let points = Vec::from_iter(rows.chunks(2));
    let series = |a: f64, b: f64| -> f64 {
        let difference = ((a * 4096.0) as u16 ^ (b * 4096.0) as u16).reverse_bits() >> 4;
        let term = |k: u16| {
            (-1f64).powi((k & difference).count_ones() as i32) / 8f64.powi(k.ilog2() as i32)
        };
        (1..4096).map(term).sum::<f64>() / 8.0
    };
    let covariance = |a: &[f64], b: &[f64]| (1.0 + series(a[0], b[0])) * (1.0 + series(a[1], b[1]));
    let solve = |right: &[f64]| {
        let mut x = vec![0.0; N];
        let matrix = Vec::from_iter(
            points.iter().map(|a| Vec::from_iter(points.iter().map(|b| covariance(a, b)))),
        );
        // Gauss and Seidel's iteration.
        for i in (0..N).cycle().take(100_000) {
            x[i] += (right[i] - (0..N).map(|j| matrix[i][j] * x[j]).sum::<f64>()) / matrix[i][i];
        }
        right.iter().zip(x).map(|(a, b)| a * b).sum::<f64>()
    };
    let mean = points.iter().map(|x| f(x)).sum::<f64>() / N as f64;
    let scale = solve(&Vec::from_iter(points.iter().map(|x| f(x) - mean))) / N as f64;
    let cubature = BayesianCubature::new().periodization(Periodization::None).weight(1.0);
    let job = integrate(2, f).method(Method::Sobol).n(N as u64).seed(3).guards(rqmc::Guards::Off);
    let std_error = job.run_bayesian(&cubature).unwrap().std_error();
    assert!(
        (std_error / (scale * (1.0 - solve(&[1.0; N]))).sqrt() - 1.0).abs() < 1e-4,
        "{std_error}"
    );
}

#[test]
fn a_surrogate_has_the_reference_value() {
    let lattice =
        Sampler::unrandomized(rqmc::lattice::Lattice::new(233, &[1, 144]).unwrap()).unwrap();
    let kernel =
        BayesianCubature::new().periodization(Periodization::None).weight(TAU.powi(4) / 24.0);
    let job = integrate(2, |x| ((TAU * x[0]).sin() + (TAU * x[1]).sin()).exp());
    let surrogate = job.sampler(lattice).n(233).run_surrogate(&kernel).unwrap();
    // The reference has the prior mean 0, and ours is fitted.
    assert!((surrogate.predict(&[0.1, 0.2]).unwrap() - 4.6592123345).abs() < 1e-5);
    assert!(surrogate.predict(&[0.1, 1.2]).is_err() && surrogate.variance(&[0.1]).is_err());
}

#[test]
fn a_surrogate_searches_for_its_own_lattice() {
    let job = || integrate(2, |x| x[0].exp() * x[1].cos()).n(2048).seed(1);
    let [searched, built_in] = [job(), job().method(Method::Lattice)]
        .map(|job| job.run_surrogate(&BayesianCubature::new()).unwrap().error());
    assert!(searched < built_in, "{searched} {built_in}");
}

#[test]
fn a_surrogate_interpolates_and_knows_its_error() {
    let f = |x: &[f64]| 100.0 + (x[0] + 0.5 * x[1]).exp();
    let others =
        Sampling::new(Method::MonteCarlo).sampler(3, None).unwrap().replicate(9, 0).unwrap();
    // These are 1% and 5% of the function's standard deviation.
    for (method, most) in [(Method::Lattice, 0.007), (Method::Sobol, 0.035)] {
        let job = integrate(3, f).method(method).n(1024).seed(1);
        let surrogate = job.run_surrogate(&BayesianCubature::new()).unwrap();
        let (mut squares, mut variances) = (0.0, 0.0);
        for x in others.iter_points(0..400).unwrap() {
            squares += (surrogate.predict(&x).unwrap() - f(&x)).powi(2) / 400.0;
            variances += surrogate.variance(&x).unwrap() / 400.0;
        }
        let ratios = [surrogate.error(), variances.sqrt()].map(|error| error / squares.sqrt());
        assert!(
            squares.sqrt() < most && ratios.iter().all(|ratio| (0.25..4.0).contains(ratio)),
            "{method}: {squares} {ratios:?}"
        );
        assert!(surrogate.weights()[2] < 0.01 * surrogate.weights()[0], "{surrogate:?}");
        let own = Sampling::new(method).sampler(3, None).unwrap().replicate(1, 0).unwrap();
        for x in own.iter_points(0..8).unwrap().filter(|_| method == Method::Sobol) {
            assert!((surrogate.predict(&x).unwrap() - f(&x)).abs() < 1e-6);
            assert!(surrogate.variance(&x).unwrap() < 1e-4 * variances);
        }
    }
}
