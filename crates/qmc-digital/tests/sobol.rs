//! Sobol' points against SciPy and against their defining properties.

use qmc_core::{Error, PointSet, contract};
use qmc_digital::DigitalNet;

fn rows(net: &DigitalNet, start: u64, count: usize) -> Vec<f64> {
    let mut rows = vec![0.0; count * net.dim()];
    net.fill_rows(start, &mut rows).unwrap();
    rows
}

/// The listed points include every direction number, and all other points are sums of those.
#[test]
fn gray_order_equals_scipy_in_every_dimension() {
    let net = DigitalNet::sobol(21201).unwrap().gray().unwrap();
    let lines: Vec<_> = include_str!("data/scipy-sobol.txt").lines().skip(1).collect();
    assert!(lines.len() > 100);
    for line in lines {
        let (index, expected) = line.split_once(' ').unwrap();
        let index: u64 = index.parse().unwrap();
        let pair = rows(&net, index & !1, 2);
        let words = pair
            .chunks(21201)
            .nth(index as usize & 1)
            .unwrap()
            .iter()
            .map(|x| (x * 2f64.powi(52)) as u64);
        let digest = words.fold(0xcbf2_9ce4_8422_2325, |sum: u64, word| {
            (sum ^ word).wrapping_mul(0x100_0000_01b3)
        });
        assert_eq!(digest.to_string(), expected, "point {index}");
    }
}

#[test]
fn the_first_point_is_the_origin() {
    assert_eq!(
        rows(&DigitalNet::sobol(2).unwrap(), 0, 4),
        [0.0, 0.0, 0.5, 0.5, 0.25, 0.75, 0.75, 0.25]
    );
}

#[test]
fn gray_order_is_a_permutation_of_natural_order() {
    let natural = DigitalNet::sobol(7).unwrap();
    let gray = natural.gray().unwrap();
    for index in (0..300).chain([(1 << 52) - 1]) {
        assert_eq!(rows(&gray, index, 1), rows(&natural, index ^ index >> 1, 1));
    }
}

#[test]
fn an_aligned_skip_keeps_one_point_in_each_orthant() {
    let points = rows(&DigitalNet::sobol(4).unwrap(), 16, 16);
    let orthant = |x: &[f64]| x.iter().fold(0, |bits, &x| 2 * bits + u32::from(x >= 0.5));
    assert_eq!(points.chunks(4).fold(0, |seen, x| seen | 1 << orthant(x)), 0xffff);
}

#[test]
fn indices_have_more_than_32_bits() {
    let points = rows(&DigitalNet::sobol(2).unwrap(), (1 << 32) - 2, 4);
    assert_eq!(points[4], 2f64.powi(-33));
}

#[test]
fn nothing_wraps_at_the_capacity() {
    let net = DigitalNet::sobol(1).unwrap();
    assert_eq!(rows(&net, (1 << 52) - 1, 1), [1.0 - f64::EPSILON]);
    let error = net.fill_rows((1 << 52) - 2, &mut [0.0; 4]).unwrap_err();
    assert!(matches!(error, Error::Capacity { count: 4, capacity: 0x10_0000_0000_0000, .. }));
}

#[test]
#[should_panic(expected = "too few for 1 from index 4503599627370496")]
fn random_access_does_not_wrap_either() {
    DigitalNet::sobol(1).unwrap().point(1 << 52, &mut [0.0]);
}

#[test]
fn dimensions_outside_the_table_are_refused() {
    assert!(matches!(DigitalNet::sobol(0), Err(Error::Invalid { .. })));
    assert!(DigitalNet::sobol(usize::MAX).is_err());
    let error = DigitalNet::sobol(21202).unwrap_err();
    assert!(matches!(error, Error::TooLarge { value: 21202, limit: 21201, .. }));
    assert!(error.to_string().contains("independent points"));
}

#[test]
fn the_contract_holds() {
    for dim in (1..=18).chain([31, 32, 33, 100, 360, 21201]) {
        let net = DigitalNet::sobol(dim).unwrap();
        contract::check_digital_sequence(&net).unwrap();
        contract::check_digital_sequence(&net.gray().unwrap()).unwrap();
    }
}
