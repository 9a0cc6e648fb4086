//! Looking for jumps, with evaluations that enter no estimate.
//!
//! Along a closed path, every coordinate goes from 0 to 1 and back, each with its own phase. So the
//! path crosses any threshold in any coordinate. The steps that differ most from their neighbours
//! are cut finer and finer, and a difference that does not shrink is a jump. The path seldom meets
//! two rare outcomes at once, so their [combinations] are tried apart from it.
//!
//! The sizes here trade evaluations against missed jumps. `cargo xtask study honesty` checks the
//! outcome on its models with jumps or rare events.

mod interactions;

use qmc_core::{Block, Integrand, Layout, Seed};

use super::{Job, Pilot, combinations};
use crate::{
    collect::WeightScale,
    guards::{Jump, Probe},
};

/// The steps of the path. Phases are whole steps, so no coordinate turns within one.
const STEPS: u64 = 256;
/// The steps that are followed up, for all outputs together.
const SUSPECTS: usize = 32;
/// Each round cuts a suspect in this many parts.
const PARTS: usize = 4;
/// The rounds of cutting. They narrow a step to 2^-40 of the path, where a smooth change is negligible.
const ROUNDS: usize = 16;
/// The path keeps this far from the faces of the cube, where many integrands are infinite.
const MARGIN: f64 = 1e-10;
/// A jump at a multiple of 2^-k is recognized as such up to this k, that of the default largest n.
const MOST_DEPTH: u32 = 24;
/// A step is compared with the median of this many, itself included. That median is still an ordinary
/// step if two of them cross jumps.
const WINDOW: usize = 5;
/// An anomaly under this share of the value may be only rounding in the integrand.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// A suspect is dropped once its anomaly has shrunk or grown by this factor. That of a smooth output
/// shrinks by [`PARTS`] or more in each round, so it is dropped within about two rounds.
const MOST_DRIFT: f64 = 8.0;
/// A jump has settled if its anomaly in this many earlier rounds is near that in the last.
const SETTLING_ROUNDS: usize = 3;
/// Near means within this share. It rules out most cusps, whose anomaly shrinks only slowly.
const SETTLING_TOLERANCE: f64 = 0.1;
/// A jump is put down to a face if its distance, times the dimension, is under this. Some coordinate
/// is that near to a face by coincidence with a probability of about twice this.
const NEAR_A_FACE: f64 = 2e-3;

/// A place on the path, from 0 to 1, with every output there.
#[derive(Clone)]
struct Waypoint {
    time: f64,
    values: Vec<f64>,
}

/// A step of the first sweep at which one output changes unlike it does at the steps around it.
struct Anomaly {
    output: usize,
    step: usize,
    size: f64,
}

/// A stretch of the path across which one output may jump.
struct Suspect {
    output: usize,
    ends: [Waypoint; 2],
    /// How far its difference was from that of its neighbours, at first and after each round.
    anomalies: Vec<f64>,
}

/// The closed path through the cube, and the means to evaluate the integrand along it.
struct Path<'a> {
    job: &'a Job,
    pilot: Pilot<'a>,
    phases: Vec<f64>,
    /// The unit of weighted values, which the first sweep fixes.
    scale: Option<WeightScale>,
}

