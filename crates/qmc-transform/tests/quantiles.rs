//! Quantiles against mpmath, and their order, ends and errors.

use qmc_core::Error;
use qmc_transform::Distribution as D;
use rand_core::{Rng, SeedableRng};
use rand_pcg::Pcg64;

fn parse(heading: &str) -> D {
    let mut words = heading.split(' ');
    let name = words.next().unwrap();
    let x: Vec<f64> = words.map(|word| word.parse().unwrap()).collect();
    qmc_transform::distribution(name, &x).unwrap()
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
        (D::binomial(3, 1.5), "probability"),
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

#[test]
fn small_counts_are_the_same_with_and_without_a_table() {
    let grid = grid();
    for (name, parameters) in
        [("poisson", &[37.5][..]), ("binomial", &[60.0, 0.9]), ("negative_binomial", &[0.4, 0.02])]
    {
        let law = qmc_transform::distribution(name, parameters).unwrap();
        let columns = Vec::from_iter(parameters.iter().map(|&x| vec![x; grid.len()]));
        let (mut each, mut together) = (grid.clone(), grid.clone());
        qmc_transform::invert_each(
            name,
            &Vec::from_iter(columns.iter().map(|x| &x[..])),
            &mut each,
        )
        .unwrap();
        law.invert(&mut together);
        assert_eq!(each, together, "{name}");
    }
}

#[test]
fn truncation_keeps_both_ends_and_the_chances_between_them() {
    // An exponential has no memory.
    let tail = D::exponential(2.0).unwrap().truncate(3.0, f64::INFINITY).unwrap();
    assert!(is_close(tail.quantile(0.5), 3.0 + 2.0 * 2f64.ln()));
    assert!(tail.quantile(1f64.next_down()).is_finite() && is_close(tail.quantile(0.0), 3.0));
    let far = D::normal(0.0, 1.0).unwrap().truncate(-21.0, -20.0).unwrap();
    let exact = D::truncated_normal(0.0, 1.0, -21.0, -20.0).unwrap();
    assert!(is_close(far.quantile(0.3), exact.quantile(0.3)));
    // The chances of 1, 2 and 3 are as 3 : 3 : 2.
    let count = D::poisson(2.0).unwrap().truncate(1.0, 3.0).unwrap();
    let values = [0.0, 0.374, 0.376, 0.749, 0.751, 1.0].map(|p| count.quantile(p));
    assert!(values == [1.0, 1.0, 2.0, 2.0, 3.0, 3.0] && count.is_whole());
    for (low, high) in [(-5.0, -1.0), (60.0, 70.0), (2.0, 1.0), (f64::NAN, 1.0)] {
        assert!(D::exponential(2.0).unwrap().truncate(low, high).is_err(), "{low}, {high}");
    }
}

#[test]
fn choices_integers_and_mirror_images() {
    let quarters =
        |law: Result<D, Error>| [0.0, 0.3, 0.6, 1.0].map(|p| law.as_ref().unwrap().quantile(p));
    assert_eq!(quarters(D::integer(-1, 2)), [-1.0, 0.0, 1.0, 2.0]);
    assert_eq!(quarters(D::choice(&[25.0, 10.0, 16.0, 10.0])), [10.0, 10.0, 16.0, 25.0]);
    assert_eq!(quarters(D::integer(1, 4).unwrap().affine(10.0, -2.0)), [2.0, 4.0, 6.0, 8.0]);
    assert_eq!(quarters(qmc_transform::distribution("uniform", &[3.0, 3.0])), [3.0; 4]);
    assert!(!D::integer(1, 4).unwrap().affine(0.5, 1.0).unwrap().is_whole());
    assert!(
        D::integer(2, 1).is_err() && D::choice(&[]).is_err() && D::choice(&[f64::NAN]).is_err()
    );
}
