//! Merits and searches against published figures, and against slow versions from the definitions.

use std::ops::ControlFlow;

use std::f64::consts::PI;

use proptest::{prelude::*, test_runner::RngSeed};
use qmc_core::{Error, PointSet};
use qmc_lattice::{Criterion, Lattice, Search, Weights};

fn weights(text: &str) -> Weights {
    text.parse().unwrap()
}

fn assert_near(got: f64, wanted: f64, relative: f64) {
    assert!((got / wanted - 1.0).abs() < relative, "{got}, not {wanted}");
}

/// The sum over all sets of coordinates, with the Bernoulli polynomials as they are written.
fn slow_merit(n: u64, vector: &[u64], criterion: Criterion, weights: &Weights) -> f64 {
    let kernel = |x: f64| match criterion {
        Criterion::Sobolev => x * x - x + 1.0 / 6.0,
        Criterion::P2 => 2.0 * PI * PI * (x * x - x + 1.0 / 6.0),
        Criterion::P4 => {
            -2.0 * PI.powi(4) / 3.0 * (x.powi(4) - 2.0 * x.powi(3) + x * x - 1.0 / 30.0)
        }
        _ => {
            4.0 * PI.powi(6) / 45.0
                * (x.powi(6) - 3.0 * x.powi(5) + 2.5 * x.powi(4) - x * x / 2.0 + 1.0 / 42.0)
        }
    };
    let (each, orders) =
        (weights.coordinates(vector.len()).unwrap(), weights.orders(vector.len()).unwrap());
    let term = |set: u32| {
        let order = orders.as_ref().map_or(1.0, |orders| {
            orders.get(set.count_ones() as usize - 1).copied().unwrap_or(0.0)
        });
        let factor = |k: u64, j: usize| {
            if set >> j & 1 == 1 {
                each[j] * kernel((k * vector[j] % n) as f64 / n as f64)
            } else {
                1.0
            }
        };
        order
            * (0..n).map(|k| (0..vector.len()).map(|j| factor(k, j)).product::<f64>()).sum::<f64>()
            / n as f64
    };
    (1..1 << vector.len()).map(term).sum()
}

/// The smallest unit up to n / 2 whose score ties with the best.
fn slow_choice(n: u64, score: impl Fn(u64) -> f64) -> u64 {
    let units = (1..=(n / 2).max(1)).filter(|&a| Lattice::new(n, &[a]).is_ok());
    let scores: Vec<(u64, f64)> = units.map(|a| (a, score(a))).collect();
    let best = scores.iter().map(|&(_, score)| score).fold(f64::INFINITY, f64::min);
    scores.into_iter().find(|&(_, score)| score <= best * (1.0 + 1e-9)).unwrap().0
}

fn slow_search(dim: usize, n: u64, score: impl Fn(&[u64]) -> f64) -> Vec<u64> {
    (1..dim).fold(vec![1], |vector, _| {
        let component = slow_choice(n, |a| score(&[&vector[..], &[a]].concat()));
        [vector, vec![component]].concat()
    })
}

const KINDS: [&str; 5] =
    ["product:1/j^2", "product:1", "order:1,0.5", "order:0,1,0.3", "pod:l!:0.8^j"];

#[test]
fn published_merits() {
    let (lattice, ones) = (Lattice::fibonacci(13).unwrap(), weights("product:1"));
    for (criterion, merit) in
        [(Criterion::P2, 0.47586437), (Criterion::P4, 0.01073924), (Criterion::Sobolev, 0.00309377)]
    {
        assert!((lattice.merit(criterion, &ones).unwrap() - merit).abs() < 1e-8);
    }
    // The mean over all vectors, on which the median rule rests.
    let merit = |k: u64| {
        Lattice::new(13, &[1 + k / 12, 1 + k % 12])
            .unwrap()
            .worst_case_error(&ones)
            .unwrap()
            .powi(2)
    };
    assert!(((0..144).map(merit).sum::<f64>() / 144.0 - 0.00426086).abs() < 1e-8);
}

#[test]
fn most_random_vectors_are_good_and_a_few_are_bad() {
    let merit = |seed| {
        Lattice::random(6, 1021, qmc_core::Seed::new(seed))
            .unwrap()
            .merit(Criterion::Sobolev, &weights("product:1/j^2"))
            .unwrap()
    };
    let mut merits: Vec<f64> = (0..2000).map(merit).collect();
    merits.sort_by(f64::total_cmp);
    // Published: about 3e-6 and 3e-4.
    assert!((1e-6..9e-6).contains(&merits[1000]) && (1e-4..9e-4).contains(&merits[1980]));
}

