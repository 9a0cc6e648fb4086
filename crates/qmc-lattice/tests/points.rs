//! Lattice and Kronecker points against their definitions.

use std::f64::consts::TAU;

use qmc_core::{Error, PointSet, Seed, contract::check_point_set};
use qmc_lattice::{Baker, Kronecker, Lattice};

fn rows(points: &impl PointSet, start: u64, count: u64) -> Vec<f64> {
    let mut rows = vec![0.0; count as usize * points.dim()];
    points.fill_rows(start, &mut rows).unwrap();
    rows
}

#[test]
fn named_vectors() {
    assert_eq!(
        Lattice::korobov(4, 1021, 76).unwrap().vector(),
        [1, 76, 76 * 76 % 1021, 76 * 76 * 76 % 1021]
    );
    assert_eq!(Lattice::fibonacci(144).unwrap(), Lattice::new(144, &[1, 89]).unwrap());
    assert_eq!(rows(&Lattice::fibonacci(5).unwrap(), 0, 3), [0.0, 0.0, 0.2, 0.6, 0.4, 0.2]);
}

/// With a = n - 1, point n - k is k / n, though the product has up to 128 bits.
#[test]
fn products_do_not_overflow() {
    for n in [(1 << 53) - 111, 10_000_000_019] {
        assert_eq!(rows(&Lattice::new(n, &[n - 1]).unwrap(), n - 3, 1), [3.0 / n as f64]);
    }
    let n = u64::MAX;
    assert_eq!(rows(&Lattice::new(n, &[n - 1, 1]).unwrap(), n - (1 << 40), 1)[0], 2f64.powi(-24));
    assert_eq!(rows(&Lattice::new(n, &[1]).unwrap(), n - 1, 1), [1f64.next_down()]);
}

#[test]
fn each_prefix_of_a_sequence_is_the_smaller_rule() {
    let sorted = |rows: Vec<f64>| {
        let mut points: Vec<Vec<f64>> = rows.chunks(3).map(<[f64]>::to_vec).collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        points
    };
    for (base, m) in [(2u64, 10), (3, 6)] {
        let sequence =
            Lattice::new(base.pow(m), &[1, 275, 179]).unwrap().sequence(base as u32).unwrap();
        for n in (0..=m).map(|k| base.pow(k)) {
            assert_eq!(
                sorted(rows(&sequence, 0, n)),
                sorted(rows(&Lattice::new(n, &[1, 275, 179]).unwrap(), 0, n))
            );
        }
    }
}

#[test]
fn the_dual_holds_the_modes_that_the_rule_takes_for_constants() {
    let lattice = Lattice::new(13, &[1, 8]).unwrap();
    for h in (-14..15).flat_map(|a| (-14..15).map(move |b| [a, b])) {
        let wave = |x: &[f64]| (TAU * (h[0] as f64 * x[0] + h[1] as f64 * x[1])).cos();
        let mean = rows(&lattice, 0, 13).chunks(2).map(wave).sum::<f64>() / 13.0;
        assert!((mean - f64::from(u8::from(lattice.is_dual(&h).unwrap()))).abs() < 1e-12, "{h:?}");
    }
    assert!(
        Lattice::new(u64::MAX, &[1, u64::MAX - 1]).unwrap().is_dual(&[i64::MIN, i64::MIN]).unwrap()
    );
}

#[test]
fn kronecker_points_keep_their_digits_to_the_end() {
    // From mpmath: the fractional parts of (2^48 - 1) √p, for p = 2, 3 and the 100000th prime.
    let last = rows(&Kronecker::new(100_000).unwrap(), (1 << 48) - 1, 1);
    for (x, exact) in [last[0], last[1], last[99_999]].into_iter().zip([
        0.37107542602431254,
        0.9211954434073484,
        0.3326503143265061,
    ]) {
        assert!((x - exact).abs() < 2f64.powi(-51), "{x}");
    }
    assert_eq!(rows(&Kronecker::from_alpha(&[1.375, -0.375]).unwrap(), 3, 1), [0.125, 0.875]);
}

#[test]
fn the_bakers_transform_folds_exactly() {
    let folded = Baker::new(Lattice::new(8, &[1]).unwrap());
    assert_eq!(rows(&folded, 0, 8), [0.0, 0.25, 0.5, 0.75, 1f64.next_down(), 0.75, 0.5, 0.25]);
}

#[test]
fn random_components_are_uniform_on_the_units() {
    let lattice = Lattice::random(8000, 30, Seed::new(1)).unwrap();
    for unit in [1, 7, 11, 13, 17, 19, 23, 29] {
        // The standard deviation is 30.
        assert!(lattice.vector().iter().filter(|&&a| a == unit).count().abs_diff(1000) < 120);
    }
    assert_eq!(Lattice::random(5, 30, Seed::new(1)).unwrap().vector(), &lattice.vector()[..5]);
}

#[test]
fn the_contract_holds() {
    for n in [1, 2, 3, 1021, 1 << 20, (1 << 53) + 5, u64::MAX] {
        let lattice = Lattice::random(5, n, Seed::new(n)).unwrap();
        check_point_set(&lattice).unwrap();
        check_point_set(&Baker::new(&lattice)).unwrap();
        if n.is_power_of_two() {
            check_point_set(&lattice.sequence(2).unwrap()).unwrap();
        }
    }
    check_point_set(&Lattice::embedded(1024).unwrap()).unwrap();
    [1, 7, 40].into_iter().for_each(|dim| check_point_set(&Kronecker::new(dim).unwrap()).unwrap());
}

#[test]
fn files_round_trip_and_name_their_faults() {
    let lattice = Lattice::new(1024, &[1, 275]).unwrap();
    for text in [
        &lattice.to_string(),
        "\u{feff}# Lattice\r\n\r\n2 # s\r\n1024\r\n1\r\n1299",
        "# Merit: 1\n# Parameters for a lattice rule, embedded\n2\n1024\n1\n275",
    ] {
        assert_eq!(text.parse::<Lattice>().unwrap(), lattice);
    }
    for (text, expected) in [
        ("2\n8\n1\n3\n", "the lattice format does not apply"),
        ("# lattice\n2\n", "line 2: the file ends"),
        ("# lattice\n2\n0\n1\n3\n", "line 3: invalid number of points"),
        ("# lattice\n2\n8\n1\n", "line 4: the header gives 2"),
        ("# lattice\n2\n8\n1\n\n6\n", "line 6: the component 6 is not coprime to n = 8"),
    ] {
        assert!(text.parse::<Lattice>().unwrap_err().to_string().starts_with(expected), "{text}");
    }
}

#[test]
fn bad_arguments_are_named() {
    let message = |result: Result<Lattice, Error>| result.unwrap_err().to_string();
    assert!(message(Lattice::new(12, &[1, 9])).contains("component 2 is 9, which is not coprime"));
    assert!(message(Lattice::new(0, &[1])).contains("it is 0"));
    assert!(message(Lattice::korobov(2, 12, 8)).contains("8 is not coprime"));
    assert!(message(Lattice::fibonacci(100)).contains("use 89 or 144"));
    assert!(message(Lattice::embedded(1025)).contains("rqmc search lattice"));
    assert!(
        message(Lattice::new(12, &[1]).unwrap().sequence(2)).contains("12 is not a power of 2")
    );
    assert!(
        Kronecker::from_alpha(&[0.5, f64::NAN]).is_err() && Kronecker::from_alpha(&[2.0]).is_err()
    );
}
