//! Accuracy against mpmath, `statrs` and the standard library, and sameness of bits.

use qmc_simd::{
    atan, combine, cos, exp, ln, normal_cdf, normal_quantile, one_normal_quantile, sin, sin_cos,
};
use rand_core::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use statrs::function::erf::erfc_inv;

type Kernel = fn(&mut [f64]);

fn uniforms(count: usize) -> Vec<f64> {
    let mut rng = Pcg64::seed_from_u64(1);
    (0..count).map(|_| ((rng.next_u64() >> 12) as f64 + 0.5) / 2f64.powi(52)).collect()
}

/// Numbers of either sign whose exponents are spread evenly over `exponents`.
fn spread(exponents: std::ops::Range<i64>) -> Vec<f64> {
    let mut rng = Pcg64::seed_from_u64(2);
    let mut draw = |_| {
        let exponent =
            exponents.start + i64::from(rng.next_u32()) % (exponents.end - exponents.start);
        f64::from_bits(rng.next_u64() & !(0x7ff << 52) | ((exponent + 1023) as u64) << 52)
    };
    (0..20_000).map(&mut draw).collect()
}

fn apply(kernel: Kernel, inputs: &[f64]) -> Vec<f64> {
    let mut values = inputs.to_vec();
    kernel(&mut values);
    values
}

/// The standard library is itself off by about half a unit.
fn check_ulps(kernel: Kernel, reference: fn(f64) -> f64, inputs: &[f64], ulps: f64) {
    for (&x, got) in inputs.iter().zip(apply(kernel, inputs)) {
        let wanted = reference(x);
        let unit = wanted.abs().next_up() - wanted.abs();
        let same = got.to_bits() == wanted.to_bits() || (got.is_nan() && wanted.is_nan());
        assert!(
            same || (got - wanted).abs() <= (ulps + 0.5) * unit,
            "at {x:e}: {got:e}, not {wanted:e}"
        );
    }
}

const SPECIAL: [f64; 9] =
    [0.0, -0.0, 1.0, -1.0, 5e-324, f64::MAX, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];

#[test]
fn ln_and_exp_match_the_standard_library() {
    let near_one: Vec<f64> = spread(-52..-1).iter().map(|x| 1.0 + x).collect();
    for inputs in [&spread(-1023..1024), &near_one, &SPECIAL[..]] {
        check_ulps(ln, f64::ln, inputs, 1.5);
    }
    for inputs in
        [&spread(-60..11), &[709.78, 709.7827128, 709.79, -708.4, -745.1, -745.2][..], &SPECIAL]
    {
        check_ulps(exp, f64::exp, inputs, 1.5);
    }
}

#[test]
fn sin_and_cos_match_the_standard_library() {
    let near_zeros: Vec<f64> =
        (1..2000).map(|k| f64::from(k) * std::f64::consts::FRAC_PI_2).collect();
    for inputs in [&spread(-30..8), &spread(-3..1024), &near_zeros, &SPECIAL[..]] {
        check_ulps(sin, f64::sin, inputs, 3.0);
        check_ulps(cos, f64::cos, inputs, 3.0);
    }
    let angles = &spread(-3..8)[..1001];
    let (mut sines, mut cosines) = (angles.to_vec(), vec![0.0; angles.len()]);
    sin_cos(&mut sines, &mut cosines);
    assert_eq!((sines, cosines), (apply(sin, angles), apply(cos, angles)));
}

#[test]
fn atan_matches_the_standard_library() {
    for inputs in [&spread(-3..3), &spread(-1023..1024), &SPECIAL[..]] {
        check_ulps(atan, f64::atan, inputs, 3.0);
    }
}

#[test]
fn the_elementary_functions_match_mpmath() {
    let kernels: [(&str, Kernel, f64); 5] = [
        ("ln", ln, 1.5),
        ("exp", exp, 1.5),
        ("sin", sin, 3.0),
        ("cos", cos, 3.0),
        ("atan", atan, 3.0),
    ];
    for (name, kernel, ulps) in kernels {
        let rows =
            include_str!("data/elementary.txt").lines().filter_map(|row| row.strip_prefix(name));
        let rows =
            Vec::from_iter(rows.map(|row| {
                Vec::from_iter(row.split_whitespace().map(|x| x.parse::<f64>().unwrap()))
            }));
        assert_eq!(rows.len(), 200);
        for row in rows {
            let unit = row[1].abs().next_up() - row[1].abs();
            let error = (apply(kernel, &row[..1])[0] - row[1]) / unit - row[2];
            assert!(error.abs() <= ulps, "{name} at {:e}: {error}", row[0]);
        }
    }
}

