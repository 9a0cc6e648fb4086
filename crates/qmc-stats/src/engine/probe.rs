//! Looking for jumps, with evaluations that enter no estimate.
//!
//! Along a closed path, every coordinate goes from 0 to 1 and back, each with its own phase. So the
//! path crosses any threshold in any coordinate. The steps that differ most from their neighbours
//! are cut finer and finer, and a difference that does not shrink is a jump.

use qmc_core::{Block, Integrand, Layout, Seed};

use super::{Job, Pilot};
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
/// These narrow a step to 2^-40 of the path.
const ROUNDS: usize = 16;
/// The path keeps this far from the faces of the cube.
const MARGIN: f64 = 1e-10;
/// A jump at a multiple of 2^-k is recognized as such up to this k.
const MOST_DEPTH: u32 = 24;

/// A place on the path, from 0 to 1, with every output there.
#[derive(Clone)]
struct Stop {
    time: f64,
    values: Vec<f64>,
}

/// A stretch of the path across which one output may jump.
struct Suspect {
    output: usize,
    ends: [Stop; 2],
    /// How far its difference was from that of its neighbours, at first and after each round.
    anomalies: Vec<f64>,
}

struct Path<'a> {
    job: &'a Job,
    pilot: Pilot<'a>,
    phases: Vec<f64>,
    /// The unit of weighted values, which the first sweep fixes.
    scale: Option<WeightScale>,
}

impl Job {
    pub(super) fn look_for_jumps(&self, integrand: &dyn Integrand) -> Probe {
        let seed = Seed::new(self.seed).named("probe");
        let phases = (0..self.setup.dim as u64).map(|j| seed.below(j, STEPS) as f64 / STEPS as f64);
        let pilot = Pilot::new(integrand, &self.plan.roles(self.setup.outputs));
        let mut path = Path { job: self, pilot, phases: phases.collect(), scale: None };

        let sweep = path.visit(&Vec::from_iter((0..=STEPS).map(|k| k as f64 / STEPS as f64)));
        let mut suspects = suspects(&sweep);
        for _ in 0..ROUNDS {
            let times = Vec::from_iter(suspects.iter().flat_map(Suspect::cuts));
            let stops = path.visit(&times);
            let pairs = suspects.into_iter().zip(stops.chunks(PARTS - 1));
            suspects = pairs.filter_map(|(suspect, cuts)| suspect.narrow(cuts)).collect();
        }
        let jumps = suspects.into_iter().filter(Suspect::has_settled);
        Probe {
            jumps: jumps.filter_map(|suspect| path.describe(suspect)).collect(),
            scale: path.scale.unwrap_or(WeightScale::ONE),
            evaluations: path.pilot.evaluations(),
        }
    }
}

fn coordinate(time: f64, phase: f64) -> f64 {
    let turned = if time + phase < 1.0 { time + phase } else { time + phase - 1.0 };
    (1.0 - (2.0 * turned - 1.0).abs()).clamp(MARGIN, 1.0 - MARGIN)
}

impl Path<'_> {
    /// The values at these times. They are NaN where the integrand fails.
    fn visit(&mut self, times: &[f64]) -> Vec<Stop> {
        let (leaf, mut points, mut rows) = (self.job.leaf(), Block::new(), Vec::new());
        for times in times.chunks(leaf.len as usize) {
            let columns = points.reshape(times.len(), self.phases.len(), Layout::Columns);
            for (column, &phase) in columns.chunks_mut(times.len()).zip(&self.phases) {
                column.iter_mut().zip(times).for_each(|(x, &time)| *x = coordinate(time, phase));
            }
            rows.extend_from_slice(self.pilot.evaluate(&mut points).values(Layout::Rows));
        }
        let mut values = Block::new();
        values.reshape(times.len(), leaf.outputs, Layout::Rows).copy_from_slice(&rows);
        if let Some(importance) = self.job.plan.importance {
            let scale = *self.scale.get_or_insert_with(|| WeightScale::of(&mut values, importance));
            scale.weigh(&mut values);
        }
        let stops = times.iter().zip(values.rows());
        stops.map(|(&time, values)| Stop { time, values: values.to_vec() }).collect()
    }

    /// `None` if any output is not finite beside it.
    fn describe(&self, Suspect { ends, .. }: Suspect) -> Option<Jump> {
        if !ends.iter().flat_map(|end| &end.values).all(|value| value.is_finite()) {
            return None;
        }
        let (start, end) = (ends[0].time, ends[1].time);
        // Phases are whole steps, so for k of 7 or more, all coordinates are at multiples of 2^-k
        // when the time is at one of half that.
        let is_multiple = |depth: &u32| {
            let parts = f64::from(2u32 << depth);
            (start * parts).ceil() <= end * parts
        };
        let depth = (STEPS.ilog2() - 1..=MOST_DEPTH).find(is_multiple);
        let distances = self.phases.iter().map(|&phase| coordinate(start, phase));
        let room = distances.map(|x| x.min(1.0 - x)).fold(1.0, f64::min);
        // Some coordinate is often this near to a face by chance.
        let is_telling = room > MARGIN && room * (self.phases.len() as f64) < 2e-3;
        let room = if is_telling { room } else { 1.0 };
        Some(Jump { sides: ends.map(|end| end.values), depth, room })
    }
}

