//! Models on which the spread of the replicates alone gives a tight, wrong answer.

use std::f64::consts::E;

use rqmc::{
    Draws, Error, Estimate, Guards, Integration, IntervalKind, Method, Sampling, Simulation,
    Warning,
    chains::{Chain, Source},
    integrand, integrate, integrate_outputs,
    model::Model,
    stats::{BayesianCubature, Importance, Multilevel, Plan, Sensitivity},
    transform::{Brownian, Construction, Transformed},
};

const RUNS: u64 = 100;
/// At a true 94%, fewer than this many of 100 runs succeed about once in 10000 times.
const ENOUGH: usize = 84;

fn formula(text: &str) -> Integration<'static> {
    let text = text.replace("Z1", "norminv(x1)").replace("Z2", "norminv(x2)");
    Integration::new(Model::from_formula(&text, Model::implied_dim(&text).unwrap_or(8)).unwrap())
}

fn covers(estimate: &Estimate, exact: f64) -> bool {
    estimate.interval().unwrap().contains(exact)
}

/// Checks that `holds` for enough seeds with guards, and for too few without.
#[track_caller]
fn guards_mend(run: impl Fn(u64, Guards) -> Estimate, holds: impl Fn(&Estimate) -> bool) {
    let count = |guards| (0..RUNS).filter(|&seed| holds(&run(seed, guards))).count();
    let counts = [Guards::Probe, Guards::Off].map(count);
    assert!(counts[0] >= ENOUGH && counts[1] < ENOUGH, "{counts:?}");
}

#[test]
fn an_interval_allows_for_a_jump_that_all_replicates_split_alike() {
    for (text, n, exact) in [
        ("1e6*(x1<0.03) + 5000 + 1000*Z2", 1 << 12, 35000.0),
        ("1e6*(x1<0.001) + 1000 + 100*Z2", 1 << 10, 2000.0),
        ("(x1<0.5001) + x2/2", 1 << 8, 0.7501),
        ("sum(x^2) + 3*(x8<0.37)", 1 << 10, 8.0 / 3.0 + 1.11),
        ("Z1 > 3.09", 1 << 10, 0.001000782476614),
    ] {
        for usual in [Guards::Probe, Guards::Values] {
            let run = |seed, guards| {
                let guards = if guards == Guards::Off { guards } else { usual };
                formula(text).n(n).guards(guards).seed(seed).run().unwrap()
            };
            guards_mend(run, |estimate| covers(estimate, exact));
            assert_eq!(
                run(0, usual).outputs()[0].replicate_means(),
                run(0, Guards::Off).outputs()[0].replicate_means()
            );
        }
    }
}

#[test]
fn the_probe_finds_an_event_that_no_point_hits_and_bounds_its_probability() {
    let estimate = formula("1e9*(x1<1e-7) + x2").n(1024).seed(1).run().unwrap();
    assert!(covers(&estimate, 100.5) && !covers(&estimate, 300.0), "{estimate}");
    assert!((257..1800).contains(&(estimate.evaluations() - 10240)));
    let from_values = formula("x1").n(1024).guards(Guards::Values).run().unwrap();
    assert_eq!(from_values.evaluations(), 10240);
}

#[test]
fn jumps_count_under_weights_and_controls() {
    let step = |x: &[f64]| f64::from(x[0] < 0.5001);
    for importance in [Importance::Exact, Importance::SelfNormalized] {
        let run = |seed, guards| {
            let job =
                integrate_outputs(2, 2, |x, y| y.copy_from_slice(&[step(x), (0.5 + x[1]).ln()]));
            job.importance(importance).n(256).guards(guards).seed(seed).run().unwrap()
        };
        guards_mend(run, |estimate| covers(estimate, 0.5001));
    }
    let run = |seed, guards| {
        let job = integrate_outputs(2, 2, |x, y| {
            y.copy_from_slice(&[step(x) + x[1].sqrt(), x[1].sqrt()])
        });
        job.controls(&[2.0 / 3.0]).n(256).guards(guards).seed(seed).run().unwrap()
    };
    guards_mend(run, |estimate| covers(estimate, 0.5001 + 2.0 / 3.0));
}

