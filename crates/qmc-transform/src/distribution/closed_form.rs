//! The quantiles that have a formula.

use std::f64::consts::E;

use qmc_core::Error;
use qmc_simd::{fixed_exp as exp, fixed_ln as ln, normal_quantile, one_normal_quantile, vectorize};

use super::{
    Quantile,
    parameters::{finite, positive, shape, width, within},
};

#[derive(Clone, Copy, Debug)]
pub(super) enum ClosedForm {
    Uniform { p0: f64, x0: f64, slope: f64 },
    Normal { mean: f64, deviation: f64 },
    LogNormal { mean: f64, deviation: f64 },
    LogUniform { low: f64, high: f64, logs: [f64; 2] },
    Exponential { scale: f64 },
    Weibull { shape: f64, scale: f64 },
    Gumbel { location: f64, scale: f64 },
    Triangular { low: f64, mode: f64, high: f64 },
}

impl ClosedForm {
    pub(super) fn uniform(low: f64, high: f64) -> Result<Self, Error> {
        let width = width(low, high)?;
        // Measured from the place nearest to 0, so that values there keep their digits.
        let (p0, x0) = match low + high {
            0.0 => (0.5, 0.0),
            ..0.0 => (1.0, high),
            _ => (0.0, low),
        };
        let overshoots = x0 - p0 * width < low || x0 + (1.0 - p0) * width > high;
        Ok(Self::Uniform { p0, x0, slope: if overshoots { width.next_down() } else { width } })
    }

    pub(super) fn normal(mean: f64, deviation: f64) -> Result<Self, Error> {
        let (mean, deviation) = (finite("mean", mean)?, positive("standard deviation", deviation)?);
        Ok(Self::Normal { mean, deviation })
    }

    pub(super) fn lognormal(mean: f64, deviation: f64) -> Result<Self, Error> {
        Self::normal(mean, deviation).map(|_| Self::LogNormal { mean, deviation })
    }

    pub(super) fn log_uniform(low: f64, high: f64) -> Result<Self, Error> {
        width(positive("lower end", low)?, high)?;
        Ok(Self::LogUniform { low, high, logs: [low, high].map(libm::log) })
    }

    pub(super) fn exponential(scale: f64) -> Result<Self, Error> {
        Ok(Self::Exponential { scale: positive("scale", scale)? })
    }

    pub(super) fn weibull(power: f64, scale: f64) -> Result<Self, Error> {
        Ok(Self::Weibull { shape: shape("shape", power)?, scale: positive("scale", scale)? })
    }

    pub(super) fn gumbel(location: f64, scale: f64) -> Result<Self, Error> {
        Ok(Self::Gumbel {
            location: finite("location", location)?,
            scale: positive("scale", scale)?,
        })
    }

    pub(super) fn triangular(low: f64, mode: f64, high: f64) -> Result<Self, Error> {
        width(low, high)?;
        Ok(Self::Triangular { low, mode: within("mode", mode, low..=high)?, high })
    }

    /// From standard normals to a normal or a lognormal distribution.
    #[inline(always)]
    fn scale_normals(self, mean: f64, deviation: f64, values: &mut [f64]) {
        values.iter_mut().for_each(|z| *z = mean + deviation * *z);
        if matches!(self, Self::LogNormal { .. }) {
            exp(values);
        }
    }

    #[inline(always)]
    fn apply(self, values: &mut [f64]) {
        match self {
            Self::Uniform { p0, x0, slope } => {
                values.iter_mut().for_each(|p| *p = checked(*p, x0 + (*p - p0) * slope));
            }
            Self::Normal { mean, deviation } | Self::LogNormal { mean, deviation } => {
                normal_quantile(values);
                self.scale_normals(mean, deviation, values);
            }
            Self::LogUniform { low, high, logs: [first, last] } => {
                values.iter_mut().for_each(|p| *p = checked(*p, first + *p * (last - first)));
                exp(values);
                values.iter_mut().for_each(|x| *x = between(*x, low, high));
            }
            Self::Exponential { scale } => {
                standard_exponential(values);
                values.iter_mut().for_each(|x| *x *= scale);
            }
            Self::Weibull { shape, scale } => {
                standard_exponential(values);
                ln(values);
                values.iter_mut().for_each(|x| *x /= shape);
                exp(values);
                values.iter_mut().for_each(|x| *x *= scale);
            }
            Self::Gumbel { location, scale } => {
                standard_gumbel(values);
                values.iter_mut().for_each(|x| *x = location + scale * *x);
            }
            Self::Triangular { low, mode, high } => {
                let (width, rise) = (high - low, (mode - low) / (high - low));
                let fall = (high - mode) / width;
                for p in values {
                    let from_low = low + width * triangle_share(*p, rise, fall);
                    let from_high = high - width * triangle_share(1.0 - *p, fall, rise);
                    *p = checked(*p, if *p < 0.5 { from_low } else { from_high });
                }
            }
        }
    }
}

