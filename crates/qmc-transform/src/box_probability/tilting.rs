//! Minimax tilting (Botev, arXiv:1603.04166), for a box far out in the tails.
//!
//! Each variable is drawn from a normal with a shifted mean, and weighted to make up for that. The
//! shifts make the largest weight as small as it can be, so the weights hardly vary.

use std::f64::consts::TAU;

use libm::{exp, log, log1p};
use nalgebra::{DMatrix, DVector};
use qmc_simd::{combine, normal_tail};

use super::{ordering::Variable, range::Range};
use crate::{
    Distribution, Quantile,
    covariance::dot,
    distribution::{FAR, TruncatedNormal, mills},
};

/// Each of Newton's steps costs the cube of the dimension, so past this there are none.
const MOST_TILTED: usize = 400;

#[derive(Clone, Debug)]
pub(super) struct Tilting {
    shifts: Vec<f64>,
    divisor: Option<Divisor>,
    /// About the logarithm of the probability.
    pub(super) log_size: f64,
}

/// What a t vector is divided by.
#[derive(Clone, Debug)]
struct Divisor {
    freedom: f64,
    /// The divisor at which the vector most likely lies in the box.
    likeliest: f64,
    /// The distribution that its square is drawn from, and the mean of that.
    squares: Distribution,
    mean: f64,
}

fn log_density(z: f64) -> f64 {
    -z * z / 2.0 - log(TAU) / 2.0
}

fn log_tail(z: f64) -> f64 {
    if z < FAR { log(normal_tail(z)) } else { log_density(z) + log(mills(z)) }
}

/// The logarithm of the standard normal's probability between two ends.
pub(super) fn log_chance([low, high]: [f64; 2]) -> f64 {
    let [low, high] = if low + high < 0.0 { [-high, -low] } else { [low, high] };
    if low >= high {
        f64::NEG_INFINITY
    } else if (high - low) * high.max(1.0) < 1e-4 {
        // The two tails would cancel.
        let (middle, width) = (low.midpoint(high), high - low);
        log_density(middle) + log(width) + (middle * middle - 1.0) * width * width / 24.0
    } else if low > 0.0 {
        log_tail(low) + log(-libm::expm1(log_tail(high) - log_tail(low)))
    } else {
        log1p(-normal_tail(-low) - normal_tail(high))
    }
}

/// The mean of a standard normal between two ends, and 1 less its variance.
fn moments(ends: [f64; 2]) -> (f64, f64) {
    let [below, above] = ends.map(|end| exp(log_density(end) - log_chance(ends)));
    let mean = (below - above).max(ends[0]).min(ends[1]);
    let term = |end: f64, hazard: f64| if hazard > 0.0 { end * hazard } else { 0.0 };
    (mean, (mean * mean - term(ends[0], below) + term(ends[1], above)).clamp(0.0, 1.0))
}

impl Variable {
    /// The variable's limits less a shift, given the variables before it and the divisor of a t.
    fn range(&self, known: &[f64], shift: f64, divisor: f64) -> [f64; 2] {
        self.limits.iter().fold([f64::NEG_INFINITY, f64::INFINITY], |[low, high], limit| {
            let [a, b] = limit.ends.map(|end| end * divisor - dot(&limit.row, known) - shift);
            [low.max(a), high.min(b)]
        })
    }
}

/// What follows from some shifts, with each variable at its mean.
struct Path {
    log_weight: f64,
    means: DVector<f64>,
    squeezes: DVector<f64>,
}

fn path(variables: &[Variable], shifts: &DVector<f64>, divisor: f64) -> Path {
    let zeros = DVector::zeros(variables.len());
    let (mut known, mut path) =
        (Vec::new(), Path { log_weight: 0.0, means: zeros.clone(), squeezes: zeros });
    for (k, (variable, &shift)) in variables.iter().zip(shifts).enumerate() {
        let ends = variable.range(&known, shift, divisor);
        (path.means[k], path.squeezes[k]) = moments(ends);
        known.push(shift + path.means[k]);
        path.log_weight += log_chance(ends) + shift * (shift / 2.0 - known[k]);
    }
    path
}

