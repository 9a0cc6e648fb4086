//! Running a model under a change of variables that pilots have found.

use std::{path::Path, sync::OnceLock};

use rqmc::{
    Block, Error, Estimate, Integrand, IntegrandError, Layout, Sampler, Seed,
    model::Event,
    stats::{Adaptation, Plan},
};

use super::batches::{self, Study};
use crate::{
    failure::Failure,
    model::Model,
    options::PointOptions,
    writers::{progress::Bar, warnings::Warnings},
};

#[derive(Clone, Copy)]
pub(crate) enum Change<'a> {
    /// An integral, over a box if there are `limits`.
    Integral { limits: Option<&'a [[f64; 2]]>, finds_peaks: bool },
    /// The probability of a condition.
    Event(&'a str),
}

/// A model's margin from an event.
struct Margin<'a>(&'a Model, &'a Event);

impl Integrand for Margin<'_> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let mut inputs = Block::new();
        let rows = inputs.reshape(points.len(), points.width(), Layout::Rows);
        rows.copy_from_slice(points.values(Layout::Rows));
        values.evaluate(self.0, points)?;
        self.0.to_inputs(&mut inputs)?;
        self.1.to_margin(&mut inputs, values);
        Ok(())
    }
}

struct Adapted<'a> {
    change: Change<'a>,
    sampler: &'a Sampler,
    label: String,
    learnt: OnceLock<(Adaptation, Option<Event>)>,
}

impl Study for Adapted<'_> {
    fn label(&self) -> &str {
        &self.label
    }

    fn runs_at_a_point(&self) -> u64 {
        self.learnt.get().map_or(1, |(adaptation, _)| adaptation.runs() as u64)
    }

    fn to_runs(&self, _: &mut Block) {}

    /// The pilots do not depend on the size of the run, so a checkpoint that is extended learns the same.
    fn plan(&self, plan: Plan, model: &mut Model) -> Result<Plan, Failure> {
        let (learnt, plan) = match self.change {
            Change::Integral { limits, finds_peaks } => {
                let plan = model.add_statistics(plan)?;
                let mut adaptation = limits
                    .map_or(Ok(Adaptation::new()), |limits| Adaptation::over(model, limits))?;
                if finds_peaks {
                    adaptation = adaptation.find_peaks(model, &plan, self.sampler)?;
                }
                ((adaptation, None), plan)
            }
            Change::Event(condition) => {
                let event = model.event(condition)?;
                let adaptation =
                    Adaptation::for_event(&Margin(model, &event), &plan, self.sampler)?;
                let plan = adaptation.sized(plan, self.sampler);
                ((adaptation, Some(event)), plan)
            }
        };
        self.learnt.get_or_init(|| learnt);
        Ok(plan)
    }

    fn integrand<'a>(&'a self, model: &'a Model) -> Box<dyn Integrand + 'a> {
        match self.learnt.get().expect("the plan comes first") {
            (adaptation, Some(event)) => Box::new(adaptation.apply(Margin(model, event))),
            (adaptation, None) => Box::new(adaptation.apply(model)),
        }
    }
}

pub(crate) fn run(
    change: Change<'_>,
    plan: Plan,
    model: &mut Model,
    sampler: &Sampler,
    points: &PointOptions,
    checkpoint: Option<&Path>,
) -> Result<(Estimate, Adaptation, Warnings), Failure> {
    if model.skips {
        return Err(Error::not_applicable(
            "skipping failures",
            "a change of variables moves the runs; give --on-failure stop",
        )
        .into());
    }
    let definition = match change {
        Change::Integral { limits, finds_peaks } => format!("{limits:?} {finds_peaks}"),
        Change::Event(condition) => condition.split_whitespace().collect(),
    };
    let label = format!(" {:016x}", Seed::new(0).named(&definition).word(0));
    let study = Adapted { change, sampler, label, learnt: OnceLock::new() };
    let estimate = if checkpoint.is_some() || model.batch().is_some() {
        batches::run(&study, &plan, model, sampler, points, checkpoint)?
    } else {
        let plan = study.plan(plan.clone().seed(plan.seed_or_fresh()?), model)?;
        let outcome = plan.run_with_progress(
            &*study.integrand(model),
            sampler,
            Bar::new("integrating").watcher(),
        );
        outcome.map_err(|error| model.explain(error))?
    };
    let (adaptation, _) = study.learnt.into_inner().expect("the run has made its plan");
    let estimate = adaptation.finish(estimate);
    let warnings = super::warnings(estimate.warnings(), model);
    Ok((estimate, adaptation, warnings))
}
