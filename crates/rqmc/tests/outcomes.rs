//! Quantiles, shortfalls, densities and functions of means, against closed forms and brute force.

use rqmc::{
    Distribution, Estimate, Integration, Outcomes, Randomize, Sampling, Seed, Warning, expectation,
    integrand, integrand_outputs, integrate, integrate_outputs,
    stats::{Density, Importance, Plan, Tally},
    transform::{Marginals, Transformed},
};

fn normals(dim: usize) -> Marginals {
    Marginals::new((0..dim).map(|_| Distribution::normal(0.0, 1.0).unwrap()))
}

fn lognormal(z: &[f64]) -> f64 {
    (z.iter().sum::<f64>() / 2.0).exp()
}

fn kept(job: Integration<'_>) -> Outcomes {
    job.keep(true).seed(1).run().unwrap().outcomes().unwrap()
}

/// Within twice its interval, which must be narrower than `most`, and with no warning.
#[track_caller]
fn assert_near(estimate: &Estimate, exact: f64, most: f64) {
    let interval = estimate.interval().unwrap();
    let width = interval.upper - interval.lower;
    assert!((estimate.value() - exact).abs() <= width && width <= most, "{estimate}, not {exact}");
    assert_eq!(estimate.warnings(), []);
}

#[test]
fn the_figures_of_a_lognormal() {
    let outcomes = kept(expectation(normals(4), lognormal).n(1 << 14));
    assert_near(&outcomes.quantile(0.99).unwrap(), 10.2404736563, 0.4);
    assert_near(&outcomes.shortfall(0.99).unwrap(), 15.2279603009, 0.8);
    assert_near(&outcomes.shortfall(0.01).unwrap(), 0.0725371, 0.002);
    assert_near(&outcomes.cdf(2.0).unwrap(), 0.7558914042, 0.003);
    assert!((outcomes.std().unwrap().value() - 2.1611974).abs() < 0.05);
    // SciPy's, by minimizing the length.
    let coverage = outcomes.coverage(0.95).unwrap()[0];
    assert!((coverage.shortest[1] - coverage.shortest[0] - 5.16086).abs() < 0.05, "{coverage:?}");
    assert!(
        (coverage.symmetric[0] - 0.14086).abs() < 0.002
            && (coverage.symmetric[1] - 7.09907).abs() < 0.1
    );
}

#[test]
fn pooled_figures_are_those_of_all_values_sorted() {
    // Few distinct values, of both signs, so that there are many ties.
    let rows = Vec::from_iter((0..700).map(|k| Seed::new(1).below(k, 41) as f64 - 20.0));
    let outcomes = Plan::new().outcomes(&rows, 7, 1).unwrap();
    let mut sorted = rows.clone();
    sorted.sort_by(f64::total_cmp);
    for percent in 1..100 {
        let (p, rank) = (percent as f64 / 100.0, 7 * percent);
        assert_eq!(outcomes.quantile(p).unwrap().value(), sorted[rank - 1], "{p}");
        let tail = if p < 0.5 { &sorted[..rank] } else { &sorted[rank..] };
        let mean = tail.iter().sum::<f64>() / tail.len() as f64;
        assert!((outcomes.shortfall(p).unwrap().value() - mean).abs() < 1e-11, "{p}");
    }
    let shortest =
        sorted.windows(560).map(|window| window[559] - window[0]).fold(f64::MAX, f64::min);
    let [low, high] = outcomes.coverage(0.8).unwrap()[0].shortest;
    assert_eq!(high - low, shortest);
    let histogram = outcomes.histogram(0, 4).unwrap();
    assert_eq!(histogram.edges, [-20.0, -10.0, 0.0, 10.0, 20.0]);
    assert_eq!(histogram.shares[0], rows.iter().filter(|&&y| y <= -10.0).count() as f64 / 700.0);
    assert_eq!(outcomes.values(2, 0), rows[200..300]);
}

#[test]
fn an_atom_is_exact_and_a_gap_is_spanned() {
    let die = kept(integrate(1, |x| (6.0 * x[0]).ceil()).n(1024)).quantile(0.6).unwrap();
    assert_eq!(
        (die.value(), die.interval().unwrap().lower, die.interval().unwrap().upper),
        (4.0, 4.0, 4.0)
    );
    let mixture = kept(integrate(2, |x| x[1] + 100.0 * f64::from(x[0] < 0.1)).n(1024));
    let interval = mixture.quantile(0.9).unwrap().interval().unwrap();
    assert!(interval.contains(1.0) && interval.contains(100.0));
}