/// Solves μ = M' P by Newton's method, where M holds the limits' rows and P the path's means. Returns
/// the logarithm of the largest weight. Any shifts give the right mean, so a failure costs only accuracy.
fn solve(variables: &[Variable], shifts: &mut DVector<f64>, divisor: f64) -> f64 {
    let (dim, mut now) = (variables.len(), path(variables, shifts, divisor));
    if dim > MOST_TILTED {
        return now.log_weight;
    }
    let rows = DMatrix::from_fn(dim, dim, |k, j| {
        variables[k].limits[0].row.get(j).copied().unwrap_or(0.0)
    });
    let (miss, identity) = (
        |path: &Path, shifts: &DVector<f64>| rows.tr_mul(&path.means) - shifts,
        DMatrix::<f64>::identity(dim, dim),
    );
    for _ in 0..50 {
        let residual = miss(&now, shifts);
        if residual.norm() < 1e-6 {
            break;
        }
        // With D the squeezes, the limits move by (I + M D)⁻¹ (I + M) for each move of the shifts.
        let squeezes = DMatrix::from_diagonal(&now.squeezes);
        let Some(moves) =
            (&identity + &rows * &squeezes).solve_lower_triangular(&(&identity + &rows))
        else {
            break;
        };
        let Some(step) = (rows.tr_mul(&(squeezes * moves)) + &identity).lu().solve(&residual)
        else {
            break;
        };
        let better = (0..30).find_map(|halvings| {
            let trial = &*shifts + &step / f64::from(1 << halvings);
            let path = path(variables, &trial, divisor);
            (miss(&path, &trial).norm() < residual.norm()).then_some((trial, path))
        });
        let Some(better) = better else { break };
        (*shifts, now) = better;
    }
    now.log_weight
}

/// About the logarithm of the probability, from no more than one pass.
pub(super) fn rough_log_size(variables: &[Variable]) -> f64 {
    path(variables, &DVector::zeros(variables.len()), 1.0).log_weight
}

impl Tilting {
    /// `None` if it finds no point of the box.
    pub(super) fn new(variables: &[Variable], freedom: Option<f64>) -> Option<Self> {
        let mut shifts = DVector::zeros(variables.len());
        let Some(freedom) = freedom.filter(|&freedom| freedom < 1e12) else {
            let log_size = solve(variables, &mut shifts, 1.0);
            return log_size.is_finite().then(|| Self {
                shifts: shifts.as_slice().into(),
                divisor: None,
                log_size,
            });
        };
        // A golden-section search, in the logarithm of the divisor.
        let mut log_size = |log: f64| {
            shifts.fill(0.0);
            solve(variables, &mut shifts, exp(log)) + freedom * (log - libm::expm1(2.0 * log) / 2.0)
        };
        let (mut low, mut high, ratio) = (-300.0, 3.0, (5f64.sqrt() - 1.0) / 2.0);
        let mut inner = [high - ratio * (high - low), low + ratio * (high - low)]
            .map(|log| (log, log_size(log)));
        while high - low > 0.05 / freedom.max(1.0).sqrt() {
            if inner[0].1 < inner[1].1 {
                low = inner[0].0;
                let log = low + ratio * (high - low);
                inner = [inner[1], (log, log_size(log))];
            } else {
                high = inner[1].0;
                let log = high - ratio * (high - low);
                inner = [(log, log_size(log)), inner[0]];
            }
        }
        let (log_size, likeliest) = (log_size(inner[0].0), exp(inner[0].0));
        // A slightly wider distribution keeps the weights bounded.
        let mean = likeliest * likeliest * (1.0 + 0.4 / freedom.max(1.0).sqrt());
        let squares = Distribution::gamma(freedom / 2.0, 2.0 * mean / freedom).ok()?;
        let divisor = Some(Divisor { freedom, likeliest, squares, mean });
        log_size.is_finite().then(|| Self { shifts: shifts.as_slice().into(), divisor, log_size })
    }

