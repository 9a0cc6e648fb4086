//! Searches for nets, against brute force and published figures.

use qmc_core::{DigitalSequence, PointSet};
use qmc_digital::{DigitalNet, NetFormat, NetParams, t_value};
use qmc_lattice::{
    NetCriterion::{P2, TValue},
    NetSearch, Weights,
};

fn weights(text: &str) -> Weights {
    text.parse().unwrap()
}

/// P_2 as its definition has it: a sum over the Walsh functions whose mean over the points is 1.
#[test]
fn p2_is_the_weighted_sum_over_the_dual_net() {
    const DIGITS: u32 = 8;
    let net = DigitalNet::polynomial_lattice(2, 11, &[1, 3]).unwrap();
    let digits = |i, j| net.word(i, j).reverse_bits() >> 12;
    let cost = |k: u64, weight: f64| {
        k.checked_ilog2().map_or(1.0, |level| weight / 4f64.powi(level as i32))
    };
    let mut sum = -1.0;
    for (a, b) in (0..1 << DIGITS).flat_map(|a| (0..1 << DIGITS).map(move |b| (a, b))) {
        if (0..8).all(|i| (a & digits(i, 0) ^ b & digits(i, 1)).count_ones().is_multiple_of(2)) {
            sum += cost(a, 0.7) * cost(b, 0.4);
        }
    }
    // The frequencies past the last add less than this.
    let merit = P2.merit(&net, 1, 8, &weights("product:0.7,0.4")).unwrap();
    assert!((0.0..0.004).contains(&(merit - sum)), "{merit} {sum}");
}

#[test]
fn each_component_of_the_fast_search_is_the_best_there_is() {
    for (text, order) in
        [("product:1/j", 1), ("order:1,0.5", 1), ("pod:l!:0.5^j", 2), ("product:0.1", 3)]
    {
        let (weights, dim) = (weights(text), 3);
        let found =
            NetSearch::polynomial_lattice(dim, 64, weights.clone()).interlace(order).run().unwrap();
        assert_eq!((found.dim(), found.interlace()), (dim * order, order));
        let file = found.write(NetFormat::PolynomialLattice).unwrap();
        let vector = Vec::from_iter(file.lines().filter_map(|line| line.parse::<u64>().ok()));
        for len in (order..=vector.len()).step_by(order) {
            let merit = |last: u64| {
                let net =
                    DigitalNet::polynomial_lattice(2, 67, &[&vector[..len - 1], &[last]].concat());
                P2.merit(&net.unwrap(), order, 64, &weights).unwrap()
            };
            assert!(
                (1..64).all(|other| merit(vector[len - 1]) <= merit(other) * (1.0 + 1e-10)),
                "{text}"
            );
        }
    }
}

/// The merits are those that LatNet Builder reports for its examples.
#[test]
fn it_does_as_well_as_latnet_builder() {
    let equal = weights("product:0.1");
    let rule =
        NetSearch::polynomial_lattice(10, 1024, equal.clone()).run().unwrap().net(10).unwrap();
    assert!(P2.merit(&rule, 1, 1024, &equal).unwrap() <= 0.000818148);
    let pairs_and_triples = weights("order:0,1,1");
    for (new, published) in
        [(NetSearch::sobol as fn(_, _, _) -> _, 5.0), (NetSearch::polynomial_lattice, 6.0)]
    {
        let search: NetSearch = new(10, 1 << 16, pairs_and_triples.clone());
        let net = search.criterion(TValue).run().unwrap().net(10).unwrap();
        let merit = TValue.merit(&net, 1, 1 << 16, &pairs_and_triples).unwrap();
        let triples =
            (0..1000).map(|k| [k / 100, k / 10 % 10, k % 10]).filter(|[a, b, c]| a < b && b < c);
        let worst = triples.map(|set| t_value(&net, 1 << 16, &set).unwrap()).max().unwrap();
        assert!(merit == f64::from(worst) && merit <= published, "{merit}");
    }
}

#[test]
fn searched_direction_numbers_beat_the_usual_ones_for_their_weights() {
    let weights = weights("product:0.3");
    let found = NetSearch::sobol(12, 1024, weights.clone()).run().unwrap();
    assert_eq!(found.write(found.format()).unwrap().parse::<NetParams>().unwrap(), found);
    let [searched, usual] = [found.net(12).unwrap(), DigitalNet::sobol(12).unwrap()];
    assert_eq!(searched.capacity(), 1 << 52);
    assert!(
        P2.merit(&searched, 1, 1024, &weights).unwrap()
            < P2.merit(&usual, 1, 1024, &weights).unwrap()
    );
}

#[test]
fn impossible_searches_are_refused_at_once() {
    let search = |dim, n| NetSearch::polynomial_lattice(dim, n, weights("product:1"));
    for (search, cause) in [
        (search(2, 1000), "power of 2"),
        (search(0, 16), "dimension"),
        (search(4000, 1 << 25), "this search"),
        (search(2, 16).interlace(0), "interlacing"),
        (search(2, 16).interlace(2).criterion(TValue), "takes p2"),
        (search(1000, 16).criterion(TValue), "every projection"),
        (NetSearch::polynomial_lattice(9, 16, weights("product:1e99")), "overflows"),
    ] {
        let message = search.run().unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