#[test]
fn merits_equal_the_sum_over_sets() {
    for (&criterion, kind) in
        Criterion::ALL.iter().flat_map(|criterion| KINDS.map(|kind| (criterion, kind)))
    {
        for (n, vector) in [(1, [1, 1, 1, 1]), (30, [1, 7, 11, 13]), (1031, [1, 2, 3, 515])] {
            let merit = Lattice::new(n, &vector).unwrap().merit(criterion, &weights(kind)).unwrap();
            assert_near(merit, slow_merit(n, &vector, criterion, &weights(kind)), 1e-9);
        }
    }
}

/// In one dimension P_α is 2 ζ(α) / n^α, far below the rounding of its terms.
#[test]
fn tiny_merits_are_right_or_refused() {
    let merit =
        |n, criterion| Lattice::new(n, &[1]).unwrap().merit(criterion, &weights("product:1"));
    assert_near(
        merit(1_000_003, Criterion::P2).unwrap(),
        PI.powi(2) / 3.0 / 1_000_003f64.powi(2),
        1e-5,
    );
    assert_near(
        merit(100_003, Criterion::P4).unwrap(),
        PI.powi(4) / 45.0 / 100_003f64.powi(4),
        1e-5,
    );
    assert_near(
        merit(10_007, Criterion::P6).unwrap(),
        2.0 * PI.powi(6) / 945.0 / 10_007f64.powi(6),
        1e-5,
    );
    assert!(
        merit(1_000_003, Criterion::P6).unwrap_err().to_string().contains("too small to resolve")
    );
}

#[test]
fn published_searches() {
    for (n, kind, vector, merit) in [
        (1021, "product:1/j^2", [1, 374, 421, 220, 287, 462], 6.78202769e-7),
        (1021, "pod:l!:1/j^2", [1, 374, 421, 220, 449, 313], 1.61599758e-6),
        (1024, "product:1/j^2", [1, 275, 179, 319, 299, 451], 6.88257046e-7),
        (1024, "pod:l!:1/j^2", [1, 275, 179, 319, 109, 299], 1.61261644e-6),
    ] {
        let lattice = Search::new(6, n, weights(kind)).run().unwrap();
        assert_eq!(lattice.vector(), vector);
        assert_near(lattice.merit(Criterion::Sobolev, &weights(kind)).unwrap(), merit, 1e-8);
    }
    let product = weights("product:1/j^2");
    let embedded = Search::new(6, 1024, product.clone()).embedded_from(64).run().unwrap();
    assert_eq!(embedded.vector(), [1, 151, 463, 111, 327, 225]);
    for (n, merit) in [(64, 1.34224144e-4), (1024, 7.99931862e-7)] {
        assert_near(
            Lattice::new(n, embedded.vector())
                .unwrap()
                .merit(Criterion::Sobolev, &product)
                .unwrap(),
            merit,
            1e-8,
        );
    }
}

#[test]
fn the_fast_search_equals_the_slow_one_ties_included() {
    // The halves of these primes are odd, smooth and rough, so each way of transforming is used.
    for n in [1, 2, 3, 4, 5, 8, 31, 53, 61, 64, 107, 256] {
        for (&criterion, kind) in
            Criterion::ALL.iter().flat_map(|criterion| KINDS.map(|kind| (criterion, kind)))
        {
            // Beyond this, the slow merit has too few digits to see a tie.
            if matches!(criterion, Criterion::P4 | Criterion::P6) && n > 31 {
                continue;
            }
            let fast = Search::new(5, n, weights(kind)).criterion(criterion).run().unwrap();
            assert_eq!(
                fast.vector(),
                slow_search(5, n, |vector| slow_merit(n, vector, criterion, &weights(kind))),
                "{n}, {criterion:?}, {kind}"
            );
        }
    }
}

#[test]
fn the_embedded_search_equals_the_slow_one() {
    for (smallest, kind) in [(1, KINDS[0]), (8, KINDS[1]), (16, KINDS[2]), (32, KINDS[4])] {
        let merit = |n, vector: &[u64]| slow_merit(n, vector, Criterion::Sobolev, &weights(kind));
        let sizes = [1, 2, 4, 8, 16, 32, 64, 128].into_iter().filter(|&n| n >= smallest);
        let plain: Vec<_> =
            sizes.map(|n| (n, slow_search(4, n, |vector| merit(n, vector)))).collect();
        let worst = |vector: &[u64]| {
            plain
                .iter()
                .map(|(n, best)| merit(*n, vector) / merit(*n, &best[..vector.len()]))
                .fold(0.0, f64::max)
        };
        assert_eq!(
            Search::new(4, 128, weights(kind)).embedded_from(smallest).run().unwrap().vector(),
            slow_search(4, 128, worst),
            "{kind}"
        );
    }
}

/// The second component ties exactly with its inverse, by less than the transforms' rounding.
#[test]
fn ties_survive_rounding_at_large_sizes() {
    for n in [262_139, 1 << 20, 1_048_573, 2_097_143] {
        let a = Search::new(2, n, weights("product:1/j^2")).run().unwrap().vector()[1];
        let inverse = (1..n).find(|b| a * b % n == 1).unwrap();
        assert!(a <= inverse.min(n - inverse), "{n}: {a}, {inverse}");
    }
}