    /// Writes the logarithms of the weighted values, at points that are given by columns and overwritten.
    pub(super) fn log_values(
        &self,
        variables: &[Variable],
        mut columns: &mut [f64],
        logs: &mut [f64],
    ) {
        let len = logs.len();
        let mut storage = vec![1.0; 7 * len];
        let mut parts = storage.chunks_exact_mut(len.max(1));
        let [divisors, stretches, offsets, chances, lows, highs, signs] =
            [(); 7].map(|()| parts.next().unwrap_or_default());
        logs.fill(0.0);
        if let Some(Divisor { freedom, likeliest, squares, mean }) = &self.divisor {
            squares.invert(&mut columns[..len]);
            for (i, square) in columns[..len].iter().map(|x| x.max(f64::MIN_POSITIVE)).enumerate() {
                logs[i] = freedom / 2.0 * (log(*mean) - square + square / mean);
                (divisors[i], stretches[i]) = (square.sqrt(), square.sqrt() / likeliest);
            }
            columns = &mut columns[len..];
        }
        let (cube, first_logs) = (columns.to_vec(), logs.to_vec());
        let mut range = Range { lows, highs, signs };
        for (k, variable) in variables.iter().enumerate() {
            let (shift, (known, rest)) = (self.shift(k), columns.split_at_mut(k * len));
            range.open();
            for limit in &variable.limits {
                combine(std::slice::from_ref(&limit.row), known, len, offsets);
                offsets
                    .iter_mut()
                    .zip(&*stretches)
                    .for_each(|(offset, stretch)| *offset += shift * stretch);
                range.narrow(limit, divisors, offsets);
            }
            chances.fill(1.0);
            range.weigh(variable.is_two_sided(), chances);
            // A probability that has lost its digits, by underflow or by cancelling, marks the point.
            for (chance, below) in chances.iter_mut().zip(&*range.lows) {
                *chance =
                    if *chance > 1e-280 && *chance > 1e-4 * below { *chance } else { f64::NAN };
            }
            qmc_simd::ln(chances);
            logs.iter_mut().zip(&*chances).for_each(|(log, chance)| *log += chance);
            if k + 1 < variables.len() {
                range.draw(&mut rest[..len]);
                for ((z, log), stretch) in rest.iter_mut().zip(&mut *logs).zip(&*stretches) {
                    *z += shift * stretch;
                    *log += shift * stretch * (shift * stretch / 2.0 - *z);
                }
            }
        }
        for (i, log) in logs.iter_mut().enumerate().filter(|(_, log)| log.is_nan()) {
            let mut point = Vec::from_iter(cube.iter().skip(i).step_by(len).copied());
            *log = first_logs[i]
                + self.far_log_value(variables, &mut point, divisors[i], stretches[i]);
        }
    }

    /// The last variable is not drawn, and so has no shift.
    fn shift(&self, variable: usize) -> f64 {
        if variable + 1 < self.shifts.len() { self.shifts[variable] } else { 0.0 }
    }

    /// The logarithm of the integrand at one point, in logarithms throughout, which is slower.
    fn far_log_value(
        &self,
        variables: &[Variable],
        point: &mut [f64],
        divisor: f64,
        stretch: f64,
    ) -> f64 {
        let mut log_value = 0.0;
        for (k, variable) in variables.iter().enumerate() {
            let shift = self.shift(k) * stretch;
            let [low, high] = variable.range(&point[..k], shift, divisor);
            log_value += log_chance([low, high]);
            if k + 1 < variables.len() {
                let Ok(law) = TruncatedNormal::new(0.0, 1.0, low, high) else {
                    return f64::NEG_INFINITY;
                };
                point[k] = shift + law.quantile(point[k]);
                log_value += shift * (shift / 2.0 - point[k]);
            }
        }
        log_value
    }
}
