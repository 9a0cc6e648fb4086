//! A costly quantile as a table of polynomials, each fitted when it is first needed.
//!
//! The smaller of p and 1 - p picks the piece by its exponent and first three bits, so pieces
//! shrink towards the singular ends with no search and no logarithm.

use std::sync::OnceLock;

use super::{Quantile, Shaped};

/// The bits of a probability that lie within a piece.
pub(super) const INNER_BITS: u32 = 49;
/// Pieces in each tail, which reach from 1/2 to below the least randomized coordinate.
const PIECES: usize = 8 * 53;
const LAST_BITS: u64 = 0.5f64.to_bits() - 1;

/// Chebyshev's nodes in units of 1/1024, which every piece can represent exactly.
pub(super) const NODES: [i16; TERMS] = [-160, 160, -465, 465, -724, 724, -912, 912, -1011, 1011];
pub(super) const TERMS: usize = 10;
/// The relative error that a fit may have at the ends of its piece, where it is largest.
const TOLERANCE: f64 = 1e-13;

pub(super) struct Tabulated {
    exact: Shaped,
    pieces: OnceLock<Box<[OnceLock<Option<Piece>>]>>,
}

struct Piece {
    /// In the place within the piece, from -1 to 1, with the highest power first.
    coefficients: [f64; TERMS],
    /// If set, the polynomial is the logarithm of the value over this. Steep pieces need that.
    unit: Option<f64>,
    /// What the polynomial is added to.
    origin: f64,
    /// The values at the ends, in order. Keeping within them keeps neighbouring pieces in order.
    range: [f64; 2],
}

impl Tabulated {
    pub(super) fn new(exact: Shaped) -> Self {
        Self { exact, pieces: OnceLock::new() }
    }

    fn pieces(&self) -> &[OnceLock<Option<Piece>>] {
        self.pieces.get_or_init(|| (0..2 * PIECES).map(|_| OnceLock::new()).collect())
    }

    /// What is divided out before fitting, so that values near a root keep their digits.
    #[inline(always)]
    fn factor(&self, chance: f64) -> f64 {
        if self.exact.is_centered() { 0.5 - chance } else { 1.0 }
    }

    #[inline(always)]
    fn look_up(&self, pieces: &[OnceLock<Option<Piece>>], p: f64) -> f64 {
        let (upper, chance) = (p > 0.5, if p < 1.0 - p { p } else { 1.0 - p });
        let number = LAST_BITS.wrapping_sub(chance.to_bits()) >> INNER_BITS;
        let piece = pieces.get(2 * number as usize + usize::from(upper));
        match piece.and_then(|piece| piece.get_or_init(|| self.fit(number, upper)).as_ref()) {
            Some(piece) => {
                // As the mantissa of a number in [2, 4), those bits give a place in [-1, 1) exactly.
                let inner = chance.to_bits() << (64 - INNER_BITS) >> 12;
                let place = f64::from_bits(2f64.to_bits() | inner) - 3.0;
                let value = piece.origin + self.factor(chance) * piece.at(place);
                let value = if value < piece.range[0] { piece.range[0] } else { value };
                if value > piece.range[1] { piece.range[1] } else { value }
            }
            None => self.exact.quantile(p),
        }
    }

    /// `None` if no polynomial is good enough, as where the quantile underflows.
    #[cold]
    fn fit(&self, number: u64, upper: bool) -> Option<Piece> {
        let last = LAST_BITS + 1 - (number << INNER_BITS);
        let [first, last] = [last - (1 << INNER_BITS), last].map(f64::from_bits);
        let chance_at = |place: f64| first + (last - first) * (place + 1.0) / 2.0;
        let exact = |chance: f64, origin| {
            let rest = 1.0 - chance;
            self.exact.between(if upper { [rest, chance] } else { [chance, rest] }, origin)
        };
        let [a, b] = [first, last].map(|chance| exact(chance, 0.0));
        let (range, origin) = ([a.min(b), a.max(b)], self.exact.origin(a.min(b)));
        if range[0] == range[1] {
            return Some(Piece { coefficients: [0.0; TERMS], unit: None, origin, range });
        }
        let ends = if origin == 0.0 { [a, b] } else { [first, last].map(|end| exact(end, origin)) };
        let nodes = NODES.map(|node| f64::from(node) / 1024.0);
        let values = nodes.map(chance_at).map(|chance| exact(chance, origin) / self.factor(chance));
        // The values are fitted as they are, and if that misses, by their logarithms.
        let fitted = [None, Some(values[0])].into_iter().map(|unit| {
            let values = values.map(|value| unit.map_or(value, |unit| libm::log(value / unit)));
            Piece { coefficients: interpolate(nodes, values), unit, origin, range }
        });
        fitted.into_iter().find(|piece| {
            [-1.0, 1.0].into_iter().zip(ends).all(|(place, end)| {
                let miss = self.factor(chance_at(place)) * piece.at(place) - end;
                end.is_finite() && miss.abs() <= TOLERANCE * end.abs()
            })
        })
    }
}

impl Piece {
    #[inline(always)]
    fn at(&self, place: f64) -> f64 {
        let [first, rest @ ..] = &self.coefficients;
        let sum = rest.iter().fold(*first, |sum, coefficient| sum * place + coefficient);
        self.unit.map_or(sum, |unit| unit * libm::exp(sum))
    }
}

/// The polynomial through these points, by Newton's divided differences.
pub(super) fn interpolate(nodes: [f64; TERMS], mut values: [f64; TERMS]) -> [f64; TERMS] {
    for order in 1..TERMS {
        for k in (order..TERMS).rev() {
            values[k] = (values[k] - values[k - 1]) / (nodes[k] - nodes[k - order]);
        }
    }
    // Multiplying out Newton's form gives the coefficients of the powers.
    for order in (0..TERMS - 1).rev() {
        for k in order..TERMS - 1 {
            values[k] -= nodes[order] * values[k + 1];
        }
    }
    values.reverse();
    values
}

impl Quantile for Tabulated {
    fn quantile(&self, p: f64) -> f64 {
        self.look_up(self.pieces(), p)
    }

    fn quantile_once(&self, p: f64) -> f64 {
        self.exact.quantile(p)
    }

    fn invert(&self, values: &mut [f64]) {
        let pieces = self.pieces();
        values.iter_mut().for_each(|p| *p = self.look_up(pieces, *p));
    }
}
