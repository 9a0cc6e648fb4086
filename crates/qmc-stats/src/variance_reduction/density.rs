//! Densities by conditioning (L'Ecuyer, Puchhammer and Ben Abdellah, 2022).

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout};

use super::preintegrated::{EDGES, check_coordinate, from_log_odds, insert_coordinate};

/// Bisection narrows a panel down to about 1e-9.
const STEPS: usize = 34;
/// Half the step of the central difference, in the logarithm of the odds.
const HALF_STEP: f64 = 1e-4;
/// The coordinate is coarse near 1, so the step widens there until it moves the coordinate by this much,
/// which is a few of its last bits.
const LEAST_MOVE: f64 = 1e-15;

/// The density of a model's output at some values, as an integrand with one coordinate fewer.
///
/// The model must rise in that coordinate. With the others fixed, the output is then below y up to
/// some place on that line, and how fast that place moves with y is the conditional density. Its
/// mean is the density, with no bandwidth and RQMC's rate. Each value takes 36 evaluations a point.
#[derive(Clone, Debug)]
pub struct Density<F> {
    integrand: F,
    coordinate: usize,
    output: usize,
    at: Vec<f64>,
}

/// The lines through a block of points, with buffers for evaluating one place on each.
struct Lines<'a> {
    others: &'a mut Block,
    points: Block,
    values: Block,
    evaluations: u64,
}

impl<F: Integrand> Density<F> {
    /// The density of `output` at each of `at`, by conditioning on all but `coordinate`. Both count
    /// from 0.
    ///
    /// # Errors
    ///
    /// Unless the integrand has that output, that coordinate and another, and `at` holds one or more
    /// finite values.
    pub fn new(integrand: F, output: usize, coordinate: usize, at: &[f64]) -> Result<Self, Error> {
        check_coordinate(&integrand, coordinate)?;
        if output >= integrand.outputs() {
            let reason = format!("it is number {output} of 0..{}", integrand.outputs());
            return Err(Error::invalid("output", reason));
        }
        if at.is_empty() || !at.iter().all(|y| y.is_finite()) {
            return Err(Error::invalid(
                "values for a density",
                "there must be one or more, all finite",
            ));
        }
        Ok(Self { integrand, coordinate, output, at: at.into() })
    }

    /// The output at one place on each line, which is given as the logarithm of the odds.
    fn along(
        &self,
        lines: &mut Lines<'_>,
        place: impl Fn(usize) -> f64,
    ) -> Result<Vec<f64>, IntegrandError> {
        let len = lines.others.len();
        let xs = Vec::from_iter((0..len).map(|line| from_log_odds(place(line)).x));
        let others = lines.others.values(Layout::Columns);
        insert_coordinate(
            &mut lines.points,
            self.integrand.dim(),
            self.coordinate,
            &xs,
            |j, column| {
                column.copy_from_slice(&others[j * len..][..len]);
            },
        );
        lines.values.evaluate(&self.integrand, &mut lines.points)?;
        lines.evaluations += lines.values.evaluations();
        let values = &lines.values.values(Layout::Columns)[self.output * len..][..len];
        if values.iter().any(|value| value.is_nan()) {
            return Err(
                format!("it is NaN at some value of coordinate {}", self.coordinate + 1).into()
            );
        }
        Ok(values.into())
    }

    fn not_rising(&self) -> IntegrandError {
        let number = self.coordinate + 1;
        format!("a density needs an output that rises in coordinate {number}, and this does not")
            .into()
    }
}

impl<F: Integrand> Integrand for Density<F> {
    fn dim(&self) -> usize {
        self.integrand.dim() - 1
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        if !values.roles().iter().all(|role| *role == qmc_core::Role::Value) {
            return Err("a density takes no controls or weights".into());
        }
        let len = points.len();
        let mut lines =
            Lines { others: points, points: Block::new(), values: Block::new(), evaluations: 0 };
        let at_edges = EDGES.iter().map(|&edge| self.along(&mut lines, |_| edge));
        let at_edges = at_edges.collect::<Result<Vec<_>, _>>()?;
        let first = &at_edges[0];
        let last = &at_edges[EDGES.len() - 1];
        let falls = |pair: &[Vec<f64>]| (0..len).any(|line| pair[1][line] < pair[0][line]);
        if at_edges.windows(2).any(falls) || (0..len).any(|line| first[line] == last[line]) {
            return Err(self.not_rising());
        }
        for (&y, densities) in self.at.iter().zip(values.columns()) {
            // On each line, bisection finds where the output crosses y, from the panel that holds it.
            let panel = |line: usize| {
                let edge =
                    at_edges.partition_point(|values| values[line] <= y).clamp(1, EDGES.len() - 1);
                [EDGES[edge - 1], EDGES[edge]]
            };
            let mut brackets = Vec::from_iter((0..len).map(panel));
            for _ in 0..STEPS {
                let found =
                    self.along(&mut lines, |line| brackets[line][0].midpoint(brackets[line][1]))?;
                for ([low, high], value) in brackets.iter_mut().zip(found) {
                    let middle = low.midpoint(*high);
                    if value > y {
                        *high = middle;
                    } else {
                        *low = middle;
                    }
                }
            }
            let side = |line: usize, sign: f64| {
                let place = brackets[line][0];
                (place + sign * HALF_STEP.max(LEAST_MOVE * libm::exp(place)))
                    .min(EDGES[EDGES.len() - 1])
            };
            let below = self.along(&mut lines, |line| side(line, -1.0))?;
            let above = self.along(&mut lines, |line| side(line, 1.0))?;
            for (line, density) in densities.iter_mut().enumerate() {
                // The coordinate is uniform, so the density is the reciprocal of the output's slope.
                let run = from_log_odds(side(line, 1.0)).x - from_log_odds(side(line, -1.0)).x;
                let rise = above[line] - below[line];
                *density = if !(first[line]..last[line]).contains(&y) {
                    0.0
                } else if rise > 0.0 {
                    run / rise
                } else {
                    return Err(self.not_rising());
                };
            }
        }
        values.set_averaged(lines.evaluations, Vec::new());
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.at.len()
    }
}
