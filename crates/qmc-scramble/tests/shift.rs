//! The shift modulo 1, on a point set that has only the three required methods.

use qmc_core::{PointSet, Randomization, Sampler, Seed, contract};
use qmc_scramble::Shift;

struct Listed(Vec<f64>);

impl PointSet for Listed {
    fn dim(&self) -> usize {
        1
    }
    fn capacity(&self) -> u64 {
        self.0.len() as u64
    }
    fn point(&self, index: u64, out: &mut [f64]) {
        out[0] = self.0[index as usize];
    }
}

fn shifted(values: &[f64]) -> Result<Vec<f64>, qmc_core::Error> {
    let points = Shift.randomize(Listed(values.to_vec()), Seed::new(1))?;
    let (mut rows, mut columns) = (values.to_vec(), values.to_vec());
    assert_eq!(
        points.fill_rows(0, &mut rows).is_ok(),
        points.fill_columns(0, &mut columns).is_ok()
    );
    points.fill_rows(0, &mut rows).map(|()| rows)
}

#[test]
fn every_point_moves_by_the_same_amount() {
    let values: Vec<f64> = (0..997).map(|i| f64::from(i) / 997.0).collect();
    let moved = shifted(&values).unwrap();
    for (x, y) in values.iter().zip(&moved) {
        assert!(((x + moved[0]).fract() - y).abs() < 1e-15);
    }
    contract::check_sampler(&Sampler::new(Listed(values), Shift).unwrap()).unwrap();
}

#[test]
fn a_point_that_lands_on_the_edge_stays_inside() {
    let half_step = f64::EPSILON / 2.0;
    let to_edge = 1.0 - (shifted(&[0.0]).unwrap()[0] - half_step);
    assert_eq!(shifted(&[to_edge, to_edge - f64::EPSILON]).unwrap(), [half_step, 1.0 - half_step]);
}

#[test]
fn points_outside_the_cube_are_an_error() {
    for bad in [f64::NAN, -0.1, 1.5, f64::INFINITY] {
        assert!(shifted(&[0.5, bad]).unwrap_err().to_string().contains("outside the unit cube"));
    }
}

/// A lattice takes the shift into its own sums, which round apart from the general way.
#[test]
fn lattices_move_like_any_other_points() {
    let lattice = |n| qmc_lattice::Lattice::random(1, n, Seed::new(n)).unwrap();
    for lattice in [
        lattice(1),
        lattice(1021),
        lattice(1024).sequence(2).unwrap(),
        lattice(729).sequence(3).unwrap(),
    ] {
        let (mut plain, mut moved) =
            (vec![0.0; lattice.capacity() as usize], vec![0.0; lattice.capacity() as usize]);
        lattice.fill_rows(0, &mut plain).unwrap();
        Shift.randomize(&lattice, Seed::new(1)).unwrap().fill_rows(0, &mut moved).unwrap();
        assert!(
            moved.iter().zip(shifted(&plain).unwrap()).all(|(x, y)| (x - y).abs() <= f64::EPSILON)
        );
    }
    for (dim, n) in [(3, 1021), (16, 1 << 30), (37, (1 << 61) - 1), (2, u64::MAX)] {
        let lattice = qmc_lattice::Lattice::random(dim, n, Seed::new(1)).unwrap();
        contract::check_sampler(&Sampler::new(lattice, Shift).unwrap()).unwrap();
    }
}
