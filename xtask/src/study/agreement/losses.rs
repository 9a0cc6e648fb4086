//! Families of losses whose far quantiles and shortfalls are known.

use anyhow::Result;
use rqmc::{Distribution, Integrand};

use super::{
    dice::{Dice, dot},
    events::any_of,
    problem::{
        Family,
        Group::{Easy, HeldOut, Tuned},
        Problem, TailLevel, beyond, family, normal_density, simpson,
    },
    ways::ON_TAILS,
};
use crate::study::portfolios::{Defaults, ExactTail, add_obligor, root};

pub(super) const FAMILIES: &[Family] = &[
    family(Tuned, "tail of a lognormal", ON_TAILS, lognormal),
    family(Tuned, "tail of the largest Pareto", ON_TAILS, largest_pareto),
    family(Tuned, "tail of defaults under a t copula", ON_TAILS, credit),
    family(Tuned, "tail with a rare catastrophe", ON_TAILS, catastrophe),
    family(Tuned, "tail under a cap", ON_TAILS, capped),
    family(Tuned, "tail of a sum of squares", ON_TAILS, squares),
    family(Tuned, "tail of a ratio with Student's law", ON_TAILS, student),
    family(HeldOut, "tail of a sum of exponentials", ON_TAILS, exponentials),
    family(HeldOut, "tail of the worst of several books", ON_TAILS, worst_book),
    family(HeldOut, "tail of independent defaults", ON_TAILS, independent_defaults),
    family(HeldOut, "tail of a compound Poisson sum", ON_TAILS, compound),
    family(HeldOut, "lower tail of a product of uniforms", ON_TAILS, product),
    family(HeldOut, "tail with a hidden jump", ON_TAILS, hidden_jump),
    family(Easy, "tail of a normal", ON_TAILS, normal),
];

/// The probability of the tail.
fn share(dice: &mut Dice) -> f64 {
    dice.scale(1e-6..1e-2)
}

fn upper_tail(problem: Problem, share: f64, quantile: f64, shortfall: f64) -> Result<Problem> {
    let tail = Some(TailLevel { probability: 1.0 - share, quantile });
    Ok(Problem { exact: shortfall, tail, ..problem })
}

fn of_whole_numbers(model: Box<dyn Integrand>, share: f64, exact: ExactTail) -> Result<Problem> {
    let problem = Problem { model, limits: None, exact: 0.0, tail: None };
    upper_tail(problem, share, exact.quantile, exact.shortfall)
}

/// The quantile of a positive loss, from the probability of exceeding each value.
fn quantile_of(share: f64, survival: impl Fn(f64) -> f64) -> f64 {
    root(-30.0, 40.0, |log| share - survival(log.exp())).exp()
}

/// Finds the tail of a continuous positive loss by quadrature, in the logarithm of the loss.
fn by_survival(problem: Problem, share: f64, survival: impl Fn(f64) -> f64) -> Result<Problem> {
    let quantile = quantile_of(share, &survival);
    let density = |log: f64| quantile * log.exp() * survival(quantile * log.exp());
    // The first part is fine enough for a light tail, and the second long enough for a heavy one.
    let excess = simpson(0.0, 2.0, density) + simpson(2.0, 80.0, density);
    upper_tail(problem, share, quantile, quantile + excess / share)
}

/// The mean excess of a standard normal over a threshold.
fn normal_excess(threshold: f64) -> f64 {
    normal_density(threshold, 0.0, 1.0) - threshold * beyond(threshold)
}

/// The tail of a standard normal to which `size` is added with the probability `chance`.
fn with_jump(problem: Problem, share: f64, chance: f64, size: f64) -> Result<Problem> {
    let mixed = |of: fn(f64) -> f64, y: f64| (1.0 - chance) * of(y) + chance * of(y - size);
    let quantile = quantile_of(share, |y| mixed(beyond, y));
    upper_tail(problem, share, quantile, quantile + mixed(normal_excess, quantile) / share)
}

/// The probability that a sum of `count` standard exponentials exceeds `y`.
fn gamma_survival(count: usize, y: f64) -> f64 {
    let mut term = (-y).exp();
    let mut sum = 0.0;
    for number in 1..=count {
        sum += term;
        term *= y / number as f64;
    }
    sum
}

