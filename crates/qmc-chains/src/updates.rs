//! Ready-made updates for a [`Chain`](crate::Chain).

use qmc_core::Error;
use qmc_transform::Draws;

use crate::Conditional;

/// A sweep of the Gibbs sampler: each entry j in turn is drawn from `conditional(j, state)`.
///
/// It never rejects, so it gains the most from a driving sequence.
pub fn gibbs<C: Conditional>(
    conditional: impl Fn(usize, &[f64]) -> C + Clone + Sync,
) -> impl FnMut(&mut [f64], &mut Draws) + Clone + Sync {
    move |state, draws| (0..state.len()).for_each(|j| state[j] = conditional(j, state).draw(draws))
}

/// A step of Metropolis and Hastings, for a target with this `log_density`, up to a constant.
///
/// `propose` turns a copy of the state x into a proposal y, and returns ln q(x | y) - ln q(y | x).
/// One more draw accepts or rejects that. It is a jump, which limits the gain.
pub fn metropolis(
    log_density: impl Fn(&[f64]) -> f64 + Clone + Sync,
    mut propose: impl FnMut(&mut [f64], &mut Draws) -> f64 + Clone + Sync,
) -> impl FnMut(&mut [f64], &mut Draws) + Clone + Sync {
    let (mut known, mut level, mut proposal) = (Vec::new(), 0.0, Vec::new());
    move |state, draws| {
        // Another update may have moved the state since the last call.
        if known != state {
            (known, level) = (state.to_vec(), log_density(state));
        }
        proposal.clone_from(&known);
        let (correction, next) = (propose(&mut proposal, draws), log_density(&proposal));
        if !level.is_finite() || (next + correction).is_nan() || next + correction == f64::INFINITY
        {
            let reason = format!(
                "it is {level} at the state, where it must be finite, and {next} at the proposal, with the correction {correction}"
            );
            draws.fail(Error::invalid("log density", reason));
        }
        if libm::log(draws.uniform()) < next - level + correction {
            state.copy_from_slice(&proposal);
            std::mem::swap(&mut known, &mut proposal);
            level = next;
        }
    }
}

/// A proposal for [`metropolis`] that adds a normal with this standard deviation to each entry.
pub fn random_walk(deviation: f64) -> impl FnMut(&mut [f64], &mut Draws) -> f64 + Clone + Sync {
    move |state, draws| {
        check_step(deviation, draws);
        state.iter_mut().for_each(|x| *x += deviation * draws.normal());
        0.0
    }
}

/// A step of the unadjusted Langevin algorithm (Liu, 2023), of size `h`.
///
/// `gradient` writes that of the logarithm of the target's density. Nothing is rejected, so the
/// chain keeps a bias that falls with `h`.
pub fn langevin(
    gradient: impl Fn(&[f64], &mut [f64]) + Clone + Sync,
    h: f64,
) -> impl FnMut(&mut [f64], &mut Draws) + Clone + Sync {
    let mut slopes = Vec::new();
    move |state, draws| {
        check_step(h, draws);
        slopes.clear();
        slopes.resize(state.len(), f64::NAN);
        gradient(state, &mut slopes);
        for (x, slope) in state.iter_mut().zip(&slopes) {
            *x += h * slope + (2.0 * h).sqrt() * draws.normal();
        }
    }
}

fn check_step(size: f64, draws: &Draws) {
    if !(size > 0.0 && size.is_finite()) {
        draws.fail(Error::invalid(
            "step size",
            format!("it is {size}, and must be positive and finite"),
        ));
    }
}
