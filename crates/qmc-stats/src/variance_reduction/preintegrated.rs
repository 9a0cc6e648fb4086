//! Pre-integration: integrating one coordinate out by adaptive quadrature.

mod check;
mod line;

use std::f64::consts::PI;

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout};

use self::{
    check::{checks, offset},
    line::{Integrals, Line, Panel},
};
use crate::{
    Guards,
    collect::has_log_weight,
    lines::{self, Effort, LineMeans, Site},
};

/// The coordinate is 1 / (1 + exp(-y)), which tames the singular ends of quantiles. These values of
/// y bound the first panels, and the last is as near to 1 as `f64` goes.
pub(super) const EDGES: [f64; 9] = [-36.0, -14.0, -5.0, -1.7, 0.0, 1.7, 5.0, 14.0, 36.0];
/// A panel's rule has one node more than this, and the rule that checks it every other one of them.
const ORDER: usize = 16;
/// A line that needs more panels than this is too rough. A jump takes a few dozen, so many jumps fit.
const MOST_PANELS: usize = 2000;
/// A panel is not halved below this width, which is about a dozen units in the last place of the last edge.
const NARROWEST_PANEL: f64 = 1e-13;
/// Rounding a coordinate moves the integral over a panel by about this share of the coordinate, times the
/// range of the values there. Near 1, that can be far more than the tolerance, and halving does not help.
const COORDINATE_ROUNDING: f64 = f64::EPSILON;
/// The direct values that check a line with a kink or a jump, whose smooth part has only ten nodes.
const CHECKS_BESIDE_A_BREAK: usize = 4;
/// The steps of the search for that break. They narrow a jump to about 3e-5 standard deviations, or a thousand
/// times less between two flat parts. A kink takes about seven.
const SEARCH_STEPS: usize = 18;

/// An integrand with one coordinate integrated out, by root finding or by adaptive quadrature.
///
/// It has one coordinate fewer and the same integral. A kink or a jump that crosses that coordinate
/// is smoothed away, which restores RQMC's rate. The price is some hundreds of evaluations for each
/// point, so prefer a closed form where there is one, or let it [find the breaks](Self::find_breaks).
///
/// A spike or a window between the nodes escapes the quadrature. So each line also takes some
/// direct values at random places, which correct it without bias. Such a feature then gains nothing from
/// pre-integration, but it is in the estimate and its interval.
///
/// With [weights](crate::Plan::importance), each line gets its mean weight and its weighted mean.
#[derive(Clone, Debug)]
pub struct Preintegrated<F> {
    integrand: F,
    coordinate: usize,
    tolerance: f64,
    is_checked: bool,
    finds_breaks: bool,
    rule: Vec<Node>,
}

/// A node of the rule on [-1, 1].
#[derive(Clone, Copy, Debug)]
struct Node {
    place: f64,
    weight: f64,
    /// The node's weight, less its weight in the coarser rule.
    error_weight: f64,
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

pub(super) fn check_coordinate(integrand: &dyn Integrand, coordinate: usize) -> Result<(), Error> {
    let dim = integrand.dim();
    if coordinate >= dim || dim < 2 {
        let reason =
            format!("it must be one of two or more, and is number {coordinate} of 0..{dim}");
        return Err(Error::invalid("coordinate", reason));
    }
    Ok(())
}

/// A coordinate x, and its odds x / (1 - x), which keep their digits near 1.
pub(super) struct Logistic {
    pub(super) x: f64,
    odds: f64,
}

/// The coordinate whose odds have this logarithm.
pub(super) fn from_log_odds(log: f64) -> Logistic {
    let odds = libm::exp(log);
    Logistic { x: odds / (1.0 + odds), odds }
}

/// Makes points with `xs` as one coordinate. `other` fills the column of each of the rest, which it
/// counts from 0.
pub(super) fn insert_coordinate(
    points: &mut Block,
    dim: usize,
    coordinate: usize,
    xs: &[f64],
    other: impl Fn(usize, &mut [f64]),
) {
    points.reshape(xs.len(), dim, Layout::Columns);
    for (j, column) in points.columns().enumerate() {
        if j == coordinate {
            column.copy_from_slice(xs);
        } else {
            other(j - usize::from(j > coordinate), column);
        }
    }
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
        check_coordinate(&integrand, coordinate)?;
        if !(1e-13..=0.01).contains(&tolerance) {
            return Err(Error::invalid(
                "tolerance",
                format!("it is {tolerance:?}, and must be from 1e-13 to 0.01"),
            ));
        }
        let rule = (0..=ORDER).map(|k| {
            let fine = weight(k, ORDER);
            let coarse = if k % 2 == 0 { weight(k / 2, ORDER / 2) } else { 0.0 };
            let place = libm::cos(PI * k as f64 / ORDER as f64);
            Node { place, weight: fine, error_weight: fine - coarse }
        });
        Ok(Self {
            integrand,
            coordinate,
            tolerance,
            is_checked: true,
            finds_breaks: false,
            rule: rule.collect(),
        })
    }

