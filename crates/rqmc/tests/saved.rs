//! Work that is split, stored and extended gives the bits of one run.

use std::sync::atomic::{AtomicU64, Ordering};

use proptest::{prelude::*, test_runner::RngSeed};
use rqmc::{
    Block, Error, Estimate, Guards, Integrand, IntervalKind, Layout, Method, Sampler, Sampling,
    Seed, Warning, integrand, integrand_outputs,
    stats::{Importance, Plan, Tally, Unit},
};

/// 128 coordinates make the blocks short.
const DIM: usize = 128;

fn function() -> impl Integrand {
    integrand_outputs(DIM, 2, |x, y| y.copy_from_slice(&[1.0 / (x[0] + x[1]), x[2] - x[0]]))
}

fn sampler(method: Method) -> Sampler {
    Sampling::new(method).sampler(DIM, None).unwrap()
}

macro_rules! through_json {
    ($value:expr, $type:ty) => {
        serde_json::from_str::<$type>(&serde_json::to_string(&$value).unwrap()).unwrap()
    };
}

/// Runs the missing units in a shuffled order, and stores everything on the way.
fn finish(tally: &mut Tally, len: u64, f: &dyn Integrand, sampler: &Sampler) {
    loop {
        let mut units = Vec::from_iter(tally.units(len).unwrap());
        if units.is_empty() {
            return;
        }
        units.sort_by_key(|unit| {
            Seed::new(len).child(unit.replicate() as u64).word(unit.indices().start)
        });
        for unit in units {
            tally
                .merge(&through_json!(through_json!(unit, Unit).run(f, sampler).unwrap(), Tally))
                .unwrap();
            *tally = through_json!(tally, Tally);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_split_and_extension(n in 1..700u64, more in 0..700u64, len in 9..400u64, start in 0..100u64) {
        let (sampler, calls) = (sampler(Method::Sobol), AtomicU64::new(0));
        let counted = integrand(DIM, |x| {
            calls.fetch_add(1, Ordering::Relaxed);
            1.0 / (x[0] + x[1])
        });
        let plans = [(n, 2), (n + more, 3)].map(|(n, replicates)| Plan::new().start(start).n(n).replicates(replicates));
        let mut tally = plans[0].clone().seed(n).tally(&counted, &sampler).unwrap();
        finish(&mut tally, len, &counted, &sampler);
        let first = tally.estimate().unwrap();
        tally.extend(&plans[1], &counted, &sampler).unwrap();
        finish(&mut tally, len, &counted, &sampler);
        // Only a run of 2048 evaluations has a probe, and that takes a few more.
        let (calls, planned) = (calls.load(Ordering::Relaxed), 3 * (n + more));
        prop_assert_eq!(calls, tally.estimate().unwrap().evaluations());
        let probe = if planned < 2048 { 0..1 } else { 257..1800 };
        prop_assert!(probe.contains(&(calls - planned)));
        let whole = plans.map(|plan| plan.seed(n).run(&counted, &sampler).unwrap());
        prop_assert_eq!([first, tally.estimate().unwrap()], whole);
    }
}

#[test]
fn a_tolerance_weights_and_controls_survive() {
    let plan = Plan::new().n(67).replicates(4).seed(1);
    for plan in [
        plan.clone().abs_tol(0.05),
        plan.clone().abs_tol(1e-9).max_n(300),
        plan.clone().controls(&[0.0]),
        plan.importance(Importance::SelfNormalized),
    ] {
        let sampler = sampler(Method::MonteCarlo);
        let mut tally = through_json!(plan, Plan).tally(&function(), &sampler).unwrap();
        finish(&mut tally, 100, &function(), &sampler);
        let whole = plan.run(&function(), &sampler).unwrap();
        assert_eq!(format!("{:?}", tally.estimate().unwrap()), format!("{whole:?}"));
    }
}

#[test]
fn results_of_another_plan_are_refused() {
    let (plan, sobol) = (Plan::new().n(128).seed(1), sampler(Method::Sobol));
    let part = |plan: &Plan, sampler: &Sampler| {
        let unit = plan.tally(&function(), sampler).unwrap().units(100).unwrap().next().unwrap();
        unit.run(&function(), sampler).unwrap()
    };
    let mut tally = part(&plan, &sobol);
    let before = tally.clone();
    let nested = Sampling::default().randomize(rqmc::Randomize::Nested).sampler(DIM, None).unwrap();
    for (other, wanted) in [
        (part(&plan.clone().seed(2), &sobol), "seed"),
        (part(&plan.clone().label("pump 2"), &sobol), "label"),
        (part(&plan.clone().start(128), &sobol), "start"),
        (part(&plan.clone().n(256), &sobol), "and larger n"),
        (part(&plan, &nested), "point set"),
    ] {
        assert!(
            matches!(tally.merge(&other), Err(Error::Mismatch { what }) if what == wanted),
            "{wanted}"
        );
    }
    assert!(
        tally
            .merge(&before)
            .unwrap_err()
            .to_string()
            .contains("indices 0..64 of replicate 0 are in both")
    );
    assert!(tally.extend(&plan.n(64), &function(), &sobol).is_err());
    assert!(tally.units(50).unwrap().next().unwrap().run(&function(), &nested).is_err());
    assert!(
        matches!(tally.estimate(), Err(Error::Incomplete { replicate: 0, indices }) if indices == (100..128))
    );
    assert_eq!(tally, before);
}

const STORED: &str = include_str!("data/tally-1.json");

#[test]
fn a_tally_of_format_1_resumes() {
    let (mut tally, sampler) =
        (serde_json::from_str::<Tally>(STORED).unwrap(), sampler(Method::Sobol));
    assert_eq!((tally.progress().done, tally.progress().planned), (130, 400));
    finish(&mut tally, 1000, &function(), &sampler);
    let resumed = tally.estimate().unwrap();
    let whole = Plan::new().n(200).replicates(2).seed(7).run(&function(), &sampler).unwrap();
    assert_eq!(figures(&resumed), figures(&whole));
    // It was stored without its largest values.
    assert!(resumed.warnings().contains(&Warning::GuardsIncomplete));
    assert!(!whole.warnings().contains(&Warning::GuardsIncomplete));
}

/// What the guards have no part in.
fn figures(estimate: &Estimate) -> Vec<(f64, f64, &[f64])> {
    let outputs = estimate.outputs().iter();
    outputs.map(|each| (each.mean(), each.std_error(), each.replicate_means())).collect()
}

/// A jump, a heavy tail and a weight, so that every collector and the probe have something to keep.
fn rough() -> impl Integrand {
    integrand_outputs(DIM, 2, |x, y| {
        y.copy_from_slice(&[x[0].powf(-0.3) + 50.0 * f64::from(x[1] < 0.1), 700.0 + x[2]]);
    })
}

fn rough_plan() -> Plan {
    let plan = Plan::new().n(256).replicates(8).seed(7).importance(Importance::SelfNormalized);
    plan.abs_tol(0.05).wait_for_hits(true)
}

#[test]
fn the_guards_give_the_same_however_the_work_is_split() {
    let sampler = sampler(Method::Sobol);
    for guards in [Guards::Probe, Guards::Values] {
        let plan = rough_plan().guards(guards);
        let whole = plan.clone().threads(1).run(&rough(), &sampler).unwrap();
        assert_eq!(plan.clone().threads(3).run(&rough(), &sampler).unwrap(), whole);
        let mut tally = plan.tally(&rough(), &sampler).unwrap();
        finish(&mut tally, 100, &rough(), &sampler);
        assert_eq!(tally.estimate().unwrap(), whole);
        assert_ne!(plan.guards(Guards::Off).run(&rough(), &sampler).unwrap(), whole);
    }
}

#[test]
fn a_tally_of_format_2_resumes_with_all_that_its_guards_need() {
    let (stored, sampler) = (include_str!("data/tally-2.json"), sampler(Method::Sobol));
    let mut tally: Tally = serde_json::from_str(stored).unwrap();
    let unit: Unit = serde_json::from_str(include_str!("data/unit-2.json")).unwrap();
    assert_eq!((tally.progress().done, unit.indices()), (130, 0..130));
    assert_eq!(postcard::from_bytes(&postcard::to_allocvec(&tally).unwrap()), Ok(tally.clone()));
    finish(&mut tally, 1000, &rough(), &sampler);
    let (resumed, whole) =
        (tally.estimate().unwrap(), rough_plan().run(&rough(), &sampler).unwrap());
    // The last bits of a power may differ from those of the machine that stored it.
    assert!(
        (resumed.interval().unwrap().upper / whole.interval().unwrap().upper - 1.0).abs() < 1e-12
    );
    assert_eq!((resumed.n(), resumed.warnings()), (whole.n(), whole.warnings()));

    for (old, new) in [
        ("\"guards\":\"probe\"", "\"guards\":\"off\""),
        ("\"sides\":[[", "\"sides\":[[1.0,"),
        ("\"halves\":{\"0\":[[", "\"halves\":{\"0\":[[1.0,"),
        ("\"ends\":[[[", "\"ends\":[[[1.0,"),
        ("\"sample\":{\"0\":[[", "\"sample\":{\"0\":[[1.0,"),
    ] {
        let error = serde_json::from_str::<Tally>(&stored.replace(old, new)).unwrap_err();
        assert!(error.to_string().contains("damaged"), "{new}: {error}");
    }
}

#[test]
fn weights_of_format_1_resume_on_their_old_scale() {
    let weighted =
        integrand_outputs(DIM, 2, |x, y| y.copy_from_slice(&[x[0], 900.0 + x[0] + x[1]]));
    let plan = Plan::new().n(200).replicates(2).seed(7).importance(Importance::SelfNormalized);
    let sampler = sampler(Method::Sobol);
    let mut tally: Tally = serde_json::from_str(include_str!("data/weights-1.json")).unwrap();
    assert_eq!(tally.progress().done, 130);
    finish(&mut tally, 1000, &weighted, &sampler);
    let (resumed, whole) = (tally.estimate().unwrap(), plan.run(&weighted, &sampler).unwrap());
    assert!((resumed.mean() / whole.mean() - 1.0).abs() < 1e-13, "{resumed} and {whole}");
}

#[test]
fn formats_without_field_names_open_too() {
    let stored: (Tally, Plan, u8) =
        postcard::from_bytes(include_bytes!("data/tally-plan-1.postcard")).unwrap();
    assert_eq!(stored, (serde_json::from_str(STORED).unwrap(), Plan::new().n(64).level(0.9), 42));
    assert_eq!(postcard::from_bytes(&postcard::to_allocvec(&stored).unwrap()), Ok(stored));
}

#[test]
fn values_that_the_caller_computes_give_the_same_estimate() {
    let (plan, sampler) = (Plan::new().n(300).replicates(3).seed(7), sampler(Method::Sobol));
    let mut here = plan.tally(&function(), &sampler).unwrap();
    let mut elsewhere = here.clone();
    let mut results = Plan::new().seed(7).tally_results(2).unwrap();
    let (mut points, mut values) = (Block::new(), Block::new());
    for unit in Vec::from_iter(here.units(70).unwrap()).into_iter().rev() {
        let (replicate, indices) = (unit.replicate(), unit.indices());
        let (set, len) = (sampler.replicate(7, replicate).unwrap(), indices.clone().count());
        points.fill(&set, indices.start, len, Layout::Rows).unwrap();
        values.evaluate(&function(), &mut points).unwrap();
        let rows = values.values(Layout::Rows);
        here.record(replicate, indices.start, rows).unwrap();
        elsewhere.merge(&unit.record(rows).unwrap()).unwrap();
        results.record(replicate, indices.start, rows).unwrap();
        assert!(unit.record(&rows[2..]).is_err());
    }
    let whole = plan.run(&function(), &sampler).unwrap();
    assert_eq!([&here.estimate().unwrap(), &elsewhere.estimate().unwrap()], [&whole; 2]);
    let from_results = results.estimate().unwrap();
    assert_eq!((from_results.n(), from_results.evaluations()), (300, 900));
    assert_eq!(from_results.outputs()[1].replicate_means(), whole.outputs()[1].replicate_means());

    let mut empty = plan.tally(&function(), &sampler).unwrap();
    for (outcome, words) in [
        (here.record(0, 5, &[1.0, 2.0]), "indices 5..6 of replicate 0 are in both"),
        (empty.record(0, 300, &[1.0, 2.0]), "outside the plan"),
        (empty.record(3, 0, &[1.0, 2.0]), "outside the plan"),
        (empty.record(0, 0, &[1.0]), "rows of 2"),
        (empty.record(1, 9, &[1.0, f64::NAN]), "NaN at index 9 of replicate 1"),
    ] {
        let error = outcome.unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn plans_of_format_1_open_whole() {
    let plan = Plan::new().label("pump 2").n(64).start(128).replicates(20).seed(7).level(0.9);
    let wanted = [
        Plan::new(),
        plan.clone().abs_tol(1e-3).rel_tol(1e-4).max_n(4096).controls(&[0.25]),
        plan.clone().interval(IntervalKind::Percentile).importance(Importance::Exact),
        plan.clone().importance(Importance::SelfNormalized),
        plan.clone().interval(IntervalKind::BootstrapT),
        plan.clone().interval(IntervalKind::Bernstein(0.0, 2.0)),
        plan.clone().interval(IntervalKind::Betting(-1.0, 1.0)),
        plan.interval(IntervalKind::Median),
    ];
    let stored = include_str!("data/plans-1.jsonl").lines();
    assert_eq!(
        Vec::from_iter(stored.map(|line| serde_json::from_str::<Plan>(line).unwrap())),
        wanted
    );
}

#[test]
fn a_unit_of_format_1_gives_the_stored_tally() {
    let unit: Unit = serde_json::from_str(include_str!("data/unit-1.json")).unwrap();
    let tally = unit.run(&function(), &sampler(Method::Sobol)).unwrap();
    let [ours, stored] =
        [serde_json::to_value(tally).unwrap(), serde_json::from_str(STORED).unwrap()];
    for field in ["points", "n", "sums"] {
        assert_eq!(ours[field], stored[field]);
    }
}

#[test]
fn a_damaged_or_newer_tally_is_refused() {
    for (old, new, words) in [
        ("\"format\":1", "\"format\":3", "version is 3"),
        ("\"format\":1", "\"format\":2", "damaged"),
        ("\"end\":130", "\"end\":131", "damaged"),
        ("\"end\":128", "\"end\":64", "damaged"),
        ("\"replicates\":2", "\"replicates\":0", "damaged"),
        ("\"outputs\":2", "\"outputs\":1", "damaged"),
    ] {
        let error =
            serde_json::from_str::<Tally>(&STORED.replace(old, new)).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn an_adaptation_is_stored_with_its_checks_and_opens_without_them() {
    use rqmc::stats::Adaptation;

    let two = rqmc::integrand(2, |x| {
        let peak =
            |at: f64, rate: f64| rate * (-rate * ((x[0] - at).powi(2) + (x[1] - at).powi(2))).exp();
        peak(0.3, 200.0) + peak(0.7, 2000.0)
    });
    let sampler = rqmc::Sampling::default().sampler(2, None).unwrap();
    let learnt = Adaptation::new().find_peaks(&two, &Plan::new().seed(1), &sampler).unwrap();
    assert_eq!(postcard::from_bytes(&postcard::to_allocvec(&learnt).unwrap()), Ok(learnt));
    // Release 0.2 wrote no change of variables as five zeros, one for each of its fields.
    assert_eq!(postcard::from_bytes(&[0; 5]), Ok(Adaptation::new()));
}
