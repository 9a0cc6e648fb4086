//! What the pilots of an adapted run chose.

use std::fmt;

/// A kind of change of variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// No change beat plain points.
    None,
    /// The normal scores of each point are rotated, so that its first coordinates move the model most.
    Rotation,
    /// They are rotated, and the leading direction is integrated out.
    Preintegration,
    /// Each axis has a map that moves the points towards a peak.
    Axes,
    /// The points come from a mixture that was fitted to the peaks.
    Mixture,
}

impl Change {
    /// One word for it, which is the same in every release.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Rotation => "rotation",
            Self::Preintegration => "preintegration",
            Self::Axes => "axes",
            Self::Mixture => "mixture",
        }
    }
}

/// What the pilots of an adapted run chose, and why. It prints as a phrase.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Choice {
    /// The change of variables.
    pub change: Change,
    /// The variance of plain points over that of the change, in trial runs of equal cost. With several outputs
    /// it is a geometric mean. It is a rough figure, and a run that is larger than the trials often gains more.
    /// It is `None` if nothing was changed, or if plain points saw too little to enter the trials.
    pub gain: Option<f64>,
    /// The evaluations that the pilots took.
    pub evaluations: u64,
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.change {
            Change::None => "no change, since none beat plain points",
            Change::Rotation => "a rotation",
            Change::Preintegration => "a rotation with pre-integration",
            Change::Axes => "a map of each axis",
            Change::Mixture => "a mixture",
        })?;
        match self.gain {
            Some(gain @ ..10.0) => write!(f, ", with {gain:.1} times less variance in the trials")?,
            Some(gain) => write!(f, ", with {gain:.0} times less variance in the trials")?,
            None => {}
        }
        write!(f, " ({} pilot evaluations)", self.evaluations)
    }
}
