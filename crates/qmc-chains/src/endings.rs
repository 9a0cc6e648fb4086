//! The check on mixing that follows a run of chains whose model moves one state at a time.

use std::sync::Mutex;

use qmc_core::{Error, Integrand};
use qmc_stats::{Estimate, Guards, Plan};
use qmc_transform::{Dealer, Draws};

use crate::{
    drive::drive,
    mixing::{self, Trace},
    replicate::{Observer, Replicate},
    scout::{Schedule, ScoutRows, seed_of_scouts},
    settings,
};

/// What the replicates of a run leave behind, by which to judge whether they have mixed.
#[derive(Default)]
pub(crate) struct Endings(Mutex<Vec<Ending>>);

struct Ending {
    number: usize,
    state: Vec<f64>,
    trace: Trace,
}

impl Endings {
    /// Keeps the last state and the trace of a replicate.
    pub(crate) fn keep(&self, replicate: Replicate, state: Vec<f64>, trace: Trace) {
        let ending = Ending { number: replicate.number, state, trace };
        self.0.lock().expect("pushing does not panic").push(ending);
    }

    /// Adds to the estimate any warning that the chain has not mixed, and the steps of its scouts.
    pub(crate) fn judge(
        self,
        estimate: Estimate,
        plan: &Plan,
        dealer: &Dealer,
        update: &(impl FnMut(&mut [f64], &mut Draws) + Clone + Sync),
        function: &dyn Integrand,
    ) -> Estimate {
        let guards = settings::guards(plan);
        if guards == Guards::Off {
            return estimate;
        }
        let mut endings = self.0.into_inner().expect("pushing does not panic");
        endings.sort_by_key(|ending| ending.number);
        let scouts = Mutex::new(Vec::new());
        let mut steps = 0;
        if guards == Guards::Probe
            && let Some(schedule) = Schedule::for_run(estimate.n())
        {
            let plan = plan.clone().seed(seed_of_scouts(estimate.seed()));
            // The plan only shares the scouts among its threads, and has run once already.
            drop(plan.repeat(schedule.steps(), |number, seed| {
                let replicate = Replicate { number, seed };
                let state = endings[number].state.clone();
                let trace = scout(replicate, state, schedule, dealer, update.clone(), function);
                // A scout that fails has gone where the model does not hold, and says nothing.
                scouts.lock().expect("pushing does not panic").extend(trace.ok());
                Ok(vec![0.0])
            }));
            steps = schedule.steps() * endings.len() as u64;
        }
        let scouts = scouts.into_inner().expect("pushing does not panic");
        let traces = Vec::from_iter(endings.into_iter().map(|ending| ending.trace));
        estimate.with_pilot(steps).with_warnings(mixing::warning(&traces, &scouts))
    }
}

/// Runs one scout from this state, and returns what it saw while it was watched.
fn scout(
    replicate: Replicate,
    mut state: Vec<f64>,
    schedule: Schedule,
    dealer: &Dealer,
    mut update: impl FnMut(&mut [f64], &mut Draws),
    function: &dyn Integrand,
) -> Result<Trace, Error> {
    let rows = ScoutRows::new(dealer.dim(), schedule, replicate.number, replicate.seed)?;
    let mut observer = Observer::new(function, replicate, schedule.watched);
    drive(dealer.clone(), &rows, (0, schedule.steps()), replicate, |step, draws| {
        update(&mut state, draws);
        replicate.check_state(step, &state, draws);
        if step >= schedule.unwatched {
            observer.add(step, &state, draws);
        }
    })?;
    observer.finish().map(|(_, trace)| trace)
}