#[test]
fn the_mass_calibration_of_jcgm_101() {
    let inputs = [
        Distribution::normal(100_000.0, 0.05),
        Distribution::normal(1.234, 0.02),
        Distribution::uniform(1.1, 1.3),
        Distribution::uniform(7000.0, 9000.0),
        Distribution::uniform(7950.0, 8050.0),
    ];
    let mass =
        |x: &[f64]| (x[0] + x[1]) * (1.0 + (x[2] - 1.2) * (1.0 / x[3] - 1.0 / x[4])) - 100_000.0;
    let outcomes = kept(expectation(Marginals::new(inputs.map(Result::unwrap)), mass).n(1 << 14));
    assert!((outcomes.mean().value() - 1.2340).abs() < 5e-5);
    assert!((outcomes.std().unwrap().value() - 0.0755).abs() < 1e-4);
    let [low, high] = outcomes.coverage(0.95).unwrap()[0].shortest;
    assert!((low - 1.083).abs() < 0.005 && (high - 1.383).abs() < 0.005, "{low} to {high}");
}

#[test]
fn weights_reach_a_far_tail() {
    // A standard normal, drawn around `shift`.
    let shifted = |shift: f64, importance| {
        let job = rqmc::expectation_outputs(normals(1), 2, move |z, y| {
            y.copy_from_slice(&[z[0] + shift, -shift * z[0] - shift * shift / 2.0]);
        });
        kept(job.importance(importance).n(4096))
    };
    let far = shifted(6.0, Importance::Exact);
    assert!((far.quantile(1.0 - 1e-9).unwrap().value() - 5.997807).abs() < 1e-3);
    assert!((far.shortfall(1.0 - 1e-9).unwrap().value() - 6.156342).abs() < 1e-3);
    let near = shifted(0.5, Importance::SelfNormalized);
    assert_near(&near.quantile(0.95).unwrap(), 1.644853627, 0.01);
    assert_near(&near.cdf(1.0).unwrap(), 0.841344746, 0.001);
    assert!((near.std().unwrap().value() - 1.0).abs() < 0.005);
}

#[test]
fn what_cannot_be_known_is_said() {
    let outcomes = kept(integrate(1, |x| x[0]).n(256));
    assert_eq!(outcomes.quantile(0.999).unwrap().warnings(), [Warning::FewBeyond { enough: 4096 }]);
    for p in [0.0, 1.0, 95.0, f64::NAN] {
        assert!(
            outcomes.quantile(p).is_err()
                && outcomes.shortfall(p).is_err()
                && outcomes.coverage(p).is_err()
        );
    }
    for (job, code) in [
        (integrate(1, |x| x[0]).replicates(1), "one_replicate"),
        (integrate(1, |x| x[0]).randomize(Randomize::None), "not_randomized"),
    ] {
        let outcomes = kept(job.n(64));
        for figure in
            [outcomes.quantile(0.5), outcomes.std(), outcomes.shortfall(0.5), outcomes.cdf(0.5)]
        {
            let figure = figure.unwrap();
            assert_eq!((figure.interval(), figure.warning_codes()), (None, vec![code]));
        }
    }
    let heavy = kept(integrate(1, |x| x[0].powf(-0.6)).n(1024));
    assert!(heavy.std().unwrap().warning_codes().contains(&"infinite_variance"));
    let error = integrate(1, |x| x[0]).n(1 << 44).keep(true).run().unwrap_err().to_string();
    assert!(error.contains("2814749.8 GB") && error.contains("lower n"), "{error}");
    assert!(integrate(1, |x| x[0]).n(4).run().unwrap().outcomes().is_none());
}

#[test]
fn kept_values_survive_storing_and_extending() {
    let f = integrand_outputs(2, 2, |x, y| {
        y.copy_from_slice(&[x[0], if x[1] < 0.5 { x[1] } else { f64::NEG_INFINITY }])
    });
    let sampler = Sampling::default().sampler(2, None).unwrap();
    let plan = Plan::new().replicates(3).seed(1).importance(Importance::SelfNormalized);
    let mut tally = plan.clone().n(64).keep(true).tally(&f, &sampler).unwrap();
    for n in [64, 2048] {
        tally.extend(&plan.clone().n(n), &f, &sampler).unwrap();
        for unit in Vec::from_iter(tally.units(700).unwrap()).into_iter().rev() {
            tally.merge(&unit.run(&f, &sampler).unwrap()).unwrap();
            tally = serde_json::from_str::<Tally>(&serde_json::to_string(&tally).unwrap()).unwrap();
        }
    }
    let whole = plan.clone().n(2048).keep(true).run(&f, &sampler).unwrap().outcomes().unwrap();
    let resumed = tally.estimate().unwrap().outcomes().unwrap();
    assert_eq!(resumed.values(2, 1), whole.values(2, 1));
    assert_eq!(resumed.shortfall(0.9).unwrap(), whole.shortfall(0.9).unwrap());
    let cut = serde_json::to_string(&tally).unwrap().replacen("\"bits\":[", "\"bits\":[0,0,", 1);
    assert!(serde_json::from_str::<Tally>(&cut).unwrap_err().to_string().contains("damaged"));
}

