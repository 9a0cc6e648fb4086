//! Tolerances, and the estimators other than a plain mean.

use anyhow::Result;
use rqmc::{
    Error, Estimate, Guards, Integrand, Integration, IntervalKind, Sampler, Sampling,
    chains::{Chain, Source},
    integrand,
    stats::{BayesianCubature, Importance, Multilevel, Plan},
    transform::{Brownian, Construction, Transformed},
};

use super::{
    Outcome, Scope, Score,
    models::{Case, Family},
    percent,
};
use crate::study::Finding;

type Part = fn(&Scope) -> Result<Vec<Finding>>;

pub(super) fn findings(scope: &Scope, only: &str) -> Result<Vec<Finding>> {
    let parts: [(&str, Part); 9] = [
        ("tolerance", tolerances),
        ("median", medians),
        ("weights", weights),
        ("multilevel", multilevel),
        ("bayes", bayes),
        ("one-replicate", super::stopping::one_replicate),
        ("overshoot", super::stopping::overshoot),
        ("chains", chains),
        ("outcomes", super::outcomes::findings),
    ];
    let mut findings = Vec::new();
    for (name, part) in parts.into_iter().filter(|(name, _)| name.contains(only)) {
        eprintln!("{name}");
        findings.extend(part(scope)?);
    }
    Ok(findings)
}

/// How often `run` covers or warns with guards and without, and how often the guards warn.
fn covers_or_warns(
    scope: &Scope,
    name: &str,
    exact: f64,
    run: impl Fn(u64, Guards) -> Result<Estimate, Error> + Sync,
) -> Result<Vec<Finding>> {
    let runs = scope.each(name, |seed| {
        Ok([
            Outcome::of(&run(seed, Guards::Probe)?, exact)?,
            Outcome::of(&run(seed, Guards::Off)?, exact)?,
        ])
    })?;
    let [guarded, released] = [0, 1].map(|kind| Score::of(&runs, |run| run[kind]));
    Ok(vec![
        Finding::new(format!("{name}: covers or warns, %"), "at least 90", guarded.covers_or_warns),
        Finding::new("    covers", "", guarded.covers),
        Finding::new("    warns", "", percent(&runs, |run| run[0].warns)),
        Finding::new("    covers with no guards", "", released.covers),
    ])
}

fn tolerances(scope: &Scope) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for (formula, exact, tolerance) in [
        ("1e6*(x1<0.001) + 1000 + 100*Z2", "2000", 5.0),
        ("exp(x2) + (x1<0.1)", "e - 0.9", 1e-5),
        ("Z1 > 3.09", "normcdf(-3.09)", 1e-5),
        ("floor(6*x1) + x2", "3", 2e-5),
        ("(x1<0.2)*(10 + x2) + x3", "2.6", 1e-4),
    ] {
        let case = Case::new(Family::Jump, formula, exact)?;
        let name = format!("{formula}, to {tolerance}: met and within it, %");
        for (guards, name, claim) in [
            (Guards::Probe, name.as_str(), "at least 92"),
            (Guards::Values, "    from the values", "at least 92"),
            (Guards::Off, "    with no guards", ""),
        ] {
            let runs = scope.each(formula, |seed| {
                let job = Integration::new(&*case.integrand).abs_tol(tolerance).guards(guards);
                Ok(job.seed(seed).threads(1).run()?)
            })?;
            let is_right = |run: &Estimate| {
                !run.missed_tolerance() && (run.mean() - case.exact).abs() <= tolerance
            };
            findings.push(Finding::new(name, claim, percent(&runs, is_right)));
        }
    }
    for formula in ["1/x1", "Z1/Z2 + 5", "1/(x1^2 + x2^2)", "prod(100*normpdf(100*(x - 0.5)))"] {
        let case = Case::new(Family::Heavy, formula, "0")?;
        let runs = scope.each(formula, |seed| {
            let job = Integration::new(&*case.integrand).rel_tol(0.2).abs_tol(1e-3).max_n(1 << 14);
            Ok(job.seed(seed).threads(1).run()?)
        })?;
        let missed = percent(&runs, Estimate::missed_tolerance);
        findings.push(Finding::new(format!("{formula}: misses its tolerance, %"), "100", missed));
    }
    Ok(findings)
}

fn medians(scope: &Scope) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for (formula, exact) in
        [("exp(Z1)", "exp(0.5)"), ("ln(x1)", "-1"), ("exp(x2) + (x1<0.1)", "e - 0.9")]
    {
        let case = Case::new(Family::Heavy, formula, exact)?;
        let name = format!("the median of 51 replicates of {formula}");
        findings.extend(covers_or_warns(scope, &name, case.exact, |seed, guards| {
            let job = Integration::new(&*case.integrand).n(1 << 10).replicates(51);
            job.interval(IntervalKind::Median).guards(guards).seed(seed).threads(1).run()
        })?);
    }
    Ok(findings)
}

