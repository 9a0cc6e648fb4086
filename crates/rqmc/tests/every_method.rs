//! What holds for every method and randomization that has a name.

mod samplings;

use rqmc::contract;

use self::samplings::{rows, samplings, size};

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