#[test]
fn with_jumps_a_run_goes_on_until_the_tolerance_really_is_met() {
    let estimate = formula("exp(x2) + (x1<0.1)").abs_tol(1e-6).seed(3).run().unwrap();
    assert!(!estimate.missed_tolerance() && covers(&estimate, E - 0.9), "{estimate}");
    let estimate = formula("Z1 > 3.09").rel_tol(1e-3).seed(1).run().unwrap();
    assert!(!estimate.missed_tolerance() && (estimate.mean() / 0.00100078 - 1.0).abs() < 1e-3);
    let job = formula("1e6*(x1<0.001) + 1000 + 100*Z2").abs_tol(0.1).max_n(1 << 16);
    assert!(job.seed(1).run().unwrap().missed_tolerance());
}

#[test]
fn zeros_give_an_upper_bound_and_meet_no_tolerance() {
    let estimate = formula("Z1 > 6").n(1024).seed(1).run().unwrap();
    let interval = estimate.interval().unwrap();
    assert!(interval.lower == 0.0 && (interval.upper * 10240.0 - 40f64.ln()).abs() < 1e-12);
    assert_eq!(estimate.warning_codes(), ["constant"]);
    assert!(estimate.warnings()[0].to_string().contains("values of size 1"));
    assert!(
        formula("Z1 > 6").abs_tol(0.1).max_n(1 << 17).seed(1).run().unwrap().missed_tolerance()
    );
    // The probe sees which way the event goes, and how far.
    assert!(covers(&formula("-1e4*(Z1 > 5)").n(1024).seed(1).run().unwrap(), -2.8665e-3));
}

#[test]
fn an_exact_integrand_has_the_width_of_rounding_and_no_alarm() {
    for (text, exact) in [("x1^2", 1.0 / 3.0), ("x1 < 0.5", 0.5), ("(x1 < 0.25) + x2", 0.75)] {
        let estimate = formula(text).seed(1).run().unwrap();
        assert!(
            covers(&estimate, exact) && !covers(&estimate, exact + 1e-14),
            "{text}: {estimate}"
        );
        assert_eq!(estimate.warnings(), []);
    }
}

#[test]
fn constant_outputs_give_one_warning_and_wait_only_if_asked() {
    let job = || {
        let outputs = integrate_outputs(1, 308, |x, y| {
            y.fill(0.0);
            y[0] = x[0].exp();
        });
        outputs.abs_tol(0.025).max_n(4096).seed(1)
    };
    let estimate = job().run().unwrap();
    assert_eq!(estimate.n(), 1024);
    assert_eq!(estimate.warnings(), [Warning::Constant { outputs: (1..308).collect() }]);
    assert!(estimate.warnings()[0].to_string().contains("outputs 2, 3, 4, 5, 6 and 302 more"));
    let patient = job().wait_for_hits(true).run().unwrap();
    assert!(patient.n() == 4096 && patient.missed_tolerance());
}

#[test]
fn an_interval_allows_for_a_tail() {
    for (text, exact) in [("1/sqrt(x1)", 2.0), ("x1^-0.7", 10.0 / 3.0), ("-exp(2*Z1)", -E * E)] {
        let run = |seed, guards| formula(text).n(1024).guards(guards).seed(seed).run().unwrap();
        guards_mend(run, |estimate| covers(estimate, exact));
    }
    let median = |seed, guards| {
        let job = formula("exp(Z1)").n(256).replicates(51).interval(IntervalKind::Median);
        job.guards(guards).seed(seed).run().unwrap()
    };
    guards_mend(median, |estimate| covers(estimate, E.sqrt()));
}

