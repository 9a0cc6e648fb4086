use anyhow::Result;
use rqmc::{Integrand, Integration, IntervalKind, Method, Sampling, Seed, testfns};

use super::{Finding, Study};

pub(super) fn run(seed: u64) -> Result<Study> {
    let method = "The mean squared error of the mean of 11 replicates over that of their median, from 1000 runs.\n\
                  Above 1, the median is the better.";
    Ok(Study::new(method, findings(seed, 1000, &[6, 10, 14])?))
}

fn findings(seed: u64, runs: u64, sizes: &[u32]) -> Result<Vec<Finding>> {
    let (smooth, circuit) = (testfns::sum_ueu(1)?, testfns::otl_circuit());
    let folded = Sampling::new(Method::RandomLattice).baker(true);
    let cases = [
        ("x exp(x), linear scramble", &smooth, Sampling::default()),
        ("OTL circuit, linear scramble", &circuit, Sampling::default()),
        ("OTL circuit, random lattices", &circuit, folded),
    ];
    let mut findings = Vec::new();
    for ((name, function, sampling), &m) in
        cases.iter().flat_map(|case| sizes.iter().map(move |m| (case, m)))
    {
        let (sampler, mut squares) = (sampling.sampler(function.dim(), Some(1 << m))?, [0.0; 2]);
        for run in 0..runs {
            let job =
                Integration::new(function).sampler(sampler.clone()).interval(IntervalKind::Median);
            let estimate = job.n(1 << m).replicates(11).seed(Seed::new(seed).word(run)).run()?;
            let errors = [estimate.mean(), estimate.value()].map(|value| value - function.mean());
            squares = [0, 1].map(|k| squares[k] + errors[k] * errors[k]);
        }
        findings.push(Finding::new(
            format!("{name}, n = 2^{m}"),
            "above 1 for large n",
            squares[0] / squares[1],
        ));
    }
    Ok(findings)
}

#[test]
fn the_median_overtakes_the_mean() {
    for finding in findings(1, 300, &[12]).unwrap() {
        assert!(finding.measured > 1.0, "{finding:?}");
    }
}
