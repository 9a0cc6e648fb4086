use anyhow::Result;
use rqmc::{Method, Randomize, Sampling};

use super::{Finding, Study, rate, variance};

pub(super) fn run(seed: u64) -> Result<Study> {
    let sobol = |randomize| Sampling::new(Method::Sobol).randomize(randomize);
    // The variance under the linear scramble comes from draws that are as rare as 1 in n.
    let cases = [
        ("Monte Carlo", Method::MonteCarlo.into(), 1000, -1),
        ("Sobol', shifted modulo 1", sobol(Randomize::Shift), 1000, -2),
        ("Sobol', digitally shifted", sobol(Randomize::DigitalShift), 1000, -2),
        ("Sobol', linear scramble", sobol(Randomize::LinearMatrix), 50_000, -3),
        ("Sobol', nested scramble", sobol(Randomize::Nested), 1000, -3),
        ("Sobol', hashed scramble", sobol(Randomize::Hashed), 1000, -3),
        ("Sobol', nested, interlaced by 2", sobol(Randomize::Nested).interlace(2), 1000, -5),
        ("Lattice, shifted", Method::Lattice.into(), 1000, -2),
        ("Lattice, shifted and folded", Sampling::new(Method::Lattice).baker(true), 1000, -4),
    ];
    let measure = |(name, sampling, replicates, claim): (&str, Sampling, usize, i32)| {
        let job = || rqmc::integrate(1, |x| x[0] * x[0].exp()).method(sampling.clone());
        let slope = rate((5..=11).map(|m| 1 << m), |n| variance(job(), n, replicates, seed))?;
        Ok(Finding::new(name, format!("near {claim}"), slope))
    };
    Ok(Study {
        headline: None,
        method: "The power of n in the variance for f(x) = x exp(x), fitted over n = 2^5 to 2^11.",
        findings: cases.into_iter().map(measure).collect::<Result<_>>()?,
    })
}

#[test]
fn every_rate_is_near_its_claim() {
    for finding in run(1).unwrap().findings {
        let claim: f64 = finding.claim.trim_start_matches("near ").parse().unwrap();
        // "Near" allows one factor of log n, which is worth 0.2 over these sizes.
        assert!((finding.measured - claim).abs() < 0.3, "{finding:?}");
    }
}
