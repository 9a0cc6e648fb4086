//! Each function against its textbook formula. The facade tests their means.

use std::f64::consts::{PI, SQRT_2};

use qmc_core::{Block, Integrand, Layout, Radix, Seed};
use qmc_testfns::TestFunction;

fn evaluate(function: &TestFunction, rows: &[f64]) -> Vec<f64> {
    let (mut points, mut values) = (Block::new(), Block::new());
    points.reshape(rows.len() / function.dim(), function.dim(), Layout::Rows).copy_from_slice(rows);
    function.evaluate(&mut points, &mut values).unwrap();
    values.values(Layout::Rows).to_vec()
}

fn scale<const N: usize>(x: &[f64], ranges: [(f64, f64); N]) -> [f64; N] {
    std::array::from_fn(|j| ranges[j].0 + x[j] * (ranges[j].1 - ranges[j].0))
}

fn borehole(x: &[f64]) -> f64 {
    let normal = |p: f64| -SQRT_2 * statrs::function::erf::erfc_inv(2.0 * p);
    let (rw, r) = (0.10 + 0.0161812 * normal(x[0]), (7.71 + 1.0056 * normal(x[1])).exp());
    let [tu, hu, tl, hl, l, kw] = scale(
        &x[2..],
        [
            (63070., 115600.),
            (990., 1110.),
            (63.1, 116.),
            (700., 820.),
            (1120., 1680.),
            (9855., 12045.),
        ],
    );
    let g = (r / rw).ln();
    2.0 * PI * tu * (hu - hl) / (g * (1.0 + 2.0 * l * tu / (g * rw * rw * kw) + tu / tl))
}

fn otl_circuit(x: &[f64]) -> f64 {
    let [rb1, rb2, rf, rc1, rc2, beta] =
        scale(x, [(50., 150.), (25., 70.), (0.5, 3.), (1.2, 2.5), (0.25, 1.2), (50., 300.)]);
    let (v, k) = (12.0 * rb2 / (rb1 + rb2), beta * (rc2 + 9.0));
    (v + 0.74) * k / (k + rf) + 11.35 * rf / (k + rf) + 0.74 * rf * k / ((k + rf) * rc1)
}

fn piston(x: &[f64]) -> f64 {
    let [m, s, v0, k, p0, ta, t0] = scale(
        x,
        [
            (30., 60.),
            (0.005, 0.02),
            (0.002, 0.01),
            (1e3, 5e3),
            (9e4, 11e4),
            (290., 296.),
            (340., 360.),
        ],
    );
    let (a, q) = (p0 * s + 19.62 * m - k * v0 / s, p0 * v0 * ta / t0);
    let v = s * ((a * a + 4.0 * k * q).sqrt() - a) / (2.0 * k);
    2.0 * PI * (m / (k + s * s * q / (v * v))).sqrt()
}

fn robot_arm(x: &[f64]) -> f64 {
    let angle = |i: usize| 2.0 * PI * x[..=i].iter().sum::<f64>();
    let along = |f: fn(f64) -> f64| (0..4).map(|i| x[4 + i] * f(angle(i))).sum::<f64>();
    along(f64::cos).hypot(along(f64::sin))
}

fn wing_weight(x: &[f64]) -> f64 {
    let [sw, wfw, a, sweep, q] =
        scale(x, [(150., 200.), (220., 300.), (6., 10.), (-10., 10.), (16., 45.)]);
    let [taper, tc, nz, wdg, wp] =
        scale(&x[5..], [(0.5, 1.), (0.08, 0.18), (2.5, 6.), (1700., 2500.), (0.025, 0.08)]);
    let cos = (sweep * PI / 180.0).cos();
    let size = sw.powf(0.758) * wfw.powf(0.0035) * (a / (cos * cos)).powf(0.6) * q.powf(0.006);
    0.036 * size * taper.powf(0.04) * (100.0 * tc / cos).powf(-0.3) * (nz * wdg).powf(0.49)
        + sw * wp
}

#[test]
fn vector_code_matches_the_scalar_formulas() {
    let formulas = [borehole, otl_circuit, piston, robot_arm, wing_weight];
    for (function, formula) in qmc_testfns::emulators().iter().zip(formulas) {
        for count in [0, 1, 7, 1003] {
            let words = (0..count * function.dim() as u64).map(|k| Seed::new(count).word(k) >> 12);
            let rows: Vec<f64> = words.map(|word| Radix::BINARY.midpoint(word)).collect();
            let values = evaluate(function, &rows);
            assert_eq!(values.len() as u64, count);
            for (x, got) in rows.chunks(function.dim()).zip(values) {
                let wanted = formula(x);
                assert!(
                    (got - wanted).abs() < 1e-13 * wanted.max(1.0),
                    "{} at {x:?}: {got}",
                    function.name()
                );
            }
        }
    }
}

#[test]
fn a_borehole_with_no_radius_has_no_flow() {
    let mut x = [0.5; 8];
    x[0] = 1e-10;
    assert_eq!(evaluate(&qmc_testfns::borehole(), &x), [0.0]);
}

#[test]
fn values_are_finite_in_every_corner() {
    for function in qmc_testfns::all() {
        let edge = |bit| Radix::BINARY.midpoint(bit * ((1 << 52) - 1));
        let dim = function.dim();
        let rows: Vec<f64> = (0..1u64 << dim.min(10))
            .flat_map(|corner| (0..dim).map(move |j| edge(corner >> (j % 10) & 1)))
            .collect();
        assert!(
            evaluate(&function, &rows).iter().all(|value| value.is_finite()),
            "{}",
            function.name()
        );
    }
}

#[test]
fn a_block_of_the_wrong_width_is_an_error() {
    let mut points = Block::new();
    points.reshape(4, 3, Layout::Rows);
    let error = qmc_testfns::piston().evaluate(&mut points, &mut Block::new()).unwrap_err();
    assert!(error.to_string().contains("is 3, and must be 7"));
}
