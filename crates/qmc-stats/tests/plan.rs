//! Estimates against exact arithmetic, on points whose values are known in advance.

use std::sync::atomic::{AtomicU64, Ordering};

use qmc_core::{Block, Error, Integrand, IntegrandError, PointSet, Sampler, Seed, Warning};
use qmc_stats::{Estimate, Plan};

/// Random multiples of 2^-32, whose sums are exact in integers.
struct Random(Seed);

const STEPS: f64 = (1u64 << 32) as f64;

impl PointSet for Random {
    fn dim(&self) -> usize {
        1
    }
    fn capacity(&self) -> u64 {
        1 << 60
    }
    fn point(&self, index: u64, out: &mut [f64]) {
        out[0] = (self.0.word(index) >> 32) as f64 / STEPS;
    }
}

fn sampler() -> Sampler {
    Sampler::from_fn(|seed| Ok(Random(seed))).unwrap()
}

struct Function<F>(F);

impl<F: Fn(f64) -> Result<f64, IntegrandError> + Sync> Integrand for Function<F> {
    fn dim(&self) -> usize {
        1
    }
    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        for (x, y) in points.rows().zip(values.rows()) {
            y[0] = self.0(x[0])?;
            // An integrand may use its points as working space.
            x[0] = -1.0;
        }
        Ok(())
    }
}

fn run(plan: &Plan, f: impl Fn(f64) -> f64 + Sync) -> Result<Estimate, Error> {
    plan.run(&Function(|x| Ok(f(x))), &sampler())
}

fn values(replicate: usize, start: u64, n: usize) -> Vec<f64> {
    let mut values = vec![0.0; n];
    sampler().replicate(1, replicate).unwrap().fill_rows(start, &mut values).unwrap();
    values
}

fn thread_counts() -> &'static [usize] {
    if cfg!(feature = "threads") { &[1, 2, 3, 16] } else { &[1] }
}

/// The standard error of a mean of these values, by the two-pass formula.
fn std_error(values: &[f64]) -> f64 {
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    (values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (n - 1.0) / n).sqrt()
}

#[test]
fn every_figure_matches_its_definition() {
    for (start, n) in [(0, 1), (5, 7), (0, 1024), (1000, 5001)] {
        let estimate = run(&Plan::new().start(start).n(n).replicates(8).seed(1), |x| x).unwrap();
        let all: Vec<Vec<f64>> = (0..8).map(|r| values(r, start, n as usize)).collect();
        let means: Vec<f64> = all.iter().map(|x| x.iter().sum::<f64>() / n as f64).collect();
        let output = &estimate.outputs()[0];
        assert_eq!(output.replicate_means(), means);
        assert_eq!(output.mean(), all.concat().iter().sum::<f64>() / (8 * n) as f64);
        let ratio = (std_error(&all.concat()) / std_error(&means)).powi(2);
        assert!((output.std_error() / std_error(&means) - 1.0).abs() < 1e-12);
        assert!((output.variance_ratio().unwrap() / ratio - 1.0).abs() < 1e-11);
    }
}

#[test]
fn the_interval_is_two_sided() {
    for (level, t) in [(0.95, 2.364624252), (0.99, 3.499483297)] {
        let estimate = run(&Plan::new().n(16).replicates(8).level(level).seed(1), |x| x).unwrap();
        let interval = estimate.interval().unwrap();
        for half_width in [interval.upper - estimate.mean(), estimate.mean() - interval.lower] {
            assert!((half_width / estimate.std_error() - t).abs() < 1e-9);
        }
    }
}

#[test]
fn rounding_stays_below_the_sampling_error() {
    // Each value is exact, and a plain running sum of them would lose 17 bits.
    const OFFSET: f64 = (1 << 20) as f64;
    let plan = Plan::new().n(1 << 17).replicates(2).seed(1);
    let (plain, offset) = (run(&plan, |x| x).unwrap(), run(&plan, |x| OFFSET + x).unwrap());
    assert_eq!(offset.mean(), OFFSET + plain.mean());
    let [plain, offset] =
        [plain, offset].map(|estimate| estimate.outputs()[0].monte_carlo_std_error());
    assert!((offset / plain - 1.0).abs() < 1e-9);
}

#[test]
fn tiny_and_huge_values_keep_their_error_bars() {
    let plan = Plan::new().n(3000).seed(1);
    let plain = run(&plan, |x| x).unwrap();
    for scale in [2f64.powi(-900), 2f64.powi(900)] {
        let scaled = run(&plan, |x| scale * x).unwrap();
        assert_eq!(scaled.mean(), scale * plain.mean());
        assert!((scaled.std_error() / scale / plain.std_error() - 1.0).abs() < 1e-12);
        assert!(
            (scaled.variance_ratio().unwrap() / plain.variance_ratio().unwrap() - 1.0).abs()
                < 1e-12
        );
    }
    assert!(matches!(run(&plan, |_| f64::MAX), Err(Error::Overflow { output: 0 })));
}

