//! Quantiles against mpmath, and their order, ends and errors.

use qmc_core::Error;
use qmc_transform::Distribution as D;
use rand_core::{Rng, SeedableRng};
use rand_pcg::Pcg64;

fn parse(heading: &str) -> D {
    let mut words = heading.split(' ');
    let name = words.next().unwrap();
    let x: Vec<f64> = words.map(|word| word.parse().unwrap()).collect();
    match name {
        "uniform" => D::uniform(x[0], x[1]),
        "normal" => D::normal(x[0], x[1]),
        "truncated-normal" => D::truncated_normal(x[0], x[1], x[2], x[3]),
        "lognormal" => D::lognormal(x[0], x[1]),
        "log-uniform" => D::log_uniform(x[0], x[1]),
        "exponential" => D::exponential(x[0]),
        "gamma" => D::gamma(x[0], x[1]),
        "chi-squared" => D::chi_squared(x[0]),
        "beta" => D::beta(x[0], x[1]),
        "student-t" => D::student_t(x[0]),
        "weibull" => D::weibull(x[0], x[1]),
        "gumbel" => D::gumbel(x[0], x[1]),
        "triangular" => D::triangular(x[0], x[1], x[2]),
        "poisson" => D::poisson(x[0]),
        "binomial" => D::binomial(x[0] as u64, x[1]),
        _ => panic!("{name}"),
    }
    .unwrap()
}

fn cases() -> impl Iterator<Item = (&'static str, &'static str)> {
    include_str!("data/quantiles.txt").lines().skip(1).map(|line| line.split_once(", ").unwrap())
}

fn is_close(got: f64, wanted: f64) -> bool {
    got == wanted || (got - wanted).abs() <= 1e-12 * wanted.abs().max(f64::MIN_POSITIVE)
}

#[test]
fn every_quantile_matches_mpmath() {
    let mut misses = Vec::new();
    for (heading, pairs) in cases() {
        let law = parse(heading);
        for (p, wanted) in pairs.split(", ").map(|pair| pair.split_once(' ').unwrap()) {
            let (got, wanted) = (law.quantile(p.parse().unwrap()), wanted.parse().unwrap());
            if !is_close(got, wanted) {
                misses.push(format!("{heading} at {p}: {got:e}, not {wanted:e}"));
            }
        }
    }
    assert!(cases().count() > 80);
    assert!(misses.is_empty(), "{misses:#?}");
}

/// Both sides of the joints between the tables' pieces, and random places, in order.
fn grid() -> Vec<f64> {
    let mut rng = Pcg64::seed_from_u64(1);
    let joints = (2..54).flat_map(|k| [8.0, 11.0].map(|eighths| eighths / 8.0 / 2f64.powi(k)));
    let mut grid = Vec::from_iter(joints.flat_map(|p| [p * (1.0 - 1e-9), p, 1.0 - p]));
    grid.extend((0..500).map(|_| (rng.next_u64() >> 11) as f64 / 2f64.powi(53)));
    grid.extend([0.0, 1e-300, 1e-30, 0.5, 1.0]);
    grid.sort_by(f64::total_cmp);
    grid
}

#[test]
fn quantiles_are_monotone_and_the_same_by_block() {
    let grid = grid();
    for (heading, _) in cases() {
        let (law, mut values) = (parse(heading), grid.clone());
        law.invert(&mut values);
        for (pair, p) in values.windows(2).zip(&grid) {
            assert!(pair[0] <= pair[1], "{heading} after {p:e}: {pair:?}");
            assert_eq!(pair[0], law.quantile(*p), "{heading} at {p:e}");
        }
        let mut outside = [-1e-300, -0.3, 1.0 + f64::EPSILON, 7.0, f64::INFINITY, f64::NAN];
        law.invert(&mut outside);
        assert!(outside.iter().all(|x| x.is_nan()), "{heading}: {outside:?}");
    }
}