#[test]
fn tails_and_peaks_are_named() {
    for (text, code, meets_tolerance) in [
        ("x1^-0.65", "infinite_variance", true),
        ("max(100*exp(4*Z1 - 8) - 100, 0)", "mean_may_not_exist", false),
        ("1/x1", "mean_may_not_exist", false),
        ("prod(100*normpdf(100*(x - 0.5)))", "few_points", false),
    ] {
        let run = |seed, guards| {
            formula(text).abs_tol(1e3).max_n(1024).guards(guards).seed(seed).run().unwrap()
        };
        guards_mend(run, |estimate| {
            estimate.warning_codes().contains(&code)
                && estimate.missed_tolerance() != meets_tolerance
        });
    }
}

#[test]
fn weights_with_a_heavy_tail_are_named() {
    let run = |seed, guards| {
        let job = rqmc::simulate_outputs(2, |draws, y| {
            let square = draws.normal().powi(2);
            y.copy_from_slice(&[square, 0.375 * square]);
        });
        let job = job.importance(Importance::SelfNormalized).n(1024).guards(guards);
        Estimate::clone(&job.seed(seed).run().unwrap())
    };
    let is_named = |code: &&str| ["infinite_variance", "mean_may_not_exist"].contains(code);
    guards_mend(run, |estimate| estimate.warning_codes().iter().any(is_named));
}

#[test]
fn a_failure_in_the_probe_is_not_the_runs() {
    // No point of so short a run comes this near to a face, and the probe does.
    let job = integrate(1, |x| if x[0] < 1e-9 { f64::NAN } else { x[0] });
    assert!(covers(&job.n(256).seed(1).run().unwrap(), 0.5));
    let model = |draws: &mut Draws| if draws.uniform() < 1e-9 { draws.normal() } else { 1.0 };
    let job: Simulation<'_> = rqmc::simulate(model);
    let estimate = job.n(256).seed(1).run().unwrap();
    assert_eq!((estimate.independent_draws(), estimate.warning_codes()), (0, vec!["constant"]));
}

#[test]
fn values_of_any_size_are_judged_alike() {
    let width = |scale: f64| {
        let job = integrate(2, |x| scale * (x[0].powf(-0.4) + f64::from(x[1] < 0.1)));
        let interval = job.n(512).seed(1).run().unwrap().interval().unwrap();
        (interval.upper - interval.lower) / scale
    };
    for scale in [1e-250, 1e250] {
        assert!((width(scale) / width(1.0) - 1.0).abs() < 1e-9);
    }
}

#[test]
fn multilevel_looks_on_until_it_has_seen_each_level() {
    // A digital call by Euler's scheme, whose first differences are nearly always 0.
    let level = |level: usize| -> Result<_, Error> {
        let steps = 1 << level;
        let payoff = move |path: &[f64], stride: usize| {
            let (mut price, mut before) = (1.0, 0.0);
            for &now in path.iter().skip(stride - 1).step_by(stride) {
                price *= 1.0 + 0.05 * stride as f64 / steps as f64 + 0.2 * (now - before);
                before = now;
            }
            (-0.05f64).exp() * f64::from(price > 1.0)
        };
        let difference = integrand(steps, move |path| {
            payoff(path, 1) - if level > 0 { payoff(path, 2) } else { 0.0 }
        });
        let times = Vec::from_iter((1..=steps).map(|k| k as f64 / steps as f64));
        let paths = Brownian::new(&times, Construction::Bridge)?;
        Ok((Transformed::new(paths, difference), Sampling::default().sampler(steps, None)?))
    };
    let error = |guards| {
        let mean =
            |seed| Multilevel::new(2e-3).guards(guards).seed(seed).run(level).unwrap().mean();
        ((0..30).map(|seed| (mean(seed) - 0.5323248).powi(2)).sum::<f64>() / 30.0).sqrt()
    };
    assert!(error(Guards::Values) < 1.3 * 2e-3 && error(Guards::Off) > 5.0 * 2e-3);

    let nothing = |_| Ok((integrand(1, |_| 0.0), Sampling::default().sampler(1, None)?));
    let estimate = Multilevel::new(1e-2).budget(1e5).run(nothing).unwrap();
    assert_eq!(estimate.warnings(), [Warning::Constant { outputs: vec![0] }]);
}