impl Job {
    /// Sweeps the path once, and then narrows down on its most unusual steps.
    pub(super) fn look_for_jumps(&self, integrand: &dyn Integrand) -> Probe {
        let seed = Seed::new(self.seed).named("probe");
        let phases = (0..self.setup.dim as u64).map(|j| seed.below(j, STEPS) as f64 / STEPS as f64);
        let pilot = Pilot::new(integrand, &self.plan.roles(self.setup.outputs));
        let mut path = Path { job: self, pilot, phases: phases.collect(), scale: None };

        let sweep = path.visit(&Vec::from_iter((0..=STEPS).map(|k| k as f64 / STEPS as f64)));
        let mut suspects = suspects(&sweep);
        for _ in 0..ROUNDS {
            // The cuts of all suspects are evaluated together, so the integrand gets few calls.
            let times = Vec::from_iter(suspects.iter().flat_map(Suspect::cuts));
            let waypoints = path.visit(&times);
            let pairs = suspects.into_iter().zip(waypoints.chunks(PARTS - 1));
            suspects = pairs.filter_map(|(suspect, cuts)| suspect.narrow(cuts)).collect();
        }
        let settled = suspects.into_iter().filter(Suspect::has_settled);
        let mut jumps = Vec::from_iter(settled.filter_map(|suspect| path.describe(suspect)));
        let doubtful =
            combinations::in_doubt(integrand, self.sizes()[0] * self.replicates() as u64);
        jumps.extend(path.try_combinations(&doubtful, integrand, seed.named("combinations")));
        Probe {
            jumps,
            scale: path.scale.unwrap_or(WeightScale::ONE),
            evaluations: path.pilot.evaluations(),
        }
    }
}

/// A triangle wave of period 1, which goes from 0 to 1 and back.
fn coordinate(time: f64, phase: f64) -> f64 {
    let turned = if time + phase < 1.0 { time + phase } else { time + phase - 1.0 };
    (1.0 - (2.0 * turned - 1.0).abs()).clamp(MARGIN, 1.0 - MARGIN)
}

impl Path<'_> {
    /// The values at these times. They are NaN where the integrand fails.
    fn visit(&mut self, times: &[f64]) -> Vec<Waypoint> {
        let phases = self.phases.clone();
        let mut values = self.values_at(times.len(), |row, j| coordinate(times[row], phases[j]));
        let waypoints = times.iter().zip(values.rows());
        waypoints.map(|(&time, values)| Waypoint { time, values: values.to_vec() }).collect()
    }

    /// The values at `len` points, which are given by their `coordinate` for each row and column.
    fn values_at(&mut self, len: usize, coordinate: impl Fn(usize, usize) -> f64) -> Block {
        let leaf = self.job.leaf();
        let mut points = Block::new();
        let mut rows = Vec::new();
        // The integrand is never given more points at once than a run would give it.
        for first in (0..len).step_by(leaf.len as usize) {
            let count = (leaf.len as usize).min(len - first);
            let columns = points.reshape(count, self.phases.len(), Layout::Columns);
            for (j, column) in columns.chunks_mut(count).enumerate() {
                column.iter_mut().zip(first..).for_each(|(x, row)| *x = coordinate(row, j));
            }
            rows.extend_from_slice(self.pilot.evaluate(&mut points).values(Layout::Rows));
        }
        let mut values = Block::new();
        values.reshape(len, leaf.outputs, Layout::Rows).copy_from_slice(&rows);
        if let Some(importance) = self.job.plan.importance {
            let scale = *self.scale.get_or_insert_with(|| WeightScale::of(&mut values, importance));
            scale.weigh(&mut values);
        }
        values
    }

    /// The jump that a suspect has settled on, or `None` if any output is not finite beside it.
    fn describe(&self, Suspect { ends, .. }: Suspect) -> Option<Jump> {
        if !ends.iter().flat_map(|end| &end.values).all(|value| value.is_finite()) {
            return None;
        }
        let start = ends[0].time;
        let end = ends[1].time;
        // Phases are whole steps, so for k of 7 or more, all coordinates are at multiples of 2^-k
        // when the time is at one of half that.
        let is_multiple = |depth: &u32| {
            let parts = f64::from(2u32 << depth);
            (start * parts).ceil() <= end * parts
        };
        let depth = (STEPS.ilog2() - 1..=MOST_DEPTH).find(is_multiple);
        let distances = self.phases.iter().map(|&phase| coordinate(start, phase));
        let room = distances.map(|x| x.min(1.0 - x)).fold(1.0, f64::min);
        // At the margin itself the path is clamped, so the true distance is not known.
        let is_telling = room > MARGIN && room * (self.phases.len() as f64) < NEAR_A_FACE;
        let room = if is_telling { room } else { 1.0 };
        Some(Jump { sides: ends.map(|end| end.values), depth, room })
    }
}

