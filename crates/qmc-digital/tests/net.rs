//! Nets from any matrices, against the definition.

use proptest::{collection::vec, prelude::*, test_runner::RngSeed};
use qmc_core::{PointSet, contract};
use qmc_digital::DigitalNet;

/// The sum over rows of (row · index digits mod 2) 2^-row.
fn by_definition(digits: u32, matrix: &[u128], index: u64) -> f64 {
    let entry = |row: u32, c: usize| matrix[c] >> (digits - row) & 1;
    let digit = |row| {
        (0..matrix.len()).map(|c| entry(row, c) * u128::from(index >> c & 1)).sum::<u128>() % 2
    };
    (1..=digits.min(52)).map(|row| digit(row) as f64 / 2f64.powi(row as i32)).sum()
}

fn matrices() -> impl Strategy<Value = (u32, Vec<Vec<u128>>)> {
    (1..=128u32, 0..14usize).prop_flat_map(|(digits, width)| {
        (Just(digits), vec(vec(0..=u128::MAX >> (128 - digits), width), 1..12))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 100, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_range_matches_the_definition((digits, matrices) in matrices(), place in any::<(u64, u64, u8)>()) {
        let net = DigitalNet::from_columns(2, digits, &matrices).unwrap();
        contract::check_digital_sequence(&net).unwrap();
        let start = place.0 % net.capacity();
        let count = (place.1 % 400).min(net.capacity() - start) as usize;
        // The buffer's alignment decides which path fills its ends.
        let offset = usize::from(place.2 % 8);
        let mut buffer = vec![0.0; offset + count * net.dim()];
        net.fill_rows(start, &mut buffer[offset..]).unwrap();
        for (row, index) in buffer[offset..].chunks(net.dim()).zip(start..) {
            let expected: Vec<f64> = matrices.iter().map(|matrix| by_definition(digits, matrix, index)).collect();
            prop_assert_eq!(row, expected);
        }
    }
}

#[test]
fn the_widest_matrices_work() {
    let identity: Vec<u128> = (0..64).rev().map(|bit| 1 << bit).collect();
    let net = DigitalNet::from_columns(2, 64, &[identity]).unwrap();
    assert_eq!(net.capacity(), 1 << 63);
    contract::check_digital_sequence(&net).unwrap();
}

#[test]
fn bad_matrices_are_named() {
    let message = |digits, matrices: &[&[u128]]| {
        DigitalNet::from_columns(2, digits, matrices).unwrap_err().to_string()
    };
    assert!(message(2, &[]).contains("there are none"));
    assert!(message(2, &[&[2, 1], &[2]]).contains("matrix 2 has 1 columns"));
    assert!(message(2, &[&[2, 4]]).contains("column 4 of matrix 1"));
    assert!(message(0, &[&[0]]).contains("at least 1"));
    assert!(message(129, &[&[0]]).contains("at most 128"));
}

/// From 32 MB on, rows are written past the cache, by other code than short ones.
#[test]
fn a_large_array_equals_its_pieces() {
    for (dim, start, offset) in [(16, 0, 0), (7, 1001, 1), (1001, 3, 3)] {
        let net = DigitalNet::sobol(dim).unwrap();
        let mut buffer = vec![0.0; offset + (4_200_000 / dim + 1) * dim];
        net.fill_rows(start, &mut buffer[offset..]).unwrap();
        for (piece, first) in buffer[offset..].chunks(100 * dim).zip((start..).step_by(100)) {
            let mut expected = vec![0.0; piece.len()];
            net.fill_rows(first, &mut expected).unwrap();
            assert!(piece == expected, "{dim} dimensions, from {first}");
        }
    }
}
