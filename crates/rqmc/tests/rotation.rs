//! `adapt` on functions of many normals, against closed forms.

use std::sync::atomic::{AtomicU64, Ordering};

use rqmc::{
    Comparison, Distribution, Error, Estimate, Estimator, Guards, Integration, Method, Study, simd,
    stats::Change, transform::Marginals,
};

const STEPS: usize = 24;

fn beyond(z: f64) -> f64 {
    let mut value = [-z];
    simd::normal_cdf(&mut value);
    value[0]
}

/// The average place of a random walk, scaled to be a standard normal.
fn average_place(steps: &[f64]) -> f64 {
    let weight = |step: usize| (steps.len() - step) as f64;
    let length = (0..steps.len()).map(|step| weight(step).powi(2)).sum::<f64>().sqrt();
    steps.iter().enumerate().map(|(step, z)| weight(step) * z).sum::<f64>() / length
}

/// A call on a geometric average, whose mean is that of Black and Scholes.
fn call(steps: &[f64]) -> f64 {
    (0.2 * average_place(steps)).exp_m1().max(0.0)
}

fn mean_of_call() -> f64 {
    0.02f64.exp() * beyond(-0.2) - 0.5
}

fn digital(steps: &[f64]) -> f64 {
    f64::from(average_place(steps) > 0.7)
}

fn normals(dim: usize) -> Marginals {
    Marginals::new(vec![Distribution::normal(0.0, 1.0).unwrap(); dim])
}

fn job<'a>(payoff: impl Fn(&[f64]) -> f64 + Sync + 'a) -> Integration<'a> {
    rqmc::expectation(normals(STEPS), payoff).n(4096).seed(7)
}

fn scores(point: &[f64]) -> Vec<f64> {
    let mut scores = point.to_vec();
    simd::normal_quantile(&mut scores);
    scores
}

fn change(estimate: &Estimate) -> Change {
    estimate.adaptation().unwrap().change
}

fn cost(estimate: &Estimate) -> f64 {
    estimate.std_error().powi(2) * estimate.evaluations() as f64
}

#[track_caller]
fn assert_near(estimate: &rqmc::Summary, exact: f64) {
    let interval = estimate.interval().unwrap();
    assert!(
        (estimate.value() - exact).abs() < interval.upper - interval.lower,
        "{estimate} misses {exact}"
    );
}

#[test]
fn a_rotation_lowers_the_cost_of_a_path_and_counts_its_pilots() {
    let calls = AtomicU64::new(0);
    let counted = |steps: &[f64]| {
        calls.fetch_add(1, Ordering::Relaxed);
        call(steps)
    };
    let adapted = job(counted).adapt(true).run().unwrap();
    let plain = job(call).run().unwrap();
    assert_near(&adapted.outputs()[0], mean_of_call());
    assert!(cost(&adapted) < cost(&plain) / 20.0, "{adapted} {plain}");
    assert_eq!(adapted.evaluations(), calls.load(Ordering::Relaxed));
    let choice = adapted.adaptation().unwrap();
    assert!(choice.change == Change::Rotation && choice.gain.unwrap() > 5.0, "{choice}");
    assert!(plain.adaptation().is_none() && plain.to_string().contains("adapt"));
    assert!(!adapted.suggests_adapting());
    assert_eq!(adapted, job(call).adapt(true).threads(1).run().unwrap());
}

#[test]
fn normals_that_skip_the_cube_are_those_that_pass_through_it() {
    let through_cube = |x: &[f64]| call(&scores(x)) + 1e-3 * x[3];
    let expected = rqmc::integrate(STEPS, through_cube).n(4096).seed(7).adapt(true).run().unwrap();
    assert_eq!(change(&expected), Change::Rotation);

    let mut inputs = vec![Distribution::normal(0.0, 1.0).unwrap(); STEPS];
    inputs[3] = Distribution::uniform(0.0, 1.0).unwrap();
    let of_mixed = |mut inputs: Vec<f64>| {
        let uniform = inputs[3];
        simd::normal_quantile(&mut inputs[3..4]);
        call(&inputs) + 1e-3 * uniform
    };
    let transformed = rqmc::expectation(Marginals::new(inputs), |x| of_mixed(x.into()));
    let drawn = rqmc::simulate(|draws| {
        of_mixed(
            (0..STEPS).map(|j| if j == 3 { draws.uniform() } else { draws.normal() }).collect(),
        )
    });
    let transformed = transformed.n(4096).seed(7).adapt(true).run().unwrap();
    let drawn = drawn.n(4096).seed(7).adapt(true).run().unwrap();
    assert!((transformed.mean() - expected.mean()).abs() < 1e-13);
    assert!((drawn.mean() - expected.mean()).abs() < 1e-13);
}