#[test]
fn extreme_shapes_give_ordered_values_in_the_support() {
    let shapes = [1e-50, 1e-15, 1e-3, 0.7, 1.0, 50.0, 1e8, 1e20, 1e50];
    let ps = [0.0, 5e-324, 1e-200, 1e-16, 0.01, 0.3, 0.6, 0.999, 1.0 - 2e-16, 1.0];
    let check = |law: Result<D, Error>, ends: [f64; 2], shapes: &[f64]| {
        let values = ps.map(|p| law.as_ref().unwrap().quantile(p));
        assert!(
            values.is_sorted() && [values[0], values[9]] == ends,
            "{law:?} {shapes:?}: {values:?}"
        );
    };
    for a in shapes {
        check(D::gamma(a, 1.0), [0.0, f64::INFINITY], &[a]);
        check(D::student_t(a), [f64::NEG_INFINITY, f64::INFINITY], &[a]);
        shapes.into_iter().for_each(|b| check(D::beta(a, b), [0.0, 1.0], &[a, b]));
    }
    check(D::poisson(1e12), [0.0, f64::INFINITY], &[]);
    check(D::binomial(1_000_000_000_000, 0.5), [0.0, 1e12], &[]);
}

#[test]
fn far_tails_and_limits() {
    assert!(is_close(D::beta(200.0, 2.0).unwrap().quantile(1e-60), 0.4897050363600545));
    assert!((D::gamma(0.1, 1.0).unwrap().quantile(0.01) - 6.07e-21).abs() < 1e-23);
    let cauchy = D::student_t(1.0).unwrap();
    assert!(is_close(cauchy.quantile(1e-300), -1e300 / std::f64::consts::PI));
    assert_eq!(cauchy.quantile(0.5), 0.0);
    assert!(is_close(D::student_t(f64::INFINITY).unwrap().quantile(0.975), 1.959963984540054));
    for (law, only) in
        [(D::poisson(0.0), 0.0), (D::binomial(9, 1.0), 9.0), (D::binomial(0, 0.5), 0.0)]
    {
        assert_eq!([0.0, 0.4, 1.0].map(|p| law.as_ref().unwrap().quantile(p)), [only; 3]);
    }
}

#[test]
fn a_category_of_weight_zero_is_never_drawn() {
    let law = D::categorical(&[0.0, 1.0, 0.0, 3.0, 0.0]).unwrap();
    assert_eq!([0.0, 0.25, 0.26, 1.0].map(|p| law.quantile(p)), [1.0, 1.0, 3.0, 3.0]);
}

#[test]
fn impossible_parameters_are_named() {
    for (law, words) in [
        (D::uniform(2.0, 1.0), "ends: they are 2.0 and 1.0"),
        (D::uniform(f64::MIN, f64::MAX), "ends"),
        (D::normal(f64::NAN, 1.0), "mean: it is NaN"),
        (D::lognormal(0.0, 0.0), "standard deviation: it is 0.0"),
        (D::truncated_normal(0.0, 1.0, 1.0, 1.0), "ends"),
        (D::truncated_normal(0.0, 1.0, f64::NAN, 1.0), "ends"),
        (D::log_uniform(0.0, 1.0), "lower end"),
        (D::exponential(-1.0), "scale"),
        (D::gamma(1e60, 1.0), "shape: it is 1e60, and must lie between 1e-50 and 1e50"),
        (D::chi_squared(0.0), "degrees of freedom"),
        (D::beta(1.0, -2.0), "second shape"),
        (D::student_t(f64::NAN), "degrees of freedom"),
        (D::weibull(1.0, f64::INFINITY), "scale"),
        (D::gumbel(f64::INFINITY, 1.0), "location"),
        (D::triangular(0.0, 2.0, 1.0), "mode"),
        (D::poisson(-1.0), "mean"),
        (D::binomial(3, 1.5), "chance"),
        (D::binomial(u64::MAX, 0.5), "number of trials"),
        (D::categorical(&[]), "sum of the weights"),
        (D::categorical(&[1.0, -1.0]), "weight: it is -1.0"),
    ] {
        let error = law.unwrap_err();
        assert!(
            matches!(error, Error::Invalid { .. }) && error.to_string().contains(words),
            "{error}"
        );
    }
}
