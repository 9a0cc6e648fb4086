//! Each construction against published values, and against its definition.

use qmc_core::{DigitalSequence, Error, PointSet, Seed, contract::check_digital_sequence};
use qmc_digital::{DigitalNet, Field, Halton, Hammersley, Interlaced, t_value};

fn rows(points: &impl PointSet, start: u64, count: usize) -> Vec<f64> {
    let mut rows = vec![0.0; count * points.dim()];
    points.fill_rows(start, &mut rows).unwrap();
    rows
}

fn times(scale: f64, values: Vec<f64>) -> Vec<u64> {
    assert!(values.iter().all(|x| (x * scale - (x * scale).round()).abs() < 1e-9));
    values.iter().map(|x| (x * scale).round() as u64).collect()
}

/// The leading square of a generator matrix, as text.
fn matrix(net: &DigitalNet, j: usize, size: usize) -> Vec<String> {
    let entry = |r: usize, column: u64| net.radix(j).unpack(column, &mut [0; 52])[r].to_string();
    (0..size)
        .map(|r| {
            net.generator_columns(j).unwrap()[..size]
                .iter()
                .map(|&column| entry(r, column))
                .collect()
        })
        .collect()
}

fn radical_inverse(base: u64, index: u64) -> f64 {
    if index == 0 {
        0.0
    } else {
        ((index % base) as f64 + radical_inverse(base, index / base)) / base as f64
    }
}

#[test]
fn halton_points_do_not_depend_on_n() {
    let expected = [
        0.0,
        0.0,
        1.0 / 2.0,
        1.0 / 3.0,
        1.0 / 4.0,
        2.0 / 3.0,
        3.0 / 4.0,
        1.0 / 9.0,
        1.0 / 8.0,
        4.0 / 9.0,
    ];
    for n in [4, 5] {
        assert_eq!(rows(&Halton::new(2).unwrap(), 0, n), expected[..2 * n]);
    }
}

#[test]
fn halton_and_van_der_corput_are_radical_inverses() {
    let halton = Halton::new(10_000).unwrap();
    assert!(halton.radix(9999).base() == 104_729 && halton.capacity() > 1 << 39);
    assert!(Halton::new(30).unwrap().capacity() > 1 << 44);
    for index in [1, 104_730, (1 << 39) - 1] {
        for (j, x) in rows(&halton, index, 1).into_iter().enumerate() {
            assert!((x - radical_inverse(halton.radix(j).base().into(), index)).abs() < 1e-15);
        }
    }
    for base in [2, 6, 10, 1000, 5000] {
        let points = rows(&Halton::van_der_corput(base).unwrap(), 0, 6000);
        assert!(
            (0..).zip(points).all(|(i, x)| (x - radical_inverse(base.into(), i)).abs() < 1e-15)
        );
    }
}

#[test]
fn faures_permutations() {
    for expected in [
        &[0, 1, 2][..],
        &[0, 3, 2, 1, 4],
        &[0, 2, 5, 3, 1, 4, 6],
        &[0, 7, 4, 2, 9, 5, 1, 8, 6, 3, 10],
    ] {
        let base = expected.len();
        let faure = Halton::van_der_corput(base as u32).unwrap().with_faure_permutations();
        assert_eq!(times(base as f64, rows(&faure, 0, base)), expected);
        let given = Halton::from_permutations(&[expected
            .iter()
            .map(|&digit| digit as u32)
            .collect::<Vec<_>>()]);
        assert_eq!(rows(&faure, 0, 2000), rows(&given.unwrap(), 0, 2000));
    }
}

#[test]
fn a_permutation_that_moves_0_applies_to_every_digit() {
    let points = Halton::from_permutations(&[[1, 2, 0]]).unwrap();
    // 0.111... is 1/2 in base 3.
    assert!(
        rows(&points, 0, 2).iter().zip([0.5, 0.5 + 1.0 / 3.0]).all(|(x, y)| (x - y).abs() < 1e-15)
    );
}

#[test]
fn hammersley_points() {
    let expected = [0.0, 0.0, 0.0, 1.0 / 3.0, 0.5, 1.0 / 3.0, 2.0 / 3.0, 0.25, 2.0 / 3.0];
    assert_eq!(rows(&Hammersley::new(3, 3).unwrap(), 0, 3), expected);
    assert_eq!(t_value(&Hammersley::new(2, 32).unwrap(), 32, &[0, 1]).unwrap(), 0);
}

