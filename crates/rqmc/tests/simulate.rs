//! Models that ask for their draws as they go.

use std::{f64::consts::PI, sync::Mutex};

use rand::{Rng, RngExt};
use rand_distr::{Gamma, StandardNormal};
use rqmc::{
    Distribution, Draws, Error, Method, PointSet, Sampling, Simulation, SimulationEstimate,
    Warning, simulate, simulate_accepted, simulate_outputs,
    transform::{Brownian, Construction, Factorization, Gaussian},
};

#[track_caller]
fn check(job: Simulation<'_>, exact: &[f64]) -> SimulationEstimate {
    let estimate = job.n(1 << 12).replicates(20).seed(1).run().unwrap();
    for (output, exact) in estimate.outputs().iter().zip(exact) {
        assert!(
            (output.mean() - exact).abs() <= 4.5 * output.std_error() + 1e-12,
            "{output}, not {exact}"
        );
    }
    estimate
}

#[test]
fn draws_are_the_coordinates_that_integrate_uses() {
    let normal = Distribution::normal(0.0, 1.0).unwrap();
    for method in [Method::Sobol, Method::Halton, Method::Lattice, Method::MonteCarlo] {
        let simulated = simulate(|draws| (0.2 * draws.normal()).exp() * draws.uniform())
            .method(method)
            .n(2048)
            .seed(7)
            .run()
            .unwrap();
        let integrated = rqmc::integrate(2, |x| (0.2 * normal.quantile(x[0])).exp() * x[1])
            .method(method)
            .n(2048)
            .seed(7);
        assert_eq!(*simulated, integrated.run().unwrap());
        assert_eq!((simulated.dim(), simulated.independent_draws()), (2, 0));
    }
}

#[test]
fn one_closure_serves_both_methods_and_any_points() {
    let model = |draws: &mut Draws| (0.2 * draws.normal()).exp() * draws.uniform();
    let exact = [0.02f64.exp() / 2.0];
    let plain = check(simulate(model).method(Method::MonteCarlo), &exact);
    let own = rqmc::lattice::Lattice::new(4096, &[1, 1557, 1087]).unwrap();
    for job in [simulate(model), simulate(model).points(own, rqmc::scramble::Shift)] {
        assert!(check(job, &exact).std_error() < plain.std_error() / 10.0);
    }
}

#[test]
fn every_kind_of_draw_has_its_mean_and_gains() {
    let pair = Gaussian::new(&[1.0, 2.0], &[1.0, 0.5, 0.5, 2.0], Factorization::Cholesky).unwrap();
    let (path, law) = (
        Brownian::new(&[1.0, 2.0, 3.0], Construction::Bridge).unwrap(),
        Distribution::weibull(0.5, 1.0).unwrap(),
    );
    let job = simulate_outputs(12, |draws, y| {
        let (mut x, mut w) = ([0.0; 2], [0.0; 3]);
        draws.vector(&pair, &mut x);
        draws.vector(&path, &mut w);
        y.copy_from_slice(&[
            x[0] * x[1],
            w[1] * w[2],
            draws.draw(&law),
            draws.integer(-3..4) as f64,
            *draws.choice(&[1.0, 2.0, 6.0]),
            draws.exponential(),
            draws.gamma(2.5, 4.0),
            draws.beta(2.0, 5.0),
            draws.student_t(9.0).powi(2),
            draws.truncated_normal(0.0, 1.0, 0.0, f64::INFINITY),
            draws.poisson(3.5) as f64,
            draws.binomial(10, 0.3) as f64,
        ]);
    });
    let estimate = check(
        job,
        &[2.5, 2.0, 2.0, 0.0, 3.0, 1.0, 10.0, 2.0 / 7.0, 9.0 / 7.0, (2.0 / PI).sqrt(), 3.5, 3.0],
    );
    assert!(estimate.outputs().iter().all(|output| output.variance_ratio().unwrap() > 10.0));
    assert_eq!(estimate.dim(), 15);
}

#[test]
fn draws_past_the_last_dimension_are_independent_and_counted() {
    let model = |draws: &mut Draws| (0..5).map(|_| draws.normal()).sum::<f64>().powi(2);
    let short = check(simulate(model).dim(2), &[5.0]);
    assert_eq!(short.independent_draws(), 3 * 20 * 4096);
    assert_eq!(check(simulate(model).method(Method::VanDerCorput), &[5.0]).dim(), 1);
    let long = simulate(|draws| (0..21210).map(|_| draws.uniform()).sum())
        .n(16)
        .replicates(2)
        .seed(1)
        .run()
        .unwrap();
    assert_eq!((long.dim(), long.independent_draws()), (21201, 9 * 32));
    if cfg!(feature = "threads") {
        assert_eq!(
            check(simulate(model).dim(2).threads(1), &[5.0]),
            check(simulate(model).dim(2).threads(3), &[5.0])
        );
    }
}

/// Counts uniforms until their sum passes 1, which takes e on average.
fn count(draws: &mut Draws) -> f64 {
    std::iter::successors(Some(0.0), |sum| (*sum < 1.0).then(|| sum + draws.uniform())).count()
        as f64
        - 1.0
}

#[test]
fn a_stream_keeps_later_draws_in_place() {
    let exact = [1f64.exp(), 0.5];
    let loose = check(
        simulate_outputs(2, |draws, y| y.copy_from_slice(&[count(draws), draws.uniform()])),
        &exact,
    );
    let named = check(
        simulate_outputs(2, |draws, y| {
            y.copy_from_slice(&[draws.stream("sum", 4, count), draws.uniform()])
        }),
        &exact,
    );
    assert!(matches!(loose.warnings(), [Warning::VaryingDraws { least: 3, most: 8.. }]));
    assert!(named.warnings().is_empty() && named.dim() == 5 && named.independent_draws() > 0);
    assert!(named.outputs()[1].std_error() < loose.outputs()[1].std_error() / 100.0);
}

