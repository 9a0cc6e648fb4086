//! What a probe found. The engine does the probing.

use crate::collect::WeightScale;

/// The jumps that a probe has found, and what finding them cost.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Probe {
    pub(crate) jumps: Vec<Jump>,
    /// The unit of the jumps' values, if there are weights.
    pub(crate) scale: WeightScale,
    pub(crate) evaluations: u64,
}

/// A discontinuity of the integrand, where the probe's path crosses it.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Jump {
    /// The value of every output just before the jump, and just after it.
    pub(crate) sides: [Vec<f64>; 2],
    /// The least k for which it lies at a multiple of 2^-k, if there is a small one.
    pub(crate) depth: Option<u32>,
    /// The distance to the nearest face of the cube, if that is likely what sets off the jump, and
    /// otherwise 1. For a combination of rare outcomes, it is their probability.
    pub(crate) room: f64,
}

impl Probe {
    /// A probe is trusted to have found the jumps of up to this many outputs. They share its 32
    /// suspect steps, so each then has at least four.
    pub(crate) const OUTPUTS: usize = 8;

    /// Whether a deserialized probe matches this number of outputs.
    #[cfg(feature = "serde")]
    pub(crate) fn fits(&self, outputs: usize) -> bool {
        self.jumps.iter().all(|jump| {
            jump.sides.iter().all(|side| side.len() == outputs) && (0.0..=1.0).contains(&jump.room)
        })
    }

    /// The probe's findings, with their values in another unit.
    pub(crate) fn in_scale(mut self, scale: WeightScale) -> Self {
        for value in self.jumps.iter_mut().flat_map(|jump| jump.sides.iter_mut().flatten()) {
            *value = self.scale.convert(*value, scale);
        }
        Self { scale, ..self }
    }
}

impl Jump {
    /// Whether n points with one in each interval of length 1 / n always split evenly across it.
    pub(super) fn is_exact_at(&self, n: u64) -> bool {
        self.depth.is_some_and(|depth| depth <= n.trailing_zeros())
    }
}
