//! Path models, and functions of a few directions that are made to mislead a rotation or its lines.

use anyhow::Result;
use rqmc::{
    Distribution,
    testfns::{self, Genz, TestFunction},
};

use super::{
    dice::{Dice, dot},
    problem::{
        Family,
        Group::{HeldOut, Tuned},
        Problem, beyond, family,
    },
    ways::Way::{
        self, Adapt, AdaptAntitheticLattice, AdaptLarge, AdaptLargeToTolerance, AdaptRatio,
        AdaptSkipping, AdaptSpread, AdaptToTolerance, Plain, Preintegrate,
    },
};
use crate::study::paths::{HELD_OUT, PathModel, TUNED};

const ON_PATHS: &[Way] = &[Adapt, AdaptLarge];
const ON_RIDGES: &[Way] = &[
    Adapt,
    AdaptLarge,
    AdaptToTolerance,
    AdaptLargeToTolerance,
    AdaptAntitheticLattice,
    Preintegrate,
];
/// For a model with a rare part, which plain points may miss too.
const ON_TRAPS: &[Way] = &[Plain, Adapt, AdaptLarge, Preintegrate];

pub(super) const FAMILIES: &[Family] = &[
    family(Tuned, TUNED[0].name, ON_PATHS, |_| path(TUNED[0])),
    family(Tuned, TUNED[1].name, ON_PATHS, |_| path(TUNED[1])),
    family(Tuned, TUNED[2].name, ON_PATHS, |_| path(TUNED[2])),
    family(Tuned, TUNED[3].name, ON_PATHS, |_| path(TUNED[3])),
    family(Tuned, TUNED[4].name, ON_PATHS, |_| path(TUNED[4])),
    family(Tuned, TUNED[5].name, ON_PATHS, |_| path(TUNED[5])),
    family(Tuned, TUNED[6].name, ON_PATHS, |_| path(TUNED[6])),
    family(Tuned, TUNED[7].name, ON_PATHS, |_| path(TUNED[7])),
    family(Tuned, TUNED[8].name, &[Adapt], |_| path(TUNED[8])),
    family(Tuned, TUNED[9].name, ON_PATHS, |_| path(TUNED[9])),
    family(HeldOut, HELD_OUT[0].name, ON_PATHS, |_| path(HELD_OUT[0])),
    family(HeldOut, HELD_OUT[1].name, ON_PATHS, |_| path(HELD_OUT[1])),
    family(HeldOut, HELD_OUT[2].name, ON_PATHS, |_| path(HELD_OUT[2])),
    family(HeldOut, HELD_OUT[3].name, ON_PATHS, |_| path(HELD_OUT[3])),
    family(HeldOut, HELD_OUT[4].name, ON_PATHS, |_| path(HELD_OUT[4])),
    family(Tuned, "emulators", ON_PATHS, |dice| {
        let mut emulators = testfns::emulators();
        known(emulators.swap_remove(dice.count(0..=emulators.len() - 1)))
    }),
    family(Tuned, "Genz's families", ON_PATHS, |dice| {
        known(Genz::ALL[dice.count(0..=Genz::ALL.len() - 1)].usual(dice.count(3..=12))?)
    }),
    family(Tuned, "ridge with a jump", ON_RIDGES, |dice| {
        let [direction] = directions(dice);
        let limit = dice.uniform(-1.5..2.5);
        Problem::of_normals(direction.len(), beyond(limit), move |z| {
            f64::from(dot(&direction, z) > limit)
        })
    }),
    family(HeldOut, "ridge with a kink", ON_RIDGES, |dice| {
        let [direction] = directions(dice);
        let call = Call::draw(dice);
        Problem::of_normals(direction.len(), call.mean(), move |z| call.at(dot(&direction, z)))
    }),
    family(Tuned, "ridge with a jump and a slope", ON_RIDGES, |dice| {
        let [direction] = directions(dice);
        let call = Call::draw(dice);
        let exact = call.mean() + beyond(call.kink);
        Problem::of_normals(direction.len(), exact, move |z| {
            let along = dot(&direction, z);
            call.at(along) + f64::from(along > call.kink)
        })
    }),
    family(HeldOut, "ridge with a heavy tail", &[Plain, Adapt, AdaptLarge], |dice| {
        let [direction] = directions(dice);
        let scale = dice.uniform(1.0..2.5);
        Problem::of_normals(direction.len(), (scale * scale / 2.0).exp(), move |z| {
            (scale * dot(&direction, z)).exp()
        })
    }),
    family(Tuned, "ridge with a hidden window", ON_TRAPS, |dice| {
        let [direction] = directions(dice);
        let start = dice.uniform(0.5..2.0);
        let window = start..start + dice.scale(1e-4..1e-1);
        let exact = 0.5 + 3.0 * (beyond(window.start) - beyond(window.end));
        Problem::of_normals(direction.len(), exact, move |z| {
            let along = dot(&direction, z);
            f64::from(along > 0.0) + 3.0 * f64::from(window.contains(&along))
        })
    }),
    family(Tuned, "ridge with a disaster in one input", ON_TRAPS, |dice| {
        let [direction] = directions(dice);
        let across = axis(dice, direction.len());
        with_a_disaster(dice, direction, across)
    }),
    family(Tuned, "ridge with a disaster across it", ON_TRAPS, |dice| {
        let [direction, across] = directions(dice);
        with_a_disaster(dice, direction, across)
    }),
    family(Tuned, "ridge, kink and a loss in one input", ON_PATHS, |dice| {
        let [direction] = directions(dice);
        let across = axis(dice, direction.len());
        with_a_kink(dice, direction, across, 5.0)
    }),
    // No probe crosses these two, so they are no rarer than a plain run can meet.
    family(HeldOut, "ridge, kink and a loss across it", ON_PATHS, |dice| {
        let [direction, across] = directions(dice);
        with_a_kink(dice, direction, across, 3.6)
    }),
    family(HeldOut, "ridge, kink and a window", ON_PATHS, |dice| {
        let [direction] = directions(dice);
        let call = Call::draw(dice);
        let start = dice.uniform(-1.5..1.5);
        let window = start..start + dice.scale(1e-3..1e-1);
        let exact = call.mean() + beyond(window.start) - beyond(window.end);
        Problem::of_normals(direction.len(), exact, move |z| {
            let along = dot(&direction, z);
            call.at(along) + f64::from(window.contains(&along))
        })
    }),
    family(HeldOut, "ridge, spread", &[AdaptSpread], |dice| {
        let [direction] = directions(dice);
        let variance = dice.uniform(0.01..0.6);
        let exact = (variance.exp_m1() * variance.exp()).sqrt();
        Problem::of_normals(direction.len(), exact, move |z| {
            (variance.sqrt() * dot(&direction, z)).exp()
        })
    }),
    family(HeldOut, "ridge, ratio", &[AdaptRatio], |dice| {
        let [direction] = directions(dice);
        let call = Call::draw(dice);
        let inputs = vec![Distribution::normal(0.0, 1.0)?; direction.len()];
        Problem::of_inputs(inputs, 2, call.mean() / beyond(call.kink), move |z, outputs| {
            let along = dot(&direction, z);
            outputs[0] = call.at(along);
            outputs[1] = f64::from(along > call.kink);
        })
    }),
    family(HeldOut, "ridge, failures", &[AdaptSkipping], |dice| {
        let [direction, across] = directions(dice);
        let call = Call::draw(dice);
        let limit = dice.uniform(1.0..3.0);
        Problem::of_normals(direction.len(), call.mean(), move |z| {
            if dot(&across, z) > limit { f64::NAN } else { call.at(dot(&direction, z)) }
        })
    }),
];