#[test]
fn each_draw_has_one_coordinate_whatever_the_branch() {
    let runs = Mutex::new(Vec::new());
    let model = |draws: &mut Draws| {
        let first = draws.uniform();
        let branch = (first < 0.5).then(|| draws.stream("branch", 2, Draws::uniform));
        let again = branch.map(|_| draws.stream("branch", 2, Draws::uniform));
        let mut attempts = Vec::new();
        draws.until_accepted(2, |draws| {
            attempts.push(draws.uniform());
            (draws.uniform() < 0.3).then(|| draws.uniform())
        });
        let last = draws.uniform();
        runs.lock().unwrap().push((first, branch.zip(again), attempts, last));
        0.0
    };
    let dim = simulate(model).n(256).replicates(1).seed(1).threads(1).run().unwrap().dim();
    assert_eq!(dim, 1 + 2 + 16 + 1);
    let (points, mut x) =
        (Sampling::default().sampler(dim, None).unwrap().replicate(1, 0).unwrap(), vec![0.0; dim]);
    let mut places = std::collections::BTreeMap::new();
    for (index, (first, branch, attempts, last)) in
        (0..).zip(runs.into_inner().unwrap().into_iter().skip(64))
    {
        points.point(index, &mut x);
        let branch = branch.into_iter().flat_map(|(a, b)| [(2, a), (3, b)]);
        for (role, value) in
            [(0, first), (1, last)].into_iter().chain(branch).chain((4..).zip(attempts))
        {
            let place = x.iter().position(|x| *x == value);
            assert_eq!(place, *places.entry(role).or_insert(place));
            assert_eq!(place.is_some(), role < 4 + 8);
        }
    }
    assert!(places.len() > 13);
}

#[test]
fn both_kinds_of_rejection_are_right_and_gain() {
    // The density is 3x².
    let attempt = |draws: &mut Draws| Some(draws.uniform()).filter(|x| draws.uniform() < x * x);
    let repeated = check(simulate(|draws| draws.until_accepted(2, attempt)), &[0.75]);
    assert!(repeated.warnings().is_empty() && repeated.variance_ratio().unwrap() > 1.5);
    let kept = check(simulate_accepted(attempt), &[0.75]);
    assert!((kept.effective_size().unwrap() / (20.0 * 4096.0) - 1.0 / 3.0).abs() < 0.002);
    assert!(
        kept.std_error()
            < check(simulate_accepted(attempt).method(Method::MonteCarlo), &[0.75]).std_error()
                / 3.0
    );
}

#[test]
fn code_for_rand_is_unbiased() {
    let gamma = Gamma::new(0.5, 2.0).unwrap();
    for method in [Method::Sobol, Method::Halton, Method::Lattice] {
        let job = simulate_outputs(4, |rng, y| {
            let z: f64 = rng.sample(StandardNormal);
            y.copy_from_slice(&[
                z * z,
                rng.random::<f32>().into(),
                rng.random_range(0..7).into(),
                rng.sample(gamma),
            ]);
        });
        check(job.method(method), &[1.0, 0.5, 3.0, 1.0]);
    }
}

#[test]
fn every_bit_of_a_word_is_uniform() {
    let job = simulate_outputs(64 + 63 + 1, |rng, y| {
        let (word, mut bytes) = (rng.next_u64(), [0; 11]);
        rng.fill_bytes(&mut bytes);
        let bits = (0..64)
            .map(|k| word >> k)
            .chain((0..63).map(|k| word >> k ^ word >> (k + 1)))
            .chain([bytes[10].into()]);
        y.iter_mut().zip(bits).for_each(|(y, bit)| *y = (bit & 1) as f64);
    });
    // Shifted points, whose low digits vary least within a replicate. 5 standard errors is 0.04.
    let estimate =
        job.randomize(rqmc::Randomize::DigitalShift).n(4).replicates(4000).seed(1).run().unwrap();
    assert!(estimate.outputs().iter().all(|output| (output.mean() - 0.5).abs() < 0.04));
}

#[test]
fn a_model_that_cannot_finish_is_an_error() {
    let endless = |draws: &mut Draws| loop {
        if draws.uniform() > 1.0 {
            return 0.0;
        }
    };
    let rarely = |draws: &mut Draws| {
        let shape = draws.uniform() - 1e-4;
        draws.gamma(shape, 1.0)
    };
    for (job, words) in [
        (simulate(endless), "a loop that never ends"),
        (simulate(|draws| draws.until_accepted(1, |_| None)), "accepted none"),
        (simulate_accepted(|_| None), "accepted no run"),
        (simulate(rarely), "of replicate 0: invalid shape"),
        (simulate(|draws| *draws.choice(&[])), "invalid range"),
        (simulate(|draws| (draws.uniform() - 0.5).ln()), "is NaN at index"),
    ] {
        let error = job.seed(1).run().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    assert_eq!(simulate(|_| -2.0).run().unwrap().mean(), -2.0);
    assert!(matches!(simulate(|_| 0.0).dim(0).run(), Err(Error::Invalid { .. })));
}

#[test]
#[should_panic(expected = "its own")]
fn a_panic_of_the_model_passes_through() {
    let _ = simulate(|_| panic!("its own")).run();
}
