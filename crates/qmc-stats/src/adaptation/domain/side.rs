//! The map from the unit interval to one side of a box.

use crate::adaptation::axes::Moved;

/// A side is too narrow if a quartile of the function lies beyond this coordinate, or below 1 less
/// this. A perfect map would put the quartiles at 0.25 and 0.75, so this leaves room for noise.
const FAR_QUARTILE: f64 = 0.8;
/// A widened side puts its own quartiles this many times as far out as the function's. A map that is too
/// wide wastes some points, but one that is too narrow gives large weights.
const WIDENING: f64 = 1.5;
/// A whole line that is widened grows by at least this factor, so that the rounds make progress.
const LEAST_WIDENING: f64 = 1.2;
/// A widened side has at least this power, since its tail has proved heavier than the scans said.
const LEAST_WIDENED_POWER: f64 = 0.5;
/// A side that is cut off gets the first of these powers with which its map passes the limits at this
/// probability. So a run of the default size puts some points in the far part of it.
const CUT_POWERS: [f64; 5] = [0.5, 1.0, 2.0, 4.0, 8.0];
const REACHED: f64 = 1e-5;

/// An interval, a half-line or the whole line. The infinite ones are reached by the quantiles of a
/// generalized Pareto distribution, whose shape is `power`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Side {
    Finite {
        low: f64,
        high: f64,
    },
    /// From `origin` upwards if the scale is positive, and downwards if it is negative.
    Half {
        origin: f64,
        scale: f64,
        power: f64,
    },
    Whole {
        origin: f64,
        scale: f64,
        power: f64,
    },
    /// The part of a half-line or of the whole line that lies between two limits. The map of that line
    /// reaches them at the given `coordinates`.
    Cut {
        origin: f64,
        scale: f64,
        power: f64,
        is_whole: bool,
        limits: [f64; 2],
        coordinates: [f64; 2],
    },
}

/// The quantile of a generalized Pareto distribution with this probability above it.
fn pareto(above: f64, power: f64) -> Moved {
    let growth = libm::expm1(-power * libm::log(above));
    Moved { x: growth / power, slope: (growth + 1.0) / above }
}

impl Side {
    /// Moves a coordinate of the unit interval to this side.
    pub(super) fn at(self, u: f64) -> Moved {
        // Further out, the powers would overflow.
        let inner = u.clamp(f64::EPSILON / 2.0, 1f64.next_down());
        match self {
            Self::Finite { low, high } => {
                // Rounding could otherwise put the point just past the upper limit.
                Moved { x: (low + u * (high - low)).min(high), slope: high - low }
            }
            Self::Half { origin, scale, power } => {
                let out = pareto(1.0 - inner, power);
                Moved { x: origin + scale * out.x, slope: scale.abs() * out.slope }
            }
            Self::Whole { origin, scale, power } => {
                // The difference of two opposite half-lines is smooth in the middle.
                let up = pareto(1.0 - inner, power);
                let down = pareto(inner, power);
                Moved {
                    x: origin + scale * (up.x - down.x),
                    slope: scale * (up.slope + down.slope),
                }
            }
            Self::Cut { origin, scale, power, is_whole, limits, coordinates: [start, end] } => {
                let line = if is_whole {
                    Self::Whole { origin, scale, power }
                } else {
                    Self::Half { origin, scale, power }
                };
                let moved = line.at(start + u * (end - start));
                Moved { x: moved.x.clamp(limits[0], limits[1]), slope: moved.slope * (end - start) }
            }
        }
    }

    /// This infinite side, cut off at two limits. Its tail is made heavy enough for a run to reach them.
    pub(super) fn cut(self, [low, high]: [f64; 2]) -> Self {
        let is_inside = |side: Self, u: f64| (low..=high).contains(&side.at(u).x);
        let reaches_limits = |side: &Self| {
            let is_half = matches!(side, Self::Half { .. });
            !is_inside(*side, 1.0 - REACHED) && (is_half || !is_inside(*side, REACHED))
        };
        let heavier = CUT_POWERS.map(|power| self.with_least_power(power));
        let line = heavier.into_iter().find(reaches_limits).unwrap_or(heavier[heavier.len() - 1]);
        let (Self::Half { origin, scale, power } | Self::Whole { origin, scale, power }) = line
        else {
            return self;
        };
        let is_whole = matches!(line, Self::Whole { .. });
        // Each line starts from its origin, which lies between the limits.
        let middle = if is_whole { 0.5 } else { 0.0 };
        let coordinates = [0.0, 1.0].map(|mut outside: f64| {
            let mut inside = middle;
            for _ in 0..f64::MANTISSA_DIGITS {
                let between = outside.midpoint(inside);
                if is_inside(line, between) {
                    inside = between;
                } else {
                    outside = between;
                }
            }
            inside
        });
        Self::Cut { origin, scale, power, is_whole, limits: [low, high], coordinates }
    }

    /// The infinite side with this power whose upper quartile lies `spread` from its origin. A half-line
    /// keeps its own origin and direction.
    pub(super) fn fitted(self, origin: f64, spread: f64, power: f64) -> Self {
        let quartile = pareto(0.25, power).x;
        if let Self::Half { origin, scale, .. } = self {
            return Self::Half { origin, scale: (spread / quartile).copysign(scale), power };
        }
        Self::Whole { origin, scale: spread / (quartile - pareto(0.75, power).x), power }
    }

    /// This side with a tail of at least the given power, and the same quartiles.
    pub(super) fn with_least_power(self, least: f64) -> Self {
        match self {
            Self::Half { origin, power, .. } | Self::Whole { origin, power, .. }
                if power < least =>
            {
                self.fitted(origin, (self.at(0.75).x - origin).abs(), least)
            }
            _ => self,
        }
    }

    /// The side for a function whose quartiles lie at these coordinates. It stays as it is unless they are
    /// too far out.
    pub(super) fn widened(self, first: f64, third: f64) -> Self {
        let low = self.at(first).x;
        let high = self.at(third).x;
        match self {
            Self::Half { origin, power, .. } if third > FAR_QUARTILE => {
                let spread = WIDENING * (high - origin).abs();
                self.fitted(origin, spread, power.max(LEAST_WIDENED_POWER))
            }
            Self::Whole { power, .. } if first < 1.0 - FAR_QUARTILE || third > FAR_QUARTILE => {
                let old_spread = self.at(0.75).x - self.at(0.5).x;
                let spread = (WIDENING / 2.0 * (high - low)).max(LEAST_WIDENING * old_spread);
                self.fitted(low.midpoint(high), spread, power.max(LEAST_WIDENED_POWER))
            }
            _ => self,
        }
    }
}
