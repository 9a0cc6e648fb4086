//! The compiled part of the Python package. It is private to that, which checks and shapes the
//! arguments.

#![cfg(feature = "python")]

// From the bottom up: each of these uses only those that come before it.
mod memory;
mod message;

mod convert;

mod callback;
mod options;
mod transform;

mod points;

mod repetition;
mod units;

mod aligned;
mod analysis;
mod chains;
mod field;
mod host;
mod model;
mod multilevel;
mod outcomes;
mod quality;
mod sensitivity;
mod stream;
mod surrogate;

mod study;

#[pyo3::pymodule]
mod _rust {
    #[pymodule_export]
    use crate::{
        aligned::{BasketCall, aligned_factor},
        analysis::{compare, not_repeatable, probability},
        chains::{array, chain, particle_filter},
        field::GaussianField,
        model::Model,
        multilevel::multilevel,
        outcomes::Outcomes,
        points::{Points, independent, params, system_seed},
        quality::{discrepancy, merit, search_lattice, search_net, t_value},
        repetition::Repetition,
        sensitivity::{analyze_design, analyze_saltelli, design_runs, design_size},
        stream::Stream,
        study::{Checkpoint, Study, study_function, study_model},
        surrogate::Surrogate,
        transform::{Distribution, Transform, invert_each, invert_one},
        units::{Tally, Unit},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
