//! Far quantiles and shortfalls: pilots first, and then replicates that are aimed at the tails.

use qmc_core::Error;
use qmc_stats::{Adaptation, Estimate, Plan, TailSampling};

use super::{Caller, Run};
use crate::study::{
    findings::{Answer, Findings},
    host::{Host, Setting},
    label,
    learnt::{Learnt, Saved},
    pipeline::Pipeline,
    tail::Tail,
};

/// The default evaluations in each replicate, for each tail of each output. The pilots then take about a
/// tenth of all evaluations.
const USUAL_EVALUATIONS: u64 = 1 << 14;
/// Under a tolerance, the default evaluations in each replicate to start from, and the most. Every loss is
/// kept, so ten replicates of the most take about 600 MB.
const USUAL_FIRST_EVALUATIONS: u64 = 1 << 11;
const USUAL_MOST_EVALUATIONS: u64 = 1 << 20;
/// By default, each component of a proposal gets at least this many points in each replicate.
const LEAST_USUAL_N: u64 = 1 << 6;

impl Run<'_> {
    pub(super) fn estimate_tails(&self) -> Result<Findings, Error> {
        // The engine would find a mistake in the plan only after the pilots.
        self.check()?;
        let in_units = match self.caller {
            Caller::Host(host) => host.batch().map(|batch| (host, batch)),
            _ => None,
        };
        let estimate = match in_units {
            Some((host, batch)) => self.tails_in_units(host, batch)?,
            None => {
                let sampling = self.learn_tails()?;
                let plan = self.tail_plan(&sampling);
                self.sum_at_once(&plan, &Learnt { tails: Some(sampling), ..Learnt::default() })?
            }
        };
        let quantiles = self.options.quantiles.len() * self.model.outputs();
        Ok(self.found(Answer::Tail(Tail::new(estimate, quantiles))))
    }

    pub(super) fn check_tails(&self) -> Result<(), Error> {
        if !self.sampler.is_randomized() {
            let reason = "its pilots need points that are randomized";
            return Err(Error::not_applicable("a far tail", reason));
        }
        TailSampling::check(&self.options.quantiles, &self.options.shortfalls)
    }

    fn learn_tails(&self) -> Result<TailSampling, Error> {
        let Self { options, model, sampler, plan, .. } = self;
        let pilots =
            || TailSampling::learn(*model, &options.quantiles, &options.shortfalls, plan, sampler);
        self.caller.explore(pilots)
    }

    /// The plan that follows the pilots. The usual evaluations are shared among a tail's components.
    fn tail_plan(&self, sampling: &TailSampling) -> Plan {
        let options = self.options;
        let has_tolerance = options.abs_tol.is_some() || options.rel_tol.is_some();
        let usual = if has_tolerance { USUAL_FIRST_EVALUATIONS } else { USUAL_EVALUATIONS };
        let shared = (usual / sampling.most_runs_for_a_tail() as u64).max(LEAST_USUAL_N);
        let wanted = shared.min(options.max_n.unwrap_or(u64::MAX));
        let balanced = self.sampler.balance().round_down(wanted, self.sampler.capacity());
        let n = options.n.or(balanced);
        let mut plan = self.plan.clone();
        if let Some(n) = n {
            plan = plan.n(n);
        }
        if has_tolerance && options.max_n.is_none() {
            plan =
                plan.max_n((USUAL_MOST_EVALUATIONS / sampling.runs() as u64).max(n.unwrap_or(1)));
        }
        sampling.prepare(plan)
    }

    fn tails_in_units(&self, host: &dyn Host, batch: u64) -> Result<Estimate, Error> {
        let label = label::of(self.options, self.model.dim())?;
        let recalled = host.recall(&label)?;
        let is_kept = recalled.is_some();
        let Saved { learnt, tally } = recalled.unwrap_or_default();
        // Kept losses are of no use without the proposal that they came from, and a later release may
        // mean something else by that.
        let (sampling, tally) = match learnt.tails {
            Some(sampling) if learnt.version <= Adaptation::VERSION => (sampling, tally),
            _ => (self.learn_tails()?, None),
        };
        let plan = self.tail_plan(&sampling).label(&label);
        let learnt = Learnt { tails: Some(sampling), ..Learnt::default() };
        let pipeline = Pipeline::new(self.options, self.model.dim(), &learnt)?;
        let setting = Setting {
            host,
            label: is_kept.then_some(&label),
            integrand: &*pipeline.apply(self.model)?,
            sampler: &self.sampler,
            threads: self.options.thread_count(),
            is_direct: pipeline.is_direct(),
            skips_failures: false,
        };
        let unit_len = (batch / pipeline.runs_at_a_point().next_power_of_two()).max(1);
        let saved = Saved { learnt: learnt.clone(), tally };
        Ok(self.fill(&setting, setting.integrand, &plan, unit_len, saved)?.estimate)
    }
}
