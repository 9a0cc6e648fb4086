//! The stored form of plans, tallies and units: its version, and what is checked on the way in.
//!
//! Field names are part of it. A later version must still read every earlier one.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error as _};

use crate::{
    Tally, Unit,
    sums::{Content, Leaf, Piece, Sums},
};

const VERSION: u32 = 1;

/// The first field of a plan, and so of all that holds one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Format;

impl Serialize for Format {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        VERSION.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Format {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u32::deserialize(deserializer)? {
            VERSION => Ok(Self),
            other => Err(D::Error::custom(format!(
                "the format's version is {other}, and this release reads only {VERSION}; upgrade it"
            ))),
        }
    }
}

/// Wraps the derived code, which `remote = "Self"` leaves as plain functions.
macro_rules! checked {
    ($type:ident, $is_sound:ident) => {
        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                Self::serialize(self, serializer)
            }
        }

        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let value = Some(Self::deserialize(deserializer)?).filter($is_sound);
                value
                    .ok_or_else(|| D::Error::custom("it is damaged: its parts do not fit its plan"))
            }
        }
    };
}

checked!(Tally, is_sound_tally);
checked!(Unit, is_sound_unit);

fn is_sound_tally(Tally { job, n, sums, .. }: &Tally) -> bool {
    let is_sound = |(replicate, Sums(pieces)): &(usize, Sums)| {
        let mut merged = Sums::default();
        *replicate < job.replicates()
            && pieces.is_sorted_by(|a, b| a.indices.end <= b.indices.start)
            && pieces
                .iter()
                .all(|piece| piece.indices.end <= *n && is_sound_piece(piece, job.leaf()))
            && {
                pieces.iter().for_each(|piece| merged.push(piece.clone(), job.leaf()));
                merged.0.len() == pieces.len()
            }
    };
    job.check().is_ok()
        && job.sizes().contains(n)
        && sums.is_sorted_by(|a, b| a.0 < b.0)
        && sums.iter().all(is_sound)
}

fn is_sound_piece(Piece { indices, content }: &Piece, leaf: Leaf) -> bool {
    let len = indices.end.saturating_sub(indices.start);
    match content {
        Content::Sums(sums) => {
            (len >= leaf.len && len.is_power_of_two() && indices.start % len == 0)
                && sums.len() == leaf.outputs
                && sums.iter().all(|sums| sums.count() == len as f64 && sums.deviation() >= 0.0)
        }
        Content::Values(rows) => {
            (len > 0 && len < leaf.len && indices.start % leaf.len + len <= leaf.len)
                && rows.len() as u64 == len * leaf.outputs as u64
        }
    }
}

fn is_sound_unit(Unit { tally, replicate, indices }: &Unit) -> bool {
    *replicate < tally.job.replicates() && !indices.is_empty() && indices.end <= tally.n
}
