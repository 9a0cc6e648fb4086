//! The estimators that are means of an integrand: pilots first, and then the replicates.

use std::collections::BTreeSet;

use qmc_core::{Error, Integrand, Sampler, Warning};
use qmc_stats::{Adaptation, Estimate, Guards, Plan, Summits, Tally};

use super::{ALL_RUNS_FAILED, Caller, Placeholder, Run};
use crate::study::{
    estimator::Estimator,
    findings::{Answer, Findings, MOST_LISTED, Skipped, SkippedRun},
    host::{Host, Place, Setting, Work},
    label,
    learnt::{Learnt, Saved},
    pipeline::Pipeline,
};

/// The means of the pipeline's integrand, with what was learnt along the way.
pub(super) struct Summed {
    pub(super) estimate: Estimate,
    learnt: Learnt,
    /// The first of the failed runs whose values a host recorded.
    skipped: BTreeSet<Place>,
}

/// The pilots that `adapt` runs.
#[derive(Clone, Copy)]
enum Pilots {
    All,
    /// Those of the releases that had no rotation, for sums that one of them saved.
    OfPeaks,
}

/// The first version of the pilots that can learn a rotation.
const FIRST_VERSION_WITH_ROTATION: u32 = 3;

impl Run<'_> {
    pub(super) fn estimate_means(&self) -> Result<Findings, Error> {
        let skips_failures = self.options.skips_failures;
        let summed = self.sum(|learnt| self.sized_plan(learnt)).map_err(|error| match error {
            Error::ZeroWeights if skips_failures => {
                Error::other(ALL_RUNS_FAILED, "every run failed")
            }
            other => other,
        })?;
        let mut estimate = summed.estimate;
        let mut skipped = Skipped::default();
        let mut likeliest = Vec::new();
        let pipeline = Pipeline::new(self.options, self.model.dim(), &summed.learnt)?;
        let sampler = pipeline.points_of_the_model(&self.sampler);
        if let Some(sampler) = &sampler {
            if skips_failures {
                estimate = estimate.with_skipped();
                skipped = self.list_skipped(&estimate, sampler, summed.skipped)?;
            }
            // Without weights or lines, the model's inputs are those of these points.
            if sampler.dim() == self.model.dim() {
                estimate = self.plan.check_outcomes(self.model, sampler, estimate)?;
            }
        }
        if let Some(summits) = &summed.learnt.summits {
            estimate = summits.finish(estimate);
        }
        if let Some(adaptation) = &summed.learnt.adaptation {
            if summed.learnt.has_older_replicates && adaptation.first_version() == 2 {
                // Those replicates ran under a fit that the checks have since found wanting.
                let is_event = self.options.estimator == Estimator::Probability;
                estimate = estimate.with_warnings([Warning::PilotsIncomplete { is_event }]);
            }
            estimate = adaptation.finish(estimate);
            likeliest = adaptation.likeliest().into();
        }
        estimate = self.with_word_of_adapting(estimate, &summed.learnt)?;
        let sampler = sampler.unwrap_or_else(|| self.sampler.clone());
        Ok(Findings { skipped, likeliest, sampler, answer: Answer::Estimate(estimate) })
    }

    /// Runs the pilots and the replicates. `plan_for` gives the plan once the pilots are done.
    pub(super) fn sum(&self, plan_for: impl Fn(&Learnt) -> Plan) -> Result<Summed, Error> {
        if self.options.has_pilots() {
            // The engine would find a mistake in the plan only after the pilots.
            self.check()?;
        }
        if let Caller::Host(host) = self.caller
            && let Some(batch) = host.batch()
        {
            return self.sum_in_units(host, batch, plan_for);
        }
        let mut learnt = Learnt { adaptation: self.learn(Pilots::All)?, ..Learnt::default() };
        let estimate = self.sum_at_once(&plan_for(&learnt), &learnt)?;
        learnt.summits = self.find_summits(&learnt, &estimate)?;
        Ok(Summed { estimate, learnt, skipped: BTreeSet::new() })
    }

    /// The change of variables that the pilots find, if the study has any.
    fn learn(&self, kinds: Pilots) -> Result<Option<Adaptation>, Error> {
        let Self { options, model, sampler, plan, .. } = self;
        if !options.has_pilots() {
            return Ok(None);
        }
        let pilots = || {
            if options.estimator == Estimator::Probability {
                return Adaptation::for_event(*model, plan, sampler);
            }
            let mapped = match &options.limits {
                Some(limits) => Adaptation::over(*model, limits)?,
                None => Adaptation::new(),
            };
            match kinds {
                _ if !options.adapts => mapped.check_domain(*model, plan),
                Pilots::All => self.adapt(mapped),
                Pilots::OfPeaks => mapped.find_peaks(*model, plan, sampler),
            }
        };
        self.caller.explore(pilots).map(Some)
    }

    /// Checks whether the outputs that seem to have a heavy tail are bounded after all.
    fn find_summits(&self, learnt: &Learnt, estimate: &Estimate) -> Result<Option<Summits>, Error> {
        let is_heavy = |warning: &Warning| {
            matches!(warning, Warning::InfiniteVariance { .. } | Warning::MeanMayNotExist { .. })
        };
        if self.options.estimator != Estimator::Mean || !estimate.warnings().iter().any(is_heavy) {
            return Ok(None);
        }
        let unmoved = Adaptation::new();
        let adaptation = learnt.adaptation.as_ref().unwrap_or(&unmoved);
        self.caller.explore(|| adaptation.find_summits(self.model, &self.plan, estimate))
    }

    pub(super) fn sum_at_once(&self, plan: &Plan, learnt: &Learnt) -> Result<Estimate, Error> {
        let pipeline = Pipeline::new(self.options, self.model.dim(), learnt)?;
        let integrand = &*pipeline.apply(self.model)?;
        let estimate = match self.caller {
            Caller::Silent if !pipeline.is_rotated() => plan.run(integrand, &self.sampler),
            Caller::Watching(watcher) if !pipeline.is_rotated() => {
                plan.run_with_progress(integrand, &self.sampler, watcher)
            }
            caller => {
                let probed = &*pipeline.apply_for_probe(self.model)?;
                let tally = caller.explore(|| plan.tally(probed, &self.sampler))?;
                tally.finish(integrand, &self.sampler, |progress| caller.progress(progress))
            }
        };
        estimate.map_err(|error| pipeline.locate(error, &self.sampler, plan.seed_or_fresh().ok()))
    }

    fn sum_in_units(
        &self,
        host: &dyn Host,
        batch: u64,
        plan_for: impl Fn(&Learnt) -> Plan,
    ) -> Result<Summed, Error> {
        let label = label::of(self.options, self.model.dim())?;
        let recalled = host.recall(&label)?;
        let is_kept = recalled.is_some();
        let mut saved = recalled.unwrap_or_default();
        let plan_for = |saved: &Saved| {
            let plan = plan_for(&saved.learnt).label(&label);
            match &saved.tally {
                // The usual n of an event depends on its pilots, which may have changed since.
                Some(tally) if self.is_sized_by_pilots() => {
                    let n = plan.given_n().unwrap_or(0).max(tally.n());
                    plan.n(if saved.learnt.adaptation.is_some() { n } else { tally.n() })
                }
                _ => plan,
            }
        };
        if self.options.has_pilots() {
            self.check_saved(&saved, &plan_for(&saved))?;
            self.recall_or_learn(&mut saved)?;
        }
        let plan = plan_for(&saved);
        let Saved { learnt, tally } = saved;
        let pipeline = Pipeline::new(self.options, self.model.dim(), &learnt)?;
        let setting = Setting {
            host,
            label: is_kept.then_some(&label),
            integrand: &*pipeline.apply(self.model)?,
            sampler: &self.sampler,
            threads: self.options.thread_count(),
            is_direct: pipeline.is_direct(),
            skips_failures: self.options.skips_failures,
        };
        let unit_len = (batch / pipeline.runs_at_a_point().next_power_of_two()).max(1);
        let probed = &*pipeline.apply_for_probe(self.model)?;
        self.fill(&setting, probed, &plan, unit_len, Saved { learnt: learnt.clone(), tally })
            .map_err(|error| pipeline.locate(error, &self.sampler, plan.seed_or_fresh().ok()))
    }

    fn is_sized_by_pilots(&self) -> bool {
        self.options.estimator == Estimator::Probability && self.options.has_usual_n()
    }

    /// Refuses saved work that the plan cannot extend, before the pilots have cost anything.
    fn check_saved(&self, saved: &Saved, plan: &Plan) -> Result<(), Error> {
        let Some(mut tally) = saved.tally.clone() else { return Ok(()) };
        let nothing = Learnt::default();
        let placeholder = Placeholder { dim: self.model.dim(), outputs: self.model.outputs() };
        let pipeline = Pipeline::new(self.options, self.model.dim(), &nothing)?;
        let unprobed = plan.clone().guards(Guards::Values);
        tally.extend(&unprobed, &*pipeline.apply(&placeholder)?, &self.sampler)
    }

    /// Runs the pilots, unless what they learnt was saved.
    fn recall_or_learn(&self, saved: &mut Saved) -> Result<(), Error> {
        let Saved { learnt, tally } = saved;
        // A later release may mean something else by the fields that this one can read.
        if learnt.adaptation.is_some() && learnt.version <= Adaptation::VERSION {
            return Ok(());
        }
        let is_older =
            tally.is_some() && (1..FIRST_VERSION_WITH_ROTATION).contains(&learnt.version);
        learnt.adaptation = self.learn(if is_older { Pilots::OfPeaks } else { Pilots::All })?;
        let first_version = learnt.adaptation.as_ref().map_or(0, Adaptation::first_version);
        if !(first_version..=Adaptation::VERSION).contains(&learnt.version)
            && let Some(tally) = tally
        {
            // A finished replicate is unbiased under any change of variables. One that is half under
            // each would lose the balance of its points.
            tally.forget_unfinished_replicates();
            learnt.has_older_replicates = tally.progress().done > 0;
        }
        learnt.version = Adaptation::VERSION;
        Ok(())
    }

    /// Has the host carry out one stage after another, until the plan is done. Any probe is made of `probed`.
    pub(super) fn fill(
        &self,
        setting: &Setting<'_>,
        probed: &dyn Integrand,
        plan: &Plan,
        unit_len: u64,
        saved: Saved,
    ) -> Result<Summed, Error> {
        let Setting { host, sampler, .. } = *setting;
        let Saved { mut learnt, tally } = saved;
        let saved_n = tally.as_ref().map(Tally::n);
        let start = |saved: Option<Tally>| {
            self.caller.explore(|| match saved {
                Some(mut tally) => tally.extend(plan, probed, sampler).map(|()| tally),
                None => plan.tally(probed, sampler),
            })
        };
        let mut tally = start(tally)?;
        let mut skipped = BTreeSet::new();
        loop {
            let mut units = tally.units(unit_len)?.peekable();
            if learnt.has_older_replicates && Some(tally.n()) != saved_n {
                // The older replicates cannot be given more points, so the run begins again.
                learnt.has_older_replicates = false;
                tally = start(None)?;
                continue;
            }
            if units.peek().is_none() {
                break;
            }
            // More points may show a larger value than the summits that were found.
            learnt.summits = None;
            let before = tally.progress();
            host.evaluate(&Work::new(setting, &learnt, &mut tally, units, &mut skipped))?;
            if tally.progress() == before {
                // The host has done nothing, and the estimate will name what is missing.
                break;
            }
        }
        let estimate = tally.estimate()?;
        if learnt.summits.is_none() {
            learnt.summits = self.find_summits(&learnt, &estimate)?;
            if let Some(label) = setting.label.filter(|_| learnt.summits.is_some()) {
                host.keep(label, &learnt, &tally, None)?;
            }
        }
        Ok(Summed { estimate, learnt, skipped })
    }

    fn list_skipped(
        &self,
        estimate: &Estimate,
        sampler: &Sampler,
        recorded: BTreeSet<Place>,
    ) -> Result<Skipped, Error> {
        let count = estimate.warnings().iter().find_map(|warning| match warning {
            Warning::SkippedRuns { count, .. } => Some(*count),
            _ => None,
        });
        let places = match estimate.outcomes() {
            Some(outcomes) => {
                let failed_in = |replicate: usize| {
                    // The logarithm of the weight follows the model's own outputs.
                    let log_weights = outcomes.values(replicate, self.model.outputs());
                    let indexed = (self.options.start..).zip(log_weights);
                    indexed
                        .filter(|(_, log)| *log < 0.0)
                        .map(move |(index, _)| Place { replicate, index })
                };
                Vec::from_iter((0..estimate.replicates()).flat_map(failed_in).take(MOST_LISTED))
            }
            None => Vec::from_iter(recorded),
        };
        let mut first = Vec::new();
        for places in places.chunk_by(|one, next| one.replicate == next.replicate) {
            let points = sampler.replicate(estimate.seed(), places[0].replicate)?;
            for &Place { replicate, index } in places {
                let mut point = Vec::new();
                if points.dim() == self.model.dim() {
                    point.resize(points.dim(), 0.0);
                    points.point(index, &mut point);
                }
                first.push(SkippedRun { replicate, index, point });
            }
        }
        Ok(Skipped { count: count.unwrap_or(0), first })
    }
}
