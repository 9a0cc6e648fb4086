//! What a seed gives for the methods that release 0.2 added. As in `stability.rs`, never edit a line of
//! the list.

use rqmc::{
    Block, Distribution, Layout, PointSet, Sampling,
    lattice::{NetCriterion, NetSearch, Weights},
    transform::{GaussianField, Marginals, Transform, matern},
};

use crate::{line, pinned};

fn inputs(name: &str, transform: &dyn Transform) -> String {
    let (dim, mut block) = (transform.dim(), Block::new());
    let points = Sampling::default().sampler(dim, None).unwrap().replicate(7, 0).unwrap();
    points.fill_rows(0, block.reshape(64, dim, Layout::Rows)).unwrap();
    transform.apply(&mut block).unwrap();
    line(name, block.values(Layout::Rows))
}

fn distributions() -> Vec<String> {
    let families: [(&str, &[f64]); 13] = [
        ("pert", &[1.0, 2.0, 5.0]),
        ("laplace", &[1.0, 2.0]),
        ("logistic", &[1.0, 2.0]),
        ("cauchy", &[1.0, 2.0]),
        ("pareto", &[3.0, 2.0]),
        ("rayleigh", &[2.0]),
        ("fisher_f", &[3.0, 7.0]),
        ("wald", &[1.0, 2.0]),
        ("geometric", &[0.3]),
        ("negative_binomial", &[4.0, 0.3]),
        ("hypergeometric", &[30.0, 20.0, 10.0]),
        ("integer", &[-2.0, 5.0]),
        ("choice", &[10.0, 16.0, 25.0]),
    ];
    let mut all = families.map(|(name, x)| (name, rqmc::distribution(name, x).unwrap())).to_vec();
    let gumbel = || Distribution::gumbel(1.0, 2.0).unwrap();
    all.push(("truncate", gumbel().truncate(0.0, 4.0).unwrap()));
    all.push(("affine", gumbel().affine(3.0, -2.0).unwrap()));
    all.into_iter().map(|(name, each)| inputs(name, &Marginals::new([each]))).collect()
}

fn fields() -> [String; 2] {
    let covariance = || matern(1.3, 0.4).unwrap();
    [
        inputs(
            "places",
            &GaussianField::at_places(&[0.0, 0.1, 0.5, 0.7], 1, covariance()).unwrap(),
        ),
        inputs("grid", &GaussianField::on_grid(&[5, 4], 0.25, covariance()).unwrap()),
    ]
}

fn searches() -> [String; 4] {
    let weights: Weights = "product:1/j^2".parse().unwrap();
    let polynomial = NetSearch::polynomial_lattice(4, 256, weights.clone());
    let sobol = NetSearch::sobol(6, 256, weights);
    let by_t_values = sobol.clone().criterion(NetCriterion::TValue);
    [polynomial.clone(), polynomial.interlace(2), sobol, by_t_values].map(|search| {
        let found = search.run().unwrap();
        Vec::from_iter(found.write(found.format()).unwrap().lines()).join(" / ")
    })
}

/// A learnt map rests on sums and elementary functions, so only the first digits are pinned.
fn learnt_maps() -> [String; 3] {
    let peak = |x: &[f64]| (-50.0 * (x[0] - 0.4).hypot(x[1] - x[0]).powi(2)).exp();
    let job = || rqmc::integrate(2, peak).n(64).seed(7);
    [
        ("domain", job().domain(&[[0.0, f64::INFINITY], [-1.0, 2.0]]).run()),
        ("adapt", job().adapt(true).run()),
        ("probability", rqmc::integrate(2, |x| x[0] + x[1] - 1e-3).n(64).seed(7).run_probability()),
    ]
    .map(|(name, estimate)| format!("{name}: {:.7e}", estimate.unwrap().mean()))
}

#[test]
fn additions() {
    let found = [distributions(), fields().into(), searches().into(), learnt_maps().into()];
    pinned::check(found.concat(), include_str!("../data/additions-0.2.txt").lines());
}
