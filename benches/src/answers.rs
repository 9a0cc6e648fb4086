//! Whole problems, on one thread and with their set-up. `peers/answers.py` has the same ones.

use std::hint::black_box;

use rqmc::{
    Distribution, Error, Integrand, Integration, IntervalKind, Method, PointSet, Sampling,
    stats::Sensitivity,
    testfns,
    transform::{BoxProbability, Construction, Factorization, Gaussian},
};

use crate::Workload;

const SEEDS: [u64; 3] = [1, 2, 3];

pub(crate) fn workloads() -> Vec<Workload> {
    // QMCPy's intervals are at 99%, and SciPy's error is three standard errors of ten replicates.
    let keister = |kind| move || solve(testfns::keister(6)?, kind, 0.99, 1e-4, -2.327303729298);
    let asian = |kind| {
        move || {
            solve(
                testfns::asian_call(Construction::PrincipalComponents)?,
                kind,
                0.99,
                2e-5,
                6.057894,
            )
        }
    };
    let probability = || solve(normal_box()?, IntervalKind::Student, 0.98504, 1e-5, 0.6274506);
    let indices = || {
        let job =
            Integration::new(testfns::wing_weight()).n(1 << 16).replicates(1).seed(1).threads(1);
        job.run_sensitivity(&Sensitivity::new()).map(|analysis| drop(black_box(analysis)))
    };
    vec![
        Workload::new("tolerance/keister", 1, move || Ok(keister(IntervalKind::Student))),
        Workload::new("decay/keister", 1, move || Ok(keister(IntervalKind::Decay))),
        Workload::new("tolerance/asian-call", 1, move || Ok(asian(IntervalKind::Student))),
        Workload::new("decay/asian-call", 1, move || Ok(asian(IntervalKind::Decay))),
        Workload::new("probability/normal-20", 1, move || Ok(probability)),
        Workload::new("sensitivity/wing-weight", 1, move || Ok(indices)),
        quantiles("gamma", || Distribution::gamma(2.5, 1.0)),
        quantiles("beta", || Distribution::beta(2.0, 5.0)),
        quantiles("student-t", || Distribution::student_t(5.0)),
        quantiles("truncated-normal", || Distribution::truncated_normal(1.0, 2.0, 0.0, 9.0)),
        quantiles("poisson", || Distribution::poisson(30.0)),
    ]
}

/// A run only counts if it is right, as the peers' must be.
fn solve(
    f: impl Integrand,
    kind: IntervalKind,
    level: f64,
    tolerance: f64,
    exact: f64,
) -> Result<(), Error> {
    for seed in SEEDS {
        let estimate = Integration::new(&f)
            .interval(kind)
            .level(level)
            .abs_tol(tolerance)
            .seed(seed)
            .threads(1)
            .run()?;
        if estimate.missed_tolerance() || (estimate.mean() - exact).abs() > tolerance {
            return Err(Error::invalid("benchmark", format!("it gave {estimate}, not {exact}")));
        }
    }
    Ok(())
}

fn normal_box() -> Result<BoxProbability, Error> {
    let covariance =
        Vec::from_iter((0..400).map(|k: i32| 0.3 + 0.7 * 0.6f64.powi((k / 20 - k % 20).abs())));
    let upper = Vec::from_iter((0..20).map(|j| 1.0 + f64::from(j) / 10.0));
    let x = Gaussian::new(&[0.0; 20], &covariance, Factorization::Cholesky)?;
    BoxProbability::normal(&x, &[f64::NEG_INFINITY; 20], &upper)
}

/// Each run builds its tables anew, and allocates its result.
fn quantiles(name: &str, make: fn() -> Result<Distribution, Error>) -> Workload {
    const COUNT: usize = 1_000_000;
    Workload::new(format!("quantile/{name}"), COUNT, move || {
        let mut chances = vec![0.0; COUNT];
        Sampling::new(Method::MonteCarlo)
            .sampler(1, None)?
            .replicate(1, 0)?
            .fill_rows(0, &mut chances)?;
        Ok(move || make().map(|law| law.invert(black_box(&mut chances.clone()))))
    })
}
