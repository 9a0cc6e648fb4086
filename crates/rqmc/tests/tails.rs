//! Far quantiles and shortfalls, against exact values.

use rqmc::{Distribution, Integration, Summary, Tail, simd, transform::Marginals};

/// The 99.9% quantile of a standard normal, and its mean beyond that.
const NORMAL_QUANTILE: f64 = 3.090232306167813;
const NORMAL_SHORTFALL: f64 = 3.367090077063992;

/// A small run whose intervals should nearly never miss.
fn quick(job: Integration<'_>) -> Integration<'_> {
    job.n(2048).level(0.999).seed(7)
}

fn of_normals<'a>(dim: usize, loss: impl Fn(&[f64]) -> f64 + Sync + 'a) -> Integration<'a> {
    let inputs = Marginals::new(vec![Distribution::normal(0.0, 1.0).unwrap(); dim]);
    quick(rqmc::expectation(inputs, loss))
}

fn normal_cdf(z: f64) -> f64 {
    let mut value = [z];
    simd::normal_cdf(&mut value);
    value[0]
}

/// The interval holds the exact value, and is no wider than this share of it.
#[track_caller]
fn check(figure: &Summary, exact: f64, width: f64) {
    let interval = figure.interval().unwrap();
    assert!(interval.contains(exact), "{figure} misses {exact}");
    assert!(interval.upper - interval.lower <= width * exact.abs(), "{figure} is too wide");
}

fn codes(far: &Tail) -> Vec<&'static str> {
    far.estimate().warning_codes()
}

#[test]
fn both_tails_of_a_sum_of_normals_at_several_levels() {
    let sum = of_normals(16, |z| z.iter().sum::<f64>() / 4.0);
    let far = sum.run_tail(&[0.999, 0.001, 1.0 - 1e-9]).unwrap();
    let quantiles = [NORMAL_QUANTILE, -NORMAL_QUANTILE, 5.997807019601637];
    let shortfalls = [NORMAL_SHORTFALL, -NORMAL_SHORTFALL, 6.156342245257];
    for level in 0..3 {
        check(&far.quantiles()[level], quantiles[level], 5e-3);
        check(&far.shortfalls()[level], shortfalls[level], 2e-3);
    }
    assert!(codes(&far).is_empty(), "{:?}", codes(&far));
}

#[test]
fn each_output_gets_its_own_tail() {
    let model = rqmc::integrate_outputs(2, 2, |x, y| y.copy_from_slice(&[x[0], -x[1].ln()]));
    let far = quick(model).run_tail(&[0.9999, 0.0001]).unwrap();
    let exponential_low = -(-1e-4f64).ln_1p();
    let quantiles = [0.9999, 1e4f64.ln(), 1e-4, exponential_low];
    let shortfalls = [0.99995, 1e4f64.ln() + 1.0, 5e-5, 1.0 - 9999.0 * exponential_low];
    for figure in 0..4 {
        check(&far.quantiles()[figure], quantiles[figure], 1e-2);
        check(&far.shortfalls()[figure], shortfalls[figure], 1e-2);
    }
}

/// Given the common factor and the scale, the number of defaults is binomial.
#[test]
fn defaults_under_a_t_copula() {
    const OBLIGORS: usize = 30;
    /// Student's law with 4 degrees of freedom exceeds this with the probability 1%.
    const THRESHOLD: f64 = 3.746947387981;
    const LOADING: f64 = 0.5;
    let own = (1.0 - LOADING * LOADING).sqrt();

    // The trapezoidal rule, in the factor and in the logarithm of the chi-squared variable.
    let mut probabilities = [0.0; OBLIGORS + 1];
    for factor in (-80..=80).map(|k| f64::from(k) / 10.0) {
        for chi_squared in (-160..=45).map(|k| (f64::from(k) / 10.0).exp()) {
            let normal_density = (-factor * factor / 2.0).exp() / std::f64::consts::TAU.sqrt();
            let log_density = chi_squared * chi_squared * (-chi_squared / 2.0).exp() / 4.0;
            let default =
                normal_cdf((LOADING * factor - THRESHOLD * chi_squared.sqrt() / 2.0) / own);
            let mut ways = normal_density * log_density / 100.0;
            for (count, sum) in probabilities.iter_mut().enumerate() {
                let others = OBLIGORS - count;
                *sum += ways * default.powi(count as i32) * (1.0 - default).powi(others as i32);
                ways *= others as f64 / (count + 1) as f64;
            }
        }
    }
    let beyond = |count: usize| probabilities[count + 1..].iter().sum::<f64>();
    let quantile = (0..OBLIGORS).find(|&count| beyond(count) <= 1e-3).unwrap();
    let shortfall = quantile as f64 + (quantile..OBLIGORS).map(beyond).sum::<f64>() / 1e-3;

    let mut inputs = vec![Distribution::normal(0.0, 1.0).unwrap(); OBLIGORS + 2];
    inputs[0] = Distribution::chi_squared(4.0).unwrap();
    let loss = rqmc::expectation(Marginals::new(inputs), |x| {
        let limit = THRESHOLD * x[0].sqrt() / 2.0;
        x[2..].iter().filter(|&each| LOADING * x[1] + own * each > limit).count() as f64
    });
    let far = quick(loss).run_tail(&[0.999]).unwrap();
    assert_eq!(far.quantile().value(), quantile as f64);
    check(far.shortfall(), shortfall, 0.03);
}

