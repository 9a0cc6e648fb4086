//! What a seed gives is a promise to users. Never edit a line of the files in `data/`: only add to
//! them.

mod additions;
mod pinned;
mod samplings;

use rqmc::{
    Block, Distribution, Draws, IntervalKind, Layout, Method, Order, Permutations, PointSet,
    Randomize, Sampling,
    rand_core::Rng,
    stats::{Importance, Multilevel, Sensitivity},
    transform::{
        Brownian, Construction, Factorization, Gaussian, GaussianCopula, Marginals, Simplex,
        Sphere, Transform,
    },
};

use self::samplings::{rows, samplings};

/// The last value, and a digest of the bits of all.
fn line(name: &str, values: &[f64]) -> String {
    let digest = values.iter().fold(0u64, |sum, x| sum.rotate_left(7).wrapping_add(x.to_bits()));
    format!("{name}: {:?} {digest:016x}", values[values.len() - 1])
}

/// Sums may come to be rounded another way, but other draws would change the first digits.
fn rounded((name, value): (&str, f64)) -> String {
    format!("{name}: {value:.10e}")
}

#[test]
#[should_panic = "out of order or repeated: line 1"]
fn pinned_lines_must_keep_their_order() {
    pinned::check(["b", "a"].map(String::from), ["a", "b"]);
}

#[test]
#[should_panic = "lost: c\nnot pinned, after `a`:\nx\ny\n"]
fn new_lines_are_printed_with_their_place() {
    pinned::check(["a", "x", "y", "b"].map(String::from), ["a", "b", "c"]);
}

#[test]
fn points() {
    let (sobol, halton) = (Sampling::default(), Sampling::new(Method::Halton));
    let mut all = samplings();
    let plain = |(name, sampling): (String, Sampling)| {
        let plain = sampling.randomize(Randomize::None);
        let method = name.strip_suffix(" shift").filter(|_| plain.sampler(1, None).is_ok())?;
        Some((format!("{method} none"), plain))
    };
    all.extend(samplings().into_iter().flat_map(plain));
    all.extend(
        [
            ("sobol gray", sobol.clone().order(Order::Gray)),
            ("sobol padded", sobol.pad_after(2)),
            ("halton faure", halton.permutations(Permutations::Faure)),
            ("niederreiter 4", Sampling::new(Method::Niederreiter).base(4)),
            ("faure usual base", Method::Faure.into()),
            ("korobov searched", Method::Korobov.into()),
        ]
        .map(|(name, sampling)| (name.into(), sampling)),
    );
    let mut lines =
        Vec::from_iter(all.iter().map(|(name, sampling)| line(name, &rows(sampling, 5, 300, 2))));

    // The far ends: the last coordinates, and indices whose every digit counts.
    let linear = Sampling::new(Method::Lattice).order(Order::Linear);
    let nested = Sampling::default().randomize(Randomize::Nested);
    for (name, sampling, dim) in [
        ("sobol", Sampling::default(), 21201),
        ("nested", nested, 300),
        ("halton", Method::Halton.into(), 2000),
        ("lattice", Method::Lattice.into(), 1024),
        ("linear lattice", linear, 1024),
        ("kronecker", Method::Kronecker.into(), 300),
        ("mc", Method::MonteCarlo.into(), 300),
    ] {
        let points = sampling.sampler(dim, None).unwrap().replicate(u64::MAX, 9).unwrap();
        let (mut doubles, mut singles) = (vec![0.0; 3 * dim], vec![0.0; 3 * dim]);
        points.fill_rows(points.capacity() / 7 * 5, &mut doubles).unwrap();
        points.fill_rows_f32(points.capacity() - 3, &mut singles).unwrap();
        doubles.extend(singles.into_iter().map(f64::from));
        lines.push(line(&format!("far {name}"), &doubles));
    }
    for (name, sampling) in
        [("van-der-corput", Method::VanDerCorput), ("fibonacci", Method::Fibonacci)]
    {
        let sampling = Sampling::new(sampling).randomize(Randomize::None);
        lines.push(line(
            &format!("{name} none"),
            &rows(&sampling, sampling.max_dim().unwrap(), 300, 0),
        ));
    }
    pinned::check(lines, include_str!("data/points.txt").lines());
}

