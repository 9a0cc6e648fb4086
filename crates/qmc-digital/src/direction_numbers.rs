//! Joe and Kuo's direction numbers, as `cargo xtask gen-tables` packs them.
//!
//! The table is a stream of bits, least significant first. Each coordinate from the second on has
//! its degree e in 5 bits, the e - 1 inner coefficients of its polynomial, and then m_k / 2 in
//! k - 1 bits for k = 1..=e (each m_k is odd and below 2^k).

const TABLE: &[u8] = include_bytes!("../tables/joe-kuo.bin");

/// The number of coordinates that the table covers, the first included.
pub(crate) const MAX_DIM: usize = 21201;

/// What defines one coordinate of Sobol' points, other than the first.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct DirectionNumbers {
    /// The coefficients of the polynomial without its first and last, highest power first.
    pub(crate) inner: u64,
    /// m_1, m_2, ..., as many as the degree of the polynomial.
    pub(crate) initial: Vec<u64>,
}

/// The entries for coordinates 2, 3, ..., [`MAX_DIM`].
pub(crate) fn joe_kuo() -> impl Iterator<Item = DirectionNumbers> {
    let mut bytes = TABLE.iter();
    let (mut pending, mut held) = (0u64, 0);
    let mut take = move |bits: u64| {
        while held < bits {
            pending |= u64::from(*bytes.next().unwrap_or(&0)) << held;
            held += 8;
        }
        let value = pending & ((1 << bits) - 1);
        (pending, held) = (pending >> bits, held - bits);
        value
    };
    (1..MAX_DIM).map(move |_| {
        let degree = take(5);
        let inner = take(degree - 1);
        DirectionNumbers { inner, initial: (0..degree).map(|k| take(k) << 1 | 1).collect() }
    })
}