#[test]
fn every_way_to_a_large_loss_is_counted() {
    // The largest of 12 uniforms has the law of a twelfth root of one.
    let largest = rqmc::integrate(12, |x| x.iter().copied().fold(0.0, f64::max));
    let far = quick(largest).n(256).run_tail(&[0.999]).unwrap();
    let quantile = 0.999f64.powf(1.0 / 12.0);
    check(far.quantile(), quantile, 1e-5);
    check(far.shortfall(), 12.0 / 13.0 * (1.0 - 0.999 * quantile) / 1e-3, 1e-5);
}

/// A catastrophe with the probability 1e-7 hardly moves the quantile, and is most of the shortfall.
#[test]
fn a_rare_catastrophe_is_found() {
    // One input causes the first, and two must be extreme together for the second.
    let single: fn(&[f64]) -> bool = |x| x[7] < 1e-7;
    let joint: fn(&[f64]) -> bool = |x| x[3] < 1e-3 && x[7] > 1.0 - 1e-4;
    for strikes in [single, joint] {
        let loss = rqmc::integrate(8, |x| if strikes(x) { 1e6 } else { -x[0].ln() });
        let far = quick(loss).run_tail(&[0.999]).unwrap();
        let ordinary_share = (1e-3f64 - 1e-7) / (1.0 - 1e-7);
        check(far.quantile(), -ordinary_share.ln(), 0.01);
        check(far.shortfall(), 100.0 + 0.9999 * (1.0 - ordinary_share.ln()), 0.2);
    }
}

#[test]
fn atoms_at_the_quantile() {
    // The quantile is the cap, and so is all beyond it.
    let capped = of_normals(2, |z| z[0].min(2.5)).run_tail(&[0.999]).unwrap();
    assert_eq!((capped.quantile().value(), capped.shortfall().value()), (2.5, 2.5));
    check(capped.shortfall(), 2.5, 0.05);
    assert!(codes(&capped).is_empty());

    // The loss is 0 in nearly all of the tail too.
    let rare = rqmc::integrate(3, |x| if x[1] < 1e-5 { 100.0 } else { 0.0 });
    let far = quick(rare).run_tail(&[0.999]).unwrap();
    check(far.quantile(), 0.0, 0.0);
    check(far.shortfall(), 1.0, 0.05);

    let constant = quick(rqmc::integrate(2, |_| 3.0)).run_tail(&[0.001]).unwrap();
    assert_eq!((constant.shortfall().value(), codes(&constant)), (3.0, vec!["constant"]));
}

#[test]
fn a_heavy_tail_covers_or_warns_that_it_has_no_mean() {
    let pareto = |shape: f64| {
        let loss = rqmc::integrate(1, move |x| (1.0 - x[0]).powf(-1.0 / shape));
        quick(loss).rel_tol(0.02).max_n(4096).run_tail(&[0.999]).unwrap()
    };
    let infinite_variance = pareto(1.5);
    check(infinite_variance.quantile(), 100.0, 0.04);
    check(infinite_variance.shortfall(), 300.0, 0.04);
    assert!(!infinite_variance.estimate().missed_tolerance());

    let infinite_mean = pareto(1.0);
    check(infinite_mean.quantile(), 1000.0, 0.04);
    assert!(codes(&infinite_mean).contains(&"mean_may_not_exist"));
    assert!(infinite_mean.estimate().missed_tolerance());
}

#[test]
fn a_tolerance_raises_n_until_both_figures_meet_it() {
    let far = of_normals(2, |z| 0.6 * z[0] + 0.8 * z[1]).n(64).abs_tol(1e-3).run_tail(&[0.999]);
    let far = far.unwrap();
    assert!(far.estimate().n() > 64 && codes(&far).is_empty());
    check(far.quantile(), NORMAL_QUANTILE, 2e-3 / NORMAL_QUANTILE);
    check(far.shortfall(), NORMAL_SHORTFALL, 2e-3 / NORMAL_SHORTFALL);
}

#[test]
fn a_simulation_has_a_tail_on_any_number_of_threads() {
    let run = |threads| {
        let loss = rqmc::simulate(|draws| 0.6 * draws.normal() - 0.8 * draws.normal());
        loss.n(1024).level(0.999).seed(7).threads(threads).run_tail(&[0.999]).unwrap()
    };
    let far = run(1);
    check(far.shortfall(), NORMAL_SHORTFALL, 1e-3);
    assert_eq!(far, run(2));
}

#[test]
fn a_model_may_fail_far_out_but_not_in_its_tail() {
    let failing_past = |limit: f64| {
        of_normals(2, move |z| if z[0] > limit { f64::NAN } else { z[0] }).run_tail(&[0.999])
    };
    check(failing_past(6.5).unwrap().shortfall(), NORMAL_SHORTFALL, 1e-3);
    assert_eq!(failing_past(3.2).unwrap_err().code(), "model_failed");
}

#[test]
fn mistakes_are_refused_before_the_first_evaluation() {
    let never = || rqmc::integrate(2, |_| panic!("the model was evaluated"));
    for probabilities in [&[][..], &[0.0], &[99.9], &[f64::NAN], &[0.99, 1e-13]] {
        assert_eq!(never().run_tail(probabilities).unwrap_err().code(), "invalid");
    }
    for job in [
        never().randomize(rqmc::Randomize::None),
        never().antithetic(true),
        never().skip_failures(true),
        never().keep(true),
    ] {
        assert_eq!(job.run_tail(&[0.999]).unwrap_err().code(), "not_applicable");
    }
}
