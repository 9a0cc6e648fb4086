//! Markov chains against their known stationary moments.

use rqmc::{
    Draws, Error, Estimate, Method,
    chains::{
        Chain, Conditional, CoupledGibbs, CudFamily, Law, Source, gibbs, langevin, metropolis,
        random_walk,
    },
    integrand, integrand_outputs,
    stats::Plan,
};

fn plan(replicates: usize) -> Plan {
    Plan::new().n(1024).replicates(replicates).seed(1)
}

fn pair(j: usize, state: &[f64]) -> Law {
    Law::Normal(0.5 * state[1 - j], 0.75f64.sqrt())
}

fn moments() -> impl rqmc::Integrand {
    integrand_outputs(2, 2, |x, y| y.copy_from_slice(&[x[0], x[0] * x[1]]))
}

/// One replicate's variance is within a factor of 1.5 of `wanted`, and its mean within `bias` of 0.
#[track_caller]
fn check_variance(estimate: &Estimate, wanted: f64, bias: f64) {
    let ratio = estimate.std_error().powi(2) * estimate.replicates() as f64 / wanted;
    assert!((1.0 / 1.5..1.5).contains(&ratio), "{estimate}: {ratio}");
    assert!(estimate.mean().abs() < 4.0 * estimate.std_error() + bias, "{estimate}");
}

#[test]
fn a_driving_sequence_has_its_known_variance_and_bias() {
    let chain =
        Chain::new(&[0.0; 2], gibbs(pair)).scatter(|state, draws| state[1] = draws.normal());
    let quasi = chain.run(&plan(1000), Method::Sobol, &moments()).unwrap();
    check_variance(&quasi, 9.6e-7, 0.0);
    let product = &quasi.outputs()[1];
    assert!(
        (product.mean() - 0.5 + 1.1e-3).abs() < 4.0 * product.std_error()
            && product.std_error() < 1e-4
    );
    check_variance(&chain.run(&plan(1000), Method::MonteCarlo, &moments()).unwrap(), 1.7e-3, 0.0);
    assert!(chain.run(&plan(100), CudFamily::Cmno, &moments()).unwrap().std_error() < 5e-4);
    if cfg!(feature = "threads") {
        let [one, three] = [1, 3].map(|threads| {
            chain.run(&plan(7).threads(threads), Source::QUASI, &moments()).unwrap()
        });
        assert_eq!(one, three);
    }
}

#[test]
fn langevin_has_the_variance_of_its_step() {
    let chain = Chain::new(&[0.0], langevin(|x, slope| slope[0] = -x[0], 0.1)).burn_in(100);
    let square = integrand(1, |x| x[0] * x[0]);
    assert!((chain.run(&plan(500), Source::QUASI, &square).unwrap().mean() - 1.037).abs() < 0.005);
    assert!(
        (chain.run(&plan(10).n(1 << 16), Source::QUASI, &square).unwrap().mean() - 1.052632).abs()
            < 0.002
    );
}

#[test]
fn metropolis_finds_the_mean_of_a_gamma() {
    let target = |x: &[f64]| if x[0] > 0.0 { 2.0 * x[0].ln() - x[0] } else { f64::NEG_INFINITY };
    let scaling = |x: &mut [f64], draws: &mut Draws| {
        let log = draws.normal();
        x[0] *= log.exp();
        log
    };
    let (plan, value) = (plan(40).n(1 << 13), integrand(1, |x| x[0]));
    let walk = Chain::new(&[1.0], metropolis(target, random_walk(3.0))).burn_in(100);
    let scaled = Chain::new(&[1.0], metropolis(target, scaling)).burn_in(100);
    let runs = |source: Source| {
        [
            walk.run(&plan, source.clone(), &value).unwrap(),
            scaled.run(&plan, source, &value).unwrap(),
        ]
    };
    for (quasi, plain) in runs(Source::QUASI).into_iter().zip(runs(Source::INDEPENDENT)) {
        assert!(
            [&quasi, &plain].iter().all(|run| (run.mean() - 3.0).abs() < 4.0 * run.std_error())
        );
        assert!(quasi.std_error() < plain.std_error(), "{quasi} and {plain}");
    }
}

