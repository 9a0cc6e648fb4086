//! An option may change the width of an interval, but never the answer. Each model here has a known answer,
//! and hides it from some option. `cargo xtask study agreement` measures the same over many seeds.

use std::{
    f64::consts::{PI, TAU},
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use rqmc::{
    Distribution, Estimate, Guards, Integration, expectation, expectation_outputs, integrate,
    integrate_outputs,
    stats::{Importance, Plan},
    transform::Marginals,
};

const LINE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

fn bell(x: f64, mean: f64, deviation: f64) -> f64 {
    (-0.5 * ((x - mean) / deviation).powi(2)).exp() / (deviation * TAU.sqrt())
}

fn peak(x: &[f64], center: f64, deviation: f64) -> f64 {
    x.iter().map(|&x| bell(x, center, deviation)).product()
}

fn normals(dim: usize) -> Marginals {
    Marginals::new(vec![Distribution::normal(0.0, 1.0).unwrap(); dim])
}

fn covers(estimate: &Estimate, exact: f64) -> bool {
    estimate.interval().unwrap().contains(exact)
}

/// The error is within `share` of the value, and within the width of the interval.
#[track_caller]
fn assert_close(estimate: &Estimate, exact: f64, share: f64) {
    let error = (estimate.value() - exact).abs();
    let interval = estimate.interval().unwrap();
    assert!(
        error <= share * exact.abs() && error <= interval.upper - interval.lower,
        "{estimate}, not {exact}"
    );
}

/// At a true 6%, over 14 of 100 runs miss about once in 1000 times.
#[track_caller]
fn assert_seldom_silent(exact: f64, run: impl Fn(u64) -> Estimate) {
    let is_silent =
        |estimate: &Estimate| !covers(estimate, exact) && estimate.warnings().is_empty();
    let silent = (0..100).map(run).filter(is_silent).count();
    assert!(silent <= 14, "{silent} silent misses");
}

#[test]
fn preintegration_keeps_a_window_that_its_nodes_miss() {
    let window = |z: &[f64]| f64::from((0.8 * z[0] + 0.6 * z[1]).abs() < 0.01);
    let job = || expectation(normals(2), window).preintegrate(0).n(1024).seed(1);
    assert_close(&job().run().unwrap(), 0.007978712629263196, 0.1);
    // Without its direct values, the quadrature sees under a third of the window.
    assert!(job().guards(Guards::Off).run().unwrap().mean() < 0.003);
}

#[test]
fn the_checks_of_preintegration_leave_a_smooth_result_as_it_is() {
    let job = |guards| {
        let smooth = integrate(2, |x| (x[0] * x[1]).exp()).preintegrate(0);
        smooth.n(64).seed(1).guards(guards).run().unwrap()
    };
    let [checked, unchecked] = [Guards::Values, Guards::Off].map(job);
    assert_eq!(checked.mean(), unchecked.mean());
    assert!(4 * checked.evaluations() <= 5 * unchecked.evaluations());
}

#[test]
fn preintegration_takes_a_kink_where_coordinates_have_few_digits() {
    // On most lines, the payoff starts over six standard deviations up.
    let call = |z: &[f64]| (0.1 * z[0] + z[1] - 0.7).max(0.0);
    let estimate = expectation(normals(2), call).preintegrate(0).n(256).seed(1).run().unwrap();
    assert_close(&estimate, 0.1444386578394235, 0.02);
}

#[test]
fn every_way_to_fail_is_found() {
    let any_above = |count: usize, terms: usize, limit: f64, seed: u64| {
        let margin = |z: &[f64]| {
            let sums = z.chunks(terms).map(|z| z.iter().sum::<f64>() / (terms as f64).sqrt());
            limit - sums.fold(f64::MIN, f64::max)
        };
        expectation(normals(count * terms), margin).seed(seed).run_probability().unwrap()
    };
    for seed in [1, 2, 9] {
        for (estimate, exact) in [
            (any_above(5, 6, 4.5, seed), 1.69883e-5),
            (any_above(10, 1, 4.5, seed), 3.39762e-5),
            (any_above(50, 1, 5.0, seed), 1.43325e-5),
        ] {
            assert_close(&estimate, exact, 0.03);
            assert!(estimate.warnings().is_empty(), "{:?}", estimate.warnings());
            assert!(estimate.evaluations() < 70_000);
        }
    }
    // The second margin is in a unit that hides it everywhere but in the event.
    let unlike = |z: &[f64]| (4.5 - z[0]).min(1e6 * (4.2 - z[19]));
    let estimate = expectation(normals(20), unlike).seed(1).run_probability().unwrap();
    assert_close(&estimate, 3.3976731e-6 + 1.3345749e-5, 0.02);
}

#[test]
fn more_ways_to_fail_than_can_be_fitted_give_a_warning() {
    let margin = |z: &[f64]| 5.0 - z.iter().fold(0.0, |most, z| z.abs().max(most));
    let estimate = expectation(normals(140), margin).seed(1).run_probability().unwrap();
    assert_eq!(estimate.warning_codes(), ["pilots_incomplete"]);
}

#[test]
fn a_lost_peak_is_found_and_its_evaluations_are_counted() {
    for seed in 1..=4 {
        let calls = AtomicU64::new(0);
        let two = |x: &[f64]| {
            calls.fetch_add(1, Relaxed);
            0.5 * peak(x, 0.3, 0.05) + 0.5 * peak(x, 0.7, 0.025)
        };
        let estimate = integrate(6, two).adapt(true).n(1024).seed(seed).run().unwrap();
        assert_close(&estimate, 1.0, 0.005);
        assert!(estimate.warnings().is_empty());
        assert_eq!(estimate.evaluations(), calls.into_inner());
    }
    let shells = |x: &[f64]| {
        let across: f64 = x[1..].iter().map(|x| x * x).sum();
        [-3.5, 3.5].map(|at| bell((across + (x[0] - at).powi(2)).sqrt(), 2.0, 0.1)).iter().sum()
    };
    let job = integrate(10, shells).domain(&[[-6.0, 6.0]; 10]).adapt(true).n(4096).seed(3);
    assert_close(&job.run().unwrap(), 28526.12, 0.05);
}

#[test]
fn a_lost_peak_that_cannot_be_fitted_gives_a_warning_and_meets_no_tolerance() {
    // No mixture is fitted in so many dimensions, and a map of the axes follows one of the peaks.
    let two = |x: &[f64]| peak(x, 0.35, 0.06) + peak(x, 0.65, 0.05);
    let job = integrate(34, two).adapt(true).rel_tol(0.2).max_n(1024).seed(1);
    let estimate = job.run().unwrap();
    assert!(estimate.warning_codes().contains(&"pilots_incomplete") && estimate.missed_tolerance());
}

#[test]
fn a_curved_ridge_is_followed() {
    let link = |x: &[f64]| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2);
    let ridge = integrate(4, |x| (-x.windows(2).map(link).sum::<f64>()).exp());
    let job = ridge.domain(&[[-5.0, 5.0]; 4]).adapt(true).rel_tol(0.01).max_n(4096).seed(1);
    assert_close(&job.run().unwrap(), 2.7632428e-3, 0.01);
}

