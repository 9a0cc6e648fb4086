use anyhow::{Result, ensure};
use rqmc::{Integration, Seed, testfns::Genz};

use super::{Finding, Study};

pub(super) fn run(seed: u64) -> Result<Study> {
    let method = "The percentage of 1000 runs that end within a relative tolerance of 1e-4, at the level 95%, on Genz's\n\
                  families in 6 dimensions, and of those whose last interval holds the integral.";
    Ok(Study::new(method, findings(seed, 1000, 1e-4)?))
}

fn findings(seed: u64, runs: u64, tolerance: f64) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for family in Genz::ALL {
        let function = family.usual(6)?;
        let (exact, mut hits) = (function.mean(), [0.0; 2]);
        for run in 0..runs {
            let job = Integration::new(&function).rel_tol(tolerance);
            let estimate = job.seed(Seed::new(seed).word(run)).run()?;
            ensure!(!estimate.missed_tolerance(), "{} ran out of budget", function.name());
            hits[0] +=
                f64::from(u8::from((estimate.mean() - exact).abs() <= tolerance * exact.abs()));
            hits[1] += f64::from(u8::from(
                estimate.interval().is_some_and(|interval| interval.contains(exact)),
            ));
        }
        for (hits, what) in hits.into_iter().zip(["within the tolerance", "interval covers"]) {
            findings.push(Finding::new(
                format!("{}, {what}", function.name()),
                "none",
                100.0 * hits / runs as f64,
            ));
        }
    }
    Ok(findings)
}

/// At a true 93%, 100 runs fall to 82 less than once in 10000 times.
#[test]
fn stopping_seldom_misses() {
    for finding in findings(1, 100, 2e-3).unwrap() {
        assert!(finding.measured > 82.0, "{finding:?}");
    }
}
