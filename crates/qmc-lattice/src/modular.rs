//! Arithmetic modulo n.

/// a b mod n, also where the product overflows 64 bits.
#[inline]
pub(crate) fn multiply(a: u64, b: u64, n: u64) -> u64 {
    match a.checked_mul(b) {
        Some(product) => product % n,
        None => (u128::from(a) * u128::from(b) % u128::from(n)) as u64,
    }
}

/// 1, a, a², ... mod n.
pub(crate) fn powers(a: u64, n: u64) -> impl Iterator<Item = u64> {
    std::iter::successors(Some(1 % n), move |&power| Some(multiply(power, a, n)))
}

pub(crate) fn is_unit(a: u64, n: u64) -> bool {
    num_integer::gcd(a, n) == 1
}

/// The distinct primes that divide `n`, by trial division.
pub(crate) fn prime_factors(mut n: u64) -> Vec<u64> {
    let mut factors = Vec::new();
    while n > 1 {
        let from = factors.last().map_or(2, |last| last + 1);
        let factor = (from..=n.isqrt()).find(|&factor| n.is_multiple_of(factor)).unwrap_or(n);
        while n.is_multiple_of(factor) {
            n /= factor;
        }
        factors.push(factor);
    }
    factors
}

pub(crate) fn is_prime(n: u64) -> bool {
    prime_factors(n) == [n]
}

/// The least number whose powers are all the units modulo the prime `n`.
pub(crate) fn primitive_root(n: u64) -> u64 {
    let power = |base: u64, exponent: u64| {
        let step = |power, bit: u32| {
            multiply(multiply(power, power, n), if exponent >> bit & 1 == 1 { base } else { 1 }, n)
        };
        (0..u64::BITS).rev().fold(1, step)
    };
    let factors = prime_factors(n - 1);
    (2..n)
        .find(|&root| factors.iter().all(|factor| power(root, (n - 1) / factor) != 1))
        .unwrap_or(1)
}
