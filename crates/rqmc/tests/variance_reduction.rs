//! Each method is unbiased where it should be, and lowers the variance, on a known answer.

use rqmc::{
    Distribution, Error, Estimate, Integrand, Integration, IntervalKind, Method, Randomize,
    Sampling, Seed, Warning, expectation, expectation_outputs, integrand, integrate,
    integrate_outputs,
    stats::{Antithetic, Importance, Multilevel, Preintegrated},
    testfns,
    transform::{
        BasketCall, Brownian, Construction, Factorization, Gaussian, Marginals, Transformed,
    },
};

fn run(job: Integration<'_>, n: u64, replicates: usize) -> Estimate {
    job.n(n).replicates(replicates).seed(1).run().unwrap()
}

/// The variance of `plain` over that of `reduced`, which must be within 4 standard errors of
/// `exact`.
#[track_caller]
fn gain(plain: &Estimate, reduced: &Estimate, exact: f64) -> f64 {
    assert!((reduced.mean() - exact).abs() < 4.0 * reduced.std_error(), "{reduced}, not {exact}");
    (plain.std_error() / reduced.std_error()).powi(2)
}

fn normal() -> Marginals {
    Marginals::new([Distribution::normal(0.0, 1.0).unwrap()])
}

#[test]
fn controls_take_the_coefficient_that_suits_the_points() {
    // The nested scramble puts one independent point in each stratum.
    for (sampling, coefficient, ratio) in [
        (Sampling::default().randomize(Randomize::Nested), 5.0 / 6.0, 16.0),
        (Method::MonteCarlo.into(), 28.0 / 27.0, 36.0),
    ] {
        let both = integrate_outputs(1, 2, |x, y| y.copy_from_slice(&[x[0].powi(2), x[0].powi(3)]));
        let controlled = run(both.controls(&[0.25]).method(sampling.clone()), 64, 4000);
        let plain = run(integrate(1, |x| x[0] * x[0]).method(sampling), 64, 4000);
        assert_eq!(controlled.outputs().len(), 1);
        assert!((controlled.outputs()[0].coefficients()[0] - coefficient).abs() < 0.015);
        assert!((gain(&plain, &controlled, 1.0 / 3.0) / ratio - 1.0).abs() < 0.15);
    }
}

#[test]
fn the_controlled_interval_is_that_of_a_regression() {
    let job =
        || integrate_outputs(2, 2, |x, y| y.copy_from_slice(&[(x[0] * x[1]).exp(), x[0] * x[1]]));
    let (plain, fitted) = (run(job(), 16, 9), run(job().controls(&[0.25]), 16, 9));
    let [f, h] = [0, 1].map(|k| &plain.outputs()[k]);
    let pairs = || {
        f.replicate_means()
            .iter()
            .zip(h.replicate_means())
            .map(|(y, x)| (y - f.mean(), x - h.mean()))
    };
    let squares: f64 = pairs().map(|(_, x)| x * x).sum();
    let slope = pairs().map(|(y, x)| x * y).sum::<f64>() / squares;
    let variance = pairs().map(|(y, x)| (y - slope * x).powi(2)).sum::<f64>() / 7.0;
    let std_error = (variance * (1.0 / 9.0 + (h.mean() - 0.25).powi(2) / squares)).sqrt();
    assert!((fitted.mean() - (f.mean() - slope * (h.mean() - 0.25))).abs() < 1e-14);
    assert!(
        ((fitted.interval().unwrap().upper - fitted.mean()) / std_error - 2.364624252).abs() < 1e-8
    );

    // A repeated control and a constant one change nothing.
    let more = integrate_outputs(2, 4, |x, y| {
        y.copy_from_slice(&[(x[0] * x[1]).exp(), x[0] * x[1], 3.0 * x[0] * x[1], 1.0])
    });
    assert!(
        (run(more.controls(&[0.25, 0.75, 1.0]), 16, 9).std_error() / std_error - 1.0).abs() < 1e-9
    );
}

#[test]
fn antithetic_points_cancel_the_odd_part() {
    let f = || integrand(1, |x| x[0].exp());
    let plain = run(Integration::new(f()).method(Method::MonteCarlo), 128, 2000);
    let paired = run(Integration::new(Antithetic::new(f())).method(Method::MonteCarlo), 64, 2000);
    assert!((gain(&plain, &paired, 1f64.exp() - 1.0) / 30.93 - 1.0).abs() < 0.2);
}

#[test]
fn importance_sampling_finds_a_tail() {
    let tail = |z: f64| f64::from(u8::from(z > 4.0));
    let shifted = expectation_outputs(normal(), 2, |z, y| {
        y.copy_from_slice(&[tail(z[0] + 4.0), -4.0 * z[0] - 8.0])
    });
    let weighted = run(shifted.importance(Importance::Exact), 1 << 12, 100);
    let plain = run(expectation(normal(), |z| tail(z[0])), 1 << 12, 100);
    assert!(gain(&plain, &weighted, 3.167124183312e-5) > 1e5);
}

