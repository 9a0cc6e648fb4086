//! The star and extreme discrepancies against trying every box.

use qmc_core::Seed;
use qmc_digital::DigitalNet;
use qmc_discrepancy::{Budget, Sample};

fn sobol(dim: usize, n: u64) -> Sample {
    Sample::from_point_set(&DigitalNet::sobol(dim).unwrap(), n).unwrap()
}

/// Every third set has only five values, 0 and 1 among them, and so many ties.
fn random_rows(trial: u64, len: usize) -> Vec<f64> {
    let values = [4, 30, 1 << 40][trial as usize % 3];
    (0..len as u64).map(|k| Seed::new(trial).below(k, values + 1) as f64 / values as f64).collect()
}

/// Tries half-open boxes whose ends lie at, or just after, each coordinate.
fn brute_force(rows: &[f64], dim: usize, anchored: bool) -> f64 {
    fn worst(points: &[&[f64]], edges: &[Vec<f64>], volume: f64, n: f64, anchored: bool) -> f64 {
        let Some((here, later)) = edges.split_first() else {
            return (points.len() as f64 / n - volume).abs();
        };
        let sides = (if anchored { &[0.0] } else { &here[..] })
            .iter()
            .flat_map(|&a| here.iter().filter(move |&&b| b > a).map(move |&b| (a, b)));
        let within = |(a, b): (f64, f64)| {
            let inside: Vec<&[f64]> =
                points.iter().filter(|x| (a..b).contains(&x[0])).map(|x| &x[1..]).collect();
            worst(&inside, later, volume * (b - a), n, anchored)
        };
        sides.map(within).fold(0.0, f64::max)
    }
    let edges = |j| {
        rows[j..]
            .iter()
            .step_by(dim)
            .flat_map(|&x: &f64| [x, x.next_up().min(1.0)])
            .chain([0.0, 1.0])
            .collect()
    };
    let points: Vec<&[f64]> = rows.chunks(dim).collect();
    worst(&points, &(0..dim).map(edges).collect::<Vec<_>>(), 1.0, points.len() as f64, anchored)
}

#[test]
fn published_values() {
    for (dim, n, wanted) in
        [(2, 16, 0.171875), (3, 64, 0.0786895751953125), (4, 32, 0.1683349609375)]
    {
        assert_eq!(sobol(dim, n).star(Budget::default()).exact(), Some(wanted));
    }
    let one = Sample::from_rows(&[0.25], 1).unwrap();
    assert_eq!(
        (one.star(Budget::default()).exact(), one.extreme(Budget::default()).exact()),
        (Some(0.75), Some(1.0))
    );
    assert_eq!((one.local(&[0.25]).unwrap(), one.local(&[0.5]).unwrap()), (-0.25, 0.5));
    assert!(one.local(&[0.5, 0.5]).is_err() && one.local(&[1.5]).is_err());
}

#[test]
fn the_star_discrepancy_equals_brute_force() {
    for trial in 0..240 {
        let (dim, most) = [(1, 50), (2, 60), (3, 24), (4, 10), (5, 5)][trial as usize % 5];
        let rows = random_rows(trial, dim * (1 + Seed::new(trial).below(999, most) as usize));
        let exact = Sample::from_rows(&rows, dim).unwrap().star(Budget::default()).exact().unwrap();
        assert!((exact - brute_force(&rows, dim, true)).abs() < 1e-14, "trial {trial}");
    }
}

#[test]
fn the_extreme_discrepancy_equals_brute_force() {
    for trial in 0..120 {
        let (dim, most) = [(1, 40), (2, 12), (2, 6), (3, 4)][trial as usize % 4];
        let rows = random_rows(trial, dim * (1 + Seed::new(trial).below(999, most) as usize));
        let exact =
            Sample::from_rows(&rows, dim).unwrap().extreme(Budget::default()).exact().unwrap();
        assert!((exact - brute_force(&rows, dim, false)).abs() < 1e-14, "trial {trial}");
    }
}

#[test]
fn any_budget_gives_true_bounds_and_never_a_false_value() {
    let sample = sobol(3, 64);
    for measure in [Sample::star, Sample::extreme] {
        let exact = measure(&sample, Budget::default()).exact().unwrap();
        for steps in [0, 1, 1000, 10_000, 100_000, 1_000_000] {
            let bounds = measure(&sample, Budget::steps(steps));
            assert!(bounds.lower <= exact + 1e-15 && exact <= bounds.upper, "{steps}: {bounds:?}");
            assert!(
                bounds.exact().is_none_or(|value| value == exact)
                    && (steps > 1000 || bounds.exact().is_none())
            );
        }
    }
}

#[test]
fn many_dimensions_give_bounds() {
    for dim in [8, 40, 3000] {
        let (sample, budget) = (sobol(dim, 256), Budget::steps(1 << 24));
        let (star, extreme) = (sample.star(budget), sample.extreme(budget));
        assert!(
            0.0 < star.lower && star.lower < star.upper && star.upper <= 1.0,
            "{dim}: {star:?}"
        );
        assert!(
            0.0 < extreme.lower && extreme.lower <= extreme.upper && star.lower <= extreme.upper,
            "{dim}: {extreme:?}"
        );
    }
}
