//! The stored form of plans, tallies and units: its version, and what is checked on the way in.
//!
//! Field names are part of it. A later version must still read every earlier one.

use std::ops::Range;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{
    Tally, Unit,
    job::Job,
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
            other => Err(de::Error::custom(format!(
                "the format's version is {other}, and this release reads only {VERSION}; upgrade it"
            ))),
        }
    }
}

// These read without checking. They are types of their own so that users cannot call them.
#[derive(Deserialize)]
#[serde(remote = "Tally", rename = "Tally")]
struct UncheckedTally {
    job: Job,
    points: u64,
    n: u64,
    sums: Vec<(usize, Sums)>,
}

#[derive(Deserialize)]
#[serde(remote = "Unit", rename = "Unit")]
struct UncheckedUnit {
    tally: Tally,
    replicate: usize,
    indices: Range<u64>,
}

impl<'de> Deserialize<'de> for Tally {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        checked(UncheckedTally::deserialize(deserializer)?, is_sound_tally)
    }
}

impl<'de> Deserialize<'de> for Unit {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        checked(UncheckedUnit::deserialize(deserializer)?, is_sound_unit)
    }
}

fn checked<T, E: de::Error>(value: T, is_sound: fn(&T) -> bool) -> Result<T, E> {
    let value = Some(value).filter(is_sound);
    value.ok_or_else(|| E::custom("it is damaged: its parts do not fit its plan"))
}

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
