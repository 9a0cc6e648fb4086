//! Domains, peaks and rare events, against exact values.

use std::{
    f64::consts::{PI, TAU},
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use rqmc::{Distribution, Estimate, Integration, Warning, integrate, transform::Marginals};

const INFINITY: f64 = f64::INFINITY;
const LINE: [f64; 2] = [-INFINITY, INFINITY];

fn bell(x: f64, mean: f64, deviation: f64) -> f64 {
    (-0.5 * ((x - mean) / deviation).powi(2)).exp() / (deviation * TAU.sqrt())
}

fn codes(estimate: &Estimate) -> Vec<&str> {
    estimate.warnings().iter().map(Warning::code).collect()
}

/// The error is within `share` of the value, and within twice the reach of the interval.
#[track_caller]
fn assert_close(estimate: &Estimate, exact: f64, share: f64) {
    let (error, interval) = ((estimate.mean() - exact).abs(), estimate.interval().unwrap());
    assert!(
        error <= share * exact.abs() && error <= interval.upper - interval.lower,
        "{estimate}, not {exact}"
    );
}

fn run(job: Integration<'_>) -> Estimate {
    job.n(2048).seed(1).run().unwrap()
}

#[test]
fn infinite_sides_find_their_place_and_scale() {
    for (mean, deviation) in [(0.0, 1.0), (0.0, 0.01), (0.0, 1000.0), (1000.0, 1.0), (-3e4, 50.0)] {
        let estimate = run(integrate(1, |x| bell(x[0], mean, deviation)).domain(&[LINE]));
        assert_close(&estimate, 1.0, 1e-4);
        assert!(estimate.warnings().is_empty(), "{mean}: {:?}", estimate.warnings());
    }
    assert_close(&run(integrate(1, |x| x[0].powf(-1.2)).domain(&[[1.0, INFINITY]])), 5.0, 1e-4);
    assert_close(&run(integrate(1, |x| 1.0 / (1.0 + x[0] * x[0])).domain(&[LINE])), PI, 1e-6);
    let two = integrate(1, |x| bell(x[0], 0.0, 1.0) + bell(x[0], 50.0, 1.0));
    assert_close(&run(two.domain(&[LINE])), 2.0, 5e-3);
    let ridge = integrate(2, |x| bell(x[0], 1.0, 1.0) * bell(x[1], x[0], 0.14));
    assert_close(&run(ridge.domain(&[LINE; 2])), 1.0, 0.05);
}

#[test]
fn reversed_equal_and_bad_limits() {
    let over =
        |limits: &[[f64; 2]]| integrate(2, |x| x[0].exp() * x[1]).domain(limits).seed(1).n(2048);
    assert_close(&run(over(&[[0.0, -INFINITY], [1.0, 3.0]])), -4.0, 1e-3);
    assert_close(&run(over(&[[0.0, -INFINITY], [3.0, 1.0]])), 4.0, 1e-3);
    assert_eq!(run(over(&[[0.0, INFINITY], [2.0, 2.0]])).mean(), 0.0);
    for limits in
        [&[[0.0, f64::NAN], [0.0, 1.0]][..], &[[0.0, 1.0]], &[[-1e308, 1e308], [0.0, 1.0]]]
    {
        assert!(over(limits).run().unwrap_err().to_string().contains("limits"));
    }
    assert!(over(&[[0.0, 1.0]; 2]).keep(true).run().is_err());
}

#[test]
fn peaks_are_found_and_every_evaluation_is_counted() {
    let peak =
        |x: &[f64], at, deviation| x.iter().map(|&x| bell(x, at, deviation)).product::<f64>();
    let calls = AtomicU64::new(0);
    let counted = |x: &[f64]| {
        calls.fetch_add(1, Relaxed);
        peak(x, 0.5, 0.01)
    };
    let estimate = integrate(8, counted).adapt(true).abs_tol(1e-3).seed(1).run().unwrap();
    assert_close(&estimate, 1.0, 1e-3);
    assert_eq!((estimate.evaluations(), estimate.missed_tolerance()), (calls.into_inner(), false));
    let two = |x: &[f64]| peak(x, 0.3, 0.04) - 3.0 * peak(x, 0.7, 0.02);
    assert_close(&run(integrate(4, two).adapt(true)), -2.0, 2e-3);
    let slanted =
        |x: &[f64]| bell(x[0], 0.5, 0.06) * bell(x[1], x[0], 0.003) * bell(x[2], x[1], 0.003);
    assert_close(&run(integrate(3, slanted).adapt(true)), 1.0, 2e-3);
    assert_close(&run(integrate(40, |x| peak(x, 0.5, 0.08)).adapt(true)), 1.0, 0.1);
}

#[test]
fn adapting_is_cheap_where_it_gains_nothing_and_says_when_it_finds_nothing() {
    let flat = || integrate(3, |x| 10.0 + x[0] * x[1] + x[2]);
    let (plain, adapted) = (run(flat()), run(flat().adapt(true)));
    let pilots = adapted.adaptation().unwrap().evaluations;
    assert_eq!(
        (adapted.mean(), adapted.evaluations()),
        (plain.mean(), plain.evaluations() + pilots)
    );
    // One stage looks for peaks, and a short trial rules out a rotation.
    assert!(pilots < 5000, "{pilots}");
    let needle =
        run(integrate(6, |x| f64::from(x.iter().all(|x| (x - 0.3).abs() < 1e-3))).adapt(true));
    assert!(codes(&needle).contains(&"pilots_found_nothing"));
    let divergent = integrate(1, |x| 1.0 / x[0]).adapt(true).rel_tol(0.1).max_n(1 << 13);
    assert!(divergent.seed(1).run().unwrap().missed_tolerance());
}

fn probability(dim: usize, margin: impl Fn(&[f64]) -> f64 + Sync) -> Estimate {
    let normals = Marginals::new(vec![Distribution::normal(0.0, 1.0).unwrap(); dim]);
    rqmc::expectation(normals, margin).seed(1).run_probability().unwrap()
}

#[test]
fn rare_events_with_one_or_several_modes() {
    let product = |z: &[f64]| (78064.0 + 11710.0 * z[0]) * (0.0104 + 0.00156 * z[1]) - 146.14;
    let four = |z: &[f64]| (3.5 - z[1].abs()).min(3.0 + z[1] * z[1] / 5.0 - z[0].abs());
    // The margin gives no hint of the second mode, which is the likelier.
    let hidden = |z: &[f64]| if z[1] > 4.2 { -1.0 } else { 4.5 - z[0] };
    for (estimate, exact) in [
        (probability(2, product), 1.4532947e-7),
        (probability(10, |z| 250f64.sqrt() - z.iter().sum::<f64>()), 2.8665157e-7),
        (probability(2, four), 2.2227951e-3),
        (probability(2, hidden), 3.3976731e-6 + 1.3345749e-5),
        (probability(3, |z| 1.0 - z[0]), 0.158655254),
    ] {
        assert_close(&estimate, exact, 0.02);
        assert!(estimate.evaluations() <= 70000 && estimate.warnings().is_empty(), "{estimate:?}");
    }
    let never = probability(2, |z| 1.0 + z[0] * z[0]);
    assert!(codes(&never).contains(&"pilots_found_nothing"));
    assert!(never.mean() == 0.0 && (1e-5..1e-3).contains(&never.interval().unwrap().upper));
}
