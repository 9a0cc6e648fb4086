//! Importance weights inside wrappers and far from 1, and what wrappers cost.

use rqmc::{
    Estimate, Integrand, Integration, Method, integrand, integrand_outputs, integrate_outputs,
    stats::{Antithetic, Importance, Preintegrated},
};

#[track_caller]
fn assert_near(estimate: &Estimate, exact: f64, tolerance: f64) {
    assert!((estimate.mean() - exact).abs() < tolerance, "{estimate}, not {exact}");
}

#[test]
fn wrappers_average_weights_and_not_their_logarithms() {
    // The first coordinate has the density 2 x.
    let weighted = |constant: f64| {
        integrand_outputs(2, 2, move |x, y| {
            y.copy_from_slice(&[x[0] * x[1], constant + (2.0 * x[0]).ln()]);
        })
    };
    for (importance, constant) in [
        (Importance::Exact, 0.0),
        (Importance::SelfNormalized, -5000.0),
        (Importance::SelfNormalized, 1e6),
    ] {
        let wrapped: [Box<dyn Integrand>; 4] = [
            Box::new(Antithetic::new(weighted(constant))),
            Box::new(Preintegrated::new(weighted(constant), 0, 1e-8).unwrap()),
            Box::new(Preintegrated::new(weighted(constant), 1, 1e-8).unwrap()),
            Box::new(Antithetic::new(Preintegrated::new(weighted(constant), 1, 1e-8).unwrap())),
        ];
        for integrand in wrapped {
            let job = Integration::new(integrand).importance(importance).n(1024).seed(1);
            assert_near(&job.run().unwrap(), 1.0 / 3.0, 1e-4);
        }
    }
}

#[test]
fn wrappers_keep_controls() {
    let both =
        integrand_outputs(2, 2, |x, y| y.copy_from_slice(&[(x[0] * x[1]).exp(), x[0] * x[1]]));
    let job = Integration::new(Antithetic::new(both)).controls(&[0.25]).replicates(20);
    assert_near(&job.n(1024).seed(1).run().unwrap(), 1.317902151454404, 1e-5);
}

#[test]
fn weights_may_be_rare_and_of_any_size() {
    for log in [-5000.0, 5000.0, -1e15, 1e300, f64::MIN, f64::MAX] {
        for seed in 0..20 {
            let job = integrate_outputs(2, 2, |x, y| {
                y.copy_from_slice(&[x[1], if x[0] < 0.004 { log } else { f64::NEG_INFINITY }]);
            });
            let job = job.importance(Importance::SelfNormalized).n(1 << 13).seed(seed);
            assert_near(&job.run().unwrap(), 0.5, 0.01);
        }
    }
}

#[test]
fn a_rising_scale_leaves_no_trace_of_the_threads() {
    // The weights span 3000 powers of e, so each thread's scale moves many times.
    let run = |threads| {
        let job = integrate_outputs(2, 2, |x, y| y.copy_from_slice(&[x[1], 3000.0 * x[0]]));
        let job = job.importance(Importance::SelfNormalized).method(Method::MonteCarlo);
        format!("{:?}", job.n(1 << 15).seed(1).threads(threads).run().unwrap())
    };
    assert_eq!(run(1), run(3));
}

#[test]
fn the_variance_ratio_is_at_equal_evaluations() {
    // Both points of a pair have the same value, so the second is wasted.
    let symmetric = Antithetic::new(integrand(1, |x| (x[0] - 0.5).powi(2)));
    let job = Integration::new(symmetric).method(Method::MonteCarlo).n(16).replicates(4000);
    let estimate = job.guards(rqmc::Guards::Values).seed(1).run().unwrap();
    assert_eq!(estimate.evaluations(), 2 * 16 * 4000);
    assert!((estimate.variance_ratio().unwrap() - 0.5).abs() < 0.04);
}
