//! The truncated normal quantile. Φ⁻¹(Φ(a) + p (Φ(b) - Φ(a))) loses its digits near an end, near
//! the mean and far out in a tail, so each of those has a form of its own.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use libm::{erf, exp, log};
use qmc_core::Error;
use qmc_simd::{normal_tail, one_normal_quantile};

use super::{
    Quantile,
    parameters::{finite, positive},
};

/// From this many standard deviations on, tails are measured by Mills' ratio.
pub(crate) const FAR: f64 = 6.0;
/// An offset from an end is short if the density changes by at most about this share along it.
const SHORT: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub(crate) struct TruncatedNormal {
    mean: f64,
    /// Negative if the distribution is mirrored, which puts the end nearer to the mean first.
    deviation: f64,
    ends: [f64; 2],
    /// The ends in standard units.
    standard: [f64; 2],
    /// The normal's probability beyond each end, away from the mean.
    tails: [f64; 2],
    /// The normal probability between the ends.
    mass: f64,
    /// That probability over the density at each end.
    spans: [f64; 2],
    /// For a far tail, the share of it that lies past the second end.
    cut: f64,
}

impl TruncatedNormal {
    pub(crate) fn new(mean: f64, deviation: f64, low: f64, high: f64) -> Result<Self, Error> {
        let (mean, deviation) = (finite("mean", mean)?, positive("standard deviation", deviation)?);
        let width = (high - low) / deviation;
        let mirrored = high - mean < mean - low;
        let (deviation, ends) =
            if mirrored { (-deviation, [high, low]) } else { (deviation, [low, high]) };
        let standard @ [a, b] = ends.map(|end| (end - mean) / deviation);
        if !(width > 0.0 && a < 1e150) {
            let reason = format!(
                "they are {low:?} and {high:?}; the lower must come first, and one must be within \
                 1e150 standard deviations of the mean"
            );
            return Err(Error::invalid("ends", reason));
        }
        let tails = standard.map(|z| normal_tail(z.abs()));
        // The density at the second end over that at the first.
        let decay = if b.is_finite() { exp(-width * (a + width / 2.0)) } else { 0.0 };
        let cut = if a >= FAR && decay > 0.0 { decay * mills(b) / mills(a) } else { 0.0 };
        let span = if width * b.max(1.0) < SHORT {
            area(a, width).0
        } else if a >= FAR {
            mills(a) * (1.0 - cut)
        } else {
            f64::NAN
        };
        let (mass, span) = if span.is_nan() {
            let mass = if a > 0.0 { tails[0] - tails[1] } else { 1.0 - tails[0] - tails[1] };
            (mass, mass / density(a))
        } else {
            (span * density(a), span)
        };
        Ok(Self { mean, deviation, ends, standard, tails, mass, spans: [span, span / decay], cut })
    }

    /// `p` and `q` are the shares towards the first end and towards the second.
    fn between(&self, p: f64, q: f64) -> f64 {
        let [a, b] = self.standard;
        // An interval around the mean leaves its middle to the central form.
        let reach = if a < 0.0 { 0.25 } else { 0.5 };
        if p <= reach && p * self.spans[0] * a.abs().max(1.0) < SHORT {
            return self.ends[0] + self.deviation * offset(a, p * self.spans[0]);
        }
        if q <= reach && q * self.spans[1] * b.max(1.0) < SHORT {
            return self.ends[1] - self.deviation * offset(-b, q * self.spans[1]);
        }
        if a >= FAR {
            return self.ends[0] + self.deviation * far_offset(a, log(q + p * self.cut));
        }
        let (below, above) = (self.tails[0] + p * self.mass, self.tails[1] + q * self.mass);
        let mut z = if a < 0.0 && below < above {
            one_normal_quantile(below)
        } else {
            -one_normal_quantile(above)
        };
        if z.abs() < 0.01 {
            let from_mean = |z: f64| erf(z * FRAC_1_SQRT_2) / 2.0;
            let past_half = if p < q { p - 0.5 } else { 0.5 - q };
            let target = (from_mean(a) + from_mean(b)) / 2.0 + past_half * self.mass;
            z += (target - from_mean(z)) / density(z);
        }
        self.mean + self.deviation * z
    }
}

impl Quantile for TruncatedNormal {
    fn quantile(&self, p: f64) -> f64 {
        let ([low, high], [first, second]) = match self.ends {
            [high, low] if self.deviation < 0.0 => ([low, high], [1.0 - p, p]),
            ends => (ends, [p, 1.0 - p]),
        };
        match p {
            0.0 => low,
            1.0 => high,
            0.0..1.0 => self.between(first, second).clamp(low, high),
            _ => f64::NAN,
        }
    }
}

fn density(z: f64) -> f64 {
    exp(-z * z / 2.0) / TAU.sqrt()
}

/// The tail beyond z ≥ [`FAR`] over the density at z, by Laplace's continued fraction.
pub(crate) fn mills(z: f64) -> f64 {
    1.0 / (1..=24).rev().fold(z, |rest, k| z + f64::from(k) / rest)
}

/// The integral of exp(-z s - s²/2) from 0 to a short `t`, and the integrand at `t`.
fn area(z: f64, t: f64) -> (f64, f64) {
    let (mut before, mut term, mut sum, mut height) = (0.0, 1.0, 1.0, 1.0);
    for n in (1..16).map(f64::from) {
        (before, term) = (term, -(z * t * term + t * t * before) * (1.0 / n));
        (sum, height) = (sum + term * (1.0 / (n + 1.0)), height + term);
    }
    (sum * t, height)
}

/// The short offset from z that has this [`area`].
fn offset(z: f64, wanted: f64) -> f64 {
    let tilt = z * wanted;
    let guess = wanted * (1.0 + tilt / 2.0 + (wanted * wanted + 2.0 * tilt * tilt) / 6.0);
    (0..3).fold(guess, |t, _| {
        let (area, height) = area(z, t);
        t + (wanted - area) / height
    })
}

/// The offset from z ≥ [`FAR`] at which the logarithm of the tail has changed by `drop`.
fn far_offset(z: f64, drop: f64) -> f64 {
    let (start, guess) = (mills(z), -2.0 * drop / (z + (z * z - 2.0 * drop).sqrt()));
    (0..4).fold(guess, |t, _| {
        let ratio = mills(z + t);
        t + ratio * (log(ratio / start) - t * (z + t / 2.0) - drop)
    })
}
