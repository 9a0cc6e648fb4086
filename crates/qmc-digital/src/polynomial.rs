//! Polynomials over a finite field, as their coefficients with the constant first.

use crate::Field;

/// The `len` coefficients of the polynomial whose value at q is `value`.
pub(crate) fn from_value(field: Field, mut value: u128, len: usize) -> Vec<u32> {
    let order = u128::from(field.order());
    let mut next = || {
        let digit = value % order;
        value /= order;
        digit as u32
    };
    (0..len).map(|_| next()).collect()
}

pub(crate) fn product(field: Field, a: &[u32], b: &[u32]) -> Vec<u32> {
    let mut product = vec![0; a.len() + b.len()];
    for (i, &a) in a.iter().enumerate() {
        for (sum, &b) in product[i..].iter_mut().zip(b) {
            *sum = field.add(*sum, field.mul(a, b));
        }
    }
    product
}

/// What is left of `a` after dividing by a monic `modulus`.
pub(crate) fn remainder(field: Field, mut a: Vec<u32>, modulus: &[u32]) -> Vec<u32> {
    let degree = modulus.len() - 1;
    while a.len() > degree {
        let factor = field.sub(0, a.pop().unwrap_or(0));
        let low = a.len() - degree;
        if factor != 0 {
            a[low..]
                .iter_mut()
                .zip(modulus)
                .for_each(|(a, &m)| *a = field.add(*a, field.mul(factor, m)));
        }
    }
    a
}

/// Divides a series in 1/x, highest power first, by a monic polynomial. The result is `series`
/// times x^-degree.
pub(crate) fn divide_series(field: Field, series: &mut [u32], divisor: &[u32]) {
    for k in 0..series.len() {
        let earlier = series[..k].iter().rev().zip(divisor.iter().rev().skip(1));
        let known = earlier.fold(0, |sum, (&a, &b)| field.add(sum, field.mul(a, b)));
        series[k] = field.sub(series[k], known);
    }
}

/// The monic irreducible polynomials, by degree and then by their value at q.
pub(crate) fn irreducibles(field: Field) -> impl Iterator<Item = Vec<u32>> {
    let monic = (1..).flat_map(move |degree| {
        let leading = u128::from(field.order()).pow(degree);
        (leading..2 * leading).map(move |value| from_value(field, value, degree as usize + 1))
    });
    let mut found: Vec<Vec<u32>> = Vec::new();
    monic.filter(move |candidate| {
        let mut divisors =
            found.iter().take_while(|divisor| 2 * (divisor.len() - 1) < candidate.len());
        let irreducible = divisors
            .all(|divisor| remainder(field, candidate.clone(), divisor).iter().any(|&c| c != 0));
        if irreducible {
            found.push(candidate.clone());
        }
        irreducible
    })
}
