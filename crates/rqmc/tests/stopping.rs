//! Tolerances, budgets, progress and cancellation, and the other kinds of estimate.

use std::{
    ops::ControlFlow,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use rqmc::{Error, Integration, IntervalKind, Method, Randomize, Warning};

fn job() -> Integration<'static> {
    rqmc::integrate(3, |x| (x[0] + x[1] * x[2]).exp()).seed(1)
}

fn half_width(estimate: &rqmc::Estimate) -> f64 {
    estimate.interval().unwrap().upper - estimate.mean()
}

#[test]
fn it_stops_at_the_first_size_that_is_enough_and_evaluates_nothing_twice() {
    for (method, factor) in
        [(Method::Sobol, 2), (Method::Faure, 3), (Method::Lattice, 2), (Method::Halton, 2)]
    {
        let calls = AtomicU64::new(0);
        let counting = |x: &[f64]| {
            calls.fetch_add(1, Relaxed);
            (x[0] + x[1] * x[2]).exp()
        };
        let estimate =
            rqmc::integrate(3, counting).method(method).seed(1).abs_tol(1e-5).run().unwrap();
        let n = estimate.n();
        assert!(
            n > 1024 && half_width(&estimate) <= 1e-5 && estimate.warnings().is_empty(),
            "{method}"
        );
        assert_eq!(calls.into_inner(), estimate.evaluations());
        assert!((257..1800).contains(&(estimate.evaluations() - 10 * n)), "those of the probe");
        let direct = |n| job().method(method).n(n).run().unwrap();
        assert_eq!(
            direct(n).outputs()[0].replicate_means(),
            estimate.outputs()[0].replicate_means()
        );
        assert!(half_width(&direct(n / factor)) > 1e-5, "{method}");
    }
}

#[test]
fn either_tolerance_is_enough_and_every_output_counts() {
    let n = |job: Integration<'_>| job.run().unwrap().n();
    let mean = job().run().unwrap().mean();
    assert_eq!(n(job().rel_tol(1e-6)), n(job().abs_tol(1e-6 * mean)));
    assert_eq!(n(job().rel_tol(1e-6).abs_tol(1e-30)), n(job().rel_tol(1e-6)));
    let both = rqmc::integrate_outputs(3, 2, |x, y| {
        y.copy_from_slice(&[1e-9 * x[0].sqrt(), (x[0] + x[1] * x[2]).exp()])
    });
    assert_eq!(n(both.seed(1).abs_tol(1e-6)), n(job().abs_tol(1e-6)));
}

#[test]
fn a_spent_budget_is_not_success() {
    for (job, n) in [
        (job().max_n(5000), 4096),
        (job().max_n(100), 64),
        (job().method(Method::Lattice).start((1 << 22) - 2048), 2048),
    ] {
        let estimate = job.abs_tol(1e-13).run().unwrap();
        assert!(
            estimate.missed_tolerance() && estimate.to_string().ends_with("short of the tolerance")
        );
        assert_eq!(estimate.warnings(), [Warning::ToleranceNotMet { n, cancelled: false }]);
    }
}

#[test]
fn a_run_that_has_seen_only_one_value_looks_further() {
    let rare = rqmc::integrate(1, |x| f64::from(u8::from(x[0] < 1e-5)))
        .n(2)
        .seed(1)
        .rel_tol(0.1)
        .run()
        .unwrap();
    assert!((rare.mean() / 1e-5 - 1.0).abs() < 0.3, "{rare}");
    let constant = rqmc::integrate(1, |_| -2.0).abs_tol(1e-3).run().unwrap();
    assert_eq!((constant.mean(), constant.missed_tolerance()), (-2.0, false));
}

