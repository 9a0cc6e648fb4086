//! The incomplete beta function and its inverse, in terms of d = ln(x / y) - ln(a / b), y = 1 - x.
//!
//! This is the logarithm of a ratio of two gamma variables of mean 1. Its density is log-concave,
//! with its mode at 0 for all shapes, and an error in d is a relative error in both x and y. The
//! gamma, t, Poisson and binomial distributions are all special cases or limits.

use std::f64::consts::TAU;

use libm::{exp, expm1, log, log1p};
use qmc_simd::one_normal_quantile;

use super::stirling;

/// Past this, every quantile is 0, 1 or infinite in `f64`.
const FARTHEST: f64 = 1600.0;

/// When both shapes are this large, the first guess is exact to rounding.
const NEARLY_NORMAL: f64 = 1e11;

/// Arrays hold what belongs to x and the lower tail, then to y and the upper tail.
#[derive(Clone, Copy, Debug)]
pub(super) struct LogOdds {
    shapes: [f64; 2],
    /// x and y at d = 0.
    centers: [f64; 2],
    /// The logarithm of the density at d = 0.
    peak: f64,
    /// For a shape below 1, the constant in the logarithm of its tail's series.
    series_scales: [f64; 2],
}

/// The two tails at one d.
pub(super) struct Tails {
    pub(super) logs: [f64; 2],
    /// The density over each tail.
    hazards: [f64; 2],
    /// The slope of the logarithm of the density.
    slope: f64,
}

impl LogOdds {
    pub(super) fn new(a: f64, b: f64) -> Self {
        let remainders =
            stirling::remainder(a + b) - stirling::remainder(a) - stirling::remainder(b);
        let series_scale = |a: f64, b| {
            if a < 1.0 {
                stirling::increase(b, a) - stirling::increase(1.0, a) + a * (log(a) - log1p(a))
            } else {
                f64::NAN
            }
        };
        Self {
            shapes: [a, b],
            centers: [a / (a + b), b / (a + b)],
            peak: 0.5 * log(a * b / (a + b) / TAU) + remainders,
            series_scales: [series_scale(a, b), series_scale(b, a)],
        }
    }

    /// The limit in which `shape` × exp(d) has the gamma distribution.
    pub(super) fn gamma(shape: f64) -> Self {
        Self::new(shape, 1e30 * shape.max(1.0))
    }

    /// The logarithms of x and y over their centers, and then x and y.
    pub(super) fn place(&self, d: f64) -> ([f64; 2], [f64; 2]) {
        let small = usize::from(self.centers[1] < self.centers[0]);
        let (d, center) = (if small == 0 { d } else { -d }, self.centers[small]);
        let other = if d < 600.0 { -log1p(center * expm1(d)) } else { -d - log(center) };
        let logs = if small == 0 { [d + other, other] } else { [other, d + other] };
        (logs, [0, 1].map(|side| self.centers[side] * exp(logs[side])))
    }

    pub(super) fn tails(&self, d: f64) -> Tails {
        let ([a, b], (logs, shares)) = (self.shapes, self.place(d));
        let density = self.peak + a * logs[0] + b * logs[1];
        // a y - b x, with no cancellation.
        let slope = if d < 0.0 { -a * shares[1] * expm1(d) } else { b * shares[0] * expm1(-d) };
        let near_end = |&side: &usize| {
            self.shapes[side] < 1.0 && shares[side] * self.shapes[1 - side].max(3.0) <= 1.5
        };
        let by_series = (0..2).find(near_end);
        let side = by_series.unwrap_or(usize::from(d > 0.0));
        let (own, other, share) = (self.shapes[side], self.shapes[1 - side], shares[side]);
        let (tail, hazard) = if by_series.is_some() {
            // This logarithm is good in relative terms, so the other tail is too, however small.
            let tail = self.series_scales[side]
                + own * logs[side]
                + log1p(own * series(own, other, share));
            (tail, exp(density - tail))
        } else {
            let hazard = fraction(own, other, share, slope.abs());
            (density - log(hazard), hazard)
        };
        let rest = log(-expm1(tail.min(0.0)));
        let (mut logs, mut hazards) = ([rest; 2], [exp(density - rest); 2]);
        (logs[side], hazards[side]) = (tail, hazard);
        Tails { logs, hazards, slope }
    }