#[test]
fn infinite_domains_hold_radial_tails_and_distant_peaks() {
    assert_seldom_silent(4.0 * PI / 3.0, |seed| {
        let radial = integrate(3, |x| (1.0 + x.iter().map(|x| x * x).sum::<f64>()).powf(-2.5));
        radial.domain(&[LINE; 3]).n(4096).seed(seed).run().unwrap()
    });
    let two = |x: &[f64]| peak(x, 0.0, 1.0) + bell(x[0], 9.0, 0.5) * peak(&x[1..], -7.0, 0.5);
    assert_close(&integrate(3, two).domain(&[LINE; 3]).n(1024).seed(1).run().unwrap(), 2.0, 0.005);
}

#[test]
fn a_side_that_stands_for_an_infinite_one_is_fitted_within_its_limits() {
    let over = |limits: [f64; 2], function: fn(f64) -> f64| {
        let fenced = move |x: &[f64]| {
            assert!((limits[0].min(limits[1])..=limits[0].max(limits[1])).contains(&x[0]));
            function(x[0])
        };
        integrate(1, fenced).domain(&[limits]).n(4096).seed(1).run().unwrap()
    };
    for (estimate, exact) in [
        (over([1.0, 1e20], |x| 1.0 / (1.0 + x * x)), PI / 4.0),
        (over([1e9, -1e6], |x| bell(x, 3.0, 1.0)), -1.0),
        (over([-1e300, 0.0], f64::exp), 1.0),
        (over([1.0, 1e8], |x| x.powf(-1.5)), 2.0 - 2e-4),
    ] {
        assert_close(&estimate, exact, 1e-3);
        assert!(estimate.warnings().is_empty(), "{:?}", estimate.warnings());
    }
    // A function that fills its side keeps evenly spread points.
    let plain = integrate(1, |x| 1e20 * (x[0] * x[0])).n(4096).seed(1).run().unwrap();
    assert!((over([0.0, 1e20], |x| (x / 1e20).powi(2)).mean() / plain.mean() - 1.0).abs() < 1e-14);
}

