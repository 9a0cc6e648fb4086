//! Families of peaks, ridges and integrals over infinite domains.

use std::f64::consts::{PI, TAU};

use anyhow::Result;

use super::{
    dice::{Dice, dot},
    problem::{
        Family,
        Group::{Easy, HeldOut, Tuned},
        Problem, WHOLE_LINE, beyond, family, gamma_of_half, normal_density, simpson, sphere_area,
        squared_distance,
    },
    ways::{ON_MEANS, ON_PEAKS, Way},
};

const ON_DOMAINS: &[Way] = &[Way::Plain, Way::Antithetic, Way::Adapt];

pub(super) const FAMILIES: &[Family] = &[
    family(Tuned, "two unequal peaks", ON_PEAKS, |dice| peaks(dice, 2)),
    family(Tuned, "two shells", ON_PEAKS, shells),
    family(Tuned, "curved ridge", ON_PEAKS, ridge),
    family(Tuned, "radial tail, infinite", ON_DOMAINS, radial_tail),
    family(Tuned, "two peaks, infinite", ON_DOMAINS, peaks_in_space),
    family(HeldOut, "three to six unequal peaks", ON_PEAKS, |dice| {
        let count = dice.count(3..=6);
        peaks(dice, count)
    }),
    family(HeldOut, "two slanted peaks", ON_PEAKS, slanted_peaks),
    family(HeldOut, "peaks with Laplace's and Cauchy's shapes", ON_PEAKS, pointed_peaks),
    family(HeldOut, "pole in a corner", ON_PEAKS, corner_pole),
    family(HeldOut, "tail in an orthant", ON_DOMAINS, orthant_tail),
    family(HeldOut, "logistic densities, infinite", ON_DOMAINS, logistic),
    family(Easy, "one peak", &[Way::Adapt, Way::AdaptToTolerance], |dice| peaks(dice, 1)),
    family(Easy, "normal density, infinite", ON_DOMAINS, normal_in_space),
    family(Easy, "smooth product", ON_MEANS, smooth),
];

/// A multiple of a normal density with the same standard deviation in every direction.
pub(super) struct Peak {
    pub(super) mass: f64,
    pub(super) center: Vec<f64>,
    pub(super) deviation: f64,
}

impl Peak {
    pub(super) fn at(&self, x: &[f64]) -> f64 {
        let variance = self.deviation * self.deviation;
        let height = self.mass * (TAU * variance).powf(-(x.len() as f64) / 2.0);
        height * (-squared_distance(x, &self.center) / (2.0 * variance)).exp()
    }

    pub(super) fn mass_in_cube(&self) -> f64 {
        let inside = |&center: &f64| {
            1.0 - beyond(center / self.deviation) - beyond((1.0 - center) / self.deviation)
        };
        self.mass * self.center.iter().map(inside).product::<f64>()
    }
}

fn peaks(dice: &mut Dice, count: usize) -> Result<Problem> {
    let dim = dice.count(2..=8);
    let peaks = Vec::from_iter((0..count).map(|_| Peak {
        mass: dice.scale(0.2..1.0),
        center: dice.point(dim, 0.15..0.85),
        deviation: dice.scale(0.02..0.05),
    }));
    let exact = peaks.iter().map(Peak::mass_in_cube).sum();
    Problem::on_cube(dim, exact, move |x| peaks.iter().map(|peak| peak.at(x)).sum())
}

/// Two spherical shells on [-6, 6]^dim. Each is the normal density of the distance from its center.
pub(super) fn two_shells(dim: usize, offset: f64, radius: f64, width: f64) -> Result<Problem> {
    let slice = |r: f64| normal_density(r, radius, width) * r.powi(dim as i32 - 1);
    let exact = 2.0 * sphere_area(dim) * simpson(0.0, radius + 10.0 * width, slice);
    Problem::over([-6.0, 6.0], dim, exact, move |x| {
        let across = dot(&x[1..], &x[1..]);
        let distances = [-offset, offset].map(|center| (across + (x[0] - center).powi(2)).sqrt());
        distances.iter().map(|&r| normal_density(r, radius, width)).sum()
    })
}

fn shells(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(2..=10);
    two_shells(dim, dice.uniform(2.5..3.2), dice.uniform(1.2..1.8), dice.uniform(0.08..0.15))
}

/// A chain of normal densities, each of which is centered on a curve in the variable before.
fn ridge(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(2..=5);
    let bend = dice.uniform(0.5..1.5);
    let width = dice.scale(0.05..0.3);
    Problem::over([-6.0, 6.0], dim, 1.0, move |x| {
        let link = |pair: &[f64]| normal_density(pair[1], 2.0 * (bend * pair[0]).cos(), width);
        normal_density(x[0], 0.0, 0.8) * x.windows(2).map(link).product::<f64>()
    })
}