impl Quantile for ClosedForm {
    fn invert_scores(&self, values: &mut [f64]) {
        if let Self::Normal { mean, deviation } | Self::LogNormal { mean, deviation } = *self {
            return vectorize(
                #[inline(always)]
                || self.scale_normals(mean, deviation, values),
            );
        }
        crate::transform::from_scores(values);
        self.invert(values);
    }

    fn quantile(&self, p: f64) -> f64 {
        if let Self::Normal { mean, deviation } = *self {
            return mean + deviation * one_normal_quantile(p);
        }
        let mut value = [p];
        self.apply(&mut value);
        value[0]
    }

    fn invert(&self, values: &mut [f64]) {
        vectorize(
            #[inline(always)]
            || self.apply(values),
        );
    }
}

#[inline(always)]
fn checked(p: f64, value: f64) -> f64 {
    if (0.0..=1.0).contains(&p) { value } else { f64::NAN }
}

/// `clamp`, without the assertion that would keep a loop from being vectorized.
#[inline(always)]
fn between(x: f64, low: f64, high: f64) -> f64 {
    let x = if x < low { low } else { x };
    if x > high { high } else { x }
}

/// How far along a triangle of width 1 the area reaches `p`. Neither branch subtracts.
#[inline(always)]
fn triangle_share(p: f64, rise: f64, fall: f64) -> f64 {
    if p < rise { (p * rise).sqrt() } else { (rise + p * fall) / (1.0 + ((1.0 - p) * fall).sqrt()) }
}

/// Runs `kernel` on the values, and then `finish(p, result)` on each.
#[inline(always)]
fn with_originals(
    values: &mut [f64],
    kernel: impl Fn(&mut [f64]),
    finish: impl Fn(f64, f64) -> f64,
) {
    let mut originals = [0.0; 64];
    for chunk in values.chunks_mut(originals.len()) {
        originals[..chunk.len()].copy_from_slice(chunk);
        kernel(chunk);
        chunk.iter_mut().zip(originals).for_each(|(x, p)| *x = finish(p, *x));
    }
}

/// -ln(1 - p), with what rounding took from 1 - p put back.
#[inline(always)]
fn standard_exponential(values: &mut [f64]) {
    // Rounding takes nothing from the coordinates of randomized points in base 2.
    let is_exact = |p: f64| (p > 0.0) & (p < 1.0) & (1.0 - (1.0 - p) == p);
    if values.iter().fold(true, |all, &p| all & is_exact(p)) {
        values.iter_mut().for_each(|p| *p = 1.0 - *p);
        ln(values);
        return values.iter_mut().for_each(|log| *log = -*log);
    }
    with_originals(
        values,
        #[inline(always)]
        |chunk| {
            chunk.iter_mut().for_each(|p| *p = 1.0 - *p);
            ln(chunk);
        },
        #[inline(always)]
        |p, log| {
            let rest = 1.0 - p;
            checked(p, if p < 0.5 { (p - (1.0 - rest)) / rest - log } else { -log })
        },
    );
}

/// -ln(-ln p). Near its root, 1/e, it is worked out from the distance to that.
#[inline(always)]
fn standard_gumbel(values: &mut [f64]) {
    const ROOT: [f64; 2] = [0.36787944117144233, -1.2428753672788363e-17];
    with_originals(
        values,
        #[inline(always)]
        |chunk| {
            ln(chunk);
            chunk.iter_mut().for_each(|log| *log = -*log);
            ln(chunk);
        },
        #[inline(always)]
        |p, log| {
            let t = (p - ROOT[0] - ROOT[1]) * E;
            let series = t + t * t * t * (1.0 / 6.0 + t * (-1.0 / 24.0 + t * (1.0 / 15.0)));
            if t.abs() < 2e-3 { series } else { -log }
        },
    );
}
