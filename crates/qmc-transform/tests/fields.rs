//! A field is linear in its normals, so its covariance can be read off exactly.

use qmc_core::{Block, Layout};
use qmc_transform::{GaussianField, Transform, matern};

/// For each coordinate, the field when its normal is 1 and the others are 0.
fn modes(field: &GaussianField) -> Vec<Vec<f64>> {
    let mut block = Block::new();
    block.reshape(field.dim(), field.dim(), Layout::Rows).fill(0.5);
    block.rows().enumerate().for_each(|(k, row)| row[k] = 0.841_344_746_068_542_9);
    field.apply(&mut block).unwrap();
    block.rows().map(|row| row.to_vec()).collect()
}

#[test]
fn matern_has_its_closed_forms() {
    for r in [0.0, 1e-6, 0.01, 0.3, 1.0, 5.0] {
        let (x, y) = (3f64.sqrt() * r, 5f64.sqrt() * r);
        let exact = [
            (-r).exp(),
            (1.0 + x) * (-x).exp(),
            (1.0 + y + y * y / 3.0) * (-y).exp(),
            (-r * r / 2.0).exp(),
        ];
        for (smoothness, exact) in [0.5, 1.5, 2.5, f64::INFINITY].into_iter().zip(exact) {
            assert!(
                (matern(smoothness, 2.0).unwrap()(2.0 * r) - exact).abs() < 1e-13,
                "{smoothness} {r}"
            );
        }
    }
    // This is K_1(1), from Abramowitz and Stegun's table 9.8.
    assert!((matern(1.0, 2f64.sqrt()).unwrap()(1.0) - 0.6019072302).abs() < 1e-10);
    assert!(matern(0.0, 1.0).is_err() && matern(1.0, f64::NAN).is_err());
}

#[test]
fn grids_and_places_have_their_covariance_with_the_largest_modes_first() {
    let covariance = || matern(1.5, 0.3).unwrap();
    let places = Vec::from_iter((0..15).map(|k| [f64::from(k / 5) / 4.0, f64::from(k % 5) / 4.0]));
    let on_grid = GaussianField::on_grid(&[3, 5], 0.25, covariance()).unwrap();
    let at_places = GaussianField::at_places(places.as_flattened(), 2, covariance()).unwrap();
    for field in [on_grid, at_places] {
        let all = modes(&field);
        for (i, j) in (0..15).flat_map(|i| (0..15).map(move |j| (i, j))) {
            let distance = (places[i][0] - places[j][0]).hypot(places[i][1] - places[j][1]);
            let found: f64 = all.iter().map(|mode| mode[i] * mode[j]).sum();
            assert!((found - covariance()(distance)).abs() < 1e-9, "{field:?} {i} {j}");
        }
        let first = |count| field.clone().truncated(count).unwrap();
        assert_eq!(modes(&first(3)), all[..3]);
        let shares = Vec::from_iter((1..=15).map(|count| first(count).explained()));
        assert!(shares.windows(3).all(|three| three[1] - three[0] >= three[2] - three[1] - 1e-15));
    }
}

#[test]
fn what_is_no_field_is_refused() {
    let decay = |r: f64| (-r).exp();
    assert!(
        GaussianField::on_grid(&[0], 1.0, decay).is_err()
            && GaussianField::on_grid(&[9], -1.0, decay).is_err()
    );
    assert!(GaussianField::on_grid(&[usize::MAX; 3], 1.0, decay).is_err());
    assert!(GaussianField::on_grid(&[9], 1.0, |r| 1.0 + r).is_err());
    assert!(
        GaussianField::at_places(&[0.0, f64::NAN], 1, decay).is_err()
            && GaussianField::at_places(&[0.0; 3], 2, decay).is_err()
    );
    assert_eq!(GaussianField::on_grid(&[1], 1.0, decay).unwrap().dim(), 1);
}
