//! The products whose means are the variances of a design, as one integrand of 2s coordinates.

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout};

use super::design::{ALL_CLOSED, ALL_TOTAL, Design, MEAN, SQUARE};
use crate::{arithmetic::Moments, engine::Pilot};

/// Values are measured from about their mean, in units of about their spread. Products of raw
/// values would drown in a large mean, or overflow.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub(super) center: f64,
    pub(super) unit: f64,
}

impl Scale {
    fn of(values: &[f64]) -> Self {
        let finite = Vec::from_iter(values.iter().copied().filter(|value| value.is_finite()));
        let moments = Moments::of(&finite);
        if !moments.is_finite() {
            return Self { center: 0.0, unit: 1.0 };
        }
        let sizes = [moments.deviation(), moments.mean().abs()];
        let unit = sizes.into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
        Self { center: moments.mean(), unit }
    }
}

pub(super) struct Terms<'a> {
    pub(super) integrand: &'a dyn Integrand,
    pub(super) design: Design,
    /// For each output.
    pub(super) scales: Vec<Scale>,
}

impl Terms<'_> {
    /// Learns the size of the values at the first point of each of these pairs. Returns those
    /// values, row by row.
    pub(super) fn find_scales(&mut self, pilot: &mut Pilot<'_>, pairs: &mut Block) -> Vec<f64> {
        let mut points = Block::new();
        self.mix(pairs, &[], &mut points);
        let values = pilot.evaluate(&mut points);
        self.scales = values.columns().map(|column| Scale::of(column)).collect();
        values.values(Layout::Rows).to_vec()
    }

    /// Whether some of the same points give those values again. They come in another order, which
    /// exposes a generator that starts afresh for each block.
    pub(super) fn repeats(&self, pilot: &mut Pilot<'_>, pairs: &mut Block, values: &[f64]) -> bool {
        const REPEATED: usize = 8;
        let (len, dim) = (REPEATED.min(pairs.len()), self.design.dim);
        let mut points = Block::new();
        points.reshape(len, dim, Layout::Rows);
        for (point, pair) in points.rows().zip(pairs.rows().rev()) {
            point.copy_from_slice(&pair[..dim]);
        }
        let earlier = values.chunks(self.scales.len()).rev();
        let differs = |(again, before): (&mut [f64], &[f64])| {
            // Noise this small adds about a millionth to an index.
            (0..again.len()).any(|k| (again[k] - before[k]).abs() > 1e-3 * self.scales[k].unit)
        };
        !pilot.evaluate(&mut points).rows().zip(earlier).any(differs)
    }

    /// A, with these inputs from B.
    fn mix(&self, pairs: &mut Block, from_b: &[usize], out: &mut Block) {
        let (len, dim) = (pairs.len(), self.design.dim);
        let (a, b) = pairs.values(Layout::Columns).split_at(dim * len);
        let out = out.reshape(len, dim, Layout::Columns);
        out.copy_from_slice(a);
        from_b.iter().for_each(|j| out[j * len..][..len].copy_from_slice(&b[j * len..][..len]));
    }

    /// The scaled values at a mixture, with a column for each output.
    fn values_at(
        &self,
        pairs: &mut Block,
        from_b: &[usize],
        points: &mut Block,
        values: &mut Block,
    ) -> Result<(), IntegrandError> {
        self.mix(pairs, from_b, points);
        values.evaluate(self.integrand, points)?;
        for (column, scale) in values.columns().zip(&self.scales) {
            let factor = 1.0 / scale.unit;
            column.iter_mut().for_each(|value| *value = (*value - scale.center) * factor);
        }
        Ok(())
    }

    /// Puts an error in terms of the integrand's own points and outputs.
    pub(super) fn explain(&self, error: Error) -> Error {
        match error {
            Error::NonFinite { output, replicate, index, point: pair, .. } => {
                let [mut pairs, mut points, mut values] = [(); 3].map(|()| Block::new());
                pairs.reshape(1, pair.len(), Layout::Columns).copy_from_slice(&pair);
                let all = Vec::from_iter(0..self.design.dim);
                let mut mixtures = [&[][..], &all]
                    .into_iter()
                    .chain(self.design.hybrids.iter().map(|hybrid| &hybrid.inputs[..]));
                let fault = mixtures.find_map(|from_b| {
                    self.mix(&mut pairs, from_b, &mut points);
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
        let ([mut points, mut a, mut b, mut mixed], len) =
            ([(); 4].map(|()| Block::new()), pairs.len());
        self.values_at(pairs, &[], &mut points, &mut a)?;
        self.values_at(pairs, &Vec::from_iter(0..self.design.dim), &mut points, &mut b)?;
        let mut evaluations = a.evaluations() + b.evaluations();
        let (a, b) = (&*a.values(Layout::Columns), &*b.values(Layout::Columns));
        terms.values(Layout::Columns).fill(0.0);
        let mut sums =
            Averages { terms: terms.values(Layout::Columns), len, width: self.design.width, a, b };
        sums.add(MEAN, b, |a, b, _| (a + b) / 2.0);
        sums.add(SQUARE, b, |a, b, _| (a * a + b * b) / 2.0);
        sums.add(ALL_CLOSED, b, closed);
        sums.add(ALL_TOTAL, b, total);
        for hybrid in &self.design.hybrids {
            self.values_at(pairs, &hybrid.inputs, &mut points, &mut mixed)?;
            evaluations += mixed.evaluations();
            sums.add(hybrid.closed, mixed.values(Layout::Columns), closed);
            if let Some(average) = hybrid.total {
                sums.add(average, mixed.values(Layout::Columns), total);
            }
        }
        terms.set_averaged(evaluations, Vec::new());
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.integrand.outputs() * self.design.width
    }
}

fn closed(a: f64, b: f64, mixed: f64) -> f64 {
    b * (mixed - a)
}

fn total(a: f64, _: f64, mixed: f64) -> f64 {
    (mixed - a) * (mixed - a) / 2.0
}

/// Tables by columns of `len`: the terms of all averages, and the values at A and at B.
struct Averages<'a> {
    terms: &'a mut [f64],
    len: usize,
    width: usize,
    a: &'a [f64],
    b: &'a [f64],
}

impl Averages<'_> {
    /// Adds to one average of each output.
    fn add(&mut self, average: usize, mixed: &[f64], term: impl Fn(f64, f64, f64) -> f64) {
        for (output, terms) in self.terms.chunks_mut(self.width * self.len).enumerate() {
            let [a, b, mixed] =
                [self.a, self.b, mixed].map(|values| &values[output * self.len..][..self.len]);
            for (((sum, a), b), mixed) in
                terms[average * self.len..].iter_mut().zip(a).zip(b).zip(mixed)
            {
                *sum += term(*a, *b, *mixed);
            }
        }
    }
}
