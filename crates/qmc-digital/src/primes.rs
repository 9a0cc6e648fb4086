//! Small primes.

/// The smallest prime that divides `n`, which is at least 2.
pub(crate) fn least_factor(n: u32) -> u32 {
    (2..=n.isqrt()).find(|&factor| n.is_multiple_of(factor)).unwrap_or(n)
}

/// The primes from `first` on.
pub(crate) fn from(first: u32) -> impl Iterator<Item = u32> {
    (first.max(2)..).filter(|&n| least_factor(n) == n)
}
