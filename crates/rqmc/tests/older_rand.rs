//! Code that is written for `rand` 0.8 or 0.9, each with its own `rand_distr`.

use rqmc::{Draws, Estimate};

fn run(model: impl Fn(&mut Draws) -> f64 + Sync) -> Estimate {
    Estimate::clone(&rqmc::simulate(model).n(4096).seed(1).run().unwrap())
}

#[test]
fn every_version_gets_the_same_words() {
    let newest = run(|draws| rand::RngExt::random::<f64>(draws).exp());
    assert_eq!(run(|draws| rand_08::Rng::r#gen::<f64>(draws).exp()), newest);
    assert_eq!(run(|draws| rand_09::Rng::random::<f64>(draws).exp()), newest);
    assert!((newest.mean() - (std::f64::consts::E - 1.0)).abs() < 1e-5);
}

#[test]
fn their_ziggurats_and_rejections_are_unbiased() {
    let older = run(|draws| {
        let z: f64 = rand_08::Rng::sample(draws, rand_distr_04::StandardNormal);
        z * z + rand_08::Rng::sample(draws, rand_distr_04::Gamma::new(2.5, 1.0).unwrap())
    });
    let newer = run(|draws| {
        let z: f64 = rand_09::Rng::sample(draws, rand_distr_05::StandardNormal);
        z * z + rand_09::Rng::sample(draws, rand_distr_05::Gamma::new(2.5, 1.0).unwrap())
    });
    for estimate in [older, newer] {
        assert!((estimate.mean() - 3.5).abs() < 5.0 * estimate.std_error(), "{estimate}");
    }
}
