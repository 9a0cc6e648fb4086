//! Finds which uncertain inputs drive the deflection of a cantilever beam.
//!
//! `cargo run --release -p rqmc --example sensitivity`

use rqmc::{Distribution, Error, stats::Sensitivity, transform::Marginals};

fn main() -> Result<(), Error> {
    let (names, laws): (Vec<_>, Vec<_>) = [
        ("load", Distribution::gumbel(900.0, 150.0)?),
        ("height", Distribution::normal(0.10, 0.004)?),
        ("stiffness", Distribution::lognormal(26.0, 0.05)?),
        ("length", Distribution::triangular(1.98, 2.0, 2.05)?),
        ("width", Distribution::uniform(0.049, 0.051)?),
    ]
    .into_iter()
    .unzip();
    let millimetres = |x: &[f64]| 4000.0 * x[0] * x[3].powi(3) / (x[2] * x[4] * x[1].powi(3));

    let job = rqmc::expectation(Marginals::new(laws), millimetres).seed(7);
    let analysis = job.run_sensitivity(&Sensitivity::new().interactions(2))?;
    let indices = &analysis.outputs()[0];
    for ((name, alone), total) in names.iter().zip(indices.first_order()).zip(indices.total()) {
        println!("{name:<10} alone {:<28} in all {total}", alone.to_string());
    }
    println!("mean deflection in mm: {}", indices.mean());
    println!("mean dimension: {}", indices.mean_dimension());
    if let Some(dimension) = indices.truncation_dimension() {
        println!("first inputs with 99% of the variance: {dimension}");
    }
    Ok(())
}
