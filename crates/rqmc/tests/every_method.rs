//! What holds for every method and randomization that has a name.

use rqmc::{Error, Method, PointSet, Randomize, Sampling, contract};

/// Every pairing that gives random points.
fn samplings() -> Vec<(String, Sampling)> {
    let mut all = Vec::new();
    let rule = "# plattice\n2\n5\n10\n1033\n1\n800\n162\n660\n421\n";
    let matrices = Sampling::new(Method::Faure).base(9).write_parameters(5, None).unwrap();
    for &method in Method::ALL {
        let plain = match method {
            Method::PolynomialLattice => Sampling::from_parameters(rule).unwrap(),
            Method::DigitalNet => Sampling::from_parameters(&matrices).unwrap(),
            // Their default base depends on the dimension.
            Method::Faure => Sampling::new(method).base(5),
            Method::VanDerCorput => Sampling::new(method).base(10).pad_after(1),
            Method::Korobov => Sampling::new(method).multiplier(77),
            Method::Fibonacci => Sampling::new(method).pad_after(2),
            _ => Sampling::new(method),
        };
        if plain.randomization().is_none() {
            all.push((method.to_string(), plain.clone()));
        }
        for &randomize in Randomize::ALL.iter().filter(|&&randomize| randomize != Randomize::None) {
            let sampling = plain.clone().randomize(randomize);
            if !matches!(sampling.sampler(1, None), Err(Error::NotApplicable { .. })) {
                all.push((format!("{method} {randomize}"), sampling));
            }
        }
    }
    let interlaced = |randomize| Sampling::new(Method::Sobol).interlace(2).randomize(randomize);
    all.push(("interlaced lms".into(), interlaced(Randomize::LinearMatrix)));
    all.push(("interlaced nus".into(), interlaced(Randomize::Nested)));
    all.push(("lattice baker".into(), Sampling::new(Method::Lattice).baker(true)));
    all
}

/// For the methods that are built for one size.
fn size(sampling: &Sampling) -> u64 {
    if sampling.method() == Method::Fibonacci { 377 } else { 300 }
}

fn rows(sampling: &Sampling, dim: usize, n: usize, replicate: usize) -> Vec<f64> {
    let mut rows = vec![0.0; dim * n];
    sampling
        .sampler(dim, Some(size(sampling)))
        .unwrap()
        .replicate(7, replicate)
        .unwrap()
        .fill_rows(0, &mut rows)
        .unwrap();
    rows
}

#[test]
fn the_contract_holds() {
    for (name, sampling) in samplings() {
        contract::check_sampler(&sampling.sampler(3, Some(size(&sampling))).unwrap())
            .unwrap_or_else(|why| panic!("{name}: {why}"));
    }
}

#[test]
fn more_points_dimensions_or_replicates_leave_the_earlier_ones() {
    for (name, sampling) in samplings() {
        let (small, large) = (rows(&sampling, 2, 4, 1), rows(&sampling, 5, 300, 1));
        assert!(
            small.chunks(2).zip(large.chunks(5)).all(|(small, large)| *small == large[..2]),
            "{name}"
        );
        let means = |replicates| {
            let job = rqmc::integrate(2, |x| x[0] * x[1]).method(sampling.clone()).n(5).seed(7);
            job.replicates(replicates).run().unwrap().outputs()[0].replicate_means().to_vec()
        };
        let three = means(3);
        assert_eq!(three, means(5)[..3], "{name}");
        assert!(three[0] != three[1] && three[1] != three[2] && three[0] != three[2], "{name}");
    }
}

#[test]
fn degenerate_sizes_work_or_are_refused() {
    for (name, sampling) in samplings() {
        for (dim, n) in (0..3).flat_map(|dim| (0..3).map(move |n| (dim, n))) {
            let outcome = rqmc::integrate(dim, |_| -2.0).method(sampling.clone()).n(n).run();
            let expected = (dim > 0 && n > 0).then_some(-2.0);
            assert_eq!(
                outcome.ok().map(|estimate| estimate.mean()),
                expected,
                "{name}, {dim}, {n}"
            );
        }
    }
}

/// The points for a seed are a promise to users. Never edit a line of the file: only add to it.
#[test]
fn the_points_for_a_seed_are_stable() {
    let digest = |values: Vec<f64>| {
        values.iter().fold(0u64, |sum, x| sum.rotate_left(7).wrapping_add(x.to_bits()))
    };
    let line = |(name, sampling)| format!("{name}: {:016x}", digest(rows(&sampling, 5, 300, 2)));
    let found: Vec<String> = samplings().into_iter().map(line).collect();
    assert_eq!(found, include_str!("data/points.txt").lines().collect::<Vec<_>>());
}

/// The search that picks a multiplier is part of the same promise.
#[test]
fn the_usual_korobov_multipliers_are_stable() {
    let multiplier =
        |(dim, n)| Sampling::new(Method::Korobov).lattice(dim, Some(n)).unwrap().vector()[1];
    assert_eq!([(5, 1021), (8, 1 << 16)].map(multiplier), [446, 25261]);
}