/// The search that picks a multiplier is part of the same promise.
#[test]
fn the_usual_korobov_multipliers_are_stable() {
    let multiplier =
        |(dim, n)| Sampling::new(Method::Korobov).lattice(dim, Some(n)).unwrap().vector()[1];
    assert_eq!([(5, 1021), (8, 1 << 16)].map(multiplier), [446, 25261]);
}

#[test]
fn inputs() {
    let laws: [(&str, &[f64]); 17] = [
        ("uniform", &[-1.0, 3.0]),
        ("normal", &[1.0, 2.0]),
        ("truncated_normal", &[1.0, 2.0, 0.0, 9.0]),
        ("lognormal", &[0.1, 0.5]),
        ("log_uniform", &[1.0, 9.0]),
        ("exponential", &[2.0]),
        ("gamma", &[2.5, 4.0]),
        ("chi_squared", &[3.0]),
        ("beta", &[2.0, 5.0]),
        ("student_t", &[5.0]),
        ("weibull", &[1.5, 2.0]),
        ("gumbel", &[1.0, 2.0]),
        ("triangular", &[0.0, 1.0, 3.0]),
        ("poisson", &[30.0]),
        ("binomial", &[20.0, 0.3]),
        ("bernoulli", &[0.3]),
        ("categorical", &[1.0, 0.0, 2.0]),
    ];
    let one = |(name, parameters)| {
        (name, Marginals::new([rqmc::distribution(name, parameters).unwrap()]))
    };
    let mut all: Vec<(&str, Box<dyn Transform>)> = Vec::new();
    for (name, transform) in laws.map(one) {
        all.push((name, Box::new(transform)));
    }
    let matrix = [1.0, 0.5, 0.2, 0.5, 1.0, -0.3, 0.2, -0.3, 1.0];
    for (name, factorization) in [
        ("cholesky", Factorization::Cholesky),
        ("eigenvectors", Factorization::PrincipalComponents),
    ] {
        all.push((
            name,
            Box::new(Gaussian::new(&[1.0, 2.0, 3.0], &matrix, factorization).unwrap()),
        ));
        let marginals = Marginals::new(vec![Distribution::exponential(1.0).unwrap(); 3]);
        all.push((
            "copula",
            Box::new(GaussianCopula::new(marginals, &matrix, factorization).unwrap()),
        ));
    }
    for &construction in Construction::ALL {
        let times = [0.1, 0.3, 0.4, 1.0, 1.5];
        all.push((construction.name(), Box::new(Brownian::new(&times, construction).unwrap())));
        all.push((
            "assets",
            Box::new(Brownian::correlated(&times, 3, &matrix, construction).unwrap()),
        ));
    }
    for width in 2..5 {
        all.push(("sphere", Box::new(Sphere::new(width).unwrap())));
        all.push(("simplex", Box::new(Simplex::new(width).unwrap())));
    }
    for kind in [Factorization::Cholesky, Factorization::PrincipalComponents] {
        let marginals = Marginals::new(vec![Distribution::exponential(1.0).unwrap(); 3]);
        let copula = GaussianCopula::new(marginals, &matrix, kind).unwrap();
        all.push(("t copula", Box::new(copula.with_degrees_of_freedom(4.0).unwrap())));
    }
    let lines = all.iter().map(|(name, transform)| {
        let points =
            Sampling::default().sampler(transform.dim(), None).unwrap().replicate(7, 0).unwrap();
        let mut block = Block::new();
        block.fill(&points, 0, 256, Layout::Rows).unwrap();
        transform.apply(&mut block).unwrap();
        line(name, block.values(Layout::Rows))
    });
    pinned::check(lines, include_str!("data/inputs.txt").lines());
}

