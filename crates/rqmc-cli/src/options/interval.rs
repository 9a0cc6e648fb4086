//! The plan for results that were computed elsewhere, which no study runs.

use rqmc::{Error, Guards, IntervalKind, stats::Plan};

use super::study::{Selection, StudyOptions};

impl<S: Selection> StudyOptions<S> {
    /// The level, the interval and the guards. The study must have accepted the options.
    pub(crate) fn plan_for_results(&self) -> Result<Plan, Error> {
        let guards =
            self.text("guards").map_or(Ok(Guards::Values), |name| Guards::from_name(&name))?;
        if guards == Guards::Probe {
            return Err(Error::not_applicable("a probe", "there is no model to evaluate"));
        }
        let usual = if self.is_median() { "median" } else { "student" };
        let name = self.text("interval").unwrap_or(usual.into());
        let interval = IntervalKind::from_name(&name, self.bounds())?;
        Ok(Plan::new().level(self.level()).interval(interval).guards(guards))
    }

    pub(crate) fn bounds(&self) -> Option<(f64, f64)> {
        if let [low, high] = self.numbers("bounds")[..] { Some((low, high)) } else { None }
    }
}
