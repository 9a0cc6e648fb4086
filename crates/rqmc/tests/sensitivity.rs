//! Sobol' indices and dimensions against exact decompositions.

use rqmc::{
    Error, Integration, Method, Summary, Warning, integrate, integrate_outputs,
    stats::{Analysis, Sensitivity},
    testfns::Ridge,
};

fn analyse(job: Integration<'_>, sensitivity: Sensitivity) -> Analysis {
    job.n(1 << 12).replicates(20).seed(1).run_sensitivity(&sensitivity).unwrap()
}

#[track_caller]
fn check(figure: &Summary, exact: f64) {
    let (error, allowed) = ((figure.value() - exact).abs(), 5.0 * figure.std_error() + 1e-9);
    assert!(error <= allowed && allowed < 0.03 * exact.max(1.0), "{figure}, not {exact}");
}

/// In Π (1 + c_j √12 (x_j - 1/2)), the effect of a set has the variance Π c_j².
#[test]
fn every_figure_of_a_product() {
    let c = [0.8, 0.6, 0.5, 0.05, 0.0];
    let product = |x: &[f64]| {
        x.iter().zip(c).map(|(x, c)| 1.0 + c * 12f64.sqrt() * (x - 0.5)).product::<f64>()
    };
    let effect =
        |set: u32| (0..5).filter(|j| set >> j & 1 == 1).map(|j| c[j] * c[j]).product::<f64>();
    let variance: f64 = (1..32).map(effect).sum();
    let share = |counts: &dyn Fn(u32) -> bool| {
        (1..32).filter(|&set| counts(set)).map(effect).sum::<f64>() / variance
    };
    // The second output would drown in its mean, and the squares of the third would underflow.
    let job = integrate_outputs(5, 3, |x, y| {
        y.copy_from_slice(&[product(x), 1e7 - product(x), 1e-200 * product(x)])
    });
    let analysis = analyse(job, Sensitivity::new().group(&[0, 2]).interactions(4));
    check(analysis.outputs()[0].mean(), 1.0);
    check(analysis.outputs()[1].variance(), variance);
    assert_eq!(analysis.evaluations(), 20 * 4096 * (2 + 5 + 1 + 3 + 10 + 10 + 5));
    for indices in analysis.outputs() {
        let (truncation, superposition) =
            (indices.truncation_dimension().unwrap(), indices.superposition_dimension().unwrap());
        for j in 0..5 {
            check(&indices.first_order()[j], share(&|set| set == 1 << j));
            check(&indices.total()[j], share(&|set| set >> j & 1 == 1));
            check(&truncation.shares()[j], share(&|set| set < 2 << j));
            check(&superposition.shares()[j], share(&|set| set.count_ones() as usize <= j + 1));
        }
        check(&indices.group_closed()[0], share(&|set| set & !5 == 0));
        check(&indices.group_total()[0], share(&|set| set & 5 != 0));
        let weighted: f64 = (1..32u32).map(|set| f64::from(set.count_ones()) * effect(set)).sum();
        check(indices.mean_dimension(), weighted / variance);
        assert_eq!((truncation.range(), superposition.value()), (3..=3, Some(3)));
    }
    let shallow = analyse(integrate(5, product), Sensitivity::new().interactions(1));
    assert_eq!(shallow.outputs()[0].superposition_dimension().unwrap().to_string(), "from 2 to 5");
}

#[test]
fn ridge_functions_have_their_mean_dimensions() {
    for (shape, dim, exact) in [
        (Ridge::Jump, 4, 1.840428),
        (Ridge::Kink, 4, 1.243955),
        (Ridge::Jump, 16, 3.620291),
        (Ridge::Kink, 16, 1.356535),
    ] {
        let analysis = analyse(Integration::new(shape.function(dim).unwrap()), Sensitivity::new());
        check(analysis.outputs()[0].mean_dimension(), exact);
    }
}

/// 1000 intervals at 95% hold it 950 ± 4 × 7 times.
#[test]
fn the_intervals_cover() {
    let covers = |seed| {
        let job = integrate(2, |x| x[0] + 2.0 * x[1])
            .method(Method::MonteCarlo)
            .n(64)
            .seed(seed)
            .threads(1);
        let analysis = job.run_sensitivity(&Sensitivity::new()).unwrap();
        [analysis.outputs()[0].first_order(), analysis.outputs()[0].total()]
            .map(|shares| shares[0].interval().unwrap().contains(0.2))
    };
    let hits = Vec::from_iter((0..1000).map(covers));
    assert!((0..2).all(|k| (922..=978).contains(&hits.iter().filter(|hit| hit[k]).count())));
}

#[test]
fn a_constant_has_no_indices_and_says_so() {
    let job = integrate_outputs(2, 3, |x, y| {
        y.copy_from_slice(&[-2.0, x[0].sin().powi(2) + x[0].cos().powi(2), x[1]])
    });
    let analysis = analyse(job, Sensitivity::new().interactions(2));
    assert_eq!(analysis.warnings(), [0, 1].map(|output| Warning::ZeroVariance { output }));
    let constant = &analysis.outputs()[0];
    assert_eq!((constant.mean().value(), constant.variance().value()), (-2.0, 0.0));
    assert!(
        constant.total()[0].to_string() == "undefined" && constant.truncation_dimension().is_none()
    );
    check(&analysis.outputs()[2].total()[1], 1.0);
}

