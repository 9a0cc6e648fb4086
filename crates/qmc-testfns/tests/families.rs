//! The closed forms against published values. The facade holds the formulas to them.

use qmc_core::{Block, Integrand, Layout};
use qmc_testfns::{Genz, Mortgage, geometric_asian_call, keister};
use qmc_transform::Construction;

#[test]
fn genz_integrals() {
    let wanted = [
        -0.0757178652286,
        15.0398215027,
        0.0108465608466,
        0.330091454131,
        0.224406052136,
        1.55240393454,
    ];
    for (family, wanted) in Genz::ALL.iter().zip(wanted) {
        let mean = family.function(&[1.0, 2.0, 3.0], &[0.25, 0.5, 0.75]).unwrap().mean();
        assert!((mean / wanted - 1.0).abs() < 1e-11, "{family:?}: {mean}");
    }
}

/// With all a equal, the corner peak's integral is Π 1 / (1 + k a) over k = 1..s.
#[test]
fn the_corner_peak_keeps_its_digits_in_many_dimensions() {
    for (dim, a) in [(1, 1e6), (1, 1e-3), (5, 300.0), (50, 1.0), (2000, 1e-4)] {
        let wanted: f64 = (1..=dim).map(|k| 1.0 / (1.0 + k as f64 * a)).product();
        let mean = Genz::CornerPeak.function(&vec![a; dim], &vec![0.5; dim]).unwrap().mean();
        assert!((mean / wanted - 1.0).abs() < 1e-11, "{dim}, {a}: {mean}");
    }
}

#[test]
fn keister_integrals() {
    for (dim, wanted) in [
        (1, 1.380388447043),
        (2, 1.808186429264),
        (3, 2.168309102165),
        (5, 1.135323991012),
        (9, -71.63323428023),
        (25, -1356914.097898),
    ] {
        assert!((keister(dim).unwrap().mean() / wanted - 1.0).abs() < 1e-11, "{dim}");
    }
}

#[test]
fn the_geometric_call_and_the_mortgages_at_the_center() {
    let price = geometric_asian_call(16, Construction::Bridge).unwrap().mean();
    assert!((price - 5.8416723547).abs() < 1e-10);
    for (pool, wanted) in
        [(Mortgage::NearlyLinear, 131.96705124), (Mortgage::Nonlinear, 131.72003517)]
    {
        let (mut points, mut values) = (Block::new(), Block::new());
        points.reshape(1, 360, Layout::Rows).fill(0.5);
        pool.function(Construction::Steps).unwrap().evaluate(&mut points, &mut values).unwrap();
        assert!((values.values(Layout::Rows)[0] - wanted).abs() < 1e-8);
    }
}

#[test]
fn dimensions_change_only_where_they_can() {
    assert!(qmc_testfns::all().len() >= 25, "a function failed to build, and was left out");
    for function in qmc_testfns::all() {
        assert_eq!(
            function.clone().with_dim(11).ok().map(|other| other.dim()),
            function.has_any_dim().then_some(11)
        );
        assert!(function.with_dim(0).is_err());
    }
    assert!(
        Genz::ProductPeak.usual(1000).is_err() && Genz::Gaussian.function(&[0.0], &[0.5]).is_err()
    );
}