fn path(model: PathModel) -> Result<Problem> {
    Problem::of_normals(model.dim, model.mean, model.function)
}

fn known(function: TestFunction) -> Result<Problem> {
    Ok(Problem { exact: function.mean(), model: Box::new(function), limits: None, tail: None })
}

/// Random directions at right angles, in from 4 to 48 dimensions.
fn directions<const COUNT: usize>(dice: &mut Dice) -> [Vec<f64>; COUNT] {
    let dim = dice.count(4..=48);
    dice.directions(COUNT, dim).try_into().expect("there are as many as were asked for")
}

fn axis(dice: &mut Dice, dim: usize) -> Vec<f64> {
    let axis = dice.count(0..=dim - 1);
    (0..dim).map(|j| f64::from(j == axis)).collect()
}

/// A call along one direction, and a loss along another beyond a limit of up to `farthest`.
fn with_a_kink(
    dice: &mut Dice,
    direction: Vec<f64>,
    across: Vec<f64>,
    farthest: f64,
) -> Result<Problem> {
    let call = Call::draw(dice);
    let limit = dice.uniform(2.5..farthest);
    let loss = dice.scale(0.1..10.0);
    Problem::of_normals(direction.len(), call.mean() + loss * beyond(limit), move |z| {
        call.at(dot(&direction, z)) + loss * f64::from(dot(&across, z) > limit)
    })
}

/// A digital option along one direction, and a large loss that is rare along another.
fn with_a_disaster(dice: &mut Dice, direction: Vec<f64>, across: Vec<f64>) -> Result<Problem> {
    let limit = dice.uniform(2.5..5.0);
    let loss = dice.scale(1.0..100.0);
    Problem::of_normals(direction.len(), 0.5 + loss * beyond(limit), move |z| {
        f64::from(dot(&direction, z) > 0.0) + loss * f64::from(dot(&across, z) > limit)
    })
}

/// A call on exp(`volatility` z), which pays once the standard normal z is past the `kink`.
#[derive(Clone, Copy)]
struct Call {
    volatility: f64,
    kink: f64,
}

impl Call {
    fn draw(dice: &mut Dice) -> Self {
        Self { volatility: dice.scale(0.1..1.0), kink: dice.uniform(-1.0..2.0) }
    }

    fn at(self, z: f64) -> f64 {
        ((self.volatility * z).exp() - (self.volatility * self.kink).exp()).max(0.0)
    }

    /// This is the formula of Black and Scholes.
    fn mean(self) -> f64 {
        let Self { volatility, kink } = self;
        (volatility * volatility / 2.0).exp() * beyond(kink - volatility)
            - (volatility * kink).exp() * beyond(kink)
    }
}
