//! The intervals of Waudby-Smith and Ramdas (2024), for values in [0, 1].
//!
//! Each holds after every value, so the intervals along the way are intersected. With probability
//! at most α that leaves nothing, and the last interval alone is used.

use libm::{log, log1p};

/// The largest share of its capital that a bet may risk.
const MOST: f64 = 0.5;

/// For each value, the size of the bet on it and the guess at the mean, from the earlier values.
fn plans(values: &[f64], alpha: f64) -> Vec<(f64, f64)> {
    let (mut sum, mut squares) = (0.5, 0.25);
    let plan = |(&value, t): (&f64, u32)| {
        let t = f64::from(t);
        let plan = ((2.0 * log(2.0 / alpha) * t / (values.len() as f64 * squares)).sqrt(), sum / t);
        sum += value;
        squares += (value - sum / (t + 1.0)) * (value - sum / (t + 1.0));
        plan
    };
    values.iter().zip(1..).map(plan).collect()
}

pub(super) fn bernstein(values: &[f64], alpha: f64) -> [f64; 2] {
    let (mut bets, mut weighted, mut penalty) = (0.0, 0.0, log(2.0 / alpha));
    let (mut all, mut last) = ([0.0f64, 1.0], [0.0, 1.0]);
    for (&value, (bet, guess)) in values.iter().zip(plans(values, alpha)) {
        let bet = bet.min(MOST);
        (bets, weighted) = (bets + bet, weighted + bet * value);
        penalty += (value - guess) * (value - guess) * (-log1p(-bet) - bet);
        last = [(weighted - penalty) / bets, (weighted + penalty) / bets];
        all = [all[0].max(last[0]), all[1].min(last[1])];
    }
    if all[0] <= all[1] { all } else { last }
}

pub(super) fn betting(values: &[f64], alpha: f64) -> [f64; 2] {
    let mirrored: Vec<f64> = values.iter().map(|value| 1.0 - value).collect();
    let ends = |at_any_time| {
        [lower_end(values, alpha, at_any_time), 1.0 - lower_end(&mirrored, alpha, at_any_time)]
    };
    Some(ends(true)).filter(|[lower, upper]| lower <= upper).unwrap_or_else(|| ends(false))
}

/// The largest mean that betting on larger values refutes. Capital falls as the mean rises.
fn lower_end(values: &[f64], alpha: f64, at_any_time: bool) -> f64 {
    let (plans, enough) = (plans(values, alpha), log(2.0 / alpha));
    let is_refuted = |mean: f64| {
        let gains = values
            .iter()
            .zip(&plans)
            .map(|(value, (bet, _))| log1p(bet.min(MOST / mean) * (value - mean)));
        let (last, most) = gains.fold((0.0, 0.0f64), |(capital, most), gain| {
            (capital + gain, most.max(capital + gain))
        });
        (if at_any_time { most } else { last }) >= enough
    };
    let halve = |(low, high): (f64, f64), _| {
        let middle = low.midpoint(high);
        if is_refuted(middle) { (middle, high) } else { (low, middle) }
    };
    (0..52).fold((0.0, 1.0), halve).0
}