#[test]
fn faure_points_in_bases_3_and_4() {
    let digits: String = times(9.0, rows(&DigitalNet::faure(3, None).unwrap(), 0, 9))
        .iter()
        .map(u64::to_string)
        .collect();
    assert_eq!(digits, ["000", "333", "666", "147", "471", "714", "285", "528", "852"].concat());
    assert_eq!(
        matrix(&DigitalNet::faure(3, None).unwrap(), 2, 4),
        ["1212", "0110", "0010", "0001"]
    );
    for (index, expected) in [(4, [4, 20, 36, 52]), (6, [36, 52, 4, 20]), (27, [57, 9, 57, 9])] {
        assert_eq!(times(64.0, rows(&DigitalNet::faure(4, Some(4)).unwrap(), index, 1)), expected);
    }
}

#[test]
fn faure_matrices_are_powers_of_pascals() {
    for (q, p) in [(2, 2), (5, 5), (8, 2), (9, 3), (256, 2), (1009, 1009)] {
        let (f, net) = (Field::new(q).unwrap(), DigitalNet::faure(q as usize, Some(q)).unwrap());
        for j in [0, 1, q / 2, q - 1] {
            for (c, &column) in net.generator_columns(j as usize).unwrap().iter().enumerate() {
                let binomial =
                    |r| (0..r).fold(1, |product, k| product * (c - k) as u64 / (k + 1) as u64) % p;
                let entry = |r| (r..c).fold(binomial(r) as u32, |product, _| f.mul(product, j));
                assert_eq!(column, net.radix(0).pack((0..=c).map(entry)), "GF({q}), {j}, {c}");
            }
        }
    }
}

#[test]
fn niederreiter_matrices_and_t_values() {
    let net = DigitalNet::niederreiter(5, 2).unwrap();
    assert_eq!(matrix(&net, 2, 6), ["110110", "011011", "001010", "000101", "000011", "000001"]);
    let worst = |net: &DigitalNet, base: u64, s, most| {
        (0..=most).map(|m| t_value(net, base.pow(m), &Vec::from_iter(0..s)).unwrap()).max().unwrap()
    };
    assert_eq!([1, 2, 3, 4, 5].map(|s| worst(&net, 2, s, 14)), [0, 0, 1, 3, 5]);
    for q in [3, 4, 8, 9] {
        // The polynomial after the q linear ones is quadratic.
        let net = DigitalNet::niederreiter(q as usize + 1, q).unwrap();
        assert_eq!(
            [0, 1].map(|more| worst(&net, q.into(), q as usize + more, 5)),
            [0, 1],
            "GF({q})"
        );
    }
    // Gauss's count of irreducible polynomials over GF(2).
    let net = DigitalNet::niederreiter(300, 2).unwrap();
    let count = |degree| (0..300).filter(|&j| net.degree(j) == Some(degree)).count();
    assert_eq!((1..=10).map(count).collect::<Vec<_>>(), [2, 1, 2, 3, 6, 9, 18, 30, 56, 99]);
}

#[test]
fn polynomial_lattice_points_are_long_divisions() {
    for (q, modulus, vector) in
        [(2, 25, [1, 7]), (2, 32, [1, 19]), (3, 2 * 27 + 5, [4, 17]), (4, 64 + 6, [1, 39])]
    {
        let (f, net) =
            (Field::new(q).unwrap(), DigitalNet::polynomial_lattice(q, modulus, &vector).unwrap());
        let (k, radix) = (modulus.ilog(q.into()) as usize, net.radix(0));
        let coefficient = |p: u64, i: usize| (p / u64::from(q).pow(i as u32) % u64::from(q)) as u32;
        for (h, j) in (0..net.capacity()).flat_map(|h| [(h, 0), (h, 1)]) {
            // The quotient of h a x^E by the modulus ends with the digits that are wanted.
            let (mut rest, mut quotient) =
                (vec![0; 2 * k + radix.digits()], vec![0; 2 * k + radix.digits()]);
            for (a, b) in (0..k).flat_map(|a| (0..k).map(move |b| (a, b))) {
                let at = a + b + radix.digits();
                rest[at] = f.add(rest[at], f.mul(coefficient(h, a), coefficient(vector[j], b)));
            }
            for at in (0..rest.len() - k).rev() {
                quotient[at] = f.mul(rest[at + k], f.inverse(coefficient(modulus, k)).unwrap());
                (0..=k).for_each(|i| {
                    rest[at + i] = f.sub(rest[at + i], f.mul(quotient[at], coefficient(modulus, i)))
                });
            }
            assert_eq!(
                net.word(h, j),
                radix.pack(quotient[..radix.digits()].iter().rev().copied())
            );
        }
    }
}