#[test]
fn progress_counts_every_evaluation_and_can_cancel() {
    let most = AtomicU64::new(0);
    let watch = |progress: rqmc::Progress| {
        assert!(progress.done <= progress.planned);
        most.fetch_max(progress.done, Relaxed);
        ControlFlow::Continue(())
    };
    let estimate = job().abs_tol(1e-6).run_with_progress(watch).unwrap();
    assert_eq!(
        (most.into_inner(), &estimate),
        (10 * estimate.n(), &job().abs_tol(1e-6).run().unwrap())
    );

    let cancel = |progress: rqmc::Progress| {
        if progress.planned > 50_000 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let estimate = job().abs_tol(1e-13).run_with_progress(cancel).unwrap();
    assert_eq!(estimate.warnings(), [Warning::ToleranceNotMet { n: 4096, cancelled: true }]);
    assert!(matches!(job().n(1 << 40).run_with_progress(cancel), Err(Error::Cancelled)));
}

#[test]
fn the_median_and_the_shape_of_the_replicates() {
    let estimate = job().n(64).replicates(7).interval(IntervalKind::Median).run().unwrap();
    let output = &estimate.outputs()[0];
    let mut means = output.replicate_means().to_vec();
    means.sort_by(f64::total_cmp);
    assert_eq!((estimate.value(), estimate.interval().unwrap().lower), (means[3], means[0]));
    let moment =
        |power| means.iter().map(|mean| (mean - estimate.mean()).powi(power)).sum::<f64>() / 7.0;
    assert!((output.skewness().unwrap() - moment(3) / moment(2).powf(1.5)).abs() < 1e-9);
    assert!((output.excess_kurtosis().unwrap() + 3.0 - moment(4) / moment(2).powi(2)).abs() < 1e-9);
}

#[test]
fn every_kind_keeps_the_sign_of_a_constant() {
    use IntervalKind::{Bernstein, Betting, BootstrapT, Median, Percentile, Student};
    for kind in [Student, Percentile, BootstrapT, Bernstein(-3.0, 0.0), Betting(-3.0, 0.0), Median]
    {
        let estimate = rqmc::integrate(1, |_| -2.0).n(4).interval(kind).run().unwrap();
        assert!(
            estimate.value() == -2.0 && estimate.interval().unwrap().contains(-2.0),
            "{kind:?}"
        );
    }
}

#[test]
fn what_does_not_fit_is_refused() {
    for (job, expected) in [
        (job().abs_tol(-1.0), "not negative"),
        (job().rel_tol(0.0), "it is 0"),
        (job().max_n(64), "it needs a tolerance"),
        (job().abs_tol(1.0).n(128).max_n(64), "below the first n"),
        (job().abs_tol(1.0).n(0), "it is 0"),
        (job().abs_tol(1.0).replicates(1), "two or more"),
        (job().abs_tol(1.0).randomize(Randomize::None), "two or more"),
        (job().abs_tol(1.0).method(Method::LatinHypercube), "cannot be extended"),
        (
            job().abs_tol(1.0).interval(IntervalKind::Betting(0.0, 9.0)),
            "narrows with more replicates",
        ),
        (job().interval(IntervalKind::Median).replicates(5), "at least 6"),
        // The means are all near 2.3, and single values are not.
        (job().interval(IntervalKind::Betting(0.0, 5.0)), "outside its bounds [0, 5]"),
    ] {
        let message = job.run().unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

/// The integral of `job`: (e - 1) times the sum of 1 / (k k!) from k = 1.
const EXACT: f64 = (std::f64::consts::E - 1.0) * 1.317_902_151_454_404;

#[test]
fn replicates_are_added_only_if_allowed_and_if_that_is_cheaper() {
    let (mut added, mut costs) = (0, [0, 0]);
    for seed in 0..20 {
        let job = || job().seed(seed).abs_tol(1e-5);
        let (usual, topped) = (job().run().unwrap(), job().max_replicates(20).run().unwrap());
        assert!(
            usual.replicates() == 10 && topped.replicates() <= 20 && half_width(&topped) <= 1e-5
        );
        assert!((topped.mean() - EXACT).abs() < 2e-5);
        added += usize::from(topped.replicates() > 10);
        costs = [costs[0] + usual.evaluations(), costs[1] + topped.evaluations()];
    }
    assert!(added > 0 && costs[1] < costs[0], "{added} {costs:?}");
    assert!(
        job().max_replicates(20).run().is_err()
            && job().abs_tol(1.0).max_replicates(5).run().is_err()
    );
}

#[test]
fn the_decay_of_coefficients_stops_one_replicate_early() {
    let decay = || job().interval(IntervalKind::Decay);
    for method in [Method::Sobol.into(), rqmc::Sampling::new(Method::Lattice).baker(true)] {
        let runs =
            Vec::from_iter((0..20).map(|seed| {
                decay().method(method.clone()).abs_tol(1e-5).seed(seed).run().unwrap()
            }));
        assert!(
            runs.iter().all(|run| run.replicates() == 1
                && run.n() <= 1 << 16
                && run.warnings().is_empty())
        );
        // At a true 95%, four misses come once in 60 times.
        assert!(runs.iter().filter(|run| (run.mean() - EXACT).abs() > 1e-5).count() < 4);
    }
    let rough =
        rqmc::integrate(8, |x| (9.0 * x.iter().sum::<f64>()).cos()).interval(IntervalKind::Decay);
    assert_eq!(rough.n(4096).seed(1).run().unwrap().warnings()[0].code(), "slow_decay");
    for refused in
        [decay().n(1000), decay().n(128), decay().replicates(5), decay().method(Method::Halton)]
    {
        assert!(matches!(refused.run(), Err(Error::NotApplicable { .. })));
    }
}