#[test]
fn errors_are_in_the_integrands_own_terms() {
    let job = || {
        integrate_outputs(2, 2, |x, y| y.copy_from_slice(&[0.0, (x[1] - x[0] + 0.9).sqrt()]))
            .seed(1)
    };
    let Err(Error::NonFinite { point, output: 1, .. }) = job().run_sensitivity(&Sensitivity::new())
    else {
        panic!()
    };
    assert!(point.len() == 2 && point[0] > point[1] + 0.9);
    assert!(matches!(
        job().run_sensitivity(&Sensitivity::new().group(&[2])),
        Err(Error::Invalid { .. })
    ));
    assert!(matches!(
        job().abs_tol(0.1).run_sensitivity(&Sensitivity::new()),
        Err(Error::NotApplicable { .. })
    ));
}

/// In the yield 1{x1 + ε x2 < 0.6}, two values of x2 give different results with probability ε / 3.
#[test]
fn an_input_that_seldom_decides_has_intervals_that_cover() {
    const WEAK: f64 = 0.06;
    let probability = 0.6 - WEAK / 2.0;
    let variance = probability * (1.0 - probability);
    let total = WEAK / 6.0 / variance;
    let first = WEAK * WEAK / 12.0 / variance;
    let mut hits = [0; 5];
    let mut zeros = 0;
    for seed in 0..200 {
        let job = integrate(2, |x| f64::from(x[0] + WEAK * x[1] < 0.6)).n(8).replicates(8);
        let analysis = job.seed(seed).threads(1).run_sensitivity(&Sensitivity::new()).unwrap();
        let found = &analysis.outputs()[0];
        zeros += usize::from(found.total()[1].value() == 0.0);
        let figures = [
            (&found.total()[1], total),
            (&found.first_order()[1], first),
            (&found.total()[0], 1.0 - first),
            (&found.first_order()[0], 1.0 - total),
            (found.mean_dimension(), 1.0 - first + total),
        ];
        for (hits, (figure, exact)) in hits.iter_mut().zip(figures) {
            *hits += usize::from(figure.interval().unwrap().contains(exact));
        }
    }
    // 200 intervals at 95% cover 190 ± 3 times.
    assert!(zeros > 30 && hits.iter().all(|&hits| hits >= 180), "{zeros} {hits:?}");
}

/// The shares of x1 + 2 x2 + 4 x3 are 1, 4 and 16 over 21.
#[test]
fn saltellis_samples_are_read_in_each_usual_order() {
    const POINTS: usize = 1024;
    let sampler = rqmc::Sampling::new(Method::Sobol).sampler(6, Some(POINTS as u64)).unwrap();
    let mut pairs = vec![0.0; 6 * POINTS];
    sampler.replicate(1, 0).unwrap().fill_rows(0, &mut pairs).unwrap();
    // Each run is given by the inputs that it takes from B.
    let row = |pair: &[f64], from_b: [usize; 3]| [0, 1, 2].map(|j| pair[j + 3 * from_b[j]]);
    let by_points = |runs: [[usize; 3]; 5]| {
        Vec::from_iter(pairs.chunks(6).flat_map(|pair| runs.map(|run| row(pair, run))))
    };
    let by_blocks = |runs: [[usize; 3]; 5]| {
        let block = |run| pairs.chunks(6).map(move |pair| row(pair, run));
        Vec::from_iter(runs.into_iter().flat_map(block))
    };
    let analyse = |rows: &[[f64; 3]]| {
        let values = Vec::from_iter(rows.iter().map(|x| x[0] + 2.0 * x[1] + 4.0 * x[2]));
        Sensitivity::analyze_saltelli(&rqmc::stats::Plan::new(), 3, rows.as_flattened(), &values)
    };
    let salib = by_points([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]]);
    let turned = by_points([[0, 0, 0], [0, 0, 1], [1, 0, 0], [0, 1, 0], [1, 1, 1]]);
    let dakota = by_blocks([[0, 0, 0], [1, 1, 1], [0, 1, 1], [1, 0, 1], [1, 1, 0]]);
    let blocks = by_blocks([[0, 0, 0], [1, 1, 1], [1, 0, 0], [0, 1, 0], [0, 0, 1]]);
    for mut rows in [salib, turned, dakota, blocks] {
        let analysis = analyse(&rows).unwrap();
        let found = &analysis.outputs()[0];
        for shares in [found.first_order(), found.total()] {
            for (share, exact) in shares.iter().zip([1.0, 4.0, 16.0]) {
                assert!((share.value() - exact / 21.0).abs() < 0.01, "{share}");
            }
        }
        rows.swap(7, 2011);
        assert!(analyse(&rows).is_err());
    }
}