    /// With [`Guards::Off`], it takes no direct values, and trusts its quadrature.
    #[must_use]
    pub fn guards(self, guards: Guards) -> Self {
        Self { is_checked: guards != Guards::Off, ..self }
    }

    /// Whether to look first for one kink or jump on each line, by root finding. A line that is flat up to it and
    /// smooth beyond, as those of most payoffs are, then takes 30 to 40 evaluations. Its mean is unbiased, with
    /// noise of about 1e-7 of its size, whatever the tolerance. Other lines, and those with weights, still take
    /// the quadrature.
    #[must_use]
    pub fn find_breaks(self, finds_breaks: bool) -> Self {
        Self { finds_breaks, ..self }
    }

    /// The means along those lines that are flat up to a kink or a jump, and the evaluations that all took.
    fn along_broken_lines(
        &self,
        points: &mut Block,
    ) -> Result<(Vec<Option<LineMeans>>, u64), IntegrandError> {
        let dim = self.integrand.dim();
        let rows = &*points.values(Layout::Rows);
        let offsets = Vec::from_iter(rows.chunks(dim - 1).map(offset));
        let mut moved = Block::new();
        let mut values = Block::new();
        let mut evaluations = 0;
        let mut evaluate = |sites: &[Site]| {
            let xs = Vec::from_iter(sites.iter().map(|site| site.x));
            insert_coordinate(&mut moved, dim, self.coordinate, &xs, |j, column| {
                column
                    .iter_mut()
                    .zip(sites)
                    .for_each(|(x, site)| *x = rows[site.line * (dim - 1) + j]);
            });
            values.evaluate(&self.integrand, &mut moved)?;
            evaluations += values.evaluations();
            Ok::<_, IntegrandError>(values.values(Layout::Rows).to_vec())
        };
        let checks = if self.is_checked { CHECKS_BESIDE_A_BREAK } else { 0 };
        let effort = Effort { checks, steps: SEARCH_STEPS, has_fallback: true };
        let found = lines::integrate(&offsets, self.outputs(), effort, &mut evaluate)?;
        Ok((found, evaluations))
    }

