//! The recipe of a run: check, recall, learn, size, run, finish and warn.

mod adapting;
mod indices;
mod means;
mod tails;

use std::ops::ControlFlow;

use qmc_core::{Block, Error, Integrand, IntegrandError, Progress, Sampler};
use qmc_stats::{Guards, Importance, Plan};

use super::{
    estimator::Estimator,
    findings::{Answer, Findings, Skipped},
    host::Host,
    learnt::Learnt,
    options::Options,
    pipeline::Pipeline,
    table,
};

/// The code of the error when failed runs are skipped, and too few are left.
pub(super) const ALL_RUNS_FAILED: &str = "all_runs_failed";

/// The default evaluations in each replicate for the probability of an event. It trades cost against
/// accuracy, and `cargo xtask study events` measures the error that it gives.
const USUAL_EVENT_EVALUATIONS: u64 = 4096;
/// An event with more parts than this also starts from that many evaluations under a tolerance. And it gets
/// no probe, which would cost half as much as the run, for jumps that are each a small part of the whole.
const MANY_PARTS: u64 = 8;

/// Who runs a study. The less a caller wants to be told, the less a small run costs.
#[derive(Clone, Copy)]
pub(crate) enum Caller<'a> {
    Silent,
    Watching(&'a (dyn Fn(Progress) -> ControlFlow<()> + Sync)),
    Host(&'a dyn Host),
}

impl Caller<'_> {
    fn progress(self, progress: Progress) -> ControlFlow<()> {
        match self {
            Self::Silent => ControlFlow::Continue(()),
            Self::Watching(watcher) => watcher(progress),
            Self::Host(host) => host.progress(progress),
        }
    }

    /// Does `work`, in which the model is tried at points that enter no estimate.
    fn explore<T>(self, work: impl FnOnce() -> T) -> T {
        let Self::Host(host) = self else { return work() };
        host.exploring(true);
        let result = work();
        host.exploring(false);
        result
    }
}

/// One run of a study, whose options are checked and whose seed is fixed.
struct Run<'a> {
    options: &'a Options,
    model: &'a dyn Integrand,
    caller: Caller<'a>,
    sampler: Sampler,
    plan: Plan,
}

/// Stands for a model in the checks that come before its first run.
struct Placeholder {
    dim: usize,
    outputs: usize,
}

impl Integrand for Placeholder {
    fn dim(&self) -> usize {
        self.dim
    }

    fn evaluate(&self, _: &mut Block, _: &mut Block) -> Result<(), IntegrandError> {
        Err("a placeholder has no values".into())
    }

    fn outputs(&self) -> usize {
        self.outputs
    }
}

/// Finds every mistake that does not show only in the values.
pub(super) fn check(options: &Options, dim: usize, outputs: usize) -> Result<(), Error> {
    let outputs = outputs.max(options.output + 1);
    Run::new(options, &Placeholder { dim, outputs }, Caller::Silent)?.check()
}

pub(super) fn run(
    options: &Options,
    model: &dyn Integrand,
    caller: Caller<'_>,
) -> Result<Findings, Error> {
    let run = Run::new(options, model, caller)?;
    let mut findings = match options.estimator {
        Estimator::Mean | Estimator::Probability | Estimator::Density => run.estimate_means()?,
        Estimator::Sensitivity => run.estimate_indices()?,
        Estimator::Tail => run.estimate_tails()?,
        Estimator::Bayesian => {
            run.found(Answer::Estimate(options.cubature.run(&run.plan, model, &run.sampler)?))
        }
        Estimator::Surrogate => {
            let surrogate = options.cubature.surrogate(&run.plan, model, &run.sampler)?;
            run.found(Answer::Surrogate(Box::new(surrogate)))
        }
    };
    let sampling = options.sampling()?;
    findings.answer = match findings.answer {
        Answer::Estimate(estimate) => {
            let warnings = sampling.warnings(estimate.n());
            Answer::Estimate(estimate.with_warnings(warnings))
        }
        Answer::Analysis(analysis) => {
            let warnings = sampling.warnings(analysis.n());
            Answer::Analysis(analysis.with_warnings(warnings))
        }
        Answer::Tail(tail) => {
            let warnings = sampling.warnings(tail.estimate().n());
            Answer::Tail(tail.with_warnings(warnings))
        }
        surrogate @ Answer::Surrogate(_) => surrogate,
    };
    Ok(findings)
}

impl<'a> Run<'a> {
    fn new(
        options: &'a Options,
        model: &'a dyn Integrand,
        caller: Caller<'a>,
    ) -> Result<Self, Error> {
        table::check(options)?;
        let sampler = options.sampler_for(model.dim())?;
        let mut plan = options.plan()?;
        if options.skips_failures && options.estimator == Estimator::Mean {
            // The pipeline gives each run that failed the weight 0.
            plan = plan.importance(Importance::SelfNormalized);
        }
        // The pilots, the probe and the run must all have the same seed.
        let seed = plan.seed_or_fresh()?;
        Ok(Self { options, model, caller, sampler, plan: plan.seed(seed) })
    }

    /// Checks the plan against the shape of what will be summed, which no pilot changes.
    fn check(&self) -> Result<(), Error> {
        let nothing = Learnt::default();
        let pipeline = Pipeline::new(self.options, self.model.dim(), &nothing)?;
        let plan = match self.options.estimator {
            // An analysis that streams needs no room for its values.
            Estimator::Sensitivity => self.table_plan()?.keep(false),
            // These have one replicate, and make their own checks before they run the model.
            Estimator::Bayesian | Estimator::Surrogate => return Ok(()),
            Estimator::Tail => {
                self.check_tails()?;
                self.plan.clone()
            }
            _ => self.sized_plan(&nothing),
        };
        plan.check(&*pipeline.apply(self.model)?, &self.sampler)
    }

    /// The plan that follows the pilots. It knows what they have seen, and for an event it has the usual
    /// n, whose evaluations are shared among the parts.
    fn sized_plan(&self, learnt: &Learnt) -> Plan {
        let mut plan = self.plan.clone();
        // The pilots' values are those of single points, and not of the lines that pre-integration sums.
        if let Some(adaptation) = &learnt.adaptation
            && self.options.preintegrate.is_none()
        {
            plan = adaptation.prepare(plan, 1 + u32::from(self.options.is_antithetic));
            plan = self.sized_for_lines(plan, adaptation.points_for_a_value());
        }
        if self.options.estimator != Estimator::Probability {
            return plan;
        }
        let parts = learnt.adaptation.as_ref().map_or(1, |adaptation| adaptation.runs() as u64);
        let has_many_parts = parts > MANY_PARTS;
        if has_many_parts && self.options.guards == Guards::Probe {
            plan = plan.guards(Guards::Values);
        }
        if !self.options.has_usual_n() && (self.options.n.is_some() || !has_many_parts) {
            return plan;
        }
        let points = (USUAL_EVENT_EVALUATIONS / parts).min(self.options.max_n.unwrap_or(u64::MAX));
        match self.sampler.balance().round_down(points, self.sampler.capacity()) {
            Some(n) => plan.n(n),
            None => plan,
        }
    }

    fn found(&self, answer: Answer) -> Findings {
        Findings {
            answer,
            sampler: self.sampler.clone(),
            likeliest: Vec::new(),
            skipped: Skipped::default(),
        }
    }
}
