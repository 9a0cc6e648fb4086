//! The distribution function of Student's t, fast enough to be applied to every input of a copula.
//!
//! The logarithm of the smaller tail is tabulated as polynomials in y = 1 + |x| / unit. The exponent
//! and the first three bits of y pick the piece, so pieces widen with |x| and need no search.

use std::f64::consts::LN_2;

use super::{
    log_odds::LogOdds,
    pieces::{INNER_BITS, NODES, TERMS, interpolate},
};

/// The table reaches y = 2^32. With 1 degree of freedom or more, under 1e-9 of the values lie beyond.
const PIECES: u64 = 8 * 32;

#[derive(Clone, Debug)]
pub(crate) struct StudentCdf {
    /// The distribution of ln x².
    odds: LogOdds,
    /// The tail is singular at x = ±i √freedom, so the pieces near 0 must be narrow beside that.
    unit: f64,
    /// Each piece's coefficients in the place within it, from -1 to 1, with the highest power first.
    pieces: Vec<[f64; TERMS]>,
}

impl StudentCdf {
    /// The degrees of freedom must be positive, and at most 1e30.
    pub(crate) fn new(freedom: f64) -> Self {
        let odds = LogOdds::new(0.5, freedom / 2.0);
        // A power of 2 divides x exactly.
        let unit = if freedom < 1.0 { 0.25 } else { 0.5 };
        let mut cdf = Self { odds, unit, pieces: Vec::new() };
        cdf.pieces = (0..PIECES).map(|number| cdf.fit(number)).collect();
        cdf
    }

    /// The logarithm of the probability of exceeding a positive `size`.
    fn exact_log_tail(&self, size: f64) -> f64 {
        if size == f64::INFINITY {
            return f64::NEG_INFINITY;
        }
        self.odds.tails(2.0 * libm::log(size)).logs[1] - LN_2
    }

    fn fit(&self, number: u64) -> [f64; TERMS] {
        let edge = |number: u64| f64::from_bits(1f64.to_bits() + (number << INNER_BITS));
        let first = edge(number);
        let last = edge(number + 1);
        let nodes = NODES.map(|node| f64::from(node) / 1024.0);
        let size_at = |place: f64| self.unit * (first - 1.0 + (last - first) * (place + 1.0) / 2.0);
        interpolate(nodes, nodes.map(|place| self.exact_log_tail(size_at(place))))
    }

    #[inline(always)]
    fn log_tail(&self, size: f64) -> f64 {
        let bits = (1.0 + size / self.unit).to_bits();
        let number = bits.wrapping_sub(1f64.to_bits()) >> INNER_BITS;
        let Some([first, rest @ ..]) = self.pieces.get(number as usize) else {
            return if size.is_nan() { size } else { self.exact_log_tail(size) };
        };
        // As the mantissa of a number in [2, 4), the other bits give a place in [-1, 1) exactly.
        let inner = bits << (64 - INNER_BITS) >> 12;
        let place = f64::from_bits(2f64.to_bits() | inner) - 3.0;
        rest.iter().fold(*first, |sum, coefficient| sum * place + coefficient)
    }

    /// Replaces each x with the probability of not exceeding it.
    pub(crate) fn apply(&self, values: &mut [f64]) {
        /// The values whose tails are held at once, on the stack.
        const RUN: usize = 256;
        let mut tails = [0.0; RUN];
        for values in values.chunks_mut(RUN) {
            let tails = &mut tails[..values.len()];
            for (tail, x) in tails.iter_mut().zip(&*values) {
                *tail = self.log_tail(x.abs());
            }
            qmc_simd::fixed_exp(tails);
            for (x, &tail) in values.iter_mut().zip(&*tails) {
                // The fit may miss 1/2 by rounding, which must not put the two halves out of order.
                let tail = if tail > 0.5 || *x == 0.0 { 0.5 } else { tail };
                *x = if *x > 0.0 { 1.0 - tail } else { tail };
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::StudentCdf;

    fn cdf(freedom: f64, x: f64) -> f64 {
        let mut value = [x];
        StudentCdf::new(freedom).apply(&mut value);
        value[0]
    }

    /// The values are mpmath's, from the incomplete beta function at 50 digits.
    #[test]
    fn the_lower_tail_keeps_its_relative_accuracy() {
        for (freedom, x, wanted) in [
            (0.2, -0.01, 0.49802541088905794),
            (0.2, -1e100, 3.759310179212682e-21),
            (1.0, -0.3, 0.40722642092225764),
            (1.0, -1000000000000000.0, 3.1830988618379067e-16),
            (2.5, -7.0, 0.005286184763795705),
            (4.0, -1e-09, 0.499999999625),
            (4.0, -2.0, 0.058058261758407795),
            (4.0, -10000.0, 2.9999998000000103e-16),
            (4.0, -1e60, 3.0000000000000004e-240),
            (30.0, -12.5, 9.992481746983215e-14),
            (1000.0, -30.0, 7.687343722021741e-142),
            (1000000.0, -8.0, 6.22753171660126e-16),
        ] {
            let error = (cdf(freedom, x) / wanted - 1.0).abs();
            assert!(error < 5e-13, "{freedom} {x}: {error:e}");
        }
    }

    #[test]
    fn the_table_agrees_with_the_incomplete_beta_function_between_its_nodes() {
        for freedom in [0.2, 0.9, 1.0, 2.5, 4.0, 30.0, 1e3, 1e8, 1e30] {
            let table = StudentCdf::new(freedom);
            for step in -2000..2500 {
                let size = libm::exp(f64::from(step) / 100.0);
                let exact = table.exact_log_tail(size);
                let error = (table.log_tail(size) - exact).abs();
                assert!(error < 2e-14 * (1.0 - exact), "{freedom} {size}: {error:e}");
            }
        }
    }

    #[test]
    fn the_middle_and_the_ends_are_exact() {
        assert_eq!(cdf(4.0, 0.0), 0.5);
        assert_eq!(cdf(4.0, f64::NEG_INFINITY), 0.0);
        assert_eq!(cdf(4.0, f64::INFINITY), 1.0);
        assert!(cdf(4.0, f64::NAN).is_nan());
    }
}
