//! Families of windows, products of tails, ratios and spreads.

use anyhow::Result;
use rqmc::Distribution;

use super::{
    dice::{Dice, dot},
    problem::{
        Family,
        Group::{Easy, HeldOut, Tuned},
        Problem, beyond, family,
    },
    ways::{ON_MEANS, Way},
};

pub(super) const FAMILIES: &[Family] = &[
    family(Tuned, "window", ON_MEANS, window),
    family(Tuned, "product of poles", ON_MEANS, poles),
    family(Tuned, "lognormal inside a ratio", &[Way::Ratio], |dice| {
        let deviation = dice.uniform(0.7..1.5);
        let mean = (deviation * deviation / 2.0).exp();
        ratio(dice, Distribution::lognormal(0.0, deviation)?, mean)
    }),
    family(Tuned, "Student's t", &[Way::Spread], |dice| {
        let freedom = dice.uniform(3.0..8.0);
        spread(Distribution::student_t(freedom)?, freedom / (freedom - 2.0))
    }),
    family(HeldOut, "windows on a slope", ON_MEANS, windows_on_a_slope),
    family(HeldOut, "product of lognormals", ON_MEANS, lognormals),
    family(HeldOut, "Pareto inside a ratio", &[Way::Ratio], |dice| {
        let shape = dice.uniform(2.2..5.0);
        ratio(dice, Distribution::pareto(shape, 1.0)?, shape / (shape - 1.0))
    }),
    family(HeldOut, "lognormal", &[Way::Spread], |dice| {
        let variance = dice.uniform(0.3..1.3).powi(2);
        spread(Distribution::lognormal(0.0, variance.sqrt())?, variance.exp_m1() * variance.exp())
    }),
    family(HeldOut, "Pareto", &[Way::Spread], |dice| {
        let shape = dice.uniform(2.5..7.0);
        spread(Distribution::pareto(shape, 1.0)?, shape / (shape - 1.0).powi(2) / (shape - 2.0))
    }),
    family(Easy, "call option", ON_MEANS, call),
    family(Easy, "beta inside a ratio", &[Way::Ratio], |dice| {
        let shape = dice.uniform(1.0..5.0);
        ratio(dice, Distribution::beta(shape, 3.0)?, shape / (shape + 3.0))
    }),
    family(Easy, "gamma", &[Way::Spread], |dice| {
        let shape = dice.scale(1.0..100.0);
        spread(Distribution::gamma(shape, 1.0)?, shape)
    }),
];

/// The probability that a standard normal lies within `reach` of `center`.
fn within(center: f64, reach: f64) -> f64 {
    beyond(center - reach) - beyond(center + reach)
}

fn window(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(2..=6);
    let direction = dice.directions(1, dim).remove(0);
    let center = dice.uniform(-2.0..2.0);
    let reach = dice.scale(0.001..0.1);
    Problem::of_normals(dim, within(center, reach), move |z| {
        f64::from((dot(&direction, z) - center).abs() < reach)
    })
}

fn windows_on_a_slope(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(2..=6);
    let directions = dice.directions(2, dim);
    let centers = dice.point(2, -2.0..2.0);
    let reach = dice.scale(0.003..0.05);
    let exact = 1.0 + 10.0 * within(centers[0], reach) - 3.0 * within(centers[1], reach);
    Problem::of_normals(dim, exact, move |z| {
        let is_inside = |k: usize| (dot(&directions[k], z) - centers[k]).abs() < reach;
        1.0 + z[0].sin() + 10.0 * f64::from(is_inside(0)) - 3.0 * f64::from(is_inside(1))
    })
}

fn poles(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(2..=5);
    let powers = dice.point(dim, 0.1..0.6);
    let exact = powers.iter().map(|power| 1.0 / (1.0 - power)).product();
    Problem::on_cube(dim, exact, move |x| {
        x.iter().zip(&powers).map(|(x, power)| x.powf(-power)).product()
    })
}

fn lognormals(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(2..=10);
    let deviations = dice.point(dim, -1.0..1.0);
    let exact = (dot(&deviations, &deviations) / 2.0).exp();
    Problem::of_normals(dim, exact, move |z| dot(&deviations, z).exp())
}

/// A call at the money, on a lognormal price with the mean 1.
fn call(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(2..=8);
    let direction = dice.directions(1, dim).remove(0);
    let volatility = dice.uniform(0.1..0.4);
    Problem::of_normals(dim, within(0.0, volatility / 2.0), move |z| {
        let log_price = volatility * dot(&direction, z) - volatility * volatility / 2.0;
        log_price.exp_m1().max(0.0)
    })
}

/// The availability of a machine: its mean time up, over its mean time up and down. The long times
/// up hide the tail of the times `down` in both outputs.
fn ratio(dice: &mut Dice, down: Distribution, mean_down: f64) -> Result<Problem> {
    let mean_up = mean_down * dice.scale(10.0..100.0);
    let inputs = vec![Distribution::exponential(mean_up)?, down];
    Problem::of_inputs(inputs, 2, mean_up / (mean_up + mean_down), |times, outputs| {
        outputs[0] = times[0];
        outputs[1] = times[0] + times[1];
    })
}

pub(super) fn spread(law: Distribution, variance: f64) -> Result<Problem> {
    Problem::of_inputs(vec![law], 1, variance.sqrt(), |inputs, outputs| outputs[0] = inputs[0])
}