    /// Adds the panels between these edges, on the line through `others`. The line's checks are evaluated
    /// with its first panels, which saves a call of the integrand.
    fn add_panels(
        &self,
        others: &[f64],
        edges: &[f64],
        line: &mut Line,
    ) -> Result<(), IntegrandError> {
        let nodes = edges.windows(2).flat_map(|ends| {
            let middle = ends[0].midpoint(ends[1]);
            let half = (ends[1] - ends[0]) / 2.0;
            self.rule.iter().map(move |node| (middle + half * node.place, half))
        });
        let checks = if line.panels.is_empty() { &line.checks[..] } else { &[] };
        let places = nodes.chain(checks.iter().map(|check| (check.place, 1.0)));
        let (xs, slopes): (Vec<f64>, Vec<f64>) = places
            .map(|(place, half)| {
                let Logistic { x, odds } = from_log_odds(place);
                // The second is the slope of x with respect to a node's place in [-1, 1].
                (x, half * odds / ((1.0 + odds) * (1.0 + odds)))
            })
            .unzip();
        insert_coordinate(
            &mut line.points,
            self.integrand.dim(),
            self.coordinate,
            &xs,
            |j, column| {
                column.fill(others[j]);
            },
        );
        line.values.evaluate(&self.integrand, &mut line.points)?;
        line.evaluations += line.values.evaluations();
        if has_log_weight(&line.values) {
            line.weigh();
        }
        let first_check = (edges.len() - 1) * self.rule.len();
        for column in line.values.columns() {
            line.direct.extend((first_check..xs.len()).map(|row| column[row] * slopes[row]));
        }
        // The values may be averages themselves, each with a variance behind it.
        let variances = line.values.variances().to_vec();
        for (panel, ends) in edges.windows(2).enumerate() {
            let rows = panel * self.rule.len()..(panel + 1) * self.rule.len();
            let mut all = Vec::new();
            let mut terms = Vec::with_capacity(self.outputs() * rows.len());
            for (output, column) in line.values.columns().enumerate() {
                let mut integrals = Integrals::default();
                for (node, row) in self.rule.iter().zip(rows.clone()) {
                    let value = column[row];
                    let term = value * slopes[row];
                    let variance = variances.get(output * xs.len() + row).unwrap_or(&0.0);
                    terms.push(term);
                    integrals.value += node.weight * term;
                    integrals.error += node.error_weight * term;
                    integrals.absolute += node.weight * term.abs();
                    integrals.square += node.weight * slopes[row] * (value * value + variance);
                }
                // The nodes run from the upper end of the panel to the lower.
                let range = (column[rows.start] - column[rows.end - 1]).abs();
                if integrals.error.abs() < COORDINATE_ROUNDING * xs[rows.start] * range {
                    integrals.error = 0.0;
                }
                all.push(integrals);
            }
            line.panels.push(Panel { ends: [ends[0], ends[1]], integrals: all, terms });
        }
        Ok(())
    }

    /// Halves the worst panel on the line through `others`, until every output is within the
    /// tolerance.
    fn integrate(&self, others: &[f64], line: &mut Line) -> Result<(), IntegrandError> {
        line.panels.clear();
        line.log_unit = f64::MIN;
        line.direct.clear();
        if self.is_checked {
            line.checks = checks(others);
        }
        self.add_panels(others, &EDGES, line)?;
        while line.panels.len() < MOST_PANELS {
            let is_rough = |&output: &usize| {
                let error = line.total(output, |integrals| integrals.error.abs());
                error > self.tolerance * line.total(output, |integrals| integrals.absolute)
            };
            let Some(output) = (0..self.outputs()).find(is_rough) else {
                return Ok(());
            };
            let error = |k: &usize| line.panels[*k].integrals[output].error.abs();
            let worst =
                (0..line.panels.len()).max_by(|a, b| error(a).total_cmp(&error(b))).unwrap_or(0);
            let [low, high] = line.panels[worst].ends;
            if high - low < NARROWEST_PANEL {
                // A jump is then as well placed as the coordinate allows.
                line.panels[worst].integrals[output].error = 0.0;
                continue;
            }
            line.panels.swap_remove(worst);
            self.add_panels(others, &[low, low.midpoint(high), high], line)?;
        }
        let number = self.coordinate + 1;
        let tolerance = self.tolerance;
        Err(format!("it is too rough along coordinate {number} to pre-integrate to {tolerance:e}")
            .into())
    }
}

impl<F: Integrand> Integrand for Preintegrated<F> {
    fn dim(&self) -> usize {
        self.integrand.dim() - 1
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let len = points.len();
        let mut line = Line::default();
        line.values.set_roles(values.roles());
        let has_variances = !has_log_weight(values);
        let mut variances = vec![0.0; if has_variances { len * self.outputs() } else { 0 }];
        let mut broken = Vec::new();
        if self.finds_breaks && has_variances {
            (broken, line.evaluations) = self.along_broken_lines(points)?;
        }
        for (row, (others, means)) in points.rows().zip(values.rows()).enumerate() {
            if let Some(Some(found)) = broken.get(row) {
                found.write(means, &mut variances, row);
                continue;
            }
            self.integrate(others, &mut line)?;
            line.write_means(means, &self.rule, self.tolerance);
            for (output, column) in variances.chunks_mut(len).enumerate() {
                let square = line.total(output, |integrals| integrals.square);
                column[row] = (square - means[output] * means[output]).max(0.0);
            }
        }
        values.set_averaged(line.evaluations, variances);
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.integrand.outputs()
    }

    fn layout(&self) -> Layout {
        Layout::Rows
    }
}