/// A function of one standard normal, which is a combination of `dim` inputs.
fn ridge(
    dice: &mut Dice,
    dim: usize,
    loss: impl Fn(f64) -> f64 + Sync + 'static,
) -> Result<Problem> {
    let direction = dice.directions(1, dim).remove(0);
    Problem::of_normals(dim, 0.0, move |z| loss(dot(&direction, z)))
}

fn normal(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(1..=20);
    by_survival(ridge(dice, dim, |z| z)?, share(dice), beyond)
}

fn lognormal(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(1..=60);
    let spread = dice.uniform(0.3..2.5);
    let problem = ridge(dice, dim, move |z| (spread * z).exp())?;
    by_survival(problem, share(dice), |y| beyond(y.ln() / spread))
}

/// Each input is a way of its own to a large loss, and some have an infinite variance.
fn largest_pareto(dice: &mut Dice) -> Result<Problem> {
    let count = dice.count(1..=12);
    let shapes = dice.point(count, 1.5..4.0);
    let scales = dice.point(count, 1.0..3.0);
    let laws =
        shapes.iter().zip(&scales).map(|(&shape, &scale)| Distribution::pareto(shape, scale));
    let problem = Problem::of_inputs(laws.collect::<Result<_, _>>()?, 1, 0.0, |losses, out| {
        out[0] = losses.iter().copied().fold(0.0, f64::max);
    })?;
    by_survival(problem, share(dice), |y| {
        any_of(shapes.iter().zip(&scales).map(|(&shape, scale)| (scale / y).powf(shape).min(1.0)))
    })
}

fn credit(dice: &mut Dice) -> Result<Problem> {
    let count = dice.count(10..=30);
    let obligors = Vec::from_iter((0..count).map(|_| (dice.count(1..=3), dice.scale(0.002..0.03))));
    let correlation = dice.uniform(0.1..0.4);
    let portfolio = Defaults::new(obligors.into_iter(), correlation, dice.uniform(3.0..10.0))?;
    let share = dice.scale(1e-4..1e-2);
    let exact = portfolio.exact(share)?;
    let has_factor = dice.count(0..=1) == 0;
    let model = if has_factor { portfolio.with_factor()? } else { portfolio.with_matrix()? };
    of_whole_numbers(model, share, exact)
}

/// One input adds a large loss, with no warning in the others. It may be far rarer than the tail.
fn catastrophe(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(2..=30);
    let direction = dice.directions(1, dim - 1).remove(0);
    let share = dice.scale(1e-4..1e-2);
    let chance = share * dice.scale(1e-4..3.0);
    let limit = root(0.0, 8.0, |z| chance - beyond(z));
    let size = dice.scale(1.0..1000.0);
    let problem = Problem::of_normals(dim, 0.0, move |z| {
        dot(&direction, &z[1..]) + if z[0] > limit { size } else { 0.0 }
    })?;
    with_jump(problem, share, chance, size)
}

/// The cap may lie on either side of the quantile.
fn capped(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(1..=20);
    let share = share(dice);
    let uncapped = quantile_of(share, beyond);
    let cap = uncapped + dice.uniform(-0.3..0.6);
    let quantile = uncapped.min(cap);
    let shortfall = quantile + (normal_excess(quantile) - normal_excess(cap)) / share;
    upper_tail(ridge(dice, dim, move |z| z.min(cap))?, share, quantile, shortfall)
}

/// The tail surrounds the origin.
fn squares(dice: &mut Dice) -> Result<Problem> {
    let pairs = dice.count(1..=4);
    let dim = 2 * pairs + dice.count(0..=10);
    let problem = Problem::of_normals(dim, 0.0, move |z| dot(&z[..2 * pairs], &z[..2 * pairs]))?;
    by_survival(problem, share(dice), |y| gamma_survival(pairs, y / 2.0))
}

fn exponentials(dice: &mut Dice) -> Result<Problem> {
    let count = dice.count(2..=50);
    let inputs = vec![Distribution::exponential(1.0)?; count];
    let problem = Problem::of_inputs(inputs, 1, 0.0, |x, out| out[0] = x.iter().sum())?;
    by_survival(problem, share(dice), |y| gamma_survival(count, y))
}

