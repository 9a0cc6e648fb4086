//! Drives a study with no callback, as a binding for another language would.
//!
//! ```sh
//! cargo run --example ask_and_tell -- 'x1 * exp(x2)' mean n=2^12 seed=7 antithetic=true
//! ```
//!
//! The first argument has a formula in x1, x2 and x3 for each output, with `;` between them. With no
//! arguments, it lists the options of each estimator.

use rqmc::{Block, Error, Estimator, Findings, Layout, Study, model::Model};

const DIM: usize = 3;

fn main() {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [formulas, estimator, options @ ..] = &arguments[..] else {
        for estimator in Estimator::ALL {
            println!("{} {}", estimator.name(), Vec::from_iter(estimator.options()).join(" "));
        }
        return;
    };
    match run(formulas, estimator, options) {
        Ok(findings) => show(findings),
        Err(error) => println!("error {} {error}", error.code()),
    }
}

fn run(formulas: &str, estimator: &str, options: &[String]) -> Result<Findings, Error> {
    let outputs = formulas.split(';').map(|formula| Model::from_formula(formula, DIM));
    let outputs = outputs.collect::<Result<Vec<_>, _>>()?;

    let mut study = Study::new(estimator.parse()?);
    for option in options {
        let (name, value) = option.split_once('=').unwrap_or((option, "true"));
        study.set(name, value)?;
    }

    // The pilots, the probe and the run itself all come through this one loop.
    let mut exchange = study.begin(DIM, outputs.len())?;
    while let Some(points) = exchange.ask() {
        let values = evaluate(&outputs, points);
        exchange.tell(&values)?;
    }
    exchange.finish()
}

/// A row of outputs for each row of coordinates. NaN stands for a run that failed.
fn evaluate(outputs: &[Model], points: &[f64]) -> Vec<f64> {
    let len = points.len() / DIM;
    let mut rows = vec![f64::NAN; len * outputs.len()];
    let mut block = Block::new();
    let mut values = Block::new();
    for (number, output) in outputs.iter().enumerate() {
        block.reshape(len, DIM, Layout::Rows).copy_from_slice(points);
        if values.evaluate(output, &mut block).is_ok() {
            let column = rows[number..].iter_mut().step_by(outputs.len());
            column.zip(values.values(Layout::Rows)).for_each(|(cell, value)| *cell = *value);
        }
    }
    rows
}

/// Prints each figure with the ends of its interval, and then the code of each warning.
fn show(findings: Findings) {
    let mut figures = Vec::new();
    figures.extend(findings.estimate().into_iter().flat_map(|estimate| estimate.outputs()));
    for indices in findings.analysis().into_iter().flat_map(|analysis| analysis.outputs()) {
        figures.extend(indices.first_order().iter().chain(indices.total()));
    }
    for figure in figures {
        match figure.interval() {
            Some(ends) => println!("figure {:e} {:e} {:e}", figure.value(), ends.lower, ends.upper),
            None => println!("figure {:e}", figure.value()),
        }
    }
    for warning in findings.warnings() {
        println!("warning {} {warning}", warning.code());
    }
    if let Some(surrogate) = findings.into_surrogate() {
        println!("figure {:e}", surrogate.mean());
    }
}