#[test]
fn a_map_stays_away_from_where_the_arithmetic_breaks_down() {
    let watson = |x: &[f64]| 1.0 / (PI.powi(3) * (1.0 - x[0].cos() * x[1].cos() * x[2].cos()));
    let job = integrate(3, watson).domain(&[[0.0, PI]; 3]).adapt(true).n(4096).seed(7);
    assert_close(&job.run().unwrap(), 1.3932039, 0.005);
    // Past 710, the logistic density is ∞ / ∞.
    let logistic = |x: f64| x.exp() / (1.0 + x.exp()).powi(2);
    let slow = integrate(2, |x| logistic(x[0]) / (PI * (1.0 + x[1] * x[1])));
    assert_close(&slow.domain(&[LINE; 2]).seed(1).run().unwrap(), 1.0, 1e-4);
    // A function that fails where plain points go is still an error.
    let faulty = integrate(1, |x| bell(x[0], 0.0, 1.0) * (2.5 - x[0]).sqrt());
    assert!(faulty.domain(&[LINE]).seed(1).run().unwrap_err().to_string().contains("NaN"));
}

#[test]
fn the_guards_see_a_tail_inside_a_ratio() {
    let log_variance = 3.25f64.ln();
    let down = Distribution::lognormal(20f64.ln() - log_variance / 2.0, log_variance.sqrt());
    let inputs = Marginals::new([Distribution::weibull(1.5, 1000.0).unwrap(), down.unwrap()]);
    let covering = (0..200).filter(|&seed| {
        let times = expectation_outputs(&inputs, 2, |x, y| y.copy_from_slice(&[x[0], x[0] + x[1]]));
        let job = times.combine(|means| vec![means[0] / means[1]]).n(4096).seed(seed);
        covers(&job.run().unwrap(), 902.7452929509337 / 922.7452929509337)
    });
    assert!(covering.count() >= 184);
}

#[test]
fn the_spread_of_a_heavy_tail_covers_or_warns_in_a_small_run() {
    let student = Distribution::student_t(4.0).unwrap();
    let frechet = Distribution::new(|p: f64| (-p.ln()).powf(-0.4));
    for (law, variance) in [(student, 2.0), (frechet, 2.3731501580746275f64)] {
        for n in [16, 128] {
            let is_silent = |&seed: &u64| {
                let job = expectation(Marginals::new([law.clone()]), |x| x[0]).n(n).keep(true);
                let spread = job.seed(seed).run().unwrap().outcomes().unwrap().std().unwrap();
                !covers(&spread, variance.sqrt()) && spread.warnings().is_empty()
            };
            assert!((0..400).filter(is_silent).count() <= 32, "{law:?}, n = {n}");
        }
    }
}

#[test]
fn underflow_is_named() {
    let moments = integrate_outputs(1, 2, |x, y| {
        y[0] = (-741.0 - (x[0] - 0.37).powi(2) / 2.0).exp();
        y[1] = x[0] * y[0];
    });
    let job = moments.domain(&[LINE]).combine(|means| vec![means[1] / means[0]]).n(1024).seed(1);
    assert_eq!(job.run().unwrap().warning_codes(), ["underflow"]);
    let scaled = |factor: f64| integrate(1, move |x| factor * x[0].exp()).n(1024).seed(1);
    assert_eq!(scaled(1e-320).run().unwrap().warning_codes(), ["underflow"]);
    assert!(scaled(1e-320).rel_tol(0.1).max_n(1024).run().unwrap().missed_tolerance());
    assert!(scaled(1e-305).run().unwrap().warnings().is_empty());
}

