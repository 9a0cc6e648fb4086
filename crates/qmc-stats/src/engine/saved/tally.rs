//! The stored form of a tally and of a unit, and the checks on what is read back.

use std::{collections::BTreeMap, ops::Range};

use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{self, SeqAccess},
};

use super::{Versioned, next_field, plan::StoredPlan, read_versioned};
use crate::{
    Tally, Unit,
    arithmetic::Moments,
    collect::{
        Collection, Cost, Extremes, FirstValues, Halves, LeafShape, Place, Subtree, WeightScale,
    },
    engine::job::{Job, Setup},
    guards::Probe,
    results::Kept,
};

const DAMAGED: &str = "it is damaged: its parts do not fit its plan";

#[derive(Serialize, Deserialize)]
#[serde(rename = "Tally")]
struct StoredTally {
    job: StoredJob,
    points: u64,
    n: u64,
    /// The replicates that have any values, and their pieces, all in order.
    sums: Vec<(usize, Vec<Piece>)>,
    /// `None` in version 1.
    #[serde(default)]
    collected: Option<Collected>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Job")]
struct StoredJob {
    plan: StoredPlan,
    seed: u64,
    shape: Setup,
    /// In version 1, what was taken off the logarithm of each weight. It is 0 since.
    weight_offset: f64,
}

/// Indices count from the plan's start.
#[derive(Serialize, Deserialize)]
struct Piece {
    indices: Range<u64>,
    content: Content,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Content {
    /// The moments of each output, over a whole subtree.
    Sums(Vec<Moments>),
    /// Part of one leaf, row by row.
    Values(Vec<f64>),
}

/// What version 2 keeps beside the sums.
#[derive(Serialize, Deserialize)]
struct Collected {
    weight_scale: WeightScale,
    cost: Cost,
    probe: Option<Probe>,
    halves: Option<BTreeMap<usize, Halves>>,
    extremes: Option<Extremes>,
    sample: Option<FirstValues>,
    /// Empty unless the plan keeps its values.
    kept: Vec<KeptPiece>,
}

#[derive(Serialize, Deserialize)]
struct KeptPiece {
    replicate: usize,
    first: u64,
    /// The bits of one output's values after another's, since JSON has no -∞ for a log weight.
    bits: Vec<u64>,
}

/// `None` unless the pieces hold just the points that `collection` has.
fn read_kept(pieces: Vec<KeptPiece>, collection: &Collection, outputs: usize) -> Option<Kept> {
    let mut kept = Kept::default();
    let mut runs = Vec::new();
    for KeptPiece { replicate, first, bits } in pieces {
        if bits.is_empty() || !bits.len().is_multiple_of(outputs) {
            return None;
        }
        runs.push((Place { replicate, index: first }, (bits.len() / outputs) as u64));
        kept.0.insert((replicate, first), bits.into_iter().map(f64::from_bits).collect());
    }
    (joined(runs) == joined(collection.all_runs(outputs))).then_some(kept)
}

/// The runs, with those that follow on each other made into one.
fn joined(mut runs: Vec<(Place, u64)>) -> Vec<(Place, u64)> {
    runs.dedup_by(|(next, next_len), (first, len)| {
        let follows =
            next.replicate == first.replicate && Some(next.index) == first.index.checked_add(*len);
        if follows {
            *len += *next_len;
        }
        follows
    });
    runs
}

impl Collected {
    /// Whether it has the collectors of `collection`, each for so many outputs.
    fn fits(&self, collection: &Collection, outputs: usize) -> bool {
        let is_guarded = collection.collectors.extremes.is_some();
        [self.halves.is_some(), self.extremes.is_some(), self.sample.is_some()] == [is_guarded; 3]
            && self.probe.iter().all(|probe| probe.fits(outputs))
            && self.halves.iter().flat_map(BTreeMap::values).all(|halves| halves.fits(outputs))
            && self.extremes.iter().all(|extremes| extremes.fits(outputs))
            && self.sample.iter().all(|sample| sample.fits(outputs))
    }
}

impl<'de> Versioned<'de> for StoredTally {
    const NAME: &'static str = "Tally";
    const FIELDS: &'static [&'static str] = &["job", "points", "n", "sums", "collected"];

    fn from_named<D: Deserializer<'de>>(fields: D) -> Result<Self, D::Error> {
        Self::deserialize(fields)
    }

    fn from_unnamed<A: SeqAccess<'de>>(mut fields: A) -> Result<Self, A::Error> {
        let fields = &mut fields;
        let job: StoredJob = next_field(fields)?;
        let version = job.plan.format.0;
        Ok(Self {
            job,
            points: next_field(fields)?,
            n: next_field(fields)?,
            sums: next_field(fields)?,
            collected: if version == 1 { None } else { next_field(fields)? },
        })
    }
}