#[test]
fn a_flat_jump_is_faced_exactly() {
    // The signs make this direction unlike any wave of a random walk.
    let mixed = |steps: &[f64]| {
        digital(&Vec::from_iter(
            steps.iter().enumerate().map(|(j, z)| if j * j % 7 < 2 { -z } else { *z }),
        ))
    };
    let faced = job(mixed).adapt(true).run().unwrap();
    assert_near(&faced.outputs()[0], beyond(0.7));
    assert!(
        change(&faced) == Change::Rotation && faced.variance_ratio().is_none_or(|x| x > 1000.0)
    );
}

#[test]
fn lines_take_the_place_of_points_where_they_win() {
    // The trials are random, so some seeds keep rotated points. Every seed must give the right answer.
    let runs = (0..8).map(|seed| job(call).n(1 << 14).seed(seed).adapt(true).run().unwrap());
    let runs = Vec::from_iter(runs);
    for run in &runs {
        assert_near(&run.outputs()[0], mean_of_call());
        assert!(run.n() == 1 << 14 && run.evaluations() < 2 * 10 * (1 << 14), "{run}");
    }
    let lined = Vec::from_iter(runs.iter().filter(|run| change(run) == Change::Preintegration));
    assert!(lined.len() > runs.len() / 2, "only {} runs took lines", lined.len());
    assert!(lined.iter().all(|run| run.std_error() < 1e-7));

    let to_tolerance = rqmc::expectation(normals(STEPS), call).adapt(true).abs_tol(1e-6).seed(7);
    let to_tolerance = to_tolerance.run().unwrap();
    assert!(
        !to_tolerance.missed_tolerance() && (to_tolerance.mean() - mean_of_call()).abs() < 1e-6
    );
}

#[test]
fn lines_are_not_chosen_where_they_would_miss_a_rare_loss() {
    // One run in 4300 meets the loss. Its direction lies across the leading one, and along no input.
    let with_a_loss = |steps: &[f64]| {
        let across = (steps[STEPS - 2] - 2.0 * steps[STEPS - 1]) / 5f64.sqrt();
        call(steps) + 0.1 * f64::from(across > 3.5)
    };
    let adapted = job(with_a_loss).n(1 << 13).adapt(true).run().unwrap();
    assert_eq!(change(&adapted), Change::Rotation);
    assert_near(&adapted.outputs()[0], mean_of_call() + 0.1 * beyond(3.5));
}

#[test]
fn a_nearly_linear_path_is_rotated_for_what_a_large_run_gains() {
    let bond = |steps: &[f64]| (-0.1 * average_place(steps)).exp();
    let adapted = job(bond).n(1 << 14).adapt(true).run().unwrap();
    assert_near(&adapted.outputs()[0], 0.005f64.exp());
    assert_eq!(change(&adapted), Change::Rotation);
}

#[test]
fn several_outputs_all_gain() {
    // The second output is a digital option on the last place of the walk.
    let both = |steps: &[f64], outputs: &mut [f64]| {
        outputs[0] = 1e-9 * call(steps);
        outputs[1] = f64::from(steps.iter().sum::<f64>() > 0.0);
    };
    let run = |adapts| {
        rqmc::expectation_outputs(normals(STEPS), 2, both).n(4096).seed(7).adapt(adapts).run()
    };
    let adapted = run(true).unwrap();
    let plain = run(false).unwrap();
    for (output, exact) in [1e-9 * mean_of_call(), 0.5].into_iter().enumerate() {
        assert_near(&adapted.outputs()[output], exact);
        assert!(adapted.outputs()[output].std_error() < plain.outputs()[output].std_error() / 2.0);
    }
}

#[test]
fn a_thousand_steps_are_rotated() {
    let adapted = rqmc::expectation(normals(1000), call).n(512).seed(7).adapt(true).run().unwrap();
    assert_near(&adapted.outputs()[0], mean_of_call());
    assert!(change(&adapted) == Change::Rotation && adapted.variance_ratio().unwrap() > 200.0);
}