/// The density of a multivariate t, but for its constant.
fn radial_tail(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(2..=5);
    let freedom = dice.count(1..=5);
    let scale = dice.scale(0.1..10.0);
    let ratio = gamma_of_half(freedom) / gamma_of_half(freedom + dim);
    let exact = ratio * (PI.sqrt() * scale).powi(dim as i32);
    let power = -((dim + freedom) as f64) / 2.0;
    Problem::over(WHOLE_LINE, dim, exact, move |x| (1.0 + dot(x, x) / (scale * scale)).powf(power))
}

fn peaks_in_space(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(1..=4);
    let peaks = [1.0, 12.0].map(|reach| Peak {
        mass: dice.scale(0.2..1.0),
        center: dice.point(dim, -reach..reach),
        deviation: dice.scale(0.5..1.0),
    });
    let exact = peaks.iter().map(|peak| peak.mass).sum();
    Problem::over(WHOLE_LINE, dim, exact, move |x| peaks.iter().map(|peak| peak.at(x)).sum())
}

/// Two normal densities with random covariances, each six deviations or more from every face.
fn slanted_peaks(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(2..=7);
    let peaks = [0.7, 0.3].map(|mass| {
        let deviations = Vec::from_iter((0..dim).map(|_| dice.scale(0.008..0.04)));
        (mass, dice.point(dim, 0.25..0.75), dice.directions(dim, dim), deviations)
    });
    Problem::on_cube(dim, 1.0, move |x| {
        let mut sum = 0.0;
        for (mass, center, axes, deviations) in &peaks {
            let along = |(axis, &deviation): (&Vec<f64>, &f64)| {
                normal_density(dot(axis, x), dot(axis, center), deviation)
            };
            sum += mass * axes.iter().zip(deviations).map(along).product::<f64>();
        }
        sum
    })
}

/// A product of Laplace's densities, plus one of Cauchy's.
fn pointed_peaks(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(2..=6);
    let laplace = dice.point(dim, 0.15..0.85);
    let cauchy = dice.point(dim, 0.15..0.85);
    let width = dice.scale(0.01..0.04);
    let in_laplace = |c: &f64| 1.0 - ((-c / width).exp() + ((c - 1.0) / width).exp()) / 2.0;
    let in_cauchy = |c: &f64| ((c / width).atan() + ((1.0 - c) / width).atan()) / PI;
    let exact = laplace.iter().map(in_laplace).product::<f64>()
        + cauchy.iter().map(in_cauchy).product::<f64>();
    Problem::on_cube(dim, exact, move |x| {
        let mut products = [1.0, 1.0];
        for (j, x) in x.iter().enumerate() {
            products[0] *= (-(x - laplace[j]).abs() / width).exp() / (2.0 * width);
            products[1] *= width / PI / (width * width + (x - cauchy[j]).powi(2));
        }
        products[0] + products[1]
    })
}

/// A negative power of the largest coordinate, written so that it is infinite within 1e-8 of the corner.
fn corner_pole(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(3..=5);
    let power = dice.uniform(0.4..0.7) * dim as f64;
    Problem::on_cube(dim, dim as f64 / (dim as f64 - power), move |x| {
        let largest = x.iter().copied().fold(0.0, f64::max);
        ((1.0 + largest * largest) - 1.0).powf(-power / 2.0)
    })
}

/// The density of a multivariate Lomax law, but for its constant.
fn orthant_tail(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(2..=5);
    let shape = dice.uniform(1.0..4.0);
    let exact = (0..dim).map(|k| 1.0 / (shape + k as f64)).product();
    Problem::over([0.0, f64::INFINITY], dim, exact, move |x| {
        (1.0 + x.iter().sum::<f64>()).powf(-shape - dim as f64)
    })
}

/// Logistic densities as people write them, which are NaN far out, beside a heavy tail.
fn logistic(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(1..=3);
    let scale = dice.scale(0.3..3.0);
    Problem::over(WHOLE_LINE, dim, 1.0, move |x| {
        let density = |x: f64| x.exp() / (1.0 + x.exp()).powi(2);
        let mixed = |&x: &f64| (density(x) + density(x / scale) / scale) / 2.0;
        x.iter().map(mixed).product()
    })
}

fn normal_in_space(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(1..=5);
    let deviation = dice.scale(0.1..10.0);
    let peak = Peak { mass: 1.0, center: dice.point(dim, -deviation..deviation), deviation };
    Problem::over(WHOLE_LINE, dim, 1.0, move |x| peak.at(x))
}

fn smooth(dice: &mut Dice) -> Result<Problem> {
    let dim = dice.count(2..=8);
    let rates = dice.point(dim, 0.1..1.5);
    let exact = rates.iter().map(|rate| rate.exp_m1() / rate).product();
    Problem::on_cube(dim, exact, move |x| dot(&rates, x).exp())
}
