//! A study gives one answer however it is driven, stopped and resumed.

use std::{
    ops::ControlFlow,
    sync::{
        Mutex,
        atomic::{AtomicU64, Ordering},
    },
};

use rqmc::{
    Error, Estimator, Findings, Integrand, Progress, Study,
    stats::{Adaptation, Tally},
    study::{Host, Learnt, Saved, Work},
};

const DIM: usize = 3;

/// A peak, less a constant that makes its top an event. It fails in one corner if asked to.
fn model(x: &[f64], fails: bool) -> f64 {
    let distance: f64 = x.iter().map(|x| (x - 0.4) * (x - 0.4)).sum();
    if fails && x[0] > 0.97 { f64::NAN } else { 0.9 - (-40.0 * distance).exp() }
}

fn peak(x: &[f64]) -> f64 {
    (0.9 - model(x, false)).powi(2)
}

/// A rotation makes this one coordinate.
fn sum_of_normals(x: &[f64]) -> f64 {
    let mut normals = x.to_vec();
    rqmc::simd::normal_quantile(&mut normals);
    normals[0] + 2.0 * normals[1] - 1.5 * normals[2]
}

fn study(estimator: Estimator, options: &str) -> Study {
    let mut study = Study::new(estimator);
    study.set("seed", "7").unwrap();
    for (name, value) in options.split_whitespace().map(|pair| pair.split_once('=').unwrap()) {
        study.set(name, value).unwrap();
    }
    study
}

/// The floats print with all their digits.
fn figures(findings: Findings) -> String {
    let estimate = findings.estimate().map(|estimate| {
        let intervals = Vec::from_iter(estimate.outputs().iter().map(|output| output.interval()));
        (estimate.mean(), intervals, estimate.n(), estimate.evaluations())
    });
    let rest = (findings.warnings(), findings.likeliest(), findings.skipped());
    let text = format!("{estimate:?} {:?} {rest:?}", findings.analysis());
    text + &serde_json::to_string(&findings.into_surrogate()).unwrap()
}

type Model = fn(&[f64]) -> f64;

fn cases() -> Vec<(Study, Model)> {
    let sound: Model = |x| model(x, false);
    let failing: Model = |x| model(x, true);
    let rising: Model = |x| x[0] * x[1] + x[2];
    let call: Model = |x| (sum_of_normals(x) + 1.0).max(0.0);
    let failing_digital: Model =
        |x| if x[0] > 0.999 { f64::NAN } else { f64::from(sum_of_normals(x) > -1.0) };
    let cases = [
        (Estimator::Mean, "n=300 start=100", sound),
        (Estimator::Mean, "n=64 abs-tol=2e-4", sound),
        (Estimator::Mean, "n=256 on-failure=skip", failing),
        (Estimator::Mean, "n=256 on-failure=skip antithetic=true keep=true", failing),
        (Estimator::Mean, "n=256 adapt=true", peak),
        (Estimator::Mean, "n=8192 adapt=true", call),
        (Estimator::Mean, "n=256 adapt=true on-failure=skip keep=true", failing_digital),
        (Estimator::Mean, "n=256 over=-inf..inf,y=0..inf,0.2..0.5", peak),
        (Estimator::Mean, "n=4 preintegrate=2", sound),
        (Estimator::Probability, "replicates=3", sound),
        (Estimator::Sensitivity, "n=100 second-order=true group=1,3", sound),
        (Estimator::Sensitivity, "n=64 on-failure=skip", failing),
        (Estimator::Density, "n=16 density=0.5,1 rises-in=3", rising),
        (Estimator::Bayesian, "n=256 smoothness=1", sound),
        (Estimator::Surrogate, "n=256", sound),
        (Estimator::Tail, "n=64 quantiles=0.001,0.999 shortfall=0.999 abs-tol=0.002", rising),
    ];
    cases.map(|(estimator, options, model)| (study(estimator, options), model)).into()
}

#[test]
fn ask_and_tell_gives_the_bits_of_a_callback_and_asks_for_every_evaluation() {
    for (study, model) in cases() {
        let calls = AtomicU64::new(0);
        let counted = rqmc::integrand(DIM, |x| {
            calls.fetch_add(1, Ordering::Relaxed);
            model(x)
        });
        let direct = study.run(&counted).unwrap();

        let mut exchange = study.begin(DIM, 1).unwrap();
        let mut asked = 0;
        while let Some(points) = exchange.ask() {
            let values = Vec::from_iter(points.chunks(DIM).map(model));
            asked += values.len() as u64;
            exchange.tell(&values).unwrap();
        }
        assert_eq!(asked, calls.load(Ordering::Relaxed), "{study:?}");
        assert!(direct.estimate().is_none_or(|estimate| estimate.evaluations() == asked));
        assert_eq!(figures(exchange.finish().unwrap()), figures(direct), "{study:?}");
    }
}