#[test]
fn self_normalized_weights_need_no_constant() {
    // The target is Gamma(3), the proposal exponential with mean 3, and values below 0.1 are cut
    // off.
    let job = |constant: f64| {
        let proposal = Marginals::new([Distribution::exponential(3.0).unwrap()]);
        let job = expectation_outputs(proposal, 2, move |x, y| {
            let log = constant + 2.0 * x[0].ln() - x[0] + x[0] / 3.0;
            y.copy_from_slice(&if x[0] < 0.1 {
                [f64::NAN, f64::NEG_INFINITY]
            } else {
                [x[0], log]
            });
        });
        job.importance(Importance::SelfNormalized)
    };
    let (exact, estimate) = (6.631 / 2.21, run(job(-5000.0), 1024, 50));
    let plain = run(job(5000.0).method(Method::MonteCarlo), 1024, 50);
    assert!(gain(&plain, &estimate, exact) > 100.0 && gain(&estimate, &plain, exact) < 0.01);
    // (E w)² / E w² is 3125 / 4374.
    assert!((estimate.effective_size().unwrap() / 51200.0 - 0.7144).abs() < 0.002);
    let covers = |seed| {
        job(0.0)
            .method(Method::MonteCarlo)
            .n(64)
            .seed(seed)
            .run()
            .unwrap()
            .interval()
            .unwrap()
            .contains(exact)
    };
    assert!((922..=978).contains(&(0..1000).filter(|&seed| covers(seed)).count()));
    assert!(job(0.0).abs_tol(1e-5).seed(1).run().unwrap().std_error() < 1e-5);
}

