//! Where the replicates of a chain begin.

use qmc_core::{Error, Integrand, Seed};
use qmc_stats::Plan;
use qmc_transform::{Dealer, Draws};

use crate::{
    replicate::{Observer, Replicate, check_start},
    settings,
};

type Scatter<'a> = dyn Fn(&mut [f64], &mut Draws) + Sync + 'a;

pub(crate) struct Start<'a> {
    /// The replicates take these in turn.
    pub(crate) states: Vec<Vec<f64>>,
    pub(crate) scatter: Option<Box<Scatter<'a>>>,
    pub(crate) burn_in: u32,
}

/// Refuses starts that are not all states of one length, or that no replicate would take.
pub(crate) fn check_starts(starts: &[Vec<f64>], replicates: usize) -> Result<(), Error> {
    if starts.is_empty() || starts.len() > replicates {
        let count = starts.len();
        let reason =
            format!("there are {count} of them, and must be from 1 to the {replicates} replicates");
        return Err(Error::invalid("starts", reason));
    }
    if starts.iter().any(|start| start.len() != starts[0].len()) {
        return Err(Error::invalid("starts", "they must all have the same number of entries"));
    }
    starts.iter().try_for_each(|start| check_start(start))
}

impl Start<'_> {
    pub(crate) fn new(state: &[f64], burn_in: u32) -> Self {
        Self { states: vec![state.into()], scatter: None, burn_in }
    }

    pub(crate) fn set_states(&mut self, states: &[impl AsRef<[f64]>]) {
        self.states = states.iter().map(|state| state.as_ref().into()).collect();
    }

    pub(crate) fn check(&self, plan: &Plan, function: &dyn Integrand) -> Result<(), Error> {
        check_starts(&self.states, settings::replicates(plan)?)?;
        Observer::check(function, &self.states[0])
    }

    /// A first state, from the independent draws with this name.
    pub(crate) fn for_replicate(
        &self,
        replicate: Replicate,
        name: &str,
    ) -> Result<Vec<f64>, Error> {
        let mut state = self.states[replicate.number % self.states.len()].clone();
        let outcome = Dealer::independent(1, replicate.seed.named(name), |_, draws| {
            self.scatter.iter().for_each(|scatter| scatter(&mut state, draws));
            replicate.check_state(0, &state, draws);
        });
        outcome.map(|_| state).map_err(|error| replicate.locate(0, error))
    }

    /// The coordinates of one step.
    pub(crate) fn learn(
        &self,
        mut update: impl FnMut(&mut [f64], &mut Draws),
    ) -> Result<Dealer, Error> {
        let trial = Replicate { number: 0, seed: Seed::new(0) };
        let mut state = self.for_replicate(trial, "trial")?;
        Dealer::learn(1, |_, draws| update(&mut state, draws))
    }
}