#[test]
fn sines_and_cosines_reach_1_and_never_pass_it() {
    assert_eq!(apply(cos, &[0.0, 1e-9, std::f64::consts::PI]), [1.0, 1.0, -1.0]);
    let near_peak =
        Vec::from_iter(spread(-40..-20).iter().map(|x| x + std::f64::consts::FRAC_PI_2));
    assert!(apply(sin, &near_peak).iter().all(|&sine| sine <= 1.0));
}

#[test]
fn the_normal_cdf_is_right_between_the_entries_of_its_table() {
    // These squares are exact, so the tail's ratio to erfc at a rounded argument is known.
    for z in (0..9 * 1024).map(|k| f64::from(k) / 1024.0 + 2f64.powi(-20)) {
        let half = z * std::f64::consts::FRAC_1_SQRT_2;
        let wanted = libm::erfc(half) / 2.0 * half.mul_add(half, -z * z / 2.0).exp();
        let got = apply(normal_cdf, &[-z])[0];
        assert!((got / wanted - 1.0).abs() < 2e-15, "at {z}: {got:e}, not {wanted:e}");
    }
}

#[test]
fn the_normal_quantile_matches_mpmath() {
    let rows = include_str!("data/normal-quantile.txt").lines().skip(1);
    let parse = |text: &str| text.parse::<f64>().unwrap();
    let (ps, wanted): (Vec<f64>, Vec<f64>) =
        rows.map(|row| row.split_once(' ').unwrap()).map(|(p, z)| (parse(p), parse(z))).unzip();
    assert!(ps.len() > 300);
    for ((p, wanted), got) in ps.iter().zip(wanted).zip(apply(normal_quantile, &ps)) {
        assert!((got / wanted - 1.0).abs() < 1e-14, "at {p:e}: {got}, not {wanted}");
    }
}

#[test]
fn the_normal_quantile_matches_statrs_on_many_values() {
    let ps = [uniforms(200_000), spread(-1000..-1).iter().map(|x| x.abs()).collect()].concat();
    for (p, got) in ps.iter().zip(apply(normal_quantile, &ps)) {
        let wanted = -std::f64::consts::SQRT_2 * erfc_inv(2.0 * p);
        assert!((got / wanted - 1.0).abs() < 1e-14, "at {p:e}: {got}, not {wanted}");
    }
}

#[test]
fn the_normal_quantile_at_and_past_the_ends() {
    assert_eq!(
        apply(normal_quantile, &[0.0, -0.0, 0.5, 1.0]),
        [-f64::INFINITY, -f64::INFINITY, 0.0, f64::INFINITY]
    );
    let outside = [-1e-300, 1.0 + f64::EPSILON, -3.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY];
    assert!(apply(normal_quantile, &outside).iter().all(|z| z.is_nan()));
}

#[test]
fn one_normal_quantile_has_the_bits_of_many() {
    let ps = &cases()[0].1;
    let singly: Vec<f64> = ps.iter().map(|&p| one_normal_quantile(p)).collect();
    assert!(singly == apply(normal_quantile, ps));
    assert!(one_normal_quantile(f64::NAN).is_nan() && one_normal_quantile(1.5).is_nan());
}

#[test]
fn the_normal_cdf_matches_mpmath() {
    let rows = include_str!("data/normal-cdf.txt").lines().skip(1);
    let parse = |text: &str| text.parse::<f64>().unwrap();
    let (zs, wanted): (Vec<f64>, Vec<f64>) =
        rows.map(|row| row.split_once(' ').unwrap()).map(|(z, p)| (parse(z), parse(p))).unzip();
    assert!(zs.len() >= 200);
    for ((z, wanted), got) in zs.iter().zip(wanted).zip(apply(normal_cdf, &zs)) {
        assert!((got / wanted - 1.0).abs() < 2e-15, "at {z}: {got:e}, not {wanted:e}");
    }
    let ends = [f64::NEG_INFINITY, -40.0, 0.0, 9.0, f64::INFINITY];
    assert_eq!(apply(normal_cdf, &ends), [0.0, 0.0, 0.5, 1.0, 1.0]);
    assert!(apply(normal_cdf, &[f64::NAN])[0].is_nan());
}

#[test]
fn combinations_equal_plain_sums() {
    let numbers = uniforms(1000);
    for len in [0, 1, 16, 37] {
        let matrix: Vec<Vec<f64>> = [3, 7, 7, 5, 1, 2, 0, 7, 4, 6]
            .iter()
            .map(|&n| numbers[900 + n..][..n].into())
            .collect();
        let mut out = vec![f64::NAN; matrix.len() * len];
        combine(&matrix, &numbers[..7 * len], len, &mut out);
        for (place, got) in out.into_iter().enumerate() {
            let terms = matrix[place / len].iter().enumerate();
            assert_eq!(got, terms.map(|(k, a)| a * numbers[k * len + place % len]).sum::<f64>());
        }
    }
}

