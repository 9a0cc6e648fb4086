use anyhow::Result;
use rqmc::{PointSet, Randomization, Randomize, Sampler, digital::DigitalNet, scramble::Nested};

use super::{Finding, Study, rate, variance};

const REPLICATES: usize = 300;

/// Every second point.
struct Thinned<P>(P);

impl<P: PointSet> PointSet for Thinned<P> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn capacity(&self) -> u64 {
        self.0.capacity() / 2
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        self.0.point(2 * index, out);
    }
}

pub(super) fn run(seed: u64) -> Result<Study> {
    let job = || rqmc::integrate(2, |x| x[0].exp() + x[1].exp());
    let from =
        |start, n| variance(job().randomize(Randomize::Nested).start(start), n, REPLICATES, seed);
    let thinned =
        Sampler::from_fn(|seed| Ok(Thinned(Nested.randomize(DigitalNet::sobol(2)?, seed)?)))?;
    let thinned = |n| variance(job().sampler(thinned.clone()), n, REPLICATES, seed);
    let sizes = || (5..=11).map(|m| 1 << m);
    let findings = vec![
        Finding::new("Power of n, points as designed", "near -3", rate(sizes(), |n| from(0, n))?),
        Finding::new("Power of n, first point dropped", "near -2", rate(sizes(), |n| from(1, n))?),
        Finding::new("Power of n, every second point", "harmed", rate(sizes(), thinned)?),
        Finding::new(
            "Variance at n = 1000 over that at 1024",
            "far above 1",
            from(0, 1000)? / from(0, 1024)?,
        ),
        Finding::new(
            "Variance at n = 1000 over that at 512",
            "can be above 1",
            from(0, 1000)? / from(0, 512)?,
        ),
    ];
    let method = "Nested scrambling of Sobol' points for f(x) = exp(x1) + exp(x2), from 300 replicates.\n\
                  Powers of n in the variance are fitted over n = 2^5 to 2^11.";
    Ok(Study::new(method, findings))
}

#[test]
fn every_pitfall_shows() {
    let measured: Vec<f64> =
        run(1).unwrap().findings.iter().map(|finding| finding.measured).collect();
    for (measured, power) in measured.iter().zip([-3.0, -2.0, 0.0]) {
        assert!((measured - power).abs() < 0.3, "{measured}");
    }
    assert!(measured[3] > 10.0 && measured[4] > 1.0, "{measured:?}");
}
