//! The options that run to a tolerance.

use clap::Args;
use rqmc::stats::Plan;

use super::count;

#[derive(Args)]
pub(crate) struct ToleranceOptions {
    /// Raise n until the interval is within this distance of the estimate
    #[arg(long, value_name = "TOL", allow_negative_numbers = true)]
    abs_tol: Option<f64>,

    /// Raise n until the interval is within this share of the estimate; with --abs-tol too, either is enough
    #[arg(long, value_name = "TOL", allow_negative_numbers = true)]
    rel_tol: Option<f64>,

    /// The largest n that a tolerance may take [default: 2^24]
    #[arg(long, value_name = "N", value_parser = count::parse, allow_negative_numbers = true)]
    max_n: Option<u64>,

    /// When a tolerance is nearly met, add replicates up to this many in all, in place of doubling n
    #[arg(long, value_name = "R", value_parser = count::parse_usize, allow_negative_numbers = true)]
    max_replicates: Option<usize>,
}

impl ToleranceOptions {
    pub(crate) fn apply(&self, mut plan: Plan) -> Plan {
        if let Some(tolerance) = self.abs_tol {
            plan = plan.abs_tol(tolerance);
        }
        if let Some(tolerance) = self.rel_tol {
            plan = plan.rel_tol(tolerance);
        }
        if let Some(max_n) = self.max_n {
            plan = plan.max_n(max_n);
        }
        if let Some(most) = self.max_replicates {
            plan = plan.max_replicates(most);
        }
        plan
    }
}