#[test]
fn tiny_exact_weights_give_the_logarithm_of_the_mean() {
    let job = |shift: f64| {
        let weighted =
            integrate_outputs(1, 2, move |x, y| y.copy_from_slice(&[x[0], x[0] + shift]));
        weighted.importance(Importance::Exact).n(1024).seed(1)
    };
    // The integral of x exp(x) is 1.
    let estimate = job(-800.0).rel_tol(1e-4).run().unwrap();
    assert!((estimate.outputs()[0].log_mean().unwrap() + 800.0).abs() < 1e-4);
    assert_eq!(estimate.warning_codes(), ["below_range"]);
    assert!(estimate.to_string().starts_with("exp(-"), "{estimate}");
    assert_eq!(job(-650.0).run().unwrap().outputs()[0].log_mean(), None);
}

fn two_failures(n: u64, seed: u64, loss: fn(f64, f64) -> f64) -> Integration<'static> {
    let fails = Distribution::binomial(1, 0.02).unwrap();
    let inputs = Marginals::new([Distribution::normal(100.0, 10.0).unwrap(), fails.clone(), fails]);
    expectation(inputs, move |x| x[0] + loss(x[1], x[2])).n(n).seed(seed)
}

#[test]
fn rare_outcomes_that_never_came_together_are_named_or_tried() {
    let both = |first: f64, second: f64| 2000.0 * first * second;
    for (n, guards) in [(16, Guards::Values), (64, Guards::Values), (256, Guards::Probe)] {
        assert_seldom_silent(100.8, |seed| {
            two_failures(n, seed, both).guards(guards).run().unwrap()
        });
    }
    for seed in 0..20 {
        let estimate = two_failures(64, seed, both).guards(Guards::Values).run().unwrap();
        let is_named = estimate.warnings().iter().any(|warning| {
            warning.code() == "untried_outcomes"
                && warning.to_string().contains("input 2 = 1 and input 3 = 1")
        });
        // One hit raises the mean by over 3.
        assert_eq!(is_named, estimate.mean() < 102.0);
        // The probe sees that these losses only add up.
        let apart = two_failures(256, seed, |first, second| 50.0 * (first + second));
        assert!(apart.run().unwrap().warnings().is_empty());
    }
}

#[test]
fn a_bounded_peak_is_not_called_a_heavy_tail() {
    let codes = |job: Integration<'_>| job.n(1024).seed(1).run().unwrap().warning_codes();
    assert_eq!(codes(integrate(6, |x| peak(x, 0.5, 0.07))), ["few_points"]);
    assert_eq!(codes(integrate(30, |x| x.iter().map(|x| 2.0 * x).product())), ["few_points"]);
    let poles: [fn(f64) -> f64; 3] = [|x| 1.0 / x, |x| 1.0 / (1.0 - x), |x| 1.0 / (x - 0.3).abs()];
    for pole in poles {
        assert!(codes(integrate(2, |x| pole(x[0]) + x[1])).contains(&"mean_may_not_exist"));
    }
}

#[test]
fn one_skipped_run_is_no_spike() {
    let mut tally = Plan::new().importance(Importance::SelfNormalized).tally_results(2).unwrap();
    let dice = rqmc::Seed::new(1);
    for replicate in 0..8 {
        let row = |index: u64| match (replicate, index) {
            (3, 17) => [0.0, f64::NEG_INFINITY],
            _ => [100.0 + dice.child(replicate as u64).below(index, 1000) as f64 / 1e3, 0.0],
        };
        tally.record(replicate, 0, &Vec::from_iter((0..64).flat_map(row))).unwrap();
    }
    assert_eq!(tally.estimate().unwrap().with_skipped().warning_codes(), ["skipped_runs"]);
}