#[test]
fn a_low_rank_update_equals_plain_fused_sums() {
    let numbers = uniforms(1000);
    for (len, width, rank) in [(0, 3, 1), (1, 5, 2), (16, 4, 0), (37, 7, 3)] {
        let vectors =
            |first: usize| Vec::from_iter(numbers[first..].chunks(width).take(rank).map(Vec::from));
        let measured = vectors(800);
        let moved = vectors(900);
        let mut columns = numbers[..len * width].to_vec();
        qmc_simd::subtract_low_rank(&measured, &moved, &mut columns, len);
        for (place, got) in columns.into_iter().enumerate() {
            let row = (0..width).map(|j| numbers[j * len + place % len]);
            let product = |vector: &Vec<f64>| {
                row.clone().zip(vector).fold(0.0, |sum, (x, a)| x.mul_add(*a, sum))
            };
            let pairs = measured.iter().map(product).zip(&moved);
            assert_eq!(
                got,
                pairs.fold(numbers[place], |x, (product, moved)| product
                    .mul_add(-moved[place / len], x))
            );
        }
    }
}

fn cases() -> [(Kernel, Vec<f64>); 6] {
    let probabilities = uniforms(3000)
        .iter()
        .zip(spread(-60..-1))
        .flat_map(|(&p, tiny)| [p, p, tiny.abs()])
        .collect();
    let positive = spread(-1023..1024).iter().map(|x| x.abs()).collect();
    [
        (normal_quantile, probabilities),
        (ln, positive),
        (exp, spread(-5..10)),
        (sin, spread(-2..60)),
        (cos, spread(0..6)),
        (normal_cdf, spread(-4..6)),
    ]
}

#[test]
fn a_result_does_not_depend_on_its_neighbours() {
    for (kernel, inputs) in cases() {
        let whole = apply(kernel, &inputs);
        for len in [1, 3, 13, 70, 513] {
            let pieces: Vec<f64> =
                inputs.chunks(len).flat_map(|piece| apply(kernel, piece)).collect();
            assert!(pieces == whole, "pieces of {len}");
        }
        kernel(&mut []);
    }
}

/// The suite runs at each level, so this holds every level to the same bits.
#[test]
fn the_bits_are_stable() {
    let digest = |values: Vec<f64>| {
        values.iter().fold(0u64, |sum, x| sum.rotate_left(7).wrapping_add(x.to_bits()))
    };
    // Inputs are made by these, so their bits are those of the first release.
    let [_, logs, powers, angles, _, normals] = cases().map(|(_, inputs)| inputs);
    let fixed_sin = |x: &mut [f64]| qmc_simd::fixed_sin_cos(x, &mut vec![0.0; x.len()]);
    assert_eq!(
        [
            apply(qmc_simd::fixed_ln, &logs),
            apply(qmc_simd::fixed_exp, &powers),
            apply(fixed_sin, &angles),
            apply(qmc_simd::fixed_normal_cdf, &normals)
        ]
        .map(digest),
        [4034449890546956040, 3915215209258195052, 6346587696160840376, 12848700671086000023]
    );
    assert_eq!(
        cases().map(|(kernel, inputs)| digest(apply(kernel, &inputs))),
        [
            6297906556741464170,
            4712800151094474208,
            13441187382567492909,
            15437237852137551334,
            8286179151970159258,
            1251053529255698584
        ]
    );
}

#[test]
fn the_environment_sets_the_level() {
    let best = *qmc_simd::Level::available().last().unwrap();
    let cap = std::env::var("RQMC_SIMD").unwrap_or_default();
    let expected = qmc_simd::Level::available().into_iter().find(|level| level.name() == cap);
    assert_eq!(qmc_simd::level(), Ok(expected.unwrap_or(best)));
}

/// Past 1 MB a table is fetched ahead, and past 32 MB a narrow one is written around the cache.
#[test]
fn large_tables_are_filled_whole_at_any_alignment() {
    for (width, bytes, offset) in [
        (1, 32 << 20, 0),
        (13, 32 << 20, 3),
        (360, 32 << 20, 5),
        (13, 2 << 20, 1),
        (70, 2 << 20, 2),
    ] {
        let len = (bytes / 8 / width + 3) * width;
        let mut array = vec![-1.0; offset + len + 9];
        qmc_simd::fill_by_columns(&mut array[offset..][..len], width, |j, first, values| {
            (0..values.len()).for_each(|i| values[i] = ((first + i) * width + j) as f64);
        });
        assert!((0..len).all(|at| array[offset + at] == at as f64), "width {width}");
        assert!(array[..offset].iter().chain(&array[offset + len..]).all(|&x| x == -1.0));
    }
}
