//! Every scramble, in many bases: its structure by counting, and its statistics against theory.

use std::collections::HashSet;

use qmc_core::{DigitalSequence, PointSet, Radix, Randomization, Seed, contract};
use qmc_digital::{DigitalNet, Halton, Interlaced};
use qmc_scramble::{Coarse, DigitalShift, Hashed, LinearMatrix, Nested, Permute, StoredNested};

const NESTED: [&str; 3] = ["nus", "stored", "hashed"];
const ALL: [&str; 7] = ["nus", "stored", "hashed", "lms", "coarse", "permute", "shift"];

fn scramble<'a>(
    name: &str,
    points: &'a dyn DigitalSequence,
    seed: u64,
) -> impl DigitalSequence + use<'a> {
    let seed = Seed::new(seed);
    let scrambled = match name {
        "nus" => Nested.randomize(points, seed),
        // A small tree, so that digits both in it and past it are tested.
        "stored" => StoredNested::new(10).randomize(points, seed),
        "hashed" => Hashed.randomize(points, seed),
        "lms" => LinearMatrix.randomize(points, seed),
        "coarse" => Coarse.randomize(points, seed),
        "permute" => Permute.randomize(points, seed),
        _ => DigitalShift.randomize(points, seed),
    };
    scrambled.unwrap()
}

fn rows(points: &impl PointSet, start: u64, count: usize) -> Vec<f64> {
    let mut rows = vec![0.0; count * points.dim()];
    points.fill_rows(start, &mut rows).unwrap();
    rows
}

/// Whether the boxes with these numbers of cuts along each side all hold as many points.
fn is_balanced(rows: &[f64], cuts: &[u32]) -> bool {
    let mut counts = vec![0; cuts.iter().product::<u32>() as usize];
    for x in rows.chunks(cuts.len()) {
        // Unscrambled points lie on the edges of boxes, up to rounding.
        counts[x
            .iter()
            .zip(cuts)
            .fold(0, |cell, (x, &cuts)| cell * cuts + (x * f64::from(cuts) + 1e-12) as u32)
            as usize] += 1;
    }
    counts.iter().all(|&count| count == counts[0])
}

/// A sequence that offers nothing but its digits, as a downstream one may.
struct Opaque<'a>(&'a dyn DigitalSequence);

impl PointSet for Opaque<'_> {
    fn dim(&self) -> usize {
        self.0.dim()
    }
    fn capacity(&self) -> u64 {
        self.0.capacity()
    }
    fn point(&self, index: u64, out: &mut [f64]) {
        self.0.point(index, out);
    }
}

impl DigitalSequence for Opaque<'_> {
    fn radix(&self, coordinate: usize) -> Radix {
        self.0.radix(coordinate)
    }
    fn word(&self, index: u64, coordinate: usize) -> u64 {
        self.0.word(index, coordinate)
    }
    fn degree(&self, coordinate: usize) -> Option<u32> {
        self.0.degree(coordinate)
    }
}

#[test]
fn nets_stay_nets() {
    for (base, m) in [(2u32, 8), (3, 5), (4, 4), (8, 3), (9, 3)] {
        let net = DigitalNet::faure(3.min(base as usize), Some(base)).unwrap();
        let n = base.pow(m) as usize;
        let after = ALL.map(|name| (name, rows(&scramble(name, &net, 1), 5 * n as u64, n)));
        for (name, points) in after.into_iter().chain([("none", rows(&net, 5 * n as u64, n))]) {
            for (a, b) in (0..=m).flat_map(|a| (0..=m - a).map(move |b| (a, b))) {
                let cuts = [a, b, m - a - b].map(|k| base.pow(k));
                assert!(is_balanced(&points, &cuts[..net.dim()]), "{name}, base {base}, {cuts:?}");
            }
        }
    }
}

#[test]
fn halton_points_stay_stratified() {
    let halton = Halton::new(3).unwrap().with_faure_permutations();
    let (large, decimal) =
        (Halton::van_der_corput(1031).unwrap(), Halton::van_der_corput(10).unwrap());
    for name in ALL {
        assert!(is_balanced(&rows(&scramble(name, &halton, 1), 7, 360), &[8, 9, 5]), "{name}");
        assert!(is_balanced(&rows(&scramble(name, &large, 1), 7, 1031), &[1031]), "{name}");
        assert!(is_balanced(&rows(&scramble(name, &decimal, 1), 7, 1000), &[1000]), "{name}");
    }
}

