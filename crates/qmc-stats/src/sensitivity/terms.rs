//! The products whose means are the variances of a design, as one integrand of 2s coordinates.

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout, Sampler};

use super::design::{A, ALL_CLOSED, ALL_TOTAL, B, Design, FIRST_HYBRID, MEAN, SQUARE};
use crate::{Guards, Plan, arithmetic::Moments, engine::Pilot};

/// The pilot points that are evaluated twice. A model with random draws of its own differs at nearly all.
const REPEATED: usize = 8;
/// Two values at one point may differ by this share of the output's standard deviation. Noise that small
/// adds about its square, a millionth, to an index.
const HARMLESS_NOISE: f64 = 1e-3;

/// Values are measured from about their mean, in units of about their spread. Products of raw
/// values would drown in a large mean, or overflow.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub(super) center: f64,
    pub(super) unit: f64,
}

impl Scale {
    pub(super) fn of(values: &[f64]) -> Self {
        let finite = Vec::from_iter(values.iter().copied().filter(|value| value.is_finite()));
        let moments = Moments::of(&finite);
        if !moments.is_finite() {
            return Self { center: 0.0, unit: 1.0 };
        }
        // An output that the pilot saw as constant is measured in units of that constant.
        let sizes = [moments.deviation(), moments.mean().abs()];
        let unit = sizes.into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
        Self { center: moments.mean(), unit }
    }
}

/// The integrand whose outputs are the terms of all the averages of a design.
pub(super) struct Terms<'a> {
    pub(super) integrand: &'a dyn Integrand,
    pub(super) design: &'a Design,
    /// The scale of each output.
    pub(super) scales: Vec<Scale>,
}

/// What the pilot of an analysis cost, and what it has found beside the scales.
pub(super) struct PilotReport {
    pub(super) evaluations: u64,
    /// Whether the model gave the same values when it was given the same points again.
    pub(super) is_repeatable: bool,
}

impl Terms<'_> {
    /// Finds the scale of each output, and checks that the model is repeatable.
    pub(super) fn run_pilot(
        &mut self,
        plan: &Plan,
        sampler: &Sampler,
        seed: u64,
    ) -> Result<PilotReport, Error> {
        let mut pilot = Pilot::new(self.integrand, &[]);
        let mut pairs = Pilot::points(sampler, seed)?;
        let trial = self.find_scales(&mut pilot, &mut pairs);
        let is_repeatable =
            plan.guards == Guards::Off || self.repeats(&mut pilot, &mut pairs, &trial);
        Ok(PilotReport { evaluations: pilot.evaluations(), is_repeatable })
    }

    /// Learns the size of the values at the first point of each of these pairs. Returns those
    /// values, row by row.
    fn find_scales(&mut self, pilot: &mut Pilot<'_>, pairs: &mut Block) -> Vec<f64> {
        let mut points = Block::new();
        self.design.hybrids[A].apply(pairs, &mut points);
        let values = pilot.evaluate(&mut points);
        self.scales = values.columns().map(|column| Scale::of(column)).collect();
        values.values(Layout::Rows).to_vec()
    }

    /// Whether some of the same points give those values again. They come in another order, which
    /// exposes a generator that starts afresh for each block.
    fn repeats(&self, pilot: &mut Pilot<'_>, pairs: &mut Block, values: &[f64]) -> bool {
        let len = REPEATED.min(pairs.len());
        let dim = self.design.dim;
        let mut points = Block::new();
        points.reshape(len, dim, Layout::Rows);
        for (point, pair) in points.rows().zip(pairs.rows().rev()) {
            point.copy_from_slice(&pair[..dim]);
        }
        let earlier = values.chunks(self.scales.len()).rev();
        let differs = |(again, before): (&mut [f64], &[f64])| {
            (0..again.len())
                .any(|k| (again[k] - before[k]).abs() > HARMLESS_NOISE * self.scales[k].unit)
        };
        !pilot.evaluate(&mut points).rows().zip(earlier).any(differs)
    }

    /// Writes the terms of some points. `run` writes the model's values at one of their runs.
    pub(super) fn add_up(
        &self,
        mut run: impl FnMut(usize, &mut Block) -> Result<(), IntegrandError>,
        terms: &mut Block,
    ) -> Result<(), IntegrandError> {
        let mut scaled = |number: usize, values: &mut Block| {
            run(number, values)?;
            for (column, scale) in values.columns().zip(&self.scales) {
                let factor = 1.0 / scale.unit;
                column.iter_mut().for_each(|value| *value = (*value - scale.center) * factor);
            }
            Ok::<_, IntegrandError>(())
        };
        let design = self.design;
        let len = terms.len();
        let mut a = Block::new();
        let mut b = Block::new();
        let mut mixed = Block::new();
        scaled(A, &mut a)?;
        scaled(B, &mut b)?;
        let a = &*a.values(Layout::Columns);
        let b = &*b.values(Layout::Columns);
        terms.values(Layout::Columns).fill(0.0);
        let mut sums = Averages { terms: terms.values(Layout::Columns), len, width: design.width };
        sums.add(MEAN, [a, b, b], |a, b, _| (a + b) / 2.0);
        sums.add(SQUARE, [a, b, b], |a, b, _| (a * a + b * b) / 2.0);
        // B is the hybrid that takes all inputs from B.
        sums.add(ALL_CLOSED, [a, b, b], closed);
        sums.add(ALL_TOTAL, [a, b, b], total);
        // What changing each input from its value in A to that in B does to A.
        let mut changes = Vec::new();
        for contributions in design.contributions.chunk_by(|one, next| one.run == next.run) {
            scaled(contributions[0].run, &mut mixed)?;
            let mixed = &*mixed.values(Layout::Columns);
            for contribution in contributions {
                if let Some(average) = contribution.closed {
                    sums.add(average, [a, b, mixed], closed);
                }
                if let Some(average) = contribution.total {
                    sums.add(average, [a, b, mixed], total);
                }
            }
            if contributions[0].run - FIRST_HYBRID < design.singles.len() {
                changes.push(difference(mixed, a));
            }
        }
        let Some(first) = design.first_mirror else { return Ok(()) };
        let mut mirrored = Vec::new();
        for j in 0..design.dim {
            scaled(first + j, &mut mixed)?;
            mirrored.push(difference(b, mixed.values(Layout::Columns)));
        }
        sums.add_second_order(design, &changes, &mirrored);
        Ok(())
    }

    /// Puts an error in terms of the integrand's own points and outputs.
    pub(super) fn explain(&self, error: Error) -> Error {
        match error {
            Error::NonFinite { output, replicate, index, point: pair, .. } => {
                // The terms do not say which run was at fault, so each run of that point is made again.
                let mut pairs = Block::new();
                let mut points = Block::new();
                let mut values = Block::new();
                pairs.reshape(1, pair.len(), Layout::Columns).copy_from_slice(&pair);
                let fault = self.design.hybrids.iter().find_map(|hybrid| {
                    hybrid.apply(&mut pairs, &mut points);
                    let point = points.values(Layout::Columns).to_vec();
                    values.evaluate(self.integrand, &mut points).ok()?;
                    let (output, &value) = values
                        .values(Layout::Rows)
                        .iter()
                        .enumerate()
                        .find(|(_, value)| !value.is_finite())?;
                    Some(Error::NonFinite { value, output, replicate, index, point })
                });
                fault.unwrap_or_else(|| self.explain(Error::Overflow { output }))
            }
            Error::Overflow { output } => Error::Overflow { output: output / self.design.width },
            other => other,
        }
    }
}