#[test]
fn interlacing_takes_digits_in_turn() {
    for (base, order) in [(2, 1), (2, 2), (2, 3), (2, 5), (2, 27), (2, 60), (3, 2), (4, 3)] {
        let net = DigitalNet::niederreiter(2 * order, base).unwrap();
        let (interlaced, radix) = (Interlaced::new(&net, order).unwrap(), net.radix(0));
        check_digital_sequence(&interlaced).unwrap();
        for index in [1, 77, net.capacity() - 5] {
            let digit = |k: usize| {
                radix.unpack(net.word(index, order + k % order), &mut [0; 52])[k / order]
            };
            assert_eq!(interlaced.word(index, 1), radix.pack((0..radix.digits()).map(digit)));
        }
    }
}

#[test]
fn the_contract_holds() {
    for base in [2, 3, 4, 5, 8, 9, 17, 23, 27, 256, 401, 521, 1009, 8191, 65_537, 67_108_859] {
        check_digital_sequence(&DigitalNet::niederreiter(3, base).unwrap()).unwrap();
        for width in [0, 1, 2] {
            let column = |k| Seed::new(base.into()).below(k, u64::from(base).pow(2)).into();
            let matrices = [0, 10].map(|j| (j..j + width).map(column).collect::<Vec<u128>>());
            check_digital_sequence(&DigitalNet::from_columns(base, 2, &matrices).unwrap()).unwrap();
        }
    }
    check_digital_sequence(&DigitalNet::faure(131, None).unwrap()).unwrap();
    check_digital_sequence(&DigitalNet::polynomial_lattice(3, 3u64.pow(39) + 5, &[1, 99]).unwrap())
        .unwrap();
    for dim in [1, 9, 200] {
        check_digital_sequence(&Halton::new(dim).unwrap()).unwrap();
        check_digital_sequence(&Halton::new(dim).unwrap().with_faure_permutations()).unwrap();
        [1, 64, 1000]
            .into_iter()
            .for_each(|n| check_digital_sequence(&Hammersley::new(dim, n).unwrap()).unwrap());
    }
    check_digital_sequence(&Halton::from_permutations(&[&[3, 0, 1, 2][..], &[1, 2, 0]]).unwrap())
        .unwrap();
}

#[test]
fn bad_arguments_are_named() {
    fn message<T>(result: Result<T, Error>) -> String {
        result.err().unwrap().to_string()
    }
    let sobol = DigitalNet::sobol(3).unwrap();
    for (message, expected) in [
        (message(DigitalNet::faure(5, Some(4))), "at most 4, and 5 was asked for"),
        (message(DigitalNet::faure(2, Some(6))), "6 is not a prime or a power of one"),
        (message(DigitalNet::niederreiter(0, 2)), "it is 0"),
        (message(DigitalNet::niederreiter(2, 3).unwrap().gray()), "needs a net in base 2"),
        (message(DigitalNet::polynomial_lattice(2, 1, &[1])), "degree at least 1"),
        (message(DigitalNet::polynomial_lattice(2, 25, &[1, 16])), "component 2 is 16"),
        (message(Halton::van_der_corput(1)), "at least 2"),
        (message(Halton::new(100_001)), "at most 100000"),
        (message(Halton::from_permutations(&[[0, 2, 2]])), "has 3 entries, but no 1"),
        (message(Halton::from_permutations(&[&[0, 1][..], &[0, 1, 2, 3]])), "shares the factor 2"),
        (message(Hammersley::new(2, 0)), "it is 0"),
        (message(Interlaced::new(&sobol, 2)), "must divide the dimension, 3"),
        (message(Interlaced::new(Halton::new(2).unwrap(), 2)), "have 2 and 3"),
    ] {
        assert!(message.contains(expected), "{message}");
    }
}