#[test]
fn calls_in_the_wrong_order_are_refused_and_lose_nothing() {
    let study = study(Estimator::Mean, "n=4 replicates=1");
    let mut exchange = study.begin(1, 2).unwrap();
    assert_eq!(exchange.tell(&[0.0; 8]).unwrap_err().code(), "invalid");
    let points = exchange.ask().unwrap().to_vec();
    assert_eq!(exchange.tell(&[0.0; 4]).unwrap_err().code(), "invalid");
    assert_eq!(exchange.ask().unwrap(), points);
    exchange.tell(&[1.0, 2.0].repeat(4)).unwrap();
    assert!(exchange.ask().is_none());
    assert_eq!(exchange.finish().unwrap().estimate().unwrap().outputs()[1].mean(), 2.0);

    assert_eq!(study.begin(1, 1).unwrap().finish().unwrap_err().code(), "cancelled");
    let mut exchange = study.begin(1, 1).unwrap();
    exchange.ask();
    exchange.tell(&[0.0, f64::NAN, 0.0, 0.0]).unwrap();
    assert!(matches!(exchange.finish(), Err(Error::NonFinite { index: 1, .. })));
}

/// Keeps the work as text, and cancels the study after some units.
#[derive(Default)]
struct Keeper {
    kept: Mutex<Option<(String, String)>>,
    units_left: AtomicU64,
}

impl Keeper {
    fn allow(&self, units: u64) -> &Self {
        self.units_left.store(units, Ordering::Relaxed);
        self
    }

    /// As if a release with other pilots had written it, without what those learnt.
    fn age(&self) {
        let unknown = serde_json::to_string(&Learnt::unknown(0)).unwrap();
        self.kept.lock().unwrap().as_mut().unwrap().0 = unknown;
    }
}

impl Host for Keeper {
    fn progress(&self, _: Progress) -> ControlFlow<()> {
        let count_down = |left: u64| left.checked_sub(1).filter(|&left| left > 0);
        match self.units_left.fetch_update(Ordering::Relaxed, Ordering::Relaxed, count_down) {
            Ok(_) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    }

    fn batch(&self) -> Option<u64> {
        Some(128)
    }

    fn recall(&self, _: &str) -> Result<Option<Saved>, Error> {
        let read = |(learnt, tally): &(String, String)| {
            Saved::new(serde_json::from_str(learnt).unwrap(), serde_json::from_str(tally).ok())
        };
        Ok(Some(self.kept.lock().unwrap().as_ref().map(read).unwrap_or_default()))
    }

    fn keep(
        &self,
        _: &str,
        learnt: &Learnt,
        whole: &Tally,
        _: Option<&Tally>,
    ) -> Result<(), Error> {
        let texts = (serde_json::to_string(learnt).unwrap(), serde_json::to_string(whole).unwrap());
        *self.kept.lock().unwrap() = Some(texts);
        Ok(())
    }
}

#[test]
fn a_study_that_is_stopped_again_and_again_repeats_no_evaluation() {
    let is_in_units = |study: &Study| study.estimator().takes("max-replicates");
    for (mut study, model) in cases().into_iter().filter(|(study, _)| is_in_units(study)) {
        study.set("threads", "1").unwrap();
        let whole = study.run(&rqmc::integrand(DIM, model)).unwrap();
        let calls = AtomicU64::new(0);
        let counted = rqmc::integrand(DIM, |x| {
            calls.fetch_add(1, Ordering::Relaxed);
            model(x)
        });
        let keeper = Keeper::default();
        let mut stops = 0;
        let resumed = loop {
            match study.run_with(&counted, keeper.allow(7)) {
                Err(Error::Cancelled) => stops += 1,
                outcome => break outcome.unwrap(),
            }
        };
        assert!(stops > 0, "{study:?}");
        assert_eq!(calls.load(Ordering::Relaxed), whole.estimate().unwrap().evaluations());
        assert_eq!(figures(resumed), figures(whole), "{study:?}");
    }
}

/// Sends each unit to a copy of the study, or evaluates it by hand, in reverse order.
struct Elsewhere<'a> {
    study: &'a Study,
    model: Model,
}

impl Host for Elsewhere<'_> {
    fn batch(&self) -> Option<u64> {
        Some(100)
    }

    fn evaluate(&self, work: &Work<'_>) -> Result<(), Error> {
        for unit in Vec::from_iter(std::iter::from_fn(|| work.take())).iter().rev() {
            if !work.is_direct() {
                let model = rqmc::integrand(DIM, self.model);
                work.merge(&self.study.run_unit(unit, work.learnt(), &model)?)?;
                continue;
            }
            let points = self.study.sampler(DIM)?.replicate(7, unit.replicate())?;
            let mut rows = vec![0.0; DIM * unit.indices().count()];
            points.fill_rows(unit.indices().start, &mut rows)?;
            work.record(unit, &Vec::from_iter(rows.chunks(DIM).map(self.model)))?;
        }
        Ok(())
    }
}

