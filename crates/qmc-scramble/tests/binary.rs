//! The structure and the statistics of randomized base-2 nets.

use qmc_core::{DigitalSequence, PointSet, Randomization, Sampler, Seed, contract};
use qmc_digital::DigitalNet;
use qmc_scramble::{DigitalShift, LinearMatrix, Shift};

fn sobol(dim: usize) -> DigitalNet {
    DigitalNet::sobol(dim).unwrap()
}

fn rows(points: &dyn PointSet, count: usize) -> Vec<f64> {
    let mut rows = vec![0.0; count * points.dim()];
    points.fill_rows(0, &mut rows).unwrap();
    rows
}

#[test]
fn the_contract_holds() {
    for dim in [1, 2, 11, 300] {
        contract::check_sampler(&Sampler::new(sobol(dim), LinearMatrix).unwrap()).unwrap();
        contract::check_sampler(&Sampler::new(sobol(dim), DigitalShift).unwrap()).unwrap();
        contract::check_sampler(&Sampler::new(sobol(dim), Shift).unwrap()).unwrap();
    }
    let once = LinearMatrix.randomize(sobol(9), Seed::new(1)).unwrap();
    contract::check_digital_sequence(&DigitalShift.randomize(&once, Seed::new(1)).unwrap())
        .unwrap();
}

/// The first three coordinates of Sobol' points are a (1, m, 3)-net.
#[test]
fn scrambles_keep_two_points_in_every_elementary_interval() {
    const M: i32 = 9;
    for sampler in [Sampler::new(sobol(3), LinearMatrix), Sampler::new(sobol(3), DigitalShift)] {
        let points = rows(&sampler.unwrap().replicate(4, 0).unwrap(), 1 << M);
        for (a, b) in (0..M).flat_map(|a| (0..M - a).map(move |b| (a, b))) {
            let mut counts = [0; 1 << (M - 1)];
            for x in points.chunks(3) {
                let cell = |cell, (x, k): (&f64, i32)| cell << k | (x * 2f64.powi(k)) as usize;
                counts[x.iter().zip([a, b, M - 1 - a - b]).fold(0, cell)] += 1;
            }
            assert!(counts.iter().all(|&count| count == 2), "sides 2^-{a}, 2^-{b}");
        }
    }
}

#[test]
fn the_matrix_is_unit_triangular_with_fair_bits_below() {
    const SEEDS: u64 = 400;
    let mut ones = [[0u64; 52]; 52];
    for seed in 0..SEEDS {
        // Coordinate 1 has the identity matrix, so its scrambled columns are the scramble's own.
        let points = LinearMatrix.randomize(sobol(1), Seed::new(seed)).unwrap();
        assert_eq!((0..4).fold(0, |sum, index| sum ^ points.word(index, 0)), 0);
        for (c, column) in points.generator_columns(0).unwrap().iter().enumerate() {
            (0..52).for_each(|row| ones[row][c] += column >> (51 - row) & 1);
        }
    }
    for (row, counts) in ones.iter().enumerate() {
        assert_eq!(counts[row], SEEDS);
        assert!(counts[row + 1..].iter().all(|&count| count == 0));
        // Five standard deviations, for 1326 entries.
        assert!(counts[..row].iter().all(|count| count.abs_diff(SEEDS / 2) < 50), "row {row}");
    }
}

/// For f(x) = x and n = 2^m, theory gives 1/(12 n³) under a scramble and 1/(12 n²) under a shift.
#[test]
fn variances_match_theory() {
    const N: usize = 8;
    const REPLICATES: usize = 20_000;
    let cases = [
        (Sampler::new(sobol(2), LinearMatrix), 3),
        (Sampler::new(sobol(2), DigitalShift), 2),
        (Sampler::new(sobol(2), Shift), 2),
    ];
    for (sampler, power) in cases {
        let sampler = sampler.unwrap();
        let error = |r| {
            rows(&sampler.replicate(5, r).unwrap(), N).chunks(2).map(|x| x[1] - 0.5).sum::<f64>()
                / N as f64
        };
        let squares: Vec<f64> =
            (0..REPLICATES).map(|r| error(r).powi(2) * 12.0 * (N as f64).powi(power)).collect();
        let mean = squares.iter().sum::<f64>() / REPLICATES as f64;
        let std_error =
            squares.iter().map(|x| (x - mean).powi(2)).sum::<f64>().sqrt() / REPLICATES as f64;
        assert!((mean - 1.0).abs() < 4.0 * std_error && std_error < 0.04, "{mean} ± {std_error}");
    }
}

#[test]
fn the_all_zeros_and_all_ones_words_stay_inside_the_cube() {
    let net = DigitalNet::from_columns(2, 52, &[[(1 << 52) - 1; 7]]).unwrap();
    let net = DigitalNet::from_affine_scramble(&net, |_, _| ()).unwrap();
    let mut doubles = rows(&net, 128);
    assert_eq!(doubles[..2], [f64::EPSILON / 2.0, 1.0 - f64::EPSILON / 2.0]);
    let mut singles = [0.0; 128];
    net.fill_rows_f32(0, &mut singles).unwrap();
    assert!(singles.iter().all(|&x| x == f32::EPSILON / 2.0 || x == 1.0 - f32::EPSILON / 2.0));
    qmc_simd::normal_quantile(&mut doubles);
    assert!(doubles.iter().all(|z| z.is_finite()));
}
