//! Driving sequences against published values and their definition.

use qmc_chains::{Cud, CudFamily};
use qmc_core::{PointSet, Seed, contract};

fn rows(cud: &Cud, start: u64, count: usize) -> Vec<f64> {
    let mut rows = vec![0.0; count * cud.dim()];
    cud.fill_rows(start, &mut rows).unwrap();
    rows
}

#[test]
fn the_first_values_are_the_published_ones() {
    for (generator, m, wanted) in [
        (CudFamily::Cmno, 10, [0.00098521, 0.77728698, 0.50738141, 0.70135433]),
        (CudFamily::Harase, 12, [0.00042443, 0.63324163, 0.80625064, 0.57739144]),
    ] {
        let found = rows(&Cud::new(generator, 1 << m, 1).unwrap(), 0, 5);
        assert!(
            found[0] == 0.0
                && found[1..].iter().zip(wanted).all(|(x, wanted)| (x - wanted).abs() < 1e-8)
        );
    }
}

#[test]
fn rows_start_at_every_value_once() {
    let stream = rows(&Cud::new(CudFamily::Harase, 1024, 1).unwrap(), 1, 1023);
    // 1023 is 3 × 11 × 31.
    for (dim, common) in [(2, 1), (3, 3), (22, 11), (1023, 1023)] {
        let cud = Cud::new(CudFamily::Harase, 1024, dim).unwrap();
        for (i, row) in rows(&cud, 1, 1023).chunks(dim).enumerate() {
            let start = i * dim + i * common / 1023;
            assert!(row.iter().enumerate().all(|(j, x)| *x == stream[(start + j) % 1023]));
        }
        let shifted = cud.shifted(Seed::new(1));
        contract::check_point_set(&shifted).unwrap();
        let mut cells = Vec::from_iter(
            rows(&shifted, 0, 1024).into_iter().step_by(dim).map(|x| (x * 1024.0) as u32),
        );
        cells.sort();
        assert!(cells.into_iter().eq(0..1024));
    }
}

/// The rank over GF(2).
fn rank(vectors: impl Iterator<Item = u64>) -> u32 {
    let basis = vectors.fold(Vec::new(), |mut basis: Vec<u64>, vector| {
        basis.extend(
            Some(basis.iter().fold(vector, |vector, old| vector.min(vector ^ old)))
                .filter(|&rest| rest != 0),
        );
        basis
    });
    basis.len() as u32
}

/// Any m successive rows span the net, so its t-value can be read from them.
#[test]
fn every_generator_has_its_period_and_harases_pairs_are_perfect() {
    for (generator, m) in [CudFamily::Harase, CudFamily::Cmno]
        .into_iter()
        .flat_map(|g| (10..=32).map(move |m| (g, m)))
    {
        let cud = Cud::new(generator, 1 << m, 1).unwrap();
        let words =
            Vec::from_iter(rows(&cud, 1, 40).into_iter().map(|x| (x * 2f64.powi(32)) as u64));
        let is_perfect = (0..=m).all(|k| {
            rank(words.windows(2).map(|pair| pair[0] >> (32 - k) << 32 | pair[1] >> (32 - (m - k))))
                == m
        });
        assert_eq!(is_perfect, generator == CudFamily::Harase, "{m}");

        let (period, first) = ((1u64 << m) - 1, rows(&cud, 1, 1));
        let divisors = (2..1 << 16).filter(|d| period % d == 0).flat_map(|d| [d, period / d]);
        assert!(divisors.filter(|&d| d < period).all(|d| rows(&cud, 1 + d, 1) != first), "{m}");
        // With two values in a row, the middle row ends where the stream began.
        assert_eq!(rows(&Cud::new(generator, 1 << m, 2).unwrap(), 1 << (m - 1), 1)[1], first[0]);
    }
    assert!([512, 1000, 1 << 33].iter().all(|&n| Cud::new(CudFamily::Harase, n, 1).is_err()));
}
