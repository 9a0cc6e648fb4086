//! The ways in which a check changes the draws of a script.

use qmc_core::Seed;

/// The look at the tails moves the coordinates that lie within this many steps of 1 / runs from an end
/// of the interval. With more than one, it is likely to move some even if the points are unbalanced.
pub(super) const MOVED_EXTREMES: f64 = 2.0;
/// Each of its two steps makes them this many times rarer. A smaller step would let the rounding of a
/// discrete input pass for a heavy tail, and a larger one would leave the part of the tail that matters.
pub(super) const TAIL_STEP: f64 = 32.0;

/// A change to the draws of one replicate. This serves the Python package, and may change in any release.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Variation {
    /// The draws stay as they are.
    Unchanged,
    /// Each coordinate moves by a third of the distance between two points, or a little more.
    NudgedOnce,
    /// It moves twice as far.
    NudgedTwice,
    /// It moves three times as far.
    NudgedThrice,
    /// The runs are paired at random, and both of a pair get the draws of the first.
    FirstHalf,
    /// Both of a pair get the draws of the second.
    SecondHalf,
    /// Each of a pair gets the draws of the other.
    Swapped,
    /// The most extreme values of each coordinate go one step further into their tails.
    Deeper,
    /// They go two steps.
    Deepest,
    /// All coordinates move inwards, so that a normal input has about 0.3 of its variance.
    Narrower,
    /// All move outwards, so that it has about twice its variance.
    Wider,
}

impl Variation {
    /// Every variation, in the order of their numbers.
    pub const ALL: [Self; 11] = [
        Self::Unchanged,
        Self::NudgedOnce,
        Self::NudgedTwice,
        Self::NudgedThrice,
        Self::FirstHalf,
        Self::SecondHalf,
        Self::Swapped,
        Self::Deeper,
        Self::Deepest,
        Self::Narrower,
        Self::Wider,
    ];

    /// Moves some coordinates of a replicate that has this many runs. They stay inside (0, 1).
    pub fn move_coordinates(self, coordinates: &mut [f64], runs: usize) {
        let spacing = 1.0 / runs as f64;
        match self {
            Self::NudgedOnce => replace(coordinates, |x| nudged(x, 1.0 / 3.0, spacing)),
            Self::NudgedTwice => replace(coordinates, |x| nudged(x, 2.0 / 3.0, spacing)),
            Self::NudgedThrice => replace(coordinates, |x| nudged(x, 1.0, spacing)),
            Self::Deeper => replace(coordinates, |x| deepened(x, TAIL_STEP, spacing)),
            Self::Deepest => replace(coordinates, |x| deepened(x, TAIL_STEP * TAIL_STEP, spacing)),
            Self::Narrower => replace(coordinates, |x| with_odds(x, f64::sqrt)),
            Self::Wider => replace(coordinates, |x| with_odds(x, |odds| odds * odds.sqrt())),
            Self::Unchanged | Self::FirstHalf | Self::SecondHalf | Self::Swapped => {}
        }
    }

    /// Whether it needs the runs in pairs.
    pub fn pairs_runs(self) -> bool {
        matches!(self, Self::FirstHalf | Self::SecondHalf | Self::Swapped)
    }

    /// Shares out the draws of two runs that are a pair.
    pub fn exchange(self, first: &mut [f64], second: &mut [f64]) {
        match self {
            Self::FirstHalf => second.copy_from_slice(first),
            Self::SecondHalf => first.copy_from_slice(second),
            Self::Swapped => first.swap_with_slice(second),
            _ => {}
        }
    }
}

fn replace(coordinates: &mut [f64], moved: impl Fn(f64) -> f64) {
    for x in coordinates {
        *x = moved(*x).min(1f64.next_down());
    }
}

/// Each value has a speed of its own, so that two jumps are not crossed together. Values near an end of
/// the interval move by only a small share of their distance from it.
fn nudged(x: f64, steps: f64, spacing: f64) -> f64 {
    let speed = 1.0 + (Seed::new(x.to_bits()).word(0) >> 11) as f64 / (1u64 << 53) as f64;
    let unit = spacing.min(x.min(1.0 - x) / 4.0);
    x + steps * speed * unit
}

/// Makes a value near an end of the interval this many times `rarer`. The middle counts as an end too,
/// since a symmetric input is 0 there, and a script may divide by it.
fn deepened(x: f64, rarer: f64, spacing: f64) -> f64 {
    let extreme = (MOVED_EXTREMES * spacing).min(0.5);
    if x < extreme {
        x / rarer
    } else if 1.0 - x < extreme {
        1.0 - (1.0 - x) / rarer
    } else if (x - 0.5).abs() < extreme / 2.0 {
        0.5 + (x - 0.5) / rarer
    } else {
        x
    }
}

/// The probability whose odds are a function of those of `x`. A power of the odds scales a logistic
/// input exactly and a normal one nearly, and costs far less than a normal quantile.
fn with_odds(x: f64, function: impl Fn(f64) -> f64) -> f64 {
    let odds = function(x / (1.0 - x));
    odds / (1.0 + odds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_list_is_in_order_and_no_coordinate_leaves_the_interval() {
        for (number, variation) in Variation::ALL.into_iter().enumerate() {
            assert_eq!(variation as usize, number);
            for runs in [1, 2, 4096] {
                let mut coordinates = [2f64.powi(-53), 0.3, 0.5, 1f64.next_down()];
                variation.move_coordinates(&mut coordinates, runs);
                assert!(coordinates.iter().all(|&x| 0.0 < x && x < 1.0), "{variation:?}");
            }
        }
    }
}
