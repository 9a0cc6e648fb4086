//! Each kind of interval against published values, exact resampling, and its promise to cover.

use qmc_core::Seed;
use qmc_stats::IntervalKind::{self, Bernstein, Betting, BootstrapT, Median, Percentile, Student};

fn ends(kind: IntervalKind, means: &[f64]) -> [f64; 2] {
    let interval = kind.interval(means, 0.95, 1).unwrap();
    [interval.lower, interval.upper]
}

#[test]
fn bounded_intervals_have_their_known_values() {
    let cycle: Vec<f64> = (1..=100).map(|i| (f64::from(3 * i % 10) + 0.5) / 10.0).collect();
    for (kind, values, wanted) in [
        (Bernstein as fn(f64, f64) -> IntervalKind, &cycle[..], [0.397265, 0.607005]),
        (Betting, &cycle, [0.426983, 0.579116]),
        (Bernstein, &[0.5; 100], [0.426222, 0.573778]),
        (Betting, &[0.5; 100], [0.464750, 0.535250]),
    ] {
        let moved: Vec<f64> = values.iter().map(|y| 4.0 * y - 3.0).collect();
        let got = ends(kind(-3.0, 1.0), &moved).map(|end| (end + 3.0) / 4.0);
        assert!(got.iter().zip(wanted).all(|(got, wanted)| (got - wanted).abs() < 1e-6), "{got:?}");
    }
}

#[test]
fn contradictory_data_still_give_an_interval() {
    let drifting = [[0.0; 100], [1.0; 100]].concat();
    for kind in [Bernstein(0.0, 1.0), Betting(0.0, 1.0)] {
        let [lower, upper] = ends(kind, &drifting);
        assert!(0.0 <= lower && lower < upper && upper <= 1.0, "{kind:?}: {lower}, {upper}");
    }
}

#[test]
fn the_median_interval_takes_the_right_order_statistics() {
    // The last is from SciPy's binomial distribution.
    for (count, depth) in [(6, 1), (9, 2), (15, 4), (21, 6), (100_000, 49_690)] {
        let ranks: Vec<f64> = (1..=count).rev().map(f64::from).collect();
        assert_eq!(ends(Median, &ranks), [depth, count + 1 - depth].map(f64::from));
    }
}

/// Six values have only 6^6 resamples, so the true quantiles can be listed.
#[test]
fn the_bootstraps_match_all_resamples() {
    let values = [0.13, 0.97, 0.41, 2.3, 0.59, 1.21];
    let describe = |sample: &[f64]| {
        let mean = sample.iter().sum::<f64>() / 6.0;
        (mean, (sample.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / 30.0).sqrt())
    };
    let (mean, error) = describe(&values);
    let all: Vec<_> = (0..46_656)
        .map(|code: usize| describe(&[0, 1, 2, 3, 4, 5].map(|k| values[code / 6usize.pow(k) % 6])))
        .collect();
    let share = |is_below: &dyn Fn(&(f64, f64)) -> bool| {
        all.iter().filter(|sample| is_below(sample)).count() as f64 / 46_656.0
    };
    let [low, high] = ends(Percentile, &values).map(|end| share(&|sample| sample.0 <= end));
    let [t_high, t_low] = ends(BootstrapT, &values)
        .map(|end| share(&|sample| (sample.0 - mean) / sample.1 <= (mean - end) / error));
    // A quantile of 1999 resamples has a standard error of 0.0035.
    assert!(
        [low, 1.0 - high, t_low, 1.0 - t_high].iter().all(|tail| (tail - 0.025).abs() < 0.014),
        "{low} {high} {t_low} {t_high}"
    );
    assert_eq!(
        [ends(Percentile, &[-2.0; 5]), ends(BootstrapT, &[-2.0; 5]), ends(Median, &[-2.0; 6])],
        [[-2.0; 2]; 3]
    );
}

/// Rare events defeat Student's t, and must not defeat the guaranteed intervals.
#[test]
fn the_guarantee_holds_for_skewed_values() {
    let misses = |kind: IntervalKind| {
        let trial = |seed| {
            (0..50)
                .map(|k| f64::from(u8::from(Seed::new(seed).below(k, 50) == 0)))
                .collect::<Vec<_>>()
        };
        (0..400)
            .filter(|&seed| !kind.interval(&trial(seed), 0.95, seed).unwrap().contains(0.02))
            .count()
    };
    assert!(
        misses(Student) > 100
            && misses(Bernstein(0.0, 1.0)) <= 20
            && misses(Betting(0.0, 1.0)) <= 20
    );
}

#[test]
fn bad_arguments_are_named() {
    for (kind, means, level, expected) in [
        (Student, &[1.0][..], 0.95, "at least 2"),
        (Student, &[1.0, f64::NAN], 0.95, "replicate 1 is NaN"),
        (Median, &[1.0; 5], 0.95, "at least 6"),
        (Percentile, &[1.0; 5], 1.0 - 1e-12, "too long"),
        (Betting(0.0, 1.0), &[0.5, 1.5], 0.95, "outside the bounds [0, 1]"),
        (Bernstein(1.0, 1.0), &[1.0; 2], 0.95, "finite and in order"),
        (BootstrapT, &[1.0; 5], 0.0, "confidence level"),
    ] {
        let message = kind.interval(means, level, 0).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}