impl StoredTally {
    fn new(Tally { job, points, n, collection }: &Tally) -> Self {
        let mut sums: Vec<(usize, Vec<Piece>)> = Vec::new();
        for (first, len) in collection.all_runs(job.setup.outputs) {
            let content = match collection.waiting.0.get(&first) {
                Some(rows) => Content::Values(rows.clone()),
                None => Content::Sums(collection.collectors.sums.subtrees[&first].moments.to_vec()),
            };
            let piece = Piece { indices: first.index..first.index + len, content };
            match sums.last_mut() {
                Some((replicate, pieces)) if *replicate == first.replicate => pieces.push(piece),
                _ => sums.push((first.replicate, vec![piece])),
            }
        }
        let plan = job.plan.clone().into();
        let kept =
            collection.kept.iter().flat_map(|kept| &kept.0).map(|(&(replicate, first), piece)| {
                KeptPiece {
                    replicate,
                    first,
                    bits: piece.iter().map(|value| value.to_bits()).collect(),
                }
            });
        Self {
            job: StoredJob { plan, seed: job.seed, shape: job.setup, weight_offset: 0.0 },
            points: *points,
            n: *n,
            sums,
            collected: Some(Collected {
                weight_scale: collection.scale,
                cost: collection.cost.clone(),
                probe: job.probe.clone(),
                halves: collection.collectors.sums.halves.clone(),
                extremes: collection.collectors.extremes.clone(),
                sample: collection.collectors.first_values.clone(),
                kept: kept.collect(),
            }),
        }
    }

    /// `None` if its parts do not fit together.
    fn into_tally(self) -> Option<Tally> {
        let Self { job, points, n, sums, collected } = self;
        let StoredJob { plan, seed, shape: setup, weight_offset } = job;
        if collected.is_none() != (plan.format.0 == 1) {
            return None;
        }
        let mut job = Job { plan: plan.into(), seed, setup, is_bayesian: false, probe: None };
        // A tally of results may not yet have the replicates that its interval needs.
        let checked = if setup.has_points() { job.check() } else { job.check_sizes() };
        if checked.is_err() || !job.sizes().contains(&n) {
            return None;
        }
        let mut collection = read_pieces(sums, &job, n)?;
        match collected {
            Some(collected) if !collected.fits(&collection, setup.outputs) => return None,
            Some(collected) => {
                job.probe = collected.probe;
                if job.plan.keeps_values {
                    collection.kept = Some(read_kept(collected.kept, &collection, setup.outputs)?);
                }
                collection.collectors.sums.halves = collected.halves;
                collection.collectors.extremes = collected.extremes;
                collection.collectors.first_values = collected.sample;
                collection.scale = collected.weight_scale;
                collection.cost = collected.cost;
            }
            None if job.plan.importance.is_some()
                && !collection.all_runs(setup.outputs).is_empty() =>
            {
                // Version 1 kept weights relative to an offset, which becomes a power of 2 here.
                let (scale, factor) = WeightScale::near(weight_offset);
                collection.rescale(&|value| value * factor);
                collection.scale = scale;
            }
            None => (),
        }
        Some(Tally { job, points, n, collection })
    }
}

/// `None` unless the pieces are in order, within the plan, and merged as far as they can be.
fn read_pieces(sums: Vec<(usize, Vec<Piece>)>, job: &Job, n: u64) -> Option<Collection> {
    let mut collection = job.collection();
    let shape = job.leaf();
    let mut end = Place { replicate: 0, index: 0 };
    let mut count = 0;
    for (replicate, pieces) in sums {
        for piece in pieces {
            let Range { start, end: piece_end } = piece.indices;
            let first = Place { replicate, index: start };
            if first < end || replicate >= job.replicates() || piece_end > n || !piece.fits(shape) {
                return None;
            }
            end = Place { replicate, index: piece_end };
            count += 1;
            match piece.content {
                Content::Sums(moments) => {
                    let subtree = Subtree { len: piece_end - start, moments: moments.into() };
                    collection.collectors.sums.insert(first, subtree);
                }
                Content::Values(rows) => drop(collection.waiting.add(first, rows, shape)),
            }
        }
    }
    // If any pieces merged on the way in, this program did not write them.
    (collection.all_runs(shape.outputs).len() == count).then_some(collection)
}

impl Piece {
    fn fits(&self, leaf: LeafShape) -> bool {
        let start = self.indices.start;
        let len = self.indices.end.saturating_sub(start);
        match &self.content {
            Content::Sums(sums) => {
                (len >= leaf.len && len.is_power_of_two() && start.is_multiple_of(len))
                    && sums.len() == leaf.outputs
                    && sums.iter().all(|sums| sums.count() == len as f64 && sums.deviation() >= 0.0)
            }
            Content::Values(rows) => {
                (len > 0 && len < leaf.len && start % leaf.len + len <= leaf.len)
                    && rows.len() as u64 == len * leaf.outputs as u64
            }
        }
    }
}

impl Serialize for Tally {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        StoredTally::new(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Tally {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored: StoredTally = read_versioned(deserializer)?;
        stored.into_tally().ok_or_else(|| de::Error::custom(DAMAGED))
    }
}

/// Reads a unit without checking it. It is a type of its own so that users cannot call it.
#[derive(Deserialize)]
#[serde(remote = "Unit", rename = "Unit")]
struct UncheckedUnit {
    tally: Tally,
    replicate: usize,
    indices: Range<u64>,
}

impl<'de> Deserialize<'de> for Unit {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let unit = UncheckedUnit::deserialize(deserializer)?;
        let Self { tally, replicate, indices } = &unit;
        let is_sound = *replicate < tally.job.replicates()
            && !indices.is_empty()
            && indices.end <= tally.n
            && tally.progress().done == 0;
        if is_sound { Ok(unit) } else { Err(de::Error::custom(DAMAGED)) }
    }
}