fn weights(scope: &Scope) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for variance in [4.0, 1.5] {
        let name = format!("z² under N(0, {variance}), by self-normalized weights on N(0, 1)");
        findings.extend(covers_or_warns(scope, &name, variance, |seed, guards| {
            let job = rqmc::simulate_outputs(2, |draws, y| {
                let square = draws.normal().powi(2);
                y.copy_from_slice(&[square, square * (1.0 - 1.0 / variance) / 2.0]);
            });
            let job = job.importance(Importance::SelfNormalized).n(1 << 12).guards(guards);
            Ok(Estimate::clone(&*job.seed(seed).threads(1).run()?))
        })?);
    }
    Ok(findings)
}

/// A discounted payoff by Euler's scheme with 2^level steps, less that with half as many. The
/// price starts at 100, with r = 0.05, σ = 0.2 and T = 1.
fn euler(level: usize, payoff: fn(f64) -> f64) -> Result<(impl Integrand + Send, Sampler), Error> {
    let steps = 1 << level;
    let value = move |path: &[f64], stride: usize| {
        let (mut price, mut before) = (100.0, 0.0);
        for &now in path.iter().skip(stride - 1).step_by(stride) {
            price *= 1.0 + 0.05 * stride as f64 / steps as f64 + 0.2 * (now - before);
            before = now;
        }
        (-0.05f64).exp() * payoff(price)
    };
    let difference =
        integrand(steps, move |path| value(path, 1) - if level > 0 { value(path, 2) } else { 0.0 });
    let times = Vec::from_iter((1..=steps).map(|k| k as f64 / steps as f64));
    let paths = Brownian::new(&times, Construction::Bridge)?;
    Ok((Transformed::new(paths, difference), Sampling::default().sampler(steps, None)?))
}

fn multilevel(scope: &Scope) -> Result<Vec<Finding>> {
    type Payoff = fn(f64) -> f64;
    // The exact prices are Black and Scholes's.
    let options: [(&str, Payoff, f64, f64); 4] = [
        ("digital call at 100", |price| f64::from(u8::from(price > 100.0)), 0.5323248, 1e-3),
        ("digital call at 140", |price| f64::from(u8::from(price > 140.0)), 0.0596579, 1e-3),
        ("call at 150", |price| (price - 150.0).max(0.0), 0.3596298, 1e-2),
        ("call at 100", |price| (price - 100.0).max(0.0), 10.4505836, 2e-2),
    ];
    let mut findings = Vec::new();
    for (name, payoff, exact, target) in options {
        let title = format!("multilevel {name}: root mean square error, in targets");
        for (guards, title, claim) in [
            (Guards::Values, title.as_str(), "at most 1.3"),
            (Guards::Off, "    with no guards", ""),
        ] {
            let errors = scope.each(name, |seed| {
                let plan = Multilevel::new(target).guards(guards).seed(seed).threads(1);
                Ok((plan.run(|level| euler(level, payoff))?.mean() - exact) / target)
            })?;
            let mean_square = errors.iter().map(|x| x * x).sum::<f64>() / errors.len() as f64;
            findings.push(Finding::new(title, claim, mean_square.sqrt()));
        }
    }
    Ok(findings)
}

fn bayes(scope: &Scope) -> Result<Vec<Finding>> {
    let mut cases = vec![
        Case::new(Family::Heavy, "Z1^2 + Z2^2", "2")?,
        Case::new(Family::Kink, "max(100*exp(0.2*Z1 - 0.02) - 100*exp(-0.05), 0)", "10.450583572")?,
        Case::new(Family::Jump, "exp(x2) + (x1<0.1)", "e - 0.9")?,
        Case::new(Family::Singular, "1/sqrt(x1 + x2)", "8*(sqrt(2) - 1)/3")?,
        Case::new(Family::Smooth, "exp(x1 + x2 + x3)", "(e - 1)^3")?,
        Case::new(Family::Smooth, "exp(sin(2*pi*x1))*x2^2", "1.2660658777520084/3")?,
    ];
    for name in ["wing-weight", "borehole", "otl-circuit", "keister"] {
        cases.push(Case::built_in(Family::Smooth, rqmc::test_function(name)?));
    }
    let mut findings = Vec::new();
    for (case, n) in cases.iter().flat_map(|case| [(case, 512), (case, 4096)]) {
        let name = format!("Bayesian cubature of {}, n = {n}", case.name);
        findings.extend(covers_or_warns(scope, &name, case.exact, |seed, guards| {
            let job = Integration::new(&*case.integrand).n(n).guards(guards).seed(seed);
            job.threads(1).run_bayesian(&BayesianCubature::new())
        })?);
    }
    Ok(findings)
}

fn chains(scope: &Scope) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for (memory, power, level) in
        [(0.6, 2, 10), (0.6, 2, 12), (0.6, 2, 14), (0.9, 2, 12), (0.6, 1, 12)]
    {
        let noise = f64::sqrt(1.0 - memory * memory);
        let chain =
            Chain::new(&[0.0], move |z, draws| z[0] = memory * z[0] + noise * draws.normal());
        let name = format!("z^{power} in a chain with correlation {memory}, n = 2^{level}");
        findings.extend(covers_or_warns(scope, &name, f64::from(power - 1), |seed, guards| {
            let plan = Plan::new().n(1 << level).guards(guards).seed(seed).threads(1);
            chain.run(&plan, Source::QUASI, &integrand(1, |z| z[0].powi(power)))
        })?);
    }
    Ok(findings)
}
