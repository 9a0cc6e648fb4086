//! A model with its exact answer, and the families that such models are drawn from.

use std::f64::consts::{SQRT_2, TAU};

use anyhow::Result;
use rqmc::{
    Distribution, Integrand,
    transform::{Marginals, Transformed},
};
use serde::Serialize;

use super::{dice::Dice, ways::Way};

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Group {
    /// Single models on which release 0.2 was silently wrong. Only the seed varies.
    Case,
    /// The checks were tuned on these families.
    Tuned,
    /// These were first run after the checks were tuned.
    HeldOut,
    /// These should give no warning.
    Easy,
}

impl Group {
    pub(super) const ALL: [Self; 4] = [Self::Case, Self::Tuned, Self::HeldOut, Self::Easy];

    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Case => "Single models",
            Self::Tuned => "Used to tune",
            Self::HeldOut => "Held out",
            Self::Easy => "Easy",
        }
    }
}

pub(super) struct Family {
    pub(super) name: &'static str,
    pub(super) group: Group,
    /// The sets of options that apply to it.
    pub(super) ways: &'static [Way],
    pub(super) draw: fn(&mut Dice) -> Result<Problem>,
}

pub(super) const fn family(
    group: Group,
    name: &'static str,
    ways: &'static [Way],
    draw: fn(&mut Dice) -> Result<Problem>,
) -> Family {
    Family { name, group, ways, draw }
}

pub(super) struct Problem {
    /// For an event, this is its margin.
    pub(super) model: Box<dyn Integrand>,
    /// The limits of every variable, if the domain is not the unit cube.
    pub(super) limits: Option<[f64; 2]>,
    /// For a tail, this is its shortfall.
    pub(super) exact: f64,
    pub(super) tail: Option<TailLevel>,
}

/// The level of a far tail, with the exact quantile there.
#[derive(Clone, Copy)]
pub(super) struct TailLevel {
    pub(super) probability: f64,
    pub(super) quantile: f64,
}

pub(super) const WHOLE_LINE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

impl Problem {
    pub(super) fn on_cube(
        dim: usize,
        exact: f64,
        function: impl Fn(&[f64]) -> f64 + Sync + 'static,
    ) -> Result<Self> {
        Ok(Self {
            model: Box::new(rqmc::integrand(dim, function)),
            limits: None,
            exact,
            tail: None,
        })
    }

    pub(super) fn over(
        limits: [f64; 2],
        dim: usize,
        exact: f64,
        function: impl Fn(&[f64]) -> f64 + Sync + 'static,
    ) -> Result<Self> {
        Ok(Self { limits: Some(limits), ..Self::on_cube(dim, exact, function)? })
    }

    /// A function of independent standard normals.
    pub(super) fn of_normals(
        dim: usize,
        exact: f64,
        function: impl Fn(&[f64]) -> f64 + Sync + 'static,
    ) -> Result<Self> {
        let inputs = vec![Distribution::normal(0.0, 1.0)?; dim];
        Self::of_inputs(inputs, 1, exact, move |inputs, outputs| outputs[0] = function(inputs))
    }

    pub(super) fn of_inputs(
        inputs: Vec<Distribution>,
        outputs: usize,
        exact: f64,
        function: impl Fn(&[f64], &mut [f64]) + Sync + 'static,
    ) -> Result<Self> {
        let function = rqmc::integrand_outputs(inputs.len(), outputs, function);
        let model = Box::new(Transformed::new(Marginals::new(inputs), function));
        Ok(Self { model, limits: None, exact, tail: None })
    }
}

/// The probability that a standard normal exceeds `z`.
pub(super) fn beyond(z: f64) -> f64 {
    libm::erfc(z / SQRT_2) / 2.0
}

pub(super) fn normal_density(x: f64, mean: f64, deviation: f64) -> f64 {
    (-0.5 * ((x - mean) / deviation).powi(2)).exp() / (deviation * TAU.sqrt())
}

pub(super) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// The integral of a smooth function by Simpson's rule, which the answers of some families need.
pub(super) fn simpson(from: f64, to: f64, function: impl Fn(f64) -> f64) -> f64 {
    const PANELS: u32 = 2000;
    let width = (to - from) / f64::from(PANELS);
    let panel = |number: u32| {
        let start = from + f64::from(number) * width;
        function(start) + 4.0 * function(start + width / 2.0) + function(start + width)
    };
    (0..PANELS).map(panel).sum::<f64>() * width / 6.0
}

/// The gamma function at half of a whole number.
pub(super) fn gamma_of_half(twice: usize) -> f64 {
    match twice {
        1 => (TAU / 2.0).sqrt(),
        2 => 1.0,
        _ => (twice - 2) as f64 / 2.0 * gamma_of_half(twice - 2),
    }
}

/// The area of the unit sphere in this many dimensions.
pub(super) fn sphere_area(dim: usize) -> f64 {
    2.0 * (TAU / 2.0).powf(dim as f64 / 2.0) / gamma_of_half(dim)
}