#[test]
fn the_coarse_scramble_keeps_whole_blocks_and_no_more() {
    // The degrees are 1, 1, 2, 3 and 1, 1, 1, 2.
    for (net, kept, lost) in [
        (DigitalNet::sobol(4), [2, 1, 16, 8], [1, 1, 1, 16]),
        (DigitalNet::niederreiter(4, 3), [3, 1, 3, 81], [1, 1, 1, 27]),
    ] {
        let net = net.unwrap();
        let holds = |seed, cuts: &[u32; 4]| {
            is_balanced(
                &rows(&scramble("coarse", &net, seed), 0, cuts.iter().product::<u32>() as usize),
                cuts,
            )
        };
        assert!((0..40).all(|seed| holds(seed, &kept)));
        assert!(!(0..40).all(|seed| holds(seed, &lost)));
    }
    assert!(
        Coarse
            .randomize(DigitalNet::polynomial_lattice(2, 25, &[1]).unwrap(), Seed::new(1))
            .is_err()
    );
}

#[test]
fn fast_paths_keep_the_contract_and_equal_the_general_one() {
    let sequences: [Box<dyn DigitalSequence>; 7] = [
        Box::new(DigitalNet::sobol(9).unwrap()),
        Box::new(DigitalNet::niederreiter(5, 4).unwrap()),
        Box::new(DigitalNet::niederreiter(4, 3).unwrap()),
        Box::new(Halton::new(4).unwrap()),
        Box::new(Halton::van_der_corput(104_729).unwrap()),
        Box::new(Halton::van_der_corput(1031).unwrap()),
        Box::new(Halton::van_der_corput(6).unwrap()),
    ];
    for (k, points) in sequences.iter().enumerate() {
        for name in ALL {
            let fast = scramble(name, points, 1);
            contract::check_digital_sequence(&fast)
                .unwrap_or_else(|why| panic!("{name}, {k}: {why}"));
            assert!(
                rows(&fast, 1000, 300) == rows(&scramble(name, &Opaque(points), 1), 1000, 300),
                "{name}, {k}"
            );
        }
    }
    for name in ["nus", "lms"] {
        contract::check_digital_sequence(
            &Interlaced::new(scramble(name, &sequences[0], 1), 3).unwrap(),
        )
        .unwrap();
    }
}

/// The mean and its standard error.
fn mean(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, values.iter().map(|x| (x - mean).powi(2)).sum::<f64>().sqrt() / values.len() as f64)
}

/// Errors in the mean of the last coordinate over n points.
fn errors(name: &str, points: &dyn DigitalSequence, n: usize, replicates: u64) -> Vec<f64> {
    let error = |seed| {
        rows(&scramble(name, points, seed), 0, n)
            .iter()
            .rev()
            .step_by(points.dim())
            .map(|x| x - 0.5)
            .sum::<f64>()
    };
    (0..replicates).map(|seed| error(seed) / n as f64).collect()
}

fn assert_variance(errors: &[f64], wanted: f64, label: &str) {
    let (bias, bias_error) = mean(errors);
    let (ratio, error) = mean(&errors.iter().map(|x| x * x / wanted).collect::<Vec<_>>());
    assert!(bias.abs() < 4.0 * bias_error, "{label}: bias {bias}");
    assert!((ratio - 1.0).abs() < 4.0 * error && error < 0.06, "{label}: {ratio} ± {error}");
}

#[test]
fn nested_and_linear_scrambles_have_the_variance_of_stratification() {
    for (base, n) in [(2, 16), (3, 9), (4, 16), (9, 9)] {
        let net = DigitalNet::faure(1, Some(base)).unwrap();
        for name in NESTED.into_iter().chain(["lms"]) {
            assert_variance(
                &errors(name, &net, n, 8000),
                1.0 / (12.0 * (n as f64).powi(3)),
                &format!("{name} in base {base}"),
            );
        }
    }
}

#[test]
fn their_kurtoses_are_very_different() {
    let net = DigitalNet::sobol(1).unwrap();
    let kurtosis = |name| {
        let errors = errors(name, &net, 256, 20_000);
        let moment =
            |power| errors.iter().map(|x| x.powi(power)).sum::<f64>() / errors.len() as f64;
        moment(4) / moment(2).powi(2)
    };
    // A mean of 256 independent uniform errors has kurtosis 3 - 1.2 / 256; its estimate has a
    // standard error of 0.035. That of the linear scramble is of order n.
    assert!(["nus", "stored"].into_iter().all(|name| (kurtosis(name) - 3.0).abs() < 0.15));
    assert!(kurtosis("lms") > 100.0);
}

