//! Starts for each replicate of a chain, and the warning that its replicates have not mixed.

use rqmc::{
    Draws, Estimate, Guards, Method,
    chains::{Chain, CoupledGibbs, Law, metropolis, random_walk},
    integrand, integrand_outputs,
    stats::Plan,
};

fn plan(seed: u64) -> Plan {
    Plan::new().n(4096).seed(seed).threads(1)
}

fn has_not_mixed(estimate: &Estimate) -> bool {
    estimate.warnings().iter().any(|warning| warning.code() == "not_mixed")
}

/// Metropolis on equal parts of two standard normals, at ±`mode`. The mean is 0.
fn two_modes(mode: f64) -> impl FnMut(&mut [f64], &mut Draws) + Clone + Sync {
    let density = move |x: &[f64]| -0.5 * x[0] * x[0] + (mode * x[0]).cosh().ln();
    metropolis(density, random_walk(1.0))
}

#[test]
fn scouts_find_a_mode_that_the_only_start_misses() {
    for method in [Method::Sobol, Method::MonteCarlo] {
        let chain = Chain::new(&[6.0], two_modes(6.0));
        let estimate = chain.run(&plan(1), method, &integrand(1, |x| x[0])).unwrap();
        assert!(estimate.mean() > 5.0 && has_not_mixed(&estimate), "{estimate}");
    }
}

#[test]
fn replicates_take_their_own_starts_and_are_named_when_they_stay_apart() {
    let chain = Chain::new(&[0.0], two_modes(20.0)).starts(&[[-20.0], [20.0]]);
    let moments = integrand_outputs(1, 2, |x, y| y.copy_from_slice(&[x[0] * x[0], x[0]]));
    let run = |guards| chain.run(&plan(1).guards(guards), Method::Sobol, &moments).unwrap();
    let estimate = run(Guards::Values);
    let means = estimate.outputs()[1].replicate_means();
    assert!(means.chunks(2).all(|pair| pair[0] < -19.0 && pair[1] > 19.0));
    // Both modes have the same square.
    assert_eq!(estimate.warnings(), [rqmc::Warning::NotMixed { outputs: vec![1] }]);
    assert!(run(Guards::Off).warnings().is_empty());
    assert_eq!(run(Guards::Probe).outputs()[1].replicate_means(), means);
}

#[test]
fn a_drift_that_all_replicates_share_is_named() {
    let chain = Chain::new(&[1000.0], metropolis(|x| -0.5 * x[0] * x[0], random_walk(1.0)));
    let estimate = chain.run(&plan(1), Method::MonteCarlo, &integrand(1, |x| x[0])).unwrap();
    assert!(has_not_mixed(&estimate));
}

#[test]
fn coupled_chains_that_meet_in_one_mode_are_named() {
    let follow = |j: usize, x: &[f64]| Law::Normal(20f64.copysign(x[1 - j]), 1.0);
    let sampler = CoupledGibbs::new(&[0.0; 2], follow).starts(&[[20.0; 2], [-20.0; 2]]);
    let estimate = sampler.run(&plan(1), Method::Sobol, &integrand(2, |x| x[0])).unwrap();
    assert!(has_not_mixed(&estimate));
}

#[test]
fn chains_that_mix_seldom_warn() {
    let outputs = integrand_outputs(1, 3, |x, y| {
        y.copy_from_slice(&[x[0], x[0] * x[0], f64::from(x[0] > 3.5)]);
    });
    // Scouts take long to come back from the tails of Student's t, which has 5 degrees of freedom here.
    let student = metropolis(|x| -3.0 * (x[0] * x[0] / 5.0).ln_1p(), random_walk(2.5));
    let chain = Chain::new(&[0.0], student);
    let warns =
        |&seed: &u64| has_not_mixed(&chain.run(&plan(seed), Method::Sobol, &outputs).unwrap());
    assert!((0..100).filter(warns).count() <= 2);
}

#[test]
fn a_scout_that_fails_costs_the_run_nothing() {
    // An ordinary draw is beyond 5.9 once in 500 million.
    let update = |x: &mut [f64], draws: &mut Draws| x[0] = (5.9 - draws.normal()).sqrt();
    let estimate = Chain::new(&[0.0], update).run(&plan(1), Method::Sobol, &integrand(1, |x| x[0]));
    assert!(!has_not_mixed(&estimate.unwrap()));
}

#[test]
fn starts_that_do_not_fit_are_refused() {
    let cases: [(&[&[f64]], &str); 4] = [
        (&[], "there are 0"),
        (&[&[0.0][..]; 11], "there are 11"),
        (&[&[0.0], &[0.0, 1.0]], "the same number"),
        (&[&[0.0], &[f64::NAN]], "all finite"),
    ];
    for (starts, words) in cases {
        let chain = Chain::new(&[0.0], two_modes(1.0)).starts(starts);
        let error = chain.run(&plan(1), Method::Sobol, &integrand(1, |x| x[0])).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}
