//! The compiled part of the Python package. It is private to that, which checks and shapes the
//! arguments.

#![cfg(feature = "python")]

mod analysis;
mod callback;
mod convert;
mod outcomes;
mod points;
mod quality;
mod tally;
mod transform;

#[pyo3::pymodule]
mod _rust {
    #[pymodule_export]
    use crate::{
        analysis::{
            compare, density, driven_chain, not_repeatable, probability, sensitivity, summarize,
        },
        outcomes::Outcomes,
        points::{Points, driving_rows, hilbert_order, independent, system_seed},
        quality::{discrepancy, search_lattice, t_value},
        tally::{Tally, Unit},
        transform::{Distribution, brownian, gaussian_factor, invert_each},
    };
}