#[test]
fn a_constant_comes_back_exactly_and_is_flagged() {
    for (constant, n) in [(-2.0, 1024), (0.1, 1000), (1.0 / 3.0, 77_777), (0.0, 5)] {
        let plan = Plan::new().n(n).replicates(7).seed(1);
        let estimate = run(&plan, |_| constant).unwrap();
        assert_eq!(
            (estimate.mean(), estimate.std_error(), estimate.variance_ratio()),
            (constant, 0.0, None)
        );
        assert_eq!(estimate.warnings(), [Warning::Constant { outputs: vec![0] }]);
        let unguarded = run(&plan.guards(qmc_stats::Guards::Off), |_| constant).unwrap();
        assert_eq!(unguarded.warnings(), [Warning::ReplicatesAgree { output: 0 }]);
        assert_eq!(unguarded.to_string(), format!("{constant} (all replicates agree)"));
    }
}

#[test]
fn threads_do_not_change_a_bit() {
    for (n, replicates) in [(300_001, 1), (20_000, 3), (5, 1000)] {
        let plan = Plan::new().n(n).replicates(replicates).seed(1);
        let on = |threads| run(&plan.clone().threads(threads), |x| 1.0 / (x + 1e-3)).unwrap();
        let expected = run(&plan, |x| 1.0 / (x + 1e-3)).unwrap();
        thread_counts().iter().for_each(|&threads| assert_eq!(on(threads), expected));
    }
}

#[cfg(feature = "threads")]
#[test]
fn one_replicate_is_split_among_threads() {
    use std::{
        collections::HashSet,
        sync::{Condvar, Mutex},
        time::Duration,
    };

    let (seen, changed) = (Mutex::new(HashSet::new()), Condvar::new());
    let meet = |x| {
        let mut seen = seen.lock().unwrap();
        seen.insert(std::thread::current().id());
        changed.notify_all();
        let (_seen, wait) = changed
            .wait_timeout_while(seen, Duration::from_secs(60), |seen| seen.len() < 2)
            .unwrap();
        assert!(!wait.timed_out(), "no second thread came");
        x
    };
    run(&Plan::new().n(4096).replicates(1).threads(2).seed(1), meet).unwrap();
}

#[test]
fn the_first_bad_value_is_reported_on_any_number_of_threads() {
    let is_bad = |x: f64| x < 2e-5;
    let first = (0..10)
        .find_map(|r| Some((r, values(r, 0, 20_000).into_iter().position(is_bad)?)))
        .unwrap();
    for (&threads, bad) in
        thread_counts().iter().zip([f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::NAN])
    {
        let plan = Plan::new().n(20_000).seed(1).threads(threads);
        let Err(Error::NonFinite { value, replicate, index, point, .. }) =
            run(&plan, |x| if is_bad(x) { bad } else { x })
        else {
            panic!("no error");
        };
        assert_eq!((value.to_bits(), replicate, index as usize), (bad.to_bits(), first.0, first.1));
        assert_eq!(point, values(replicate, index, 1));
    }
}

#[test]
fn a_failure_stops_the_run_and_keeps_its_cause() {
    let calls = AtomicU64::new(0);
    let failing = Function(|_| {
        Err(format!("no licence, call {}", calls.fetch_add(1, Ordering::Relaxed)).into())
    });
    let error = Plan::new().n(1 << 40).seed(1).run(&failing, &sampler()).unwrap_err();
    assert!(matches!(&error, Error::Integrand { replicate: 0, indices, .. } if indices.start == 0));
    assert!(error.to_string().contains("no licence"));
    assert!(calls.into_inner() < 1000);
}

#[test]
fn without_replicates_there_is_no_interval() {
    let fixed = Sampler::unrandomized(Random(Seed::new(1))).unwrap();
    let unrandomized = Plan::new().n(8).replicates(8).run(&Function(Ok), &fixed).unwrap();
    let single = run(&Plan::new().n(8).replicates(1), |x| x).unwrap();
    for (estimate, reason) in
        [(unrandomized, Warning::NotRandomized), (single, Warning::OneReplicate)]
    {
        assert_eq!(
            (estimate.interval(), estimate.variance_ratio(), estimate.replicates()),
            (None, None, 1)
        );
        assert!(estimate.std_error().is_nan() && estimate.to_string().ends_with("(no interval)"));
        assert_eq!(estimate.warnings(), [reason]);
    }
}

#[test]
fn a_drawn_seed_is_reported_and_repeats_the_run() {
    let plan = Plan::new().n(8);
    let (first, second) = (run(&plan, |x| x).unwrap(), run(&plan, |x| x).unwrap());
    assert!(first.seed() != second.seed() && first.seed() < 1 << 53);
    assert_eq!(run(&plan.seed(first.seed()), |x| x).unwrap(), first);
}

#[test]
fn bad_plans_are_refused_before_any_work() {
    let plan = Plan::new;
    for (plan, expected) in [
        (plan().n(0), "number of points: it is 0"),
        (plan().n(1 << 61), "holds 1152921504606846976 points"),
        (plan().start(u64::MAX), "from index 18446744073709551615"),
        (plan().n(1 << 50), "number of evaluations can be at most"),
        (plan().replicates(0), "number of replicates: it is 0"),
        (plan().replicates(usize::MAX), "number of replicates can be at most"),
        (plan().threads(0), "number of threads: it is 0"),
        (plan().threads(1 << 20), "number of threads can be at most"),
        (plan().level(95.0), "confidence level"),
        (plan().level(1.0), "confidence level"),
        (plan().level(f64::NAN), "confidence level"),
    ] {
        let message = run(&plan, |_| panic!("it ran")).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}