#[test]
fn a_model_that_no_change_helps_gets_the_plain_estimate_for_few_pilots() {
    let additive =
        |x: &[f64]| x.iter().zip(1..).map(|(x, j)| (f64::from(j) * x).sin()).sum::<f64>() + 9.0;
    let run = |adapts| rqmc::integrate(8, additive).n(1024).seed(7).adapt(adapts).run().unwrap();
    assert_eq!(run(true), run(false));
    let choice = run(true).adaptation().unwrap();
    assert!(choice.change == Change::None && choice.gain.is_none() && choice.evaluations < 1500);
    // Independent points look the same from every direction.
    let independent = job(call).method(Method::MonteCarlo).keep(true).adapt(true).run().unwrap();
    assert_eq!(independent.adaptation().unwrap().evaluations, 0);
}

#[test]
fn kept_values_give_quantiles_and_failures_name_the_rotated_point() {
    let kept = job(average_place).n(1024).keep(true).adapt(true).run().unwrap();
    assert_eq!(change(&kept), Change::Rotation);
    assert_near(&kept.outcomes().unwrap().quantile(0.975).unwrap().outputs()[0], 1.959963984540054);

    let failing = |x: &[f64]| if x[5] > 0.99 { f64::NAN } else { call(&scores(x)) };
    let mut study = Study::new(Estimator::Mean);
    for (name, value) in [("n", "1024"), ("seed", "7"), ("adapt", "true"), ("keep", "true")] {
        study.set(name, value).unwrap();
    }
    let model = rqmc::integrand(STEPS, failing);
    let Err(Error::NonFinite { point, .. }) = study.run(&model) else { panic!("it must fail") };
    assert!(point[5] > 0.99);
    let findings = study.set("on-failure", "skip").unwrap().run(&model).unwrap();
    assert_eq!(change(findings.estimate().unwrap()), Change::Rotation);
    assert!((70..140).contains(&findings.skipped_runs().len()));
    assert!(findings.skipped_runs().iter().all(|run| run.point[5] > 0.99));
}

#[test]
fn a_rotation_hides_no_rare_jump_of_one_input() {
    // About one run in 300000 meets the loss, so these almost surely do not.
    let with_a_loss = |steps: &[f64]| call(steps) + 1000.0 * f64::from(steps[2] > 4.5);
    for n in [4096, 8192] {
        let adapted = job(with_a_loss).n(n).adapt(true).run().unwrap();
        assert_ne!(change(&adapted), Change::None);
        assert!(
            adapted.interval().unwrap().contains(mean_of_call() + 1000.0 * beyond(4.5)),
            "{adapted}"
        );
    }
}

#[test]
fn a_comparison_tries_a_rotation() {
    let model = rqmc::integrand(STEPS, |x| call(&scores(x)));
    let ranking = Comparison::new().max_n(2048).replicates(10).seed(7).run(&model).unwrap();
    assert_eq!(ranking.best().to_string(), "sobol, lms, adapt");
    assert!(ranking.recommendation().contains("pilots"));
    assert_eq!(ranking.methods().iter().filter(|each| each.adaptation().is_some()).count(), 1);
}

/// Each payoff is of two inputs, with its exact mean.
#[test]
fn a_kink_or_a_jump_is_integrated_out_in_about_thirty_evaluations() {
    type Payoff = fn(&[f64]) -> f64;
    fn along(x: &[f64]) -> f64 {
        let z = scores(x);
        0.8 * z[0] + 0.6 * z[1]
    }
    let payoffs: [(Payoff, f64); 5] = [
        (|x| (0.2 * along(x)).exp_m1().max(0.0), mean_of_call()),
        (|x| (-(0.2 * along(x)).exp_m1()).max(0.0), mean_of_call() - 0.02f64.exp_m1()),
        (|x| f64::from(along(x) < 0.7), beyond(-0.7)),
        (|x| if along(x) > 0.0 { (0.2 * along(x)).exp() } else { 0.0 }, mean_of_call() + 0.5),
        (|x| (x[0] + x[1] - 1.0).max(0.0), 1.0 / 6.0),
    ];
    for (payoff, exact) in payoffs {
        let estimate = rqmc::integrate(2, payoff)
            .preintegrate(0)
            .guards(Guards::Values)
            .seed(7)
            .run()
            .unwrap();
        assert_near(&estimate.outputs()[0], exact);
        assert!(estimate.std_error() < 2e-5, "{estimate}");
        assert!(estimate.evaluations() < 45 * 10 * 1024, "{}", estimate.evaluations());
    }
}