#[test]
fn the_coarse_scramble_has_its_known_variance() {
    assert_variance(
        &errors("coarse", &DigitalNet::sobol(4).unwrap(), 16, 20_000),
        6.9936e-5,
        "coarse",
    );
}

/// Taking n of b strata without replacement.
#[test]
fn large_bases_have_uniform_permutations() {
    let (points, b, n) = (Halton::van_der_corput(1031).unwrap(), 1031.0, 700.0);
    let between = (1.0 - 1.0 / (b * b)) / 12.0 / n * (b - n) / (b - 1.0);
    assert_variance(&errors("nus", &points, 700, 1500), between + 1.0 / (12.0 * b * b * n), "nus");
    assert_variance(
        &errors("permute", &points, 700, 1500),
        between + 1.0 / (12.0 * b * b),
        "permute",
    );
}

#[test]
fn only_linear_scrambles_keep_sums_of_words() {
    let net = DigitalNet::sobol(3).unwrap();
    for name in ALL {
        for seed in 0..20 {
            let points = scramble(name, &net, seed);
            assert_eq!(
                (0..4).fold(0, |sum, index| sum ^ points.word(index, 2)) != 0,
                NESTED.contains(&name),
                "{name}"
            );
        }
    }
}

/// The flips of the nodes along many paths, over 256 seeds. If two nodes shared their bit, or one
/// were not random, some flips would be equal, opposite or unbalanced.
#[test]
fn every_node_of_the_binary_tree_has_a_bit_of_its_own() {
    let net = DigitalNet::sobol(1).unwrap();
    let sparse = (0..52).flat_map(|a| [1 << a, 1 << a | 1, 3 << a & ((1 << 52) - 1)]);
    let indices: Vec<u64> =
        (0..40).chain(sparse).chain((0..20).map(|k| Seed::new(0).word(k) >> 12)).collect();
    for name in ["nus", "stored"] {
        let scrambles: Vec<_> = (0..256).map(|seed| scramble(name, &net, seed)).collect();
        let (mut nodes, mut histories) = (std::collections::HashMap::new(), HashSet::new());
        for &index in &indices {
            let word = net.word(index, 0);
            let flips: Vec<u64> =
                scrambles.iter().map(|points| points.word(index, 0) ^ word).collect();
            for bit in 0..52 {
                let history: Vec<bool> = flips.iter().map(|flips| flips >> bit & 1 == 1).collect();
                // 6 standard deviations, for 5000 nodes.
                assert!(history.iter().filter(|&&flip| flip).count().abs_diff(128) < 48);
                match nodes.insert((bit, word >> (bit + 1)), history.clone()) {
                    Some(earlier) => {
                        assert_eq!(earlier, history, "{name}: a node has two permutations")
                    }
                    None => assert!(
                        histories.insert(
                            history.iter().map(|&flip| flip ^ history[0]).collect::<Vec<_>>()
                        ),
                        "{name}"
                    ),
                }
            }
        }
        assert!(nodes.len() > 4000);
    }
}

/// The root, two of its children and a deep node: each has 6 permutations, and any two are
/// independent.
#[test]
fn ternary_nodes_have_independent_uniform_permutations() {
    const SEEDS: u64 = 3600;
    let net = DigitalNet::faure(1, Some(3)).unwrap();
    for name in ["nus", "stored"] {
        let permutations = |seed| {
            let points = scramble(name, &net, seed);
            [(0, 0), (1, 0), (1, 2), (2, 0), (9, 0), (9, 2)].map(|(depth, path): (u32, u64)| {
                let image = |digit: u64| {
                    net.radix(0)
                        .unpack(points.word(path + digit * 3u64.pow(depth), 0), &mut [0; 52])
                        [depth as usize]
                };
                (2 * image(0) + u32::from(image(1) > image(2))) as usize
            })
        };
        let draws: Vec<_> = (0..SEEDS).map(permutations).collect();
        for (a, b) in (0..6).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let mut counts = [0.0f64; 36];
            draws.iter().for_each(|draw| counts[6 * draw[a] + draw[b]] += 1.0);
            // Pearson's statistic has 35 degrees of freedom, and passes 80 once in 40000 times.
            assert!(
                counts.iter().map(|count| (count - 100.0).powi(2) / 100.0).sum::<f64>() < 80.0,
                "{name}: {a}, {b}"
            );
        }
    }
}

#[test]
fn a_stored_tree_that_would_not_fit_is_refused() {
    let error = StoredNested::new(1 << 40)
        .randomize(DigitalNet::sobol(2).unwrap(), Seed::new(1))
        .unwrap_err();
    assert!(error.to_string().contains("use the keyed form"));
}