/// The steps whose differences are furthest from the median of the five around them. The outputs
/// take turns.
fn suspects(sweep: &[Stop]) -> Vec<Suspect> {
    let (steps, outputs) = (sweep.len() - 1, sweep[0].values.len());
    let mut found = Vec::new();
    for output in 0..outputs {
        let value = |stop: usize| sweep[stop].values[output];
        let differences = Vec::from_iter((0..steps).map(|step| value(step + 1) - value(step)));
        let mut anomalies = Vec::new();
        for step in 0..steps {
            let mut around = [0, 1, 2, 3, 4].map(|k| differences[(step + steps + k - 2) % steps]);
            around.sort_unstable_by(f64::total_cmp);
            let anomaly = (differences[step] - around[2]).abs();
            if anomaly.is_finite() && anomaly > 16.0 * f64::EPSILON * value(step).abs() {
                anomalies.push((anomaly, step));
            }
        }
        anomalies.sort_by(|a, b| b.0.total_cmp(&a.0));
        let ranked = anomalies.into_iter().take(SUSPECTS).enumerate();
        found.extend(ranked.map(|(rank, (anomaly, step))| (rank, output, step, anomaly)));
    }
    found.sort_by_key(|&(rank, output, ..)| (rank, output));
    let suspect = |(_, output, step, anomaly): (usize, usize, usize, f64)| Suspect {
        output,
        ends: [sweep[step].clone(), sweep[step + 1].clone()],
        anomalies: vec![anomaly],
    };
    found.into_iter().take(SUSPECTS).map(suspect).collect()
}

impl Suspect {
    fn cuts(&self) -> impl Iterator<Item = f64> {
        let (start, end) = (self.ends[0].time, self.ends[1].time);
        (1..PARTS).map(move |k| start + (end - start) * k as f64 / PARTS as f64)
    }

    /// Keeps the part whose difference is furthest from the median. `None` if that has shrunk, as it
    /// does where the output is continuous, or grown, as it does at a pole.
    fn narrow(self, cuts: &[Stop]) -> Option<Self> {
        let Self { output, ends: [start, end], mut anomalies } = self;
        let stops = Vec::from_iter([&start].into_iter().chain(cuts).chain([&end]));
        let differences: [f64; PARTS] =
            std::array::from_fn(|k| stops[k + 1].values[output] - stops[k].values[output]);
        let mut sorted = differences;
        sorted.sort_unstable_by(f64::total_cmp);
        let median = sorted[PARTS / 2 - 1].midpoint(sorted[PARTS / 2]);
        let anomaly = |part: usize| (differences[part] - median).abs();
        let part = (0..PARTS).max_by(|&a, &b| anomaly(a).total_cmp(&anomaly(b)))?;
        let is_steady = (anomalies[0] / 8.0..anomalies[0] * 8.0).contains(&anomaly(part));
        anomalies.push(anomaly(part));
        is_steady.then(|| Self {
            output,
            ends: [stops[part].clone(), stops[part + 1].clone()],
            anomalies,
        })
    }

    /// Whether the last rounds agree on its size.
    fn has_settled(&self) -> bool {
        let last = self.anomalies[ROUNDS];
        self.anomalies[ROUNDS - 3..].iter().all(|anomaly| (anomaly / last - 1.0).abs() < 0.1)
    }
}
