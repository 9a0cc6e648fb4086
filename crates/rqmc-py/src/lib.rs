//! The compiled part of the Python package. It is private to that, which checks and shapes the
//! arguments.

#![cfg(feature = "python")]

mod adaptation;
mod analysis;
mod callback;
mod chains;
mod convert;
mod estimators;
mod field;
mod model;
mod outcomes;
mod points;
mod quality;
mod sensitivity;
mod stream;
mod surrogate;
mod tally;
mod transform;

#[pyo3::pymodule]
mod _rust {
    #[pymodule_export]
    use crate::{
        adaptation::Adaptation,
        analysis::{compare, density, not_repeatable, probability, summarize},
        chains::{array, driven_chain, driving_rows, particle_filter},
        estimators::{bayesian, multilevel},
        field::GaussianField,
        model::Model,
        outcomes::Outcomes,
        points::{Points, independent, params, system_seed},
        quality::{discrepancy, merit, search_lattice, search_net, t_value},
        sensitivity::{analyze_design, analyze_saltelli, design_runs, design_size, sensitivity},
        stream::Stream,
        surrogate::Surrogate,
        tally::{Tally, Unit},
        transform::{Distribution, Transform, invert_each, invert_one},
    };
}
