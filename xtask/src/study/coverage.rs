use anyhow::Result;
use rayon::prelude::*;
use rqmc::{
    Guards, Integrand, Integration, IntervalKind, Method, Randomize, Sampling, Seed,
    testfns::{self, Ridge, TestFunction},
};

use super::{Finding, Study};

const POOL: usize = 10_000;
const TRIALS: u64 = 1000;
/// Covering less often than this is evidence that the true coverage is below 94%.
const PASS: u64 = 927;
const REPLICATES: [usize; 4] = [5, 10, 20, 30];
/// With the failures that the survey counts.
const KINDS: [(&str, IntervalKind, u32); 3] = [
    ("Student's t", IntervalKind::Student, 3),
    ("bootstrap t", IntervalKind::BootstrapT, 81),
    ("percentile bootstrap", IntervalKind::Percentile, 1689),
];

pub(super) fn run(seed: u64, quick: bool) -> Result<Study> {
    let method = "The cases in which under 927 of 1000 intervals at the level 95% hold the integral. Each interval takes\n\
                  R replicates from a pool of 10000. The cases are 6 integrands, 5 kinds of points, 4 values of R,\n\
                  s = 4 to 32 and n = 2^6 to 2^14, or with --quick only s = 4 and n = 2^6.";
    let (dims, sizes): (&[usize], &[u32]) =
        if quick { (&[4], &[6]) } else { (&[4, 8, 16, 32], &[6, 8, 10, 12, 14]) };
    let (mut failures, mut cases) = ([[0.0; REPLICATES.len()]; KINDS.len()], 0);
    let mut misses = Vec::new();
    for &dim in dims {
        for function in integrands(dim)? {
            eprintln!("{}, s = {dim}", function.name());
            for ((points, sampling), m) in
                points().iter().flat_map(|p| sizes.iter().map(move |m| (p, m)))
            {
                let seed = Seed::new(seed).child(cases);
                let pool = pool(&function, sampling, 1 << m, seed)?;
                for (column, replicates) in REPLICATES.into_iter().enumerate() {
                    for (row, (_, kind, _)) in failures.iter_mut().zip(KINDS) {
                        let hits = hits(&pool, replicates, kind, TRIALS, seed)?;
                        row[column] += f64::from(u8::from(hits < PASS));
                        if hits < PASS && kind == IntervalKind::Student {
                            let case = format!(
                                "{}, s = {dim}, {points}, n = 2^{m}, R = {replicates}",
                                function.name()
                            );
                            misses.push(Finding::new(
                                format!("Student's t on {case}: hits"),
                                "",
                                hits as f64,
                            ));
                        }
                    }
                    cases += 1;
                }
            }
        }
    }
    let mut findings = Vec::new();
    for (row, (name, _, published)) in failures.into_iter().zip(KINDS) {
        let claim = format!("{published} of 2400");
        findings.push(Finding::new(format!("{name}, of {cases} cases"), claim, row.iter().sum()));
        let parts = REPLICATES.into_iter().zip(row);
        findings
            .extend(parts.map(|(r, count)| Finding::new(format!("{name}, R = {r}"), "", count)));
    }
    findings.extend(misses);
    Ok(Study::new(method, findings))
}

fn integrands(dim: usize) -> Result<Vec<TestFunction>> {
    let ridges = [Ridge::PieceLinGauss, Ridge::IndSumNormal, Ridge::SmoothGauss, Ridge::JohnsonSu];
    let ridges = ridges.into_iter().map(|ridge| ridge.function(dim));
    Ok(ridges.chain([testfns::sum_ueu(dim), testfns::mc2(dim)]).collect::<Result<_, _>>()?)
}

fn points() -> [(&'static str, Sampling); 5] {
    [
        ("lattice", Sampling::new(Method::Lattice)),
        ("folded lattice", Sampling::new(Method::Lattice).baker(true)),
        ("digital shift", Sampling::default().randomize(Randomize::DigitalShift)),
        ("lms", Sampling::default()),
        ("nus", Sampling::default().randomize(Randomize::Nested)),
    ]
}

/// The errors of many replicates.
fn pool(function: &TestFunction, sampling: &Sampling, n: u64, seed: Seed) -> Result<Vec<f64>> {
    let job = Integration::new(function).sampler(sampling.sampler(function.dim(), Some(n))?);
    let estimate = job.n(n).guards(Guards::Off).replicates(POOL).seed(seed.word(0)).run()?;
    Ok(estimate.outputs()[0].replicate_means().iter().map(|mean| mean - function.mean()).collect())
}

/// How many intervals hold 0. Each takes distinct members of the pool, the same for every kind.
fn hits(
    pool: &[f64],
    replicates: usize,
    kind: IntervalKind,
    trials: u64,
    seed: Seed,
) -> Result<u64> {
    let trial = |trial| {
        let (seed, mut chosen) = (seed.child(trial), Vec::new());
        let mut draws = (1..).map(|k| seed.below(k, pool.len() as u64) as usize);
        while chosen.len() < replicates {
            chosen.extend(draws.find(|index| !chosen.contains(index)));
        }
        let errors = Vec::from_iter(chosen.into_iter().map(|index| pool[index]));
        Ok(u64::from(kind.interval(&errors, 0.95, seed.word(0))?.contains(0.0)))
    };
    (0..trials).into_par_iter().map(trial).sum()
}

/// The errors are nearly normal here, so five replicates cover 95% and about 84% of the time. Each
/// range is four standard errors to a side.
#[test]
fn with_five_replicates_only_the_percentile_bootstrap_is_too_narrow() {
    let (function, seed) = (testfns::sum_ueu(4).unwrap(), Seed::new(1));
    let pool = pool(&function, &points()[4].1, 64, seed).unwrap();
    let hits = |kind| hits(&pool, 5, kind, 500, seed).unwrap();
    assert!((455..=495).contains(&hits(IntervalKind::Student)));
    assert!((387..=453).contains(&hits(IntervalKind::Percentile)));
}
