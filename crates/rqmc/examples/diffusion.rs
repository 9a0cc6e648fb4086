//! Flow through a porous rod, whose conductivity is a lognormal random field.
//!
//! The pressure u solves -(a u')' = 1 on (0, 1), with u = 0 at both ends and ln a a Matérn field. This
//! estimates the mean of u(1/2), by a lattice that is searched for the field, and then by multilevel.

use rqmc::{
    Error, Guards, Integrand, Integration, Method, Sampling,
    lattice::{Search, Weights},
    stats::Multilevel,
    transform::{GaussianField, Transformed, matern},
};

const MODES: usize = 64;

/// The pressure in the middle, by finite differences on every `stride`-th place of the field.
fn pressure(logs: &[f64], stride: usize) -> f64 {
    let logs = Vec::from_iter(logs.iter().step_by(stride));
    let width = 1.0 / (logs.len() - 1) as f64;
    // The middle and the resistance of each cell.
    let cell = |(k, ends): (usize, &[&f64])| {
        ((k as f64 + 0.5) * width, width * (-(ends[0] + ends[1]) / 2.0).exp())
    };
    let cells = Vec::from_iter(logs.windows(2).enumerate().map(cell));
    // The flux a u' is c - x, with the c that brings the pressure back to 0.
    let c = cells.iter().map(|(x, resistance)| x * resistance).sum::<f64>()
        / cells.iter().map(|cell| cell.1).sum::<f64>();
    cells[..cells.len() / 2].iter().map(|(x, resistance)| (c - x) * resistance).sum()
}

/// The pressure with 4 × 2^level cells, less that with half as many if `is_difference`.
fn model(level: usize, is_difference: bool) -> Result<impl Integrand + Send, Error> {
    let cells = 4 << level;
    let field = GaussianField::on_grid(&[cells + 1], 1.0 / cells as f64, matern(1.5, 0.3)?)?;
    let value =
        move |logs: &[f64]| pressure(logs, 1) - if is_difference { pressure(logs, 2) } else { 0.0 };
    Ok(Transformed::new(
        field.truncated(MODES << level.saturating_sub(3))?,
        rqmc::integrand(cells + 1, value),
    ))
}

fn main() -> Result<(), Error> {
    // The modes come in order of importance, and the weights say so to the search.
    let weights: Weights = "product:1/j^2".parse()?;
    let lattice = Search::new(1024, 1 << 13, weights).embedded_from(1 << 6).run()?;
    let searched = Sampling::from_params(&lattice.to_string())?.baker(true);

    let fine = model(3, false)?;
    for (name, sampling) in
        [("Monte Carlo", Method::MonteCarlo.into()), ("lattice", searched.clone())]
    {
        let error = |n| {
            let job = Integration::new(&fine).method(sampling.clone()).guards(Guards::Off);
            job.n(n).replicates(32).seed(7).run().map(|estimate| estimate.std_error())
        };
        let (coarse, finest) = (error(1 << 6)?, error(1 << 12)?);
        println!(
            "{name}: the error falls to {finest:.1e}, as n^{:.2}",
            (finest / coarse).log2() / 6.0
        );
    }

    // Halving the cells divides the bias by 4.
    let estimate = Multilevel::new(1e-4).bias_decay(4.0).seed(7).run(|level| {
        let difference = model(level, level > 0)?;
        let sampler = searched.sampler(difference.dim(), None)?;
        Ok((difference, sampler))
    })?;
    println!("multilevel: {estimate}, from {} levels", estimate.levels().len());
    Ok(())
}