/// The steps with the largest anomalies, of any output.
fn suspects(sweep: &[Waypoint]) -> Vec<Suspect> {
    let mut ranked = Vec::new();
    for output in 0..sweep[0].values.len() {
        ranked.extend(anomalies(sweep, output).into_iter().take(SUSPECTS).enumerate());
    }
    // The outputs take turns, since their sizes cannot be compared.
    ranked.sort_by_key(|(rank, anomaly)| (*rank, anomaly.output));
    let suspect = |(_, Anomaly { output, step, size })| Suspect {
        output,
        ends: [sweep[step].clone(), sweep[step + 1].clone()],
        anomalies: vec![size],
    };
    ranked.into_iter().take(SUSPECTS).map(suspect).collect()
}

/// How far each step's difference is from the median of those around it, with the largest first.
fn anomalies(sweep: &[Waypoint], output: usize) -> Vec<Anomaly> {
    let steps = sweep.len() - 1;
    let value = |waypoint: usize| sweep[waypoint].values[output];
    let differences = Vec::from_iter((0..steps).map(|step| value(step + 1) - value(step)));
    let mut anomalies = Vec::new();
    for step in 0..steps {
        // The path is closed, so the window wraps around.
        let mut around: [f64; WINDOW] =
            std::array::from_fn(|k| differences[(step + steps + k - WINDOW / 2) % steps]);
        around.sort_unstable_by(f64::total_cmp);
        let size = (differences[step] - around[WINDOW / 2]).abs();
        if size.is_finite() && size > ROUNDING * value(step).abs() {
            anomalies.push(Anomaly { output, step, size });
        }
    }
    anomalies.sort_by(|a, b| b.size.total_cmp(&a.size));
    anomalies
}

impl Suspect {
    /// The times that cut its stretch into equal parts.
    fn cuts(&self) -> impl Iterator<Item = f64> {
        let start = self.ends[0].time;
        let end = self.ends[1].time;
        (1..PARTS).map(move |k| start + (end - start) * k as f64 / PARTS as f64)
    }

    /// Keeps the part whose difference is furthest from the median. `None` if that has shrunk, as it
    /// does where the output is continuous, or grown, as it does at a pole.
    fn narrow(self, cuts: &[Waypoint]) -> Option<Self> {
        let Self { output, ends: [start, end], mut anomalies } = self;
        let waypoints = Vec::from_iter([&start].into_iter().chain(cuts).chain([&end]));
        let differences: [f64; PARTS] =
            std::array::from_fn(|k| waypoints[k + 1].values[output] - waypoints[k].values[output]);
        let mut sorted = differences;
        sorted.sort_unstable_by(f64::total_cmp);
        let median = sorted[PARTS / 2 - 1].midpoint(sorted[PARTS / 2]);
        let anomaly = |part: usize| (differences[part] - median).abs();
        let part = (0..PARTS).max_by(|&a, &b| anomaly(a).total_cmp(&anomaly(b)))?;
        let steady = anomalies[0] / MOST_DRIFT..anomalies[0] * MOST_DRIFT;
        if !steady.contains(&anomaly(part)) {
            return None;
        }
        anomalies.push(anomaly(part));
        Some(Self {
            output,
            ends: [waypoints[part].clone(), waypoints[part + 1].clone()],
            anomalies,
        })
    }

    /// Whether the last rounds agree on its size.
    fn has_settled(&self) -> bool {
        let last = self.anomalies[ROUNDS];
        let latest = &self.anomalies[ROUNDS - SETTLING_ROUNDS..];
        latest.iter().all(|anomaly| (anomaly / last - 1.0).abs() < SETTLING_TOLERANCE)
    }
}
