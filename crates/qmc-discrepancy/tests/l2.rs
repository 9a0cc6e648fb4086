//! The L2 kinds against SciPy, and against exact rational sums.

use num_bigint::BigInt;
use qmc_core::{Error, PointSet, Seed};
use qmc_digital::DigitalNet;
use qmc_discrepancy::{Budget, L2, Sample};

const KINDS: [L2; 4] = [L2::Star, L2::Centered, L2::WrapAround, L2::Mixture];

fn sobol(dim: usize, n: u64) -> Sample {
    Sample::from_point_set(&DigitalNet::sobol(dim).unwrap(), n).unwrap()
}

fn assert_near(got: f64, wanted: f64, relative: f64) {
    assert!((got / wanted - 1.0).abs() < relative, "{got}, not {wanted}");
}

#[test]
fn all_kinds_equal_scipys() {
    let lines: Vec<_> = include_str!("data/scipy.txt").lines().skip(1).collect();
    assert!(lines.len() > 5);
    for line in lines {
        let row: Vec<f64> = line.split(' ').map(|field| field.parse().unwrap()).collect();
        let (n, dim) = (row[0] as u64, row[1] as u64);
        let values: Vec<f64> =
            (0..n * dim).map(|k| (k.pow(3) % 10_007) as f64 / 10_007.0).collect();
        let sample = Sample::from_rows(&values, dim as usize).unwrap();
        // SciPy's own sums lose about five digits.
        KINDS
            .iter()
            .zip(&row[2..])
            .for_each(|(&kind, &wanted)| assert_near(sample.l2(kind).unwrap(), wanted, 1e-9));
    }
}

#[test]
fn published_values() {
    for (dim, n, wanted) in [(2, 16, 0.04776623096), (3, 64, 0.01386822720), (4, 32, 0.02904505495)]
    {
        assert_near(sobol(dim, n).l2(L2::Star).unwrap(), wanted, 1e-9);
    }
    let center = Sample::from_rows(&[0.5], 1).unwrap();
    [L2::Star, L2::Centered]
        .into_iter()
        .for_each(|kind| assert_near(center.l2(kind).unwrap(), 0.2886751346, 1e-9));
}

/// The square in whole numbers, for points that are multiples of 1 / `UNIT`.
fn exactly(kind: L2, points: &[Vec<i128>]) -> f64 {
    // Each factor is 24 UNIT² times its usual form.
    const U: i128 = UNIT;
    let off = |x: i128| (x - U / 2).abs();
    type Pair<'a> = &'a dyn Fn(i128, i128) -> i128;
    let (whole, single, pair): (i128, &dyn Fn(i128) -> i128, Pair<'_>) = match kind {
        L2::Star => (8, &|x| 12 * (U * U - x * x), &|x, y| 24 * U * (U - x.max(y))),
        L2::Centered => (26, &|x| 24 * U * U + 12 * off(x) * (U - off(x)), &|x, y| {
            24 * U * U + 12 * U * (off(x) + off(y) - (x - y).abs())
        }),
        L2::WrapAround => {
            (32, &|_| 32 * U * U, &|x, y| 36 * U * U - 24 * (x - y).abs() * (U - (x - y).abs()))
        }
        _ => (38, &|x| 40 * U * U - 6 * off(x) * (U + off(x)), &|x, y| {
            45 * U * U - 6 * U * (off(x) + off(y) + 3 * (x - y).abs()) + 12 * (x - y).pow(2)
        }),
    };
    let (n, dim) = (BigInt::from(points.len()), points[0].len() as u32);
    let singles: BigInt =
        points.iter().map(|x| x.iter().map(|&x| BigInt::from(single(x))).product::<BigInt>()).sum();
    let product = |x: &[i128], y: &[i128]| {
        x.iter().zip(y).map(|(&x, &y)| BigInt::from(pair(x, y))).product::<BigInt>()
    };
    let pairs: BigInt = points.iter().flat_map(|x| points.iter().map(|y| product(x, y))).sum();
    let above = BigInt::from(whole * U * U).pow(dim) * &n * &n - singles * 2 * &n + pairs;
    let float = |number: BigInt| number.to_string().parse::<f64>().unwrap();
    float(above) / float(BigInt::from(24 * U * U).pow(dim) * &n * &n)
}

const UNIT: i128 = 1 << 53;

