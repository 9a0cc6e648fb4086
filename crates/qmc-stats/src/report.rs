//! From the sums of each replicate to an estimate.

use qmc_core::{Error, Warning};

use crate::{
    Estimate, Importance, IntervalKind, Summary, controls, importance, job::Job, moments::Moments,
};

/// One output, over all replicates.
pub(crate) struct Column {
    pub(crate) pooled: Moments,
    pub(crate) means: Vec<f64>,
}

/// `totals` holds the moments of each output for replicate 0, then for replicate 1, and so on.
pub(crate) fn columns(totals: &[Moments], outputs: usize) -> Result<Vec<Column>, Error> {
    let column = |output: usize| {
        let each = || totals[output..].iter().step_by(outputs).copied();
        let pooled = each().reduce(Moments::merge).filter(Moments::is_finite);
        let means = each().map(|sums| sums.mean()).collect();
        Ok(Column { pooled: pooled.ok_or(Error::Overflow { output })?, means })
    };
    (0..outputs).map(column).collect()
}

impl Job {
    /// What can be said of the points alone.
    pub(crate) fn warnings(&self, n: u64) -> Vec<Warning> {
        let mut warnings = self.shape.balance().check(self.plan.start, n, self.shape.capacity);
        if !self.shape.randomized {
            warnings.push(Warning::NotRandomized);
        } else if self.plan.replicates == 1 {
            warnings.push(Warning::OneReplicate);
        }
        warnings
    }

    /// A missed tolerance is the last of its warnings.
    pub(crate) fn report(&self, totals: &[Moments], n: u64) -> Result<Estimate, Error> {
        let (plan, seed, mut warnings) = (&self.plan, self.seed, self.warnings(n));
        let mut columns = columns(totals, self.shape.outputs)?;
        let weights = plan.importance.and_then(|_| columns.pop());
        let effective_size = weights
            .as_ref()
            .map(|column| importance::effective_size(&column.pooled, &mut warnings));
        let effective_size = effective_size.transpose()?;
        let controls = columns.split_off(columns.len() - plan.controls.len());
        let summarize = |Column { pooled, means }| match &weights {
            Some(weights) if plan.importance == Some(Importance::SelfNormalized) => {
                let spread = Some(pooled.deviation()).filter(|&spread| spread == 0.0);
                Ok(Summary::ratio(&means, &weights.means, plan.level).beside(spread))
            }
            _ if controls.is_empty() => {
                Summary::new(pooled, means, plan.interval, plan.level, seed)
            }
            _ => Ok(controls::regress(&means, &controls, &plan.controls, plan.level)
                .beside(Some(pooled.std_error()))),
        };
        let outputs = columns.into_iter().map(summarize).collect::<Result<Vec<_>, _>>()?;
        let agree = (0..outputs.len()).filter(|&output| outputs[output].std_error() == 0.0);
        warnings.extend(agree.map(|output| Warning::ReplicatesAgree { output }));
        let is_last = self.sizes().last() == Some(&n);
        if plan.stopping.is_set()
            && !outputs.iter().all(|output| plan.stopping.is_met(output, n, is_last))
        {
            warnings.push(Warning::ToleranceNotMet { n, cancelled: false });
        }
        Ok(Estimate { outputs, n, seed, effective_size, warnings })
    }

    /// Checks that controls and weights fit the outputs, the replicates and each other.
    pub(crate) fn check_adjustments(&self) -> Result<(), Error> {
        let (plan, controls) = (&self.plan, self.plan.controls.len());
        if let Some(bad) = plan.controls.iter().find(|mean| !mean.is_finite()) {
            return Err(Error::invalid("mean of a control", format!("it is {bad}")));
        }
        let (taken, outputs) =
            (controls + usize::from(plan.importance.is_some()), self.shape.outputs);
        if taken >= outputs {
            let reason =
                format!("controls and weights take the last {taken}, and there are only {outputs}");
            return Err(Error::invalid("number of outputs", reason));
        }
        if controls > 0 && self.replicates() < controls + 2 {
            let reason =
                format!("{controls} controls need at least {} randomized ones", controls + 2);
            return Err(Error::invalid("number of replicates", reason));
        }
        let is_ratio = plan.importance == Some(Importance::SelfNormalized);
        if is_ratio && controls > 0 {
            return Err(Error::not_applicable("a control", "the weights are self-normalized"));
        }
        let is_fitted = is_ratio || controls > 0;
        if is_fitted && plan.interval != IntervalKind::Student
            || taken > 0 && plan.interval.bounds().is_some()
        {
            return Err(Error::not_applicable(
                "this kind of interval",
                "with controls or weights, use Student's t",
            ));
        }
        Ok(())
    }
}