/// Each book loses on a move of its own market in either direction, and more on a fall.
fn worst_book(dice: &mut Dice) -> Result<Problem> {
    let count = dice.count(1..=5);
    let dim = count + dice.count(0..=15);
    let directions = dice.directions(count, dim);
    let falls = dice.point(count, 0.8..1.2);
    let rises = dice.point(count, 0.6..1.0);
    let survival = |y: f64| any_of((0..count).map(|k| beyond(y / falls[k]) + beyond(y / rises[k])));
    let slopes = Vec::from_iter(falls.iter().copied().zip(rises.iter().copied()));
    let problem = Problem::of_normals(dim, 0.0, move |z| {
        let moves = directions.iter().map(|direction| dot(direction, z));
        moves.zip(&slopes).map(|(x, (fall, rise))| (-fall * x).max(rise * x)).fold(0.0, f64::max)
    })?;
    by_survival(problem, share(dice), survival)
}

/// With no common factor, the tail is very many combinations of a few defaults.
fn independent_defaults(dice: &mut Dice) -> Result<Problem> {
    let count = dice.count(5..=30);
    let obligors = Vec::from_iter((0..count).map(|_| (dice.count(1..=10), dice.scale(0.002..0.1))));
    let mut probabilities = vec![1.0];
    for &(exposure, default) in &obligors {
        add_obligor(&mut probabilities, exposure, default);
    }
    let model = rqmc::integrand(count, move |x| {
        let defaulted = obligors.iter().zip(x).filter(|((_, default), x)| *x < default);
        defaulted.map(|((exposure, _), _)| *exposure as f64).sum()
    });
    let share = dice.scale(1e-4..1e-2);
    of_whole_numbers(Box::new(model), share, ExactTail::of_whole_numbers(&probabilities, share))
}

/// The first input is the number of claims, of which at most `MOST` count. Most years may have none.
fn compound(dice: &mut Dice) -> Result<Problem> {
    const MOST: usize = 12;
    let rate = dice.scale(0.02..3.0);
    let mut inputs = vec![Distribution::exponential(1.0)?; MOST + 1];
    inputs[0] = Distribution::poisson(rate)?;
    let problem = Problem::of_inputs(inputs, 1, 0.0, |x, out| {
        out[0] = x[1..].iter().take(x[0] as usize).sum();
    })?;
    // The count is at least k if the first k of its exponential gaps add up to less than the rate.
    let at_least = |k: usize| if k > MOST { 0.0 } else { 1.0 - gamma_survival(k, rate) };
    let chances = Vec::from_iter((0..=MOST).map(|k| at_least(k) - at_least(k + 1)));
    by_survival(problem, share(dice), |y| {
        chances.iter().enumerate().map(|(k, chance)| chance * gamma_survival(k, y)).sum()
    })
}

/// The loss is bounded, and its tail is squeezed against that bound.
fn product(dice: &mut Dice) -> Result<Problem> {
    let count = dice.count(1..=8);
    let share = share(dice);
    let log_quantile = quantile_of(share, |y| gamma_survival(count, y));
    // Weighting an exponential by exp(-y) halves its mean and its mass.
    let partial_mean = gamma_survival(count, 2.0 * log_quantile) / 2f64.powi(count as i32);
    let problem = Problem::on_cube(count, partial_mean / share, |x| x.iter().product())?;
    let tail = Some(TailLevel { probability: share, quantile: (-log_quantile).exp() });
    Ok(Problem { tail, ..problem })
}

/// The jump lies across a direction that mixes all inputs, so no single input leads to it.
fn hidden_jump(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(2..=20);
    let directions = dice.directions(2, dim);
    let share = dice.scale(1e-4..1e-2);
    let chance = share * dice.scale(1e-3..1.0);
    let limit = root(0.0, 8.0, |z| chance - beyond(z));
    let size = dice.scale(2.0..100.0);
    let problem = Problem::of_normals(dim, 0.0, move |z| {
        dot(&directions[0], z) + if dot(&directions[1], z) > limit { size } else { 0.0 }
    })?;
    with_jump(problem, share, chance, size)
}

/// A normal over the root mean square of four others has Student's law. Its tail lies where those are
/// all near 0, so it is thin.
fn student(dice: &mut Dice) -> Result<Problem> {
    let dim = 5 + dice.count(0..=5);
    let problem = Problem::of_normals(dim, 0.0, |z| 2.0 * z[0] / dot(&z[1..5], &z[1..5]).sqrt())?;
    by_survival(problem, dice.scale(1e-4..1e-2), |t| {
        // This form of the tail for 4 degrees of freedom cancels no digits.
        let length = (t * t + 4.0).sqrt();
        let gap = 4.0 / (length * (length + t));
        gap * gap * (3.0 - gap) / 4.0
    })
}