#[test]
fn bayesian_cubature_checks_its_model() {
    for (text, exact) in
        [("Z1^2 + Z2^2", 2.0), ("max(100*exp(0.2*Z1 - 0.02) - 100*exp(-0.05), 0)", 10.450583572)]
    {
        let run = |seed, guards| {
            let job = formula(text).n(512).guards(guards).seed(seed);
            job.run_bayesian(&BayesianCubature::new()).unwrap()
        };
        guards_mend(run, |estimate| covers(estimate, exact));
    }
    let wing = rqmc::test_function("wing-weight").unwrap();
    let run = |seed, guards| {
        let job = Integration::new(&wing).n(4096).guards(guards).seed(seed);
        job.run_bayesian(&BayesianCubature::new()).unwrap()
    };
    guards_mend(run, |estimate| covers(estimate, 268.0752368));
}

#[test]
fn a_chain_allows_for_its_bias() {
    let chain = Chain::new(&[0.0], |z, draws| z[0] = 0.6 * z[0] + 0.8 * draws.normal());
    for n in [1 << 10, 1 << 12] {
        let run = |seed, guards| {
            let plan = Plan::new().n(n).guards(guards).seed(seed);
            chain.run(&plan, Source::QUASI, &integrand(1, |z| z[0] * z[0])).unwrap()
        };
        guards_mend(run, |estimate| covers(estimate, 1.0));
        assert_eq!(run(1, Guards::Probe).mean(), run(1, Guards::Off).mean());
        // From 2^12 steps, the scouts that look for other modes take 3/16 as many as the replicates.
        let scouts = if n < 1 << 12 { 0 } else { 10 * n * 3 / 16 };
        assert_eq!(run(1, Guards::Probe).evaluations(), 10 * n + 40_960 + scouts);
    }
}

#[test]
fn indices_of_a_rare_event_have_a_width() {
    for seed in 0..20 {
        let job = formula("Z1 + Z2 > 4.4").n(256).seed(seed);
        let analysis = job.run_sensitivity(&Sensitivity::new()).unwrap();
        if analysis.warnings() != [Warning::ZeroVariance { output: 0 }] {
            assert_eq!(analysis.warnings(), [Warning::FewPoints { outputs: vec![0] }]);
            assert!(analysis.outputs()[0].first_order()[0].interval().unwrap().contains(0.052));
        }
    }
}

#[test]
fn indices_of_a_model_with_its_own_generator_have_a_warning() {
    let calls = std::sync::atomic::AtomicU64::new(0);
    let noise =
        || rqmc::Seed::new(1).below(calls.fetch_add(1, std::sync::atomic::Ordering::Relaxed), 100);
    let job = integrate(3, |x| x[0] + noise() as f64 / 100.0).n(256).seed(1);
    assert_eq!(
        job.run_sensitivity(&Sensitivity::new()).unwrap().warnings(),
        [Warning::NotRepeatable]
    );
}

#[test]
fn a_comparison_gives_no_advice_where_it_saw_nothing() {
    let rare = integrand(1, |x| f64::from(x[0] < 1e-12));
    let comparison =
        rqmc::Comparison::new().methods([Method::MonteCarlo.into(), Sampling::default()]);
    let ranking = comparison.max_n(256).seed(1).run(&rare).unwrap();
    assert_eq!(ranking.warnings(), [Warning::NothingToCompare]);
    assert!(ranking.recommendation().starts_with("No advice") && ranking.ties().count() == 1);
}