#[test]
fn estimates() {
    let job = || rqmc::integrate(3, |x| (x[0] * x[1]).sqrt() + x[2] * x[0]).n(256).seed(7);
    let simulate =
        |model: fn(&mut Draws) -> f64| rqmc::simulate(model).n(256).seed(7).run().unwrap().mean();
    let lower = |kind| job().interval(kind).run().unwrap().interval().unwrap().lower;
    let weighted = rqmc::integrate_outputs(2, 2, |x, y| y.copy_from_slice(&[x[0] * x[1], -x[0]]));
    let level = |level: usize| {
        let f = rqmc::integrand(2, move |x| (x[0] * x[1]).sqrt() / (1 << level) as f64);
        Ok((f, Sampling::default().sampler(2, None)?))
    };
    let ranking =
        rqmc::Comparison::new().max_n(64).seed(7).run(&rqmc::integrand(2, |x| x[0] * x[1]));
    let found = [
        ("integrate", job().run().unwrap().mean()),
        ("tolerance", job().abs_tol(1e-5).run().unwrap().mean()),
        ("percentile", lower(IntervalKind::Percentile)),
        ("bootstrap-t", lower(IntervalKind::BootstrapT)),
        (
            "importance",
            weighted.importance(Importance::SelfNormalized).n(256).seed(7).run().unwrap().mean(),
        ),
        (
            "sensitivity",
            job().run_sensitivity(&Sensitivity::new()).unwrap().outputs()[0].total()[1].value(),
        ),
        ("multilevel", Multilevel::new(0.01).seed(7).run(level).unwrap().mean()),
        ("compare", ranking.unwrap().methods()[3].rows()[0].estimate),
        (
            "draws",
            simulate(|draws| draws.normal() * draws.gamma(2.5, 1.0) + draws.integer(0..7) as f64),
        ),
        (
            "streams",
            simulate(|draws| {
                let count = draws.poisson(3.0);
                draws.stream("terms", 2, |draws| (0..count).map(|_| draws.uniform()).sum::<f64>())
                    * draws.uniform()
            }),
        ),
        (
            "rejection",
            simulate(|draws| {
                draws.until_accepted(1, |draws| Some(draws.uniform()).filter(|&x| x < 0.2))
            }),
        ),
        ("low bits", simulate(|draws| f64::from(draws.next_u64() as u32))),
    ];
    pinned::check(found.map(rounded), include_str!("data/estimates.txt").lines());
}

#[cfg(feature = "chains")]
#[test]
fn chains() {
    use rqmc::chains::{
        Array, Chain, CoupledGibbs, CudFamily, Filter, Law, Source, Step, WalkOnSpheres, gibbs,
        langevin, metropolis, random_walk,
    };

    let (plan, f) = (
        rqmc::stats::Plan::new().n(1024).replicates(2).seed(7),
        rqmc::integrand(2, |x| x[0] * x[1]),
    );
    let law = |j: usize, x: &[f64]| Law::Normal(0.5 * x[1 - j], 0.8);
    let walk = metropolis(|x| -x[0] * x[0] - x[1] * x[1], random_walk(1.0));
    let drift = langevin(|x, slopes| slopes.copy_from_slice(&[-x[0], -x[1]]), 0.1);
    let mut found = Vec::new();
    for source in [Source::QUASI, Source::INDEPENDENT, CudFamily::Cmno.into()] {
        let estimates = [
            ("gibbs", Chain::new(&[0.0; 2], gibbs(law)).burn_in(5).run(&plan, source.clone(), &f)),
            ("metropolis", Chain::new(&[0.0; 2], walk.clone()).run(&plan, source.clone(), &f)),
            ("langevin", Chain::new(&[0.0; 2], drift.clone()).run(&plan, source.clone(), &f)),
            (
                "coupled",
                CoupledGibbs::new(&[9.0; 2], law).burn_in(1).run(&plan, source.clone(), &f),
            ),
        ];
        found.extend(estimates.map(|(name, estimate)| {
            rounded((&format!("{name}, {source:?}"), estimate.unwrap().mean()))
        }));
    }
    let array = Array::new(&[0.0; 2], |time, x, draws| {
        x.iter_mut().for_each(|x| *x = 0.9 * *x + draws.normal());
        if time < 5 { Step::Continue(0.0) } else { Step::Stop(x[0] * x[1]) }
    });
    let filter = Filter::new(1, 5, |_, x, draws| {
        x[0] += draws.normal();
        -x[0] * x[0]
    });
    let disk = WalkOnSpheres::new(
        &[0.3, 0.5],
        |x| 1.0 - (x[0] * x[0] + x[1] * x[1]).sqrt(),
        |x| x[0] * x[1],
    );
    for source in [Source::QUASI, Source::INDEPENDENT, Method::Lattice.into()] {
        let means = [
            ("array", array.run(&plan, source.clone()).unwrap().mean()),
            ("filter", filter.run(&plan, source.clone()).unwrap().log_likelihood().mean()),
            ("walks", disk.run(&plan, source.clone()).unwrap().mean()),
            ("walks as an array", disk.run_array(&plan, source.clone()).unwrap().mean()),
        ];
        found.extend(means.map(|(name, mean)| rounded((&format!("{name}, {source:?}"), mean))));
    }
    pinned::check(found, include_str!("data/chains.txt").lines());
}
