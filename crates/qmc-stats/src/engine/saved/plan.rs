//! The stored form of a plan.

use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{self, SeqAccess},
};

use super::{VERSION, Versioned, next_field, read_versioned};
use crate::{Guards, Importance, IntervalKind, Plan, plan::Stopping};

/// The first field of a plan, and so of all that holds one.
#[derive(Clone, Copy, Serialize)]
#[serde(transparent)]
pub(super) struct Version(pub(super) u32);

impl<'de> Deserialize<'de> for Version {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u32::deserialize(deserializer)? {
            version @ 1..=VERSION => Ok(Self(version)),
            other => Err(de::Error::custom(format!(
                "the format's version is {other}, and this release reads only 1 to {VERSION}; upgrade it"
            ))),
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Self", rename = "Plan", deny_unknown_fields)]
pub(super) struct StoredPlan {
    pub(super) format: Version,
    label: String,
    n: Option<u64>,
    start: u64,
    replicates: usize,
    seed: Option<u64>,
    level: f64,
    interval: IntervalKind,
    stopping: Stopping,
    controls: Vec<f64>,
    importance: Option<Importance>,
    #[serde(default)]
    options: Options,
}

/// The settings that version 2 adds.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    guards: Guards,
    wait_for_hits: bool,
    keep: bool,
    max_replicates: Option<usize>,
}

impl<'de> Versioned<'de> for StoredPlan {
    const NAME: &'static str = "Plan";
    #[rustfmt::skip]
    const FIELDS: &'static [&'static str] = &[
        "format", "label", "n", "start", "replicates", "seed", "level", "interval", "stopping",
        "controls", "importance", "options",
    ];

    fn from_named<D: Deserializer<'de>>(fields: D) -> Result<Self, D::Error> {
        Self::deserialize(fields)
    }

    fn from_unnamed<A: SeqAccess<'de>>(mut fields: A) -> Result<Self, A::Error> {
        let fields = &mut fields;
        let format: Version = next_field(fields)?;
        Ok(Self {
            format,
            label: next_field(fields)?,
            n: next_field(fields)?,
            start: next_field(fields)?,
            replicates: next_field(fields)?,
            seed: next_field(fields)?,
            level: next_field(fields)?,
            interval: next_field(fields)?,
            stopping: next_field(fields)?,
            controls: next_field(fields)?,
            importance: next_field(fields)?,
            options: if format.0 == 1 { Options::default() } else { next_field(fields)? },
        })
    }
}

impl From<Plan> for StoredPlan {
    fn from(plan: Plan) -> Self {
        Self {
            format: Version(VERSION),
            label: plan.label,
            n: plan.n,
            start: plan.start,
            replicates: plan.replicates,
            seed: plan.seed,
            level: plan.level,
            interval: plan.interval,
            stopping: plan.stopping,
            controls: plan.controls,
            importance: plan.importance,
            options: Options {
                guards: plan.guards,
                wait_for_hits: plan.waits_for_hits,
                keep: plan.keeps_values,
                max_replicates: plan.max_replicates,
            },
        }
    }
}

impl From<StoredPlan> for Plan {
    fn from(stored: StoredPlan) -> Self {
        Self {
            label: stored.label,
            n: stored.n,
            start: stored.start,
            replicates: stored.replicates,
            max_replicates: stored.options.max_replicates,
            seed: stored.seed,
            level: stored.level,
            threads: None,
            interval: stored.interval,
            stopping: stored.stopping,
            controls: stored.controls,
            importance: stored.importance,
            guards: stored.options.guards,
            waits_for_hits: stored.options.wait_for_hits,
            keeps_values: stored.options.keep,
            combine: None,
            blind_spots: None,
            restate: None,
        }
    }
}

impl Serialize for StoredPlan {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Self::serialize(self, serializer)
    }
}

impl<'de> Deserialize<'de> for StoredPlan {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        read_versioned(deserializer)
    }
}

impl Serialize for Plan {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        StoredPlan::from(self.clone()).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Plan {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        read_versioned::<StoredPlan, D>(deserializer).map(Self::from)
    }
}
