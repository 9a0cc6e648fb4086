use anyhow::Result;
use rand::{RngExt, seq::IndexedRandom};
use rand_distr::{
    Beta, Binomial, Exp1, Gamma, Gumbel, LogNormal, Poisson, StandardNormal, Triangular, Weibull,
    weighted::WeightedIndex,
};
use rqmc::{Draws, Method};

use super::{Finding, Study};

type Sampler = Box<dyn Fn(&mut Draws) -> f64 + Sync>;

fn theirs<T: Into<f64>>(law: impl rand_distr::Distribution<T> + Sync + 'static) -> Sampler {
    Box::new(move |draws| law.sample(draws).into())
}

pub(super) fn run(seed: u64) -> Result<Study> {
    let method = "Monte Carlo's variance over RQMC's for the sum of four draws, from 400 replicates of 2^12 runs.";
    let (binomial, weighted) = (Binomial::new(10, 0.3)?, WeightedIndex::new([0.2, 0.5, 0.3])?);
    let samplers: Vec<(&str, Sampler)> = vec![
        ("random::<f64>", Box::new(|draws| draws.random())),
        ("random_range(0..10)", Box::new(|draws| draws.random_range(0..10).into())),
        ("random_bool(0.3)", Box::new(|draws| draws.random_bool(0.3).into())),
        ("choose", Box::new(|draws| [1.0, 2.0, 5.0].choose(draws).map_or(0.0, |x| *x))),
        ("WeightedIndex", Box::new(move |draws| draws.sample(&weighted) as f64)),
        ("Triangular(0, 3, 1)", theirs::<f64>(Triangular::new(0.0, 3.0, 1.0)?)),
        ("Weibull(1, 2)", theirs::<f64>(Weibull::new(1.0, 2.0)?)),
        ("Gumbel(0, 1)", theirs::<f64>(Gumbel::new(0.0, 1.0)?)),
        ("Binomial(10, 0.3)", Box::new(move |draws| draws.sample(binomial) as f64)),
        ("StandardNormal", theirs::<f64>(StandardNormal)),
        ("LogNormal(0, 0.5)", theirs::<f64>(LogNormal::new(0.0, 0.5)?)),
        ("Exp1", theirs::<f64>(Exp1)),
        ("Gamma(2.5, 1)", theirs::<f64>(Gamma::new(2.5, 1.0)?)),
        ("Beta(2, 5)", theirs::<f64>(Beta::new(2.0, 5.0)?)),
        ("Poisson(4)", theirs::<f64>(Poisson::new(4.0)?)),
        ("Draws::normal", Box::new(Draws::normal)),
        ("Draws::exponential", Box::new(Draws::exponential)),
        ("Draws::gamma(2.5, 1)", Box::new(|draws| draws.gamma(2.5, 1.0))),
        ("Draws::beta(2, 5)", Box::new(|draws| draws.beta(2.0, 5.0))),
        ("Draws::poisson(4)", Box::new(|draws| draws.poisson(4.0) as f64)),
    ];
    let finding = |(name, sampler): (&str, Sampler)| {
        let error = |method: Method| {
            let job = rqmc::simulate(|draws| (0..4).map(|_| sampler(draws)).sum()).method(method);
            job.n(1 << 12).replicates(400).seed(seed).run().map(|estimate| estimate.std_error())
        };
        Ok(Finding::new(name, "", (error(Method::MonteCarlo)? / error(Method::Sobol)?).powi(2)))
    };
    Ok(Study::new(method, samplers.into_iter().map(finding).collect::<Result<_>>()?))
}
