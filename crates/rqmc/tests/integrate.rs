//! The facade as a user meets it.

use rqmc::{Error, Method, Order, PointSet, Randomize, Sampling, Warning, scramble::Shift};

struct Diagonal;

impl PointSet for Diagonal {
    fn dim(&self) -> usize {
        2
    }
    fn capacity(&self) -> u64 {
        1024
    }
    fn point(&self, index: u64, out: &mut [f64]) {
        out.fill(index as f64 / 1024.0);
    }
}

#[test]
fn the_default_is_accurate() {
    let estimate = rqmc::integrate(2, |x| x[0] * x[1].exp()).seed(7).run().unwrap();
    assert_eq!((estimate.n(), estimate.replicates(), estimate.warnings()), (1 << 16, 10, &[][..]));
    assert!((estimate.mean() - (1f64.exp() - 1.0) / 2.0).abs() < 1e-6);
    assert!(estimate.variance_ratio().unwrap() > 1e6);
}

#[test]
fn a_downstream_point_set_needs_three_methods() {
    let job = || rqmc::integrate(2, |x| x[0] + x[1]).points(Diagonal, Shift).seed(1);
    let estimate = job().run().unwrap();
    assert_eq!(estimate.n(), 1024);
    // Each coordinate is a shifted grid, whose mean is within half a step of 1/2.
    assert!(
        estimate.outputs()[0]
            .replicate_means()
            .iter()
            .all(|mean| (mean - 1.0).abs() <= 1.0 / 1024.0)
    );
    assert!(matches!(job().n(1025).run(), Err(Error::Capacity { capacity: 1024, .. })));
    assert!(matches!(job().method(Method::Sobol).run(), Err(Error::NotApplicable { .. })));
    let mismatch = rqmc::integrate(3, |x| x[2]).points(Diagonal, Shift).run().unwrap_err();
    assert!(mismatch.to_string().contains("takes 3 coordinates, and the points have 2"));
}

#[test]
fn outputs_are_kept_apart() {
    let estimate = rqmc::integrate_outputs(2, 2, |x, y| y.copy_from_slice(&[x[0], x[1] * x[1]]))
        .seed(1)
        .run()
        .unwrap();
    assert!((estimate.outputs()[0].mean() - 0.5).abs() < 1e-6);
    assert!((estimate.outputs()[1].mean() - 1.0 / 3.0).abs() < 1e-6);
    assert_eq!(
        estimate.outputs()[1],
        rqmc::integrate(2, |x| x[1] * x[1]).seed(1).run().unwrap().outputs()[0]
    );
}

#[test]
fn an_output_that_is_not_written_is_an_error() {
    let error = rqmc::integrate_outputs(1, 2, |x, y| y[0] = x[0]).run().unwrap_err();
    assert!(matches!(error, Error::NonFinite { output: 1, index: 0, .. }));
    assert!(rqmc::integrate_outputs(1, 0, |_, _| ()).run().is_err());
}

#[test]
fn a_nan_shows_its_point() {
    let error =
        rqmc::integrate(2, |x| if x[0] > x[1] { f64::NAN } else { 1.0 }).seed(1).run().unwrap_err();
    let Error::NonFinite { point, .. } = &error else { panic!("{error}") };
    assert!(point[0] > point[1] && error.to_string().contains(&point[0].to_string()));
}

#[test]
fn unbalanced_runs_work_and_warn() {
    let warnings = |start, n| {
        rqmc::integrate(4, |x| x[0] * x[3])
            .start(start)
            .n(n)
            .seed(1)
            .run()
            .unwrap()
            .warnings()
            .to_vec()
    };
    assert_eq!(warnings(16, 16), []);
    assert_eq!(
        warnings(17, 16),
        [Warning::UnbalancedStart { start: 17, below: 16, above: Some(32) }]
    );
    assert_eq!(
        warnings(0, 1000),
        [Warning::UnbalancedSize { n: 1000, below: Some(512), above: Some(1024) }]
    );
}

#[test]
fn options_that_do_not_apply_are_errors() {
    let job = || rqmc::integrate(1, |x| x[0]);
    for job in [
        job().randomize(Randomize::LinearMatrix).method(Method::MonteCarlo),
        job().method(Method::MonteCarlo).randomize(Randomize::None),
        job().method(Sampling::new(Method::MonteCarlo).order(Order::Gray)),
    ] {
        assert!(matches!(job.run(), Err(Error::NotApplicable { .. })));
    }
}

#[test]
fn names_round_trip_and_typos_get_a_suggestion() {
    assert!(Method::ALL.iter().all(|method| method.name().parse::<Method>().unwrap() == *method));
    assert_eq!("Digital_Shift".parse::<Randomize>().unwrap(), Randomize::DigitalShift);
    assert!("sobel".parse::<Method>().unwrap_err().to_string().contains("did you mean \"sobol\""));
    assert!(matches!("xyzzy".parse::<Method>(), Err(Error::UnknownName { nearest: None, .. })));
}

/// 400 intervals at 95% miss 20 times on average. Twice that is over four standard deviations up.
#[test]
fn intervals_cover() {
    for method in [Method::Sobol, Method::MonteCarlo] {
        let misses = (0..400).filter(|&seed| {
            let job = rqmc::integrate(3, |x| x.iter().sum::<f64>().exp()).method(method);
            !job.n(256)
                .seed(seed)
                .run()
                .unwrap()
                .interval()
                .unwrap()
                .contains((1f64.exp() - 1.0).powi(3))
        });
        let misses = misses.count();
        assert!((3..=40).contains(&misses), "{method}: {misses}");
    }
}

#[test]
fn skipping_failures_refuses_what_it_cannot_serve() {
    let job = || rqmc::integrate_outputs(1, 2, |x, y| y.fill(x[0])).skip_failures(true).n(64);
    let refusals = [
        job().controls(&[0.5]).run(),
        job().domain(&[[0.0, 2.0]]).run(),
        job().run_bayesian(&rqmc::stats::BayesianCubature::new()),
    ];
    for refusal in refusals {
        assert!(matches!(refusal, Err(rqmc::Error::NotApplicable { .. })), "{refusal:?}");
    }
}