#[test]
fn units_that_are_done_elsewhere_give_the_same_bits() {
    for (study, model) in cases() {
        let integrand = rqmc::integrand(DIM, model);
        let elsewhere = study.run_with(&integrand, &Elsewhere { study: &study, model }).unwrap();
        assert_eq!(elsewhere.skipped_runs().len() as u64, elsewhere.skipped());
        if !study.is_set("antithetic") {
            assert!(elsewhere.skipped_runs().iter().all(|run| model(&run.point).is_nan()));
        }
        assert_eq!(figures(elsewhere), figures(study.run(&integrand).unwrap()), "{study:?}");
    }
}

#[test]
fn replicates_of_unknown_pilots_are_kept_whole_or_not_at_all() {
    let means =
        |findings: Findings| findings.estimate().unwrap().outputs()[0].replicate_means().to_vec();
    let small = study(Estimator::Mean, "n=1024 replicates=4 adapt=true threads=1");
    // A multiple of the model learns the same change of variables, and shows whose values a mean has.
    let old_model = rqmc::integrand(DIM, |x| 2.0 * peak(x));
    let new_model = rqmc::integrand(DIM, peak);
    let old = means(small.run(&old_model).unwrap());
    let new = means(small.run(&new_model).unwrap());

    // Find how many units a replicate has, and stop in the middle of the third.
    let keeper = Keeper::default();
    small.run_with(&old_model, keeper.allow(u64::MAX)).unwrap();
    let units = u64::MAX - keeper.units_left.load(Ordering::Relaxed);
    let keeper = Keeper::default();
    small.run_with(&old_model, keeper.allow(units * 5 / 8)).unwrap_err();
    keeper.age();

    // The second stop must not make it forget that some replicates are older.
    small.run_with(&new_model, keeper.allow(1)).unwrap_err();
    let resumed = means(small.run_with(&new_model, keeper.allow(u64::MAX)).unwrap());
    assert_eq!(resumed, [old[0], old[1], new[2], new[3]]);

    let large = study(Estimator::Mean, "n=2048 replicates=4 adapt=true");
    let extended = large.run_with(&new_model, keeper.allow(u64::MAX)).unwrap();
    assert_eq!(figures(extended), figures(large.run(&new_model).unwrap()));
}

/// Saved work trusts that pilots of one version learn one thing. If this fails, the pilots have
/// changed: raise `Adaptation::VERSION`, and pin the new values with it.
#[test]
fn the_pilots_of_one_version_learn_the_same() {
    let learnt = cases().into_iter().filter(|(study, _)| {
        study.is_set("adapt") || study.is_set("over") || study.estimator() == Estimator::Probability
    });
    let found = learnt.map(|(study, model)| {
        let findings = study.run(&rqmc::integrand(DIM, model)).unwrap();
        format!("{:.9e}", findings.estimate().unwrap().mean())
    });
    assert_eq!(
        (Adaptation::VERSION, Vec::from_iter(found).join(" ").as_str()),
        (3, "7.771553894e-3 1.647371191e0 6.450351837e-1 6.925148718e-3 6.046117961e-4")
    );
}

#[test]
fn mistakes_are_refused_before_the_first_evaluation() {
    let never = rqmc::integrand(DIM, |_| panic!("the model was evaluated"));
    for (estimator, options, code) in [
        (Estimator::Mean, "adapt=true importance=exact", "not_applicable"),
        (Estimator::Mean, "adapt=true level=2", "invalid"),
        (Estimator::Mean, "over=0..inf,0..1,0..1 on-failure=skip", "not_applicable"),
        (Estimator::Mean, "over=0..inf,0..1,0..1 max-n=64", "not_applicable"),
        (Estimator::Mean, "median=true interval=percentile", "not_applicable"),
        (Estimator::Mean, "preintegrate=4", "invalid"),
        (Estimator::Mean, "second-order=true", "not_applicable"),
        (Estimator::Probability, "n=2^60", "capacity"),
        (Estimator::Probability, "on-failure=skip", "not_applicable"),
        (Estimator::Sensitivity, "rel-tol=0.1", "not_applicable"),
        (Estimator::Sensitivity, "on-failure=skip group=4", "invalid"),
    ] {
        let study = study(estimator, options);
        assert_eq!(study.check(never.dim()).unwrap_err().code(), code, "{options}");
        assert_eq!(study.run(&never).unwrap_err().code(), code, "{options}");
    }
    // An option at its default asks for nothing.
    let defaults = "adapt=false interval=student on-failure=stop controls=";
    assert!(Estimator::ALL.iter().all(|&each| study(each, defaults).check(DIM).is_ok()
        != matches!(each, Estimator::Density | Estimator::Tail)));

    let mut study = Study::new(Estimator::Mean);
    assert!(study.set("rel_tol", "1e-3").unwrap().is_set("rel-tol"));
    assert!(study.set("replicas", "3").unwrap_err().to_string().contains("\"replicates\""));
    for (name, value) in [("n", "-1"), ("adapt", "yes"), ("over", "0...5"), ("preintegrate", "0")] {
        assert_eq!(study.set(name, value).unwrap_err().code(), "invalid", "{name}");
    }
}