    /// The d with these two tails. They add up to 1, and only the smaller has to be exact.
    ///
    /// It takes Halley's steps on the logarithm of that tail, and halves a bracket when those lag.
    pub(super) fn solve(&self, chances: [f64; 2]) -> f64 {
        let side = usize::from(chances[1] < chances[0]);
        let sign = if side == 0 { 1.0 } else { -1.0 };
        if chances[side] == 0.0 {
            return -sign * f64::INFINITY;
        }
        let ([a, b], targets) = (self.shapes, chances.map(log));
        let guess = self.guess(sign * one_normal_quantile(chances[side]));
        if a.min(b) >= NEARLY_NORMAL {
            return guess;
        }
        let (mut low, mut high) = (self.bound(0, targets[0]), -self.bound(1, targets[1]));
        let tolerance = 1e-6 * (1.0 / a + 1.0 / b).sqrt().min(1.0);
        let (mut d, mut allowed) = (guess.max(low).min(high), [f64::INFINITY; 2]);
        for _ in 0..200 {
            let Tails { logs, hazards, slope } = self.tails(d);
            let (miss, rate) = (logs[side] - targets[side], sign * hazards[side]);
            *(if sign * miss < 0.0 { &mut low } else { &mut high }) = d;
            let newton = -miss / rate;
            let step = newton / (1.0 + 0.5 * newton * (slope - rate)).clamp(0.5, 2.0);
            if step.abs() < tolerance {
                return d + step;
            }
            let next = if step.abs() <= allowed[0] {
                (d + step).max(low).min(high)
            } else {
                low.midpoint(high)
            };
            if next == d {
                break;
            }
            (allowed, d) = ([allowed[1], 0.5 * (next - d).abs()], next);
        }
        d
    }

    /// Wilson and Hilferty's cube root, with its power set to match the skewness of d.
    fn guess(&self, z: f64) -> f64 {
        let [a, b] = self.shapes;
        let plain = z * (1.0 / a + 1.0 / b).sqrt() - (1.0 / a - 1.0 / b) / 3.0;
        let power = (b - a) / (3.0 * (a + b));
        if power == 0.0 { plain } else { log1p((power * plain).max(-1.0)) / power }
    }

    /// How far out a tail can begin, since it lies below its asymptote: as d for the lower tail,
    /// and as -d for the upper.
    fn bound(&self, side: usize, log_chance: f64) -> f64 {
        let (own, other) = (self.shapes[side], self.shapes[1 - side]);
        let level = log_chance + log(own) - self.peak - (own + other) * log1p(own / other);
        ((level - 1e-12 * (1.0 + level.abs())) / own).clamp(-FARTHEST, FARTHEST)
    }
}

/// The sum over n ≥ 1 of (1 - b)(2 - b)...(n - b) x^n / (n! (a + n)), for x ≤ 1/2 and b x ≤ 3/2.
fn series(a: f64, b: f64, x: f64) -> f64 {
    let (mut term, mut sum) = (1.0, 0.0);
    for n in (1..80).map(f64::from) {
        term *= (n - b) * x / n;
        sum += term / (a + n);
        if term.abs() < 1e-17 {
            break;
        }
    }
    sum
}

/// x^a y^b / (B(a, b) I_x(a, b)) for x below the mean, by the continued fraction of DiDonato and
/// Morris (ACM TOMS 18, 1992). `excess` is a y - b x. At the mean, the steps grow as the cube root
/// of the smaller shape.
fn fraction(a: f64, b: f64, x: f64, excess: f64) -> f64 {
    let mut value = a * (excess + 1.0) / (a + 1.0);
    // Lentz's ratios of successive numerators and denominators.
    let (mut above, mut below) = (value, 0.0);
    for m in (1..1_000_000).map(f64::from) {
        let scaled = x / (a + (2.0 * m - 1.0));
        let shared = m * (b - m) * scaled;
        let top = shared * (a + (m - 1.0)) * ((a + b + (m - 1.0)) * scaled);
        let bottom = m + shared + (a + m) * (excess + 1.0 + m * (2.0 - x)) / (a + 2.0 * m + 1.0);
        (above, below) = (bottom + top / above, 1.0 / (bottom + top * below));
        value *= above * below;
        if (above * below - 1.0).abs() <= 2.0 * f64::EPSILON {
            break;
        }
    }
    value
}