#[test]
fn misused_weights_and_controls_are_named() {
    let job = |log: fn(f64) -> f64| {
        integrate_outputs(1, 2, move |x, y| y.copy_from_slice(&[-2.0, log(x[0])])).n(1024).seed(1)
    };
    let peaked = job(|x| -3000.0 * x).importance(Importance::SelfNormalized).run().unwrap();
    assert!(peaked.mean() == -2.0 && matches!(peaked.warnings()[0], Warning::UnevenWeights { .. }));
    assert_eq!(job(|x| x).controls(&[0.5]).run().unwrap().mean(), -2.0);
    for (job, words) in [
        (job(|_| f64::NEG_INFINITY).importance(Importance::SelfNormalized), "weights are 0"),
        (job(|_| f64::NAN).importance(Importance::Exact), "output 2 of the integrand is NaN"),
        (job(|x| x).controls(&[0.5, 0.5]), "there are only 2"),
        (job(|x| x).controls(&[f64::NAN]), "mean of a control"),
        (job(|x| x).controls(&[0.5]).replicates(2), "at least 3"),
        (job(|x| x).controls(&[0.5]).interval(IntervalKind::Median), "Student's t"),
    ] {
        let error = job.run().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn quadrature_smooths_a_jump_and_a_kink() {
    for (function, least) in [(testfns::Ridge::Jump, 1e3), (testfns::Ridge::PieceLinGauss, 3.0)] {
        let function = function.function(2).unwrap();
        let smooth = Preintegrated::new(&function, 1, 1e-9).unwrap();
        let (plain, smooth) =
            (run(Integration::new(&function), 256, 20), run(Integration::new(smooth), 256, 20));
        assert!(gain(&plain, &smooth, function.mean()) > least);
    }
    // Along x1, this has the integral x0 for every x0.
    let triangle =
        Preintegrated::new(integrand(2, |x| f64::from(u8::from(x[1] < x[0]))), 1, 1e-11).unwrap();
    let (got, wanted) =
        (run(Integration::new(triangle), 1, 300), run(integrate(1, |x| x[0]), 1, 300));
    let [got, wanted] = [&got, &wanted].map(|estimate| estimate.outputs()[0].replicate_means());
    assert!(got.iter().zip(wanted).all(|(got, wanted)| (got - wanted).abs() < 1e-10));

    let noise = integrand(2, |x| Seed::new(x[0].to_bits()).word(0) as f64);
    let error = Integration::new(Preintegrated::new(noise, 0, 1e-6).unwrap()).run().unwrap_err();
    assert!(error.to_string().contains("too rough along coordinate 1"));
    assert!(Preintegrated::new(integrand(2, |_| 0.0), 2, 1e-6).is_err());
}

#[test]
fn preintegration_along_the_active_subspace_prices_the_asian_call() {
    let times = Vec::from_iter((1..=16).map(|k| f64::from(k) / 16.0));
    let drift = Vec::from_iter(times.iter().map(|t| 100f64.ln() + 0.03 * t));
    let logs = Brownian::correlated(&times, 1, &[0.04], Construction::Steps)
        .unwrap()
        .to_gaussian(&drift)
        .unwrap();
    let discount = (-0.05f64).exp();
    let payoff = integrand(16, |x| {
        discount * (x.iter().map(|x| x.exp()).sum::<f64>() / 16.0 - 100.0).max(0.0)
    });
    let pilot = Sampling::default().sampler(16, None).unwrap().replicate(2, 0).unwrap();
    let aligned = logs.aligned(&payoff, &pilot, 128).unwrap();
    let call = BasketCall::new(&aligned, &[discount / 16.0; 16], discount * 100.0).unwrap();

    let plain = run(Integration::new(Transformed::new(&logs, &payoff)), 4096, 20);
    let smooth = run(Integration::new(&call), 4096, 20);
    // One replicate has a standard deviation of about 5e-5, against 1e-2.
    assert!(
        gain(&plain, &smooth, 6.057894) > 4e4 / 9.0 && smooth.std_error() * 20f64.sqrt() < 1.5e-4
    );
    let by_quadrature = Preintegrated::new(Transformed::new(&aligned, &payoff), 0, 1e-10).unwrap();
    let [a, b] =
        [&by_quadrature as &dyn Integrand, &call].map(|f| run(Integration::new(f), 8, 2).mean());
    assert!((a - b).abs() < 1e-8, "{a} and {b}");

    assert!(logs.aligned(&integrand(16, |_| 1.0), &pilot, 8).is_err());
    let opposed =
        Gaussian::new(&[0.0; 2], &[1.0, -0.5, -0.5, 1.0], Factorization::Cholesky).unwrap();
    assert!(matches!(BasketCall::new(&opposed, &[1.0; 2], 1.0), Err(Error::NotApplicable { .. })));
}

/// The European call by Milstein's scheme with 2^level steps, less that with half as many.
fn milstein(
    level: usize,
    sampling: &Sampling,
) -> Result<(impl Integrand + Send + use<>, rqmc::Sampler), Error> {
    let steps = 1 << level;
    let payoff = move |path: &[f64], stride: usize| {
        let h = stride as f64 / steps as f64;
        let ends = path.iter().skip(stride - 1).step_by(stride);
        let (price, _) = ends.fold((1.0, 0.0), |(price, before), &now| {
            let w = now - before;
            (price * (1.0 + 0.05 * h + 0.2 * w + 0.02 * (w * w - h)), now)
        });
        (-0.05f64).exp() * (price - 1.0f64).max(0.0)
    };
    let times = Vec::from_iter((1..=steps).map(|k| k as f64 / steps as f64));
    let difference = integrand(steps, move |path| {
        payoff(path, 1) - if level > 0 { payoff(path, 2) } else { 0.0 }
    });
    Ok((
        Transformed::new(Brownian::new(&times, Construction::Bridge)?, difference),
        sampling.sampler(steps, None)?,
    ))
}

#[test]
fn multilevel_meets_its_target_for_less_than_monte_carlo() {
    let price = |plan: Multilevel, sampling: Sampling| {
        plan.run(|level| milstein(level, &sampling)).unwrap()
    };
    let runs = Vec::from_iter(
        (0..20).map(|seed| price(Multilevel::new(1e-4).seed(seed), Sampling::default())),
    );
    let squares: f64 = runs.iter().map(|run| (run.mean() - 0.10450584).powi(2)).sum();
    assert!((squares / 20.0).sqrt() < 1.3e-4);
    runs.iter().for_each(|run| assert_eq!(run.warnings(), []));
    let levels = runs[0].levels();
    assert!((6..=10).contains(&levels.len()) && levels[0].n() > 30 * levels[levels.len() - 1].n());
    let plain = price(Multilevel::new(1e-4).seed(0), Method::MonteCarlo.into());
    assert!(plain.cost() > 20.0 * runs[0].cost());

    for (plan, out_of_levels) in
        [(Multilevel::new(1e-4).max_levels(3), true), (Multilevel::new(1e-4).budget(1e4), false)]
    {
        let short = price(plan.seed(0), Sampling::default());
        assert_eq!(short.warnings(), [Warning::TargetNotMet { out_of_levels }]);
        assert!(short.to_string().ends_with("short of the target"));
    }
    let constant = |level| {
        Ok((
            integrand(1, move |_| if level == 0 { -2.0 } else { 0.0 }),
            Sampling::default().sampler(1, None)?,
        ))
    };
    assert_eq!(Multilevel::new(1e-3).run(constant).unwrap().mean(), -2.0);
    assert!(
        Multilevel::new(0.0).run(constant).is_err()
            && Multilevel::new(1.0).replicates(1).run(constant).is_err()
    );
}
