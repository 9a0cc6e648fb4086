use std::f64::consts::PI;

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout};

/// The coordinate is 1 / (1 + exp(-y)), which tames the singular ends of quantiles. These values of
/// y bound the first panels, and the last is as near to 1 as `f64` goes.
const EDGES: [f64; 9] = [-36.0, -14.0, -5.0, -1.7, 0.0, 1.7, 5.0, 14.0, 36.0];
/// A panel's rule has one node more than this, and the rule that checks it every other one of them.
const ORDER: usize = 16;
const MOST_PANELS: usize = 2000;

/// An integrand with one coordinate integrated out by adaptive quadrature.
///
/// It has one coordinate fewer and the same integral. A kink or a jump that crosses that coordinate
/// is smoothed away, which restores RQMC's rate. The price is some hundreds of evaluations for each
/// point, so prefer a closed form where there is one. A spike between the first 129 nodes is
/// missed.
#[derive(Clone, Debug)]
pub struct Preintegrated<F> {
    integrand: F,
    coordinate: usize,
    tolerance: f64,
    /// Each node on [-1, 1], with its weight, and that less its weight in the coarser rule.
    rule: Vec<[f64; 3]>,
}

struct Panel {
    ends: [f64; 2],
    /// For each output: the integral, its error, and the integral of the absolute value.
    sums: Vec<[f64; 3]>,
}

/// A weight of the rule of Clenshaw and Curtis. Unlike Gauss's, it has nodes at the ends, so no
/// jump can hide beside one.
fn weight(node: usize, order: usize) -> f64 {
    let halved_at_ends = |k: usize, last: usize| if k == 0 || k == last { 0.5 } else { 1.0 };
    let term = |k: usize| {
        let wave = libm::cos(PI * (2 * k * node) as f64 / order as f64);
        halved_at_ends(k, order / 2) * wave / (1.0 - (4 * k * k) as f64)
    };
    halved_at_ends(node, order) * 4.0 / order as f64 * (0..=order / 2).map(term).sum::<f64>()
}

impl<F: Integrand> Preintegrated<F> {
    /// Integrates out `coordinate`, counted from 0, to a relative `tolerance` such as 1e-9. That
    /// bounds the bias, which no error bar shows.
    ///
    /// # Errors
    ///
    /// Unless the integrand has that coordinate and another, and the tolerance is from 1e-13 to
    /// 0.01.
    pub fn new(integrand: F, coordinate: usize, tolerance: f64) -> Result<Self, Error> {
        if coordinate >= integrand.dim() || integrand.dim() < 2 {
            let reason = format!(
                "it must be one of two or more, and is number {coordinate} of 0..{}",
                integrand.dim()
            );
            return Err(Error::invalid("coordinate", reason));
        }
        if !(1e-13..=0.01).contains(&tolerance) {
            return Err(Error::invalid(
                "tolerance",
                format!("it is {tolerance:?}, and must be from 1e-13 to 0.01"),
            ));
        }
        let rule = (0..=ORDER).map(|k| {
            let (fine, coarse) =
                (weight(k, ORDER), if k % 2 == 0 { weight(k / 2, ORDER / 2) } else { 0.0 });
            [libm::cos(PI * k as f64 / ORDER as f64), fine, fine - coarse]
        });
        Ok(Self { integrand, coordinate, tolerance, rule: rule.collect() })
    }

    /// The panels between these edges, on the line through `others`.
    fn panels(
        &self,
        others: &[f64],
        edges: &[f64],
        [points, values]: &mut [Block; 2],
    ) -> Result<Vec<Panel>, IntegrandError> {
        let nodes = edges.windows(2).flat_map(|ends| {
            let (middle, half) = (ends[0].midpoint(ends[1]), (ends[1] - ends[0]) / 2.0);
            self.rule.iter().map(move |[node, ..]| {
                let odds = libm::exp(middle + half * node);
                (odds / (1.0 + odds), half * odds / ((1.0 + odds) * (1.0 + odds)))
            })
        });
        let (xs, slopes): (Vec<f64>, Vec<f64>) = nodes.unzip();
        points.reshape(xs.len(), self.integrand.dim(), Layout::Columns);
        for (j, column) in points.columns().enumerate() {
            if j == self.coordinate {
                column.copy_from_slice(&xs);
            } else {
                column.fill(others[j - usize::from(j > self.coordinate)]);
            }
        }
        values.evaluate(&self.integrand, points)?;
        let panel = |(k, ends): (usize, &[f64])| {
            let sum = |column: &mut [f64]| {
                let terms = column
                    .iter()
                    .zip(&slopes)
                    .skip(k * self.rule.len())
                    .map(|(y, slope)| y * slope);
                terms.zip(&self.rule).fold(
                    [0.0; 3],
                    |[sum, error, size], (term, [_, fine, difference])| {
                        [sum + fine * term, error + difference * term, size + fine * term.abs()]
                    },
                )
            };
            Panel { ends: [ends[0], ends[1]], sums: values.columns().map(sum).collect() }
        };
        Ok(edges.windows(2).enumerate().map(panel).collect())
    }

    /// Halves the worst panel until every output is within the tolerance.
    fn integrate(
        &self,
        others: &[f64],
        out: &mut [f64],
        blocks: &mut [Block; 2],
    ) -> Result<(), IntegrandError> {
        let mut panels = self.panels(others, &EDGES, blocks)?;
        while panels.len() < MOST_PANELS {
            let total = |output: usize, part: usize| {
                panels.iter().map(|panel| panel.sums[output][part].abs()).sum::<f64>()
            };
            let Some(output) = (0..out.len()).find(|&k| total(k, 1) > self.tolerance * total(k, 2))
            else {
                for (k, out) in out.iter_mut().enumerate() {
                    *out = panels.iter().map(|panel| panel.sums[k][0]).sum();
                }
                return Ok(());
            };
            let error = |k: &usize| panels[*k].sums[output][1].abs();
            let worst = (0..panels.len()).max_by(|a, b| error(a).total_cmp(&error(b))).unwrap_or(0);
            let [low, high] = panels[worst].ends;
            if high - low < 1e-13 {
                // A jump is then as well placed as the coordinate allows.
                panels[worst].sums[output][1] = 0.0;
                continue;
            }
            panels.swap_remove(worst);
            panels.extend(self.panels(others, &[low, low.midpoint(high), high], blocks)?);
        }
        let (number, tolerance) = (self.coordinate + 1, self.tolerance);
        Err(format!("it is too rough along coordinate {number} to pre-integrate to {tolerance:e}")
            .into())
    }
}

impl<F: Integrand> Integrand for Preintegrated<F> {
    fn dim(&self) -> usize {
        self.integrand.dim() - 1
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let mut blocks = Default::default();
        points
            .rows()
            .zip(values.rows())
            .try_for_each(|(others, out)| self.integrate(others, out, &mut blocks))
    }

    fn outputs(&self) -> usize {
        self.integrand.outputs()
    }

    fn layout(&self) -> Layout {
        Layout::Rows
    }
}