#[test]
fn a_density_by_conditioning() {
    let model = || Transformed::new(normals(4), integrand(4, lognormal));
    let estimate = Integration::new(Density::new(model(), 0, 1, &[2.0, -1.0]).unwrap())
        .n(1024)
        .seed(1)
        .run()
        .unwrap();
    assert!((estimate.mean() - 0.1568740193).abs() < 1e-3, "{estimate}");
    assert!(
        estimate.interval().unwrap().contains(0.1568740193) && estimate.outputs()[1].mean() == 0.0
    );
    // The sum of two uniform inputs has a triangular density.
    let sum = Density::new(integrand(2, |x| x[0] + x[1]), 0, 0, &[0.25]).unwrap();
    assert!((Integration::new(sum).n(256).seed(1).run().unwrap().mean() - 0.25).abs() < 1e-8);
    let falling = Density::new(integrand(2, |x| x[1] - x[0]), 0, 0, &[0.0]).unwrap();
    assert!(
        Integration::new(falling)
            .n(4)
            .run()
            .unwrap_err()
            .to_string()
            .contains("rises in coordinate 1")
    );
}

fn ratio(above: fn(&[f64]) -> f64, below: fn(&[f64]) -> f64) -> Integration<'static> {
    let job = integrate_outputs(2, 2, move |x, y| y.copy_from_slice(&[above(x), below(x)]));
    job.combine(|means| vec![means[0] / means[1]]).seed(1)
}

#[test]
fn a_ratio_has_the_jackknifes_error_and_runs_to_a_tolerance() {
    type Term = fn(&[f64]) -> f64;
    let (above, below): (Term, Term) = (|x| x[0] * x[1].exp(), |x| x[0] * x[1]);
    let estimate = ratio(above, below).n(64).run().unwrap();
    let means = [above, below].map(|f| integrate(2, f).n(64).seed(1).run().unwrap());
    let [a, b] = means.each_ref().map(|each| each.outputs()[0].replicate_means());
    let without = Vec::from_iter(
        (0..10).map(|r| (a.iter().sum::<f64>() - a[r]) / (b.iter().sum::<f64>() - b[r])),
    );
    let center = without.iter().sum::<f64>() / 10.0;
    let jackknife = (0.9 * without.iter().map(|each| (each - center).powi(2)).sum::<f64>()).sqrt();
    assert!((estimate.std_error() / jackknife - 1.0).abs() < 1e-9);
    assert_eq!(estimate.value(), means[0].mean() / means[1].mean());

    let tight = ratio(above, below).rel_tol(1e-8).run().unwrap();
    assert_near(&tight, 2.0 * (1f64.exp() - 1.0), 7e-8);
}

#[test]
fn a_ratio_takes_over_the_doubts_of_its_means() {
    let near_zero =
        ratio(|x| x[0], |x| x[1].sqrt() - 2.0 / 3.0).abs_tol(1e30).max_n(1024).run().unwrap();
    assert!(
        near_zero.warnings().contains(&Warning::DenominatorNearZero { output: 0, mean: Some(1) })
    );
    assert!(near_zero.missed_tolerance());
    let undefined = ratio(|_| 0.0, |x| f64::from(x[0] < 1e-12)).n(64).run().unwrap();
    assert_eq!(undefined.to_string(), "undefined");
    assert!(undefined.warning_codes().contains(&"denominator_near_zero"));

    let jump = ratio(|x| f64::from(x[0] < 0.500001), |x| 1.0 + x[1]).n(1024).run().unwrap();
    assert!(jump.interval().unwrap().contains(0.500001 / 1.5), "{jump}");
    let no_hits = ratio(|x| f64::from(x[0] < 1e-12), |x| 1.0 + x[1]).n(1024).run().unwrap();
    assert!(no_hits.interval().unwrap().contains(1e-12) && no_hits.warning_codes() == ["constant"]);
}