impl Integrand for Terms<'_> {
    fn dim(&self) -> usize {
        2 * self.design.dim
    }

    fn evaluate(&self, pairs: &mut Block, terms: &mut Block) -> Result<(), IntegrandError> {
        let mut points = Block::new();
        let mut evaluations = 0;
        let run = |number: usize, values: &mut Block| {
            self.design.hybrids[number].apply(pairs, &mut points);
            values.evaluate(self.integrand, &mut points)?;
            evaluations += values.evaluations();
            Ok(())
        };
        self.add_up(run, terms)?;
        terms.set_averaged(evaluations, Vec::new());
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.integrand.outputs() * self.design.width
    }
}

/// Saltelli's term for the closed index of the inputs that `mixed` takes from B.
fn closed(a: f64, b: f64, mixed: f64) -> f64 {
    b * (mixed - a)
}

/// Jansen's term for the total index of the same inputs.
fn total(a: f64, _: f64, mixed: f64) -> f64 {
    (mixed - a) * (mixed - a) / 2.0
}

fn difference(later: &[f64], earlier: &[f64]) -> Vec<f64> {
    later.iter().zip(earlier).map(|(later, earlier)| later - earlier).collect()
}

/// The terms of all averages, by columns of `len`.
struct Averages<'a> {
    terms: &'a mut [f64],
    len: usize,
    width: usize,
}

impl Averages<'_> {
    /// Adds to one average of each output. Each of the `tables` has a column for each output.
    fn add(&mut self, average: usize, tables: [&[f64]; 3], term: impl Fn(f64, f64, f64) -> f64) {
        for (output, terms) in self.terms.chunks_mut(self.width * self.len).enumerate() {
            let [a, b, mixed] = tables.map(|values| &values[output * self.len..][..self.len]);
            for (((sum, a), b), mixed) in
                terms[average * self.len..].iter_mut().zip(a).zip(b).zip(mixed)
            {
                *sum += term(*a, *b, *mixed);
            }
        }
    }

    /// `in_a[j]` and `in_b[j]` are what the same change of input j does with the others at A and at B.
    ///
    /// Two values have as their covariance the closed index of the inputs that they share. So the mean
    /// of `in_a[j] in_b[j]` is twice the effect of j, and that of `-in_a[j] in_b[k]` is the effect of the
    /// pair. Products of differences vary little where the inputs matter little.
    fn add_second_order(&mut self, design: &Design, in_a: &[Vec<f64>], in_b: &[Vec<f64>]) {
        let mut pair = design.pairs.start;
        for j in 0..design.dim {
            let own = [&in_a[j][..], &in_b[j], &in_b[j]];
            self.add(design.singles.start + j, own, |a, b, _| a * b / 2.0);
            // This makes Jansen's estimate the mean of that at A and that at B.
            self.add(design.total.start + j, own, |a, b, _| (b * b - a * a) / 4.0);
            for k in j + 1..design.dim {
                for (one, other) in [(j, k), (k, j)] {
                    self.add(pair, [&in_a[one], &in_b[other], &in_b[other]], |a, b, _| {
                        -a * b / 2.0
                    });
                }
                pair += 1;
            }
        }
    }
}