/// These squares are near 1e-7, so plain sums would keep 8 or 9 of their digits.
#[test]
fn cancellation_costs_few_digits() {
    for (dim, n) in [(1, 1100), (2, 1024)] {
        let (net, mut rows) = (DigitalNet::sobol(dim).unwrap(), vec![0.0; dim * n]);
        net.fill_rows(0, &mut rows).unwrap();
        let jitter = |(x, k): (&f64, u64)| {
            (x * UNIT as f64) as i128 + i128::from(Seed::new(1).word(k) >> 22)
        };
        let exact: Vec<i128> = rows.iter().zip(0..).map(jitter).collect();
        let sample = Sample::from_rows(
            &exact.iter().map(|&x| x as f64 / UNIT as f64).collect::<Vec<_>>(),
            dim,
        )
        .unwrap();
        let points: Vec<Vec<i128>> = exact.chunks(dim).map(<[i128]>::to_vec).collect();
        KINDS.into_iter().for_each(|kind| {
            assert_near(sample.l2(kind).unwrap().powi(2), exactly(kind, &points), 1e-10)
        });
    }
}

/// The first 2^m points in one dimension are i / n, whose square is 1 / (3 n²).
#[test]
fn a_million_points_in_one_dimension() {
    assert_near(
        sobol(1, 1 << 20).l2(L2::Star).unwrap(),
        1.0 / 3f64.sqrt() / f64::from(1 << 20),
        1e-7,
    );
}

#[test]
fn sobolev_errors() {
    let fibonacci: Vec<f64> =
        (0..13).flat_map(|k| [f64::from(k) / 13.0, f64::from(8 * k % 13) / 13.0]).collect();
    assert_near(
        Sample::from_rows(&fibonacci, 2).unwrap().sobolev(&[1.0; 2], None).unwrap().powi(2),
        0.00515660,
        1e-6,
    );
    let midpoints =
        Sample::from_rows(&(0..3000).map(|k| (f64::from(k) + 0.5) / 3000.0).collect::<Vec<_>>(), 1)
            .unwrap();
    assert_near(midpoints.sobolev(&[1.0], None).unwrap(), 1.0 / 12f64.sqrt() / 3000.0, 1e-9);

    // The square is a sum over sets of coordinates, each with the product of its kernels.
    let (sample, weights, mut rows) = (sobol(3, 300), [0.9, 0.5, 0.2], [0.0; 900]);
    sample.fill_rows(0, &mut rows).unwrap();
    let kernel = |x: f64, y: f64| {
        ((x - y).powi(2) - (x - y).abs() + 1.0 / 6.0) / 2.0 + (x - 0.5) * (y - 0.5)
    };
    let of_set = |set: u32| {
        let product = |x: &[f64], y: &[f64]| {
            (0..3)
                .filter(|j| set >> j & 1 == 1)
                .map(|j| weights[j] * kernel(x[j], y[j]))
                .product::<f64>()
        };
        rows.chunks(3).flat_map(|x| rows.chunks(3).map(move |y| product(x, y))).sum::<f64>() / 9e4
    };
    for (given, orders) in [
        (None, [1.0; 3]),
        (Some(&[2.0, 3.0][..]), [2.0, 3.0, 0.0]),
        (Some(&[0.0, 0.0, 1.0, 5.0]), [0.0, 0.0, 1.0]),
    ] {
        let wanted: f64 =
            (1..8u32).map(|set| orders[set.count_ones() as usize - 1] * of_set(set)).sum();
        assert_near(sample.sobolev(&weights, given).unwrap().powi(2), wanted, 1e-9);
    }
    assert!(
        sample.sobolev(&[1.0, -1.0, 1.0], None).is_err() && sample.sobolev(&[1.0], None).is_err()
    );
}

#[test]
fn improved_points_beat_sobol_points() {
    let start = sobol(2, 64);
    let star = |sample: &Sample| sample.star(Budget::default()).exact().unwrap();
    for kind in KINDS {
        assert!(start.improve(kind, 50).unwrap().l2(kind).unwrap() < start.l2(kind).unwrap());
    }
    let improved = start.improve(L2::Star, 200).unwrap();
    assert!(star(&improved) < star(&start), "{} against {}", star(&improved), star(&start));
    // In one dimension the best points are the midpoints.
    assert_near(
        sobol(1, 5).improve(L2::Star, 100).unwrap().l2(L2::Star).unwrap(),
        1.0 / 12f64.sqrt() / 5.0,
        1e-9,
    );
}

#[test]
fn bad_samples_are_refused() {
    let message = |rows: &[f64], dim| Sample::from_rows(rows, dim).unwrap_err().to_string();
    assert!(message(&[], 2).contains("there are none"));
    assert!(
        message(&[0.5; 3], 2).contains("not a whole number")
            && message(&[0.5], 0).contains("not a whole number")
    );
    assert!(message(&[0.5, 0.5, 0.5, -0.1], 2).contains("coordinate 2 in row 2 is -0.1"));
    assert!(message(&[f64::NAN], 1).contains("NaN"));
    assert!(sobol(5000, 4).l2(L2::Mixture).unwrap_err().to_string().contains("outside the range"));
    assert!(matches!(sobol(2, 1 << 16).improve(L2::Star, 100), Err(Error::TooMuchWork { .. })));
}