#[test]
fn coupling_removes_the_bias_of_the_start() {
    let coupled = |burn_in| CoupledGibbs::new(&[5.0; 2], pair).burn_in(burn_in);
    // On a driving sequence, a correction for a late meeting has its own bias of order 1/n.
    for (burn_in, source, variance, bias) in [
        (0, Source::INDEPENDENT, 1.7e-3, 0.0),
        (0, Source::QUASI, 1.1e-5, 1.0 / 1024.0),
        (14, Source::QUASI, 1.0e-6, 0.0),
    ] {
        check_variance(
            &coupled(burn_in).run(&plan(1000), source, &moments()).unwrap(),
            variance,
            bias,
        );
    }
    // With 4 steps, the start would leave a bias of 0.83.
    let short = coupled(0).run(&plan(20_000).n(4), Source::INDEPENDENT, &moments()).unwrap();
    assert!(short.mean().abs() < 4.0 * short.std_error() && short.std_error() < 0.02);
    let product =
        coupled(14).run(&plan(1000), Source::QUASI, &moments()).unwrap().outputs()[1].clone();
    assert!((product.mean() - 0.5 + 1e-3).abs() < 4.0 * product.std_error());
}

#[test]
fn each_law_has_the_density_of_its_draws() {
    for (law, [low, high]) in [
        (Law::Normal(1.0, 2.0), [0.0, 3.0]),
        (Law::TruncatedNormal(1.0, 2.0, f64::NEG_INFINITY, 0.0), [-1.0, 1.0]),
        (Law::TruncatedNormal(0.0, 1.0, 50.0, 51.0), [50.0, 50.01]),
        (Law::Gamma(2.5, 4.0), [-1.0, 7.0]),
        (Law::Beta(2.0, 5.0), [0.1, 0.3]),
    ] {
        let drawn = rqmc::simulate(|draws| f64::from((low..high).contains(&law.draw(draws))))
            .n(4096)
            .seed(1)
            .run()
            .unwrap();
        let area =
            rqmc::integrate(1, |x| (high - low) * law.log_density(low + (high - low) * x[0]).exp())
                .n(4096)
                .seed(1);
        assert!((drawn.mean() - area.run().unwrap().mean()).abs() < 5e-4, "{law:?}");
    }
    let coin = Law::Bernoulli(0.25);
    assert_eq!(
        rqmc::simulate(|draws| coin.draw(draws)).n(16).run().unwrap().mean(),
        coin.log_density(1.0).exp()
    );
}

#[test]
fn a_chain_that_goes_wrong_says_where() {
    fn run(update: impl FnMut(&mut [f64], &mut Draws) + Clone + Sync) -> Result<Estimate, Error> {
        Chain::new(&[1.0], update).run(&plan(4), Source::QUASI, &integrand(1, |x| 1.0 / x[0]))
    }
    let varying = |x: &mut [f64], draws: &mut Draws| {
        x[0] = if draws.uniform() < 0.01 { draws.uniform() } else { 1.0 }
    };
    // Each entry copies the other, so chains with different starts stay apart.
    let stuck = CoupledGibbs::new(&[0.0; 2], |j, x| Law::Bernoulli(x[1 - j]))
        .scatter(|x, draws| x.fill(draws.integer(0..2) as f64));
    let usual = Chain::new(&[0.0; 2], gibbs(pair));
    for (outcome, words) in [
        (run(varying), "from 1 to 2 draws"),
        (
            run(|x, _| x[0] = (x[0] - 0.5).ln()),
            "at step 1 of replicate 0, entry 1 of the state is NaN",
        ),
        (run(|x, _| x[0] -= 0.25), "at step 3 of replicate 0, output 1 of the function is inf"),
        (run(metropolis(|x| (2.0 - x[0]).ln(), random_walk(1.0))), "log density"),
        (run(langevin(|_, slope| slope[0] = 0.0, -1.0)), "step size"),
        (run(gibbs(|_, _: &[f64]| Law::Normal(0.0, -1.0))), "standard deviation"),
        (stuck.run(&plan(20), Source::QUASI, &moments()), "have not met"),
        (usual.run(&plan(4).n(1000), Source::QUASI, &moments()), "power of 2"),
        (usual.run(&plan(4), Method::Halton, &moments()), "drive a Markov chain"),
        (usual.run(&plan(4).abs_tol(0.1), Source::QUASI, &moments()), "a tolerance"),
        (usual.run(&plan(4), Source::QUASI, &integrand(3, |_| 0.0)), "a state has 2"),
    ] {
        let error = outcome.unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    assert!(
        run(|x, draws| x[0] =
            draws.until_accepted(1, |draws| Some(draws.uniform()).filter(|u| *u > 0.5)))
        .is_ok()
    );
}
