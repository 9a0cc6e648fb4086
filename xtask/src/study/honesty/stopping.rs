//! The ways to meet a tolerance with fewer evaluations.

use anyhow::Result;
use rqmc::{
    Error, Estimate, Integration, IntervalKind, Method, Sampling,
    stats::{BayesianCubature, Periodization},
    testfns::Genz,
};

use super::{Outcome, Scope, Score, models, percent};
use crate::study::Finding;

type Rule = fn(Integration<'_>) -> Result<Estimate, Error>;

/// Each interval from one replicate, on all the models.
pub(super) fn one_replicate(scope: &Scope) -> Result<Vec<Finding>> {
    let rules: [(&str, Rule); 3] = [
        ("decay on a net", |job| job.interval(IntervalKind::Decay).run()),
        ("decay on a lattice", |job| {
            job.method(Sampling::new(Method::Lattice).baker(true))
                .interval(IntervalKind::Decay)
                .run()
        }),
        ("Bayesian cubature on a net", |job| {
            let cubature = BayesianCubature::new().periodization(Periodization::None);
            job.method(Method::Sobol).run_bayesian(&cubature)
        }),
    ];
    let cases = Vec::from_iter(models::tuned()?.into_iter().chain(models::held_out()?));
    let mut findings = Vec::new();
    for (name, rule) in rules {
        let (mut failures, mut warns) = (Vec::new(), 0.0);
        for (case, n) in cases.iter().flat_map(|case| [(case, 2048), (case, 8192)]) {
            let runs = scope.each(&case.name, |seed| {
                let job = Integration::new(&*case.integrand).n(n).seed(seed).threads(1);
                Outcome::of(&rule(job)?, case.exact)
            })?;
            let score = Score::of(&runs, |run| *run).covers_or_warns;
            warns += percent(&runs, |run| run.warns) / (2 * cases.len()) as f64;
            if score < 92.0 {
                failures.push(Finding::new(format!("    {}, n = {n}", case.name), "", score));
            }
        }
        let title = format!("{name}: cases of {} that cover or warn under 92%", 2 * cases.len());
        findings.push(Finding::new(title, 0, failures.len() as f64));
        findings.extend(failures);
        findings.push(Finding::new("    runs that warn, %", "", warns));
    }
    Ok(findings)
}

/// Adding replicates in place of doubling n, with tolerances that spread over a factor of 4.
pub(super) fn overshoot(scope: &Scope) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for family in Genz::ALL {
        let function = family.usual(6)?;
        let (exact, job) =
            (function.mean(), |seed| Integration::new(&function).seed(seed).threads(1));
        let typical = job(scope.seed).n(1 << 13).replicates(100).run()?.std_error() * 7.0;
        let runs = scope.each(function.name(), |seed| {
            let tolerance = typical * 4f64.powf((seed % 1000) as f64 / 1000.0 - 0.5);
            let usual = job(seed).abs_tol(tolerance).run()?;
            let topped = job(seed).abs_tol(tolerance).max_replicates(20).run()?;
            let saving = topped.evaluations() as f64 / usual.evaluations() as f64;
            Ok((
                Outcome::of(&topped, exact)?.covers,
                (topped.mean() - exact).abs() <= tolerance,
                saving,
            ))
        })?;
        let title = format!("{} with up to 20 replicates: covers, %", function.name());
        let share = runs.iter().map(|run| run.2).sum::<f64>() / runs.len() as f64;
        findings.extend([
            Finding::new(title, "at least 92", percent(&runs, |run| run.0)),
            Finding::new("    is within the tolerance", "at least 92", percent(&runs, |run| run.1)),
            Finding::new("    evaluations, over those with 10", "", share),
        ]);
    }
    Ok(findings)
}