#[test]
fn the_korobov_search_equals_the_slow_one() {
    for (n, kind) in [(1, KINDS[0]), (100, KINDS[0]), (101, KINDS[4])] {
        let merit = |a| {
            slow_merit(
                n,
                Lattice::korobov(4, n, a).unwrap().vector(),
                Criterion::Sobolev,
                &weights(kind),
            )
        };
        let search =
            |candidates| Search::new(4, n, weights(kind)).korobov(candidates).run().unwrap();
        assert_eq!(search(u64::MAX), Lattice::korobov(4, n, slow_choice(n, merit)).unwrap());
        assert!(merit(search(8).vector()[1]) < 3.0 * merit(search(u64::MAX).vector()[1]));
    }
}

#[test]
fn the_built_in_vector_is_close_to_the_best_at_each_size() {
    let (product, embedded) = (weights("product:1/j^2"), Lattice::embedded(1024).unwrap());
    assert_eq!(embedded.capacity(), 1 << 22);
    for n in [1 << 6, 1 << 10, 1 << 13] {
        let error = |lattice: Lattice| lattice.worst_case_error(&product).unwrap();
        let ratio = error(Lattice::new(n, embedded.vector()).unwrap())
            / error(Search::new(1024, n, product.clone()).run().unwrap());
        assert!(ratio < 1.6, "{n}: {ratio}");
    }
}

#[test]
fn progress_runs_up_to_its_total() {
    let search = Search::new(3, 64, weights("product:1"));
    for search in [search.clone(), search.clone().embedded_from(8), search.korobov(5)] {
        let mut calls = Vec::new();
        let watch = |now: qmc_core::Progress| {
            calls.push((now.done, now.planned));
            ControlFlow::Continue(())
        };
        search.run_with_progress(watch).unwrap();
        let cancelled = search.run_with_progress(|_| ControlFlow::Break(()));
        assert!(matches!(cancelled, Err(qmc_core::Error::Cancelled)));
        assert!(
            calls.is_sorted() && calls.last().is_some_and(|(done, total)| done == total),
            "{calls:?}"
        );
    }
}

#[test]
fn weights_are_read_as_written() {
    for (text, expected) in [
        ("product:1/j^2", [1.0, 0.25, 1.0 / 9.0]),
        ("Product: j**-2", [1.0, 0.25, 1.0 / 9.0]),
        ("product:0.7,0.5,0.2,0.1", [0.7, 0.5, 0.2]),
        ("product:3*0.5^j", [1.5, 0.75, 0.375]),
        ("product:2^-j/j!", [0.5, 0.125, 1.0 / 48.0]),
        ("product:1e-1", [0.1; 3]),
    ] {
        weights(text)
            .coordinates(3)
            .unwrap()
            .into_iter()
            .zip(expected)
            .for_each(|(got, wanted)| assert_near(got, wanted, 1e-15));
    }
    assert_eq!(weights("pod:1,2:0.5,0.25"), Weights::pod(&[1.0, 2.0], &[0.5, 0.25]).unwrap());
    // 300! overflows, and the search must not.
    assert_eq!(Search::new(300, 64, weights("pod:l!:1/j^2")).run().unwrap().dim(), 300);
}

#[test]
fn bad_searches_are_refused() {
    for text in [
        "1/j^2",
        "product:",
        "product:0.5,-1",
        "product:-1",
        "product:1/0",
        "product:nan",
        "order:j+1",
        "pod:1",
    ] {
        assert!(
            matches!(text.parse::<Weights>(), Err(Error::Invalid { what: "weights", .. })),
            "{text}"
        );
    }
    let search = |dim, n, text| Search::new(dim, n, weights(text));
    for (search, expected) in [
        (search(2, 1000, "product:1"), "use 997 or 1009"),
        (search(2, 0, "product:1"), "it is 0"),
        (search(0, 8, "product:1"), "it is 0"),
        (search(2, 1 << 40, "product:1"), "at most 134217728"),
        (search(2, 1021, "product:1").embedded_from(64), "needs powers of 2"),
        (search(3, 8, "product:1,1"), "there are 2 for 3 coordinates"),
        (search(900, 8, "product:10").criterion(Criterion::P2), "overflows"),
        (search(50_000, 1 << 27, "product:1"), "too long"),
        (search(100, 1 << 24, "product:1").korobov(u64::MAX), "too long"),
    ] {
        let message = search.run().unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_text_is_refused_or_gives_valid_weights(text in "(product|order|pod:l!):(j|l!|0|2|0\\.5|1e300|[-*/^,]){0,7}") {
        if let Ok(values) = text.parse::<Weights>().and_then(|weights| weights.coordinates(2)) {
            prop_assert!(values.iter().all(|weight| (0.0..=f64::MAX).contains(weight)));
        }
    }
}
