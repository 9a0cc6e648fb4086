//! The intervals of Waudby-Smith and Ramdas (2024), for values in [0, 1].
//!
//! Each holds after every value, so the intervals along the way are intersected. With probability
//! at most α that leaves nothing, and the last interval alone is used.

use libm::{log, log1p};

/// The largest share of its capital that a bet may risk. Any share below 1 keeps the guarantee.
const MOST_RISKED: f64 = 0.5;
/// Halving [0, 1] this many times leaves a width of one unit in the last place of 1.
const BISECTIONS: usize = 52;

/// How to bet on one value. It depends only on the earlier values, which is what keeps the guarantee.
struct Bet {
    /// The size of the bet, before it is limited to what may be risked.
    size: f64,
    /// The guess at the mean.
    guess: f64,
}

/// The bet on each value, by the authors' predictable plug-in rule.
fn bets(values: &[f64], alpha: f64) -> Vec<Bet> {
    // The running sums start with one imagined value, of mean 1/2 and of the largest variance, 1/4.
    let mut sum = 0.5;
    let mut squares = 0.25;
    let mut bets = Vec::with_capacity(values.len());
    for (&value, t) in values.iter().zip(1u32..) {
        let t = f64::from(t);
        let size = (2.0 * log(2.0 / alpha) * t / (values.len() as f64 * squares)).sqrt();
        bets.push(Bet { size, guess: sum / t });
        sum += value;
        let deviation = value - sum / (t + 1.0);
        squares += deviation * deviation;
    }
    bets
}

/// The empirical Bernstein interval.
pub(super) fn bernstein(values: &[f64], alpha: f64) -> [f64; 2] {
    let mut total_size = 0.0;
    let mut weighted = 0.0;
    let mut penalty = log(2.0 / alpha);
    let mut intersection = [0.0f64, 1.0];
    let mut last = [0.0, 1.0];
    for (&value, Bet { size, guess }) in values.iter().zip(bets(values, alpha)) {
        let size = size.min(MOST_RISKED);
        total_size += size;
        weighted += size * value;
        penalty += (value - guess) * (value - guess) * (-log1p(-size) - size);
        last = [(weighted - penalty) / total_size, (weighted + penalty) / total_size];
        intersection = [intersection[0].max(last[0]), intersection[1].min(last[1])];
    }
    if intersection[0] <= intersection[1] { intersection } else { last }
}

/// The hedged betting interval.
pub(super) fn betting(values: &[f64], alpha: f64) -> [f64; 2] {
    // The upper end is 1 less the lower end for the mirrored values.
    let mirrored: Vec<f64> = values.iter().map(|value| 1.0 - value).collect();
    let ends = |at_any_time| {
        [lower_end(values, alpha, at_any_time), 1.0 - lower_end(&mirrored, alpha, at_any_time)]
    };
    let [lower, upper] = ends(true);
    if lower <= upper { [lower, upper] } else { ends(false) }
}

/// The largest mean that betting on larger values refutes, after any value or only after the last.
fn lower_end(values: &[f64], alpha: f64, at_any_time: bool) -> f64 {
    let bets = bets(values, alpha);
    // By Ville's inequality, a fair game multiplies the capital by 2 / α with probability at most α / 2.
    let enough = log(2.0 / alpha);
    let is_refuted = |mean: f64| {
        let mut log_capital = 0.0;
        let mut highest: f64 = 0.0;
        for (value, bet) in values.iter().zip(&bets) {
            log_capital += log1p(bet.size.min(MOST_RISKED / mean) * (value - mean));
            highest = highest.max(log_capital);
        }
        if at_any_time { highest >= enough } else { log_capital >= enough }
    };
    // The capital falls as the mean rises, so bisection finds the end.
    let mut low: f64 = 0.0;
    let mut high = 1.0;
    for _ in 0..BISECTIONS {
        let middle = low.midpoint(high);
        if is_refuted(middle) {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}
