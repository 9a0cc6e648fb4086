//! Families of rare events. The ways to fail of one event are independent, so that the probability
//! of their union is known.

use anyhow::Result;

use super::{
    dice::{Dice, dot},
    problem::{
        Family,
        Group::{Easy, HeldOut, Tuned},
        Problem, beyond, family, gamma_of_half, normal_density, simpson,
    },
    ways::ON_EVENTS,
};

pub(super) const FAMILIES: &[Family] = &[
    family(Tuned, "union of half-spaces", ON_EVENTS, |dice| {
        let count = dice.count(2..=12);
        half_spaces(dice, count, 2.0)
    }),
    family(Tuned, "half-spaces in unlike units", ON_EVENTS, |dice| {
        let count = dice.count(2..=6);
        half_spaces(dice, count, 1e4)
    }),
    family(Tuned, "sudden collapse", ON_EVENTS, collapse),
    family(Tuned, "outside a ball", ON_EVENTS, outside_a_ball),
    family(HeldOut, "two-sided limits on lognormals", ON_EVENTS, two_sided),
    family(HeldOut, "union of parabolas", ON_EVENTS, parabolas),
    family(HeldOut, "any pair of spares fails", ON_EVENTS, pairs),
    family(HeldOut, "largest of correlated normals", ON_EVENTS, correlated),
    family(Easy, "one half-space", ON_EVENTS, |dice| half_spaces(dice, 1, 2.0)),
];

/// The probability that any of some independent events happens.
pub(super) fn any_of(probabilities: impl Iterator<Item = f64>) -> f64 {
    -probabilities.map(|p| (-p).ln_1p()).sum::<f64>().exp_m1()
}

pub(super) fn least(margins: impl Iterator<Item = f64>) -> f64 {
    margins.fold(f64::INFINITY, f64::min)
}

/// The margins have units that differ by up to the factor `units`.
fn half_spaces(dice: &mut Dice, count: usize, units: f64) -> Result<Problem> {
    let dim = count + dice.count(1..=20);
    let directions = dice.directions(count, dim);
    let nearest = dice.uniform(3.5..5.0);
    let distances = dice.point(count, nearest..nearest + 0.5);
    let units = Vec::from_iter((0..count).map(|_| dice.scale(1.0..units)));
    let exact = any_of(distances.iter().map(|&distance| beyond(distance)));
    Problem::of_normals(dim, exact, move |z| {
        least((0..count).map(|k| units[k] * (distances[k] - dot(&directions[k], z))))
    })
}

/// The margin gives no hint of the second way to fail.
fn collapse(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(2..=15);
    let limits = dice.point(2, 4.0..5.0);
    let exact = any_of(limits.iter().map(|&limit| beyond(limit)));
    Problem::of_normals(dim, exact, move |z| if z[1] > limits[1] { -1.0 } else { limits[0] - z[0] })
}

/// The first few normals lie outside a ball, so that the likeliest points form a whole sphere.
fn outside_a_ball(dice: &mut Dice) -> Result<Problem> {
    let count = dice.count(2..=6);
    let dim = count + dice.count(0..=10);
    let radius = dice.uniform(5.0..6.0);
    let constant = 2f64.powf(1.0 - count as f64 / 2.0) / gamma_of_half(count);
    let density = |r: f64| constant * r.powi(count as i32 - 1) * (-r * r / 2.0).exp();
    let exact = simpson(radius, radius + 8.0, density);
    Problem::of_normals(dim, exact, move |z| radius * radius - dot(&z[..count], &z[..count]))
}

/// Each of some lognormal quantities must stay between two limits.
fn two_sided(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(2..=12);
    let spreads = dice.point(dim, 0.1..0.5);
    let below = dice.point(dim, 4.2..5.0);
    let above = dice.point(dim, 4.2..5.0);
    let exact = any_of((0..dim).map(|j| beyond(below[j]) + beyond(above[j])));
    Problem::of_normals(dim, exact, move |z| {
        least((0..dim).map(|j| {
            let [low, value, high] = [-below[j], z[j], above[j]].map(|z| (spreads[j] * z).exp());
            (value - low).min(high - value)
        }))
    })
}

/// Each way to fail is curved, towards the origin or away from it.
fn parabolas(dice: &mut Dice) -> Result<Problem> {
    let count = dice.count(2..=8);
    let distances = dice.point(count, 4.0..4.6);
    let bends = dice.point(count, -0.15..0.3);
    let probability = |k: usize| {
        let given = |v: f64| normal_density(v, 0.0, 1.0) * beyond(distances[k] + bends[k] * v * v);
        simpson(-10.0, 10.0, given)
    };
    Problem::of_normals(2 * count, any_of((0..count).map(probability)), move |z| {
        least((0..count).map(|k| distances[k] + bends[k] * z[2 * k + 1].powi(2) - z[2 * k]))
    })
}

/// A system in series, each of whose parts fails only if both of its two spares do.
fn pairs(dice: &mut Dice) -> Result<Problem> {
    let count = dice.count(2..=8);
    let limits = dice.point(2 * count, 2.7..3.2);
    let exact = any_of(limits.chunks(2).map(|pair| beyond(pair[0]) * beyond(pair[1])));
    Problem::of_normals(2 * count, exact, move |z| {
        least((0..count).map(|k| (limits[2 * k] - z[2 * k]).max(limits[2 * k + 1] - z[2 * k + 1])))
    })
}

/// Given the common factor, the normals are independent.
fn correlated(dice: &mut Dice) -> Result<Problem> {
    let count = dice.count(3..=30);
    let common = dice.uniform(0.1..0.8).sqrt();
    let own = (1.0 - common * common).sqrt();
    let limit = dice.uniform(4.0..5.0);
    let given = |factor: f64| {
        let each = beyond((limit - common * factor) / own);
        normal_density(factor, 0.0, 1.0) * any_of((0..count).map(|_| each))
    };
    Problem::of_normals(count + 1, simpson(-10.0, 12.0, given), move |z| {
        least(z[1..].iter().map(|each| limit - common * z[0] - own * each))
    })
}
