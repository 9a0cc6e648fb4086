//! The passes of `rqmc.repeat`. Rust says which to make and judges them, and Python runs the script.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use rqmc::{
    Error,
    stats::{self, Pass, ScriptPass, Variation},
};

use crate::{
    convert::{EstimateReport, Outcome},
    options::PlanOptions,
};

/// Python knows a variation by its number, which pickles. 0 changes nothing.
pub(crate) fn variation(number: usize) -> Result<Variation, Error> {
    let found = Variation::ALL.get(number).copied();
    found.ok_or_else(|| Error::invalid("variation", format!("there is no number {number}")))
}

#[pyclass]
pub(crate) struct Repetition(stats::Repetition);

#[pymethods]
impl Repetition {
    #[new]
    fn new(options: PlanOptions, runs: u64, is_checked: bool) -> Outcome<Self> {
        Ok(Self(stats::Repetition::new(options.plan()?, runs, is_checked)?))
    }

    #[getter]
    fn least_passes(&self) -> usize {
        self.0.least_passes()
    }

    /// Runs the pilots of `adapt`, and gives the rotation that they chose, as JSON. `first` holds the results
    /// of their first pass, in which a run took `dim` coordinates. `make` takes a list of passes, each as the
    /// number of its points, its rotation and its shift, and gives a list of their results.
    fn adapt(
        &mut self,
        first: Vec<f64>,
        dim: usize,
        make: Bound<'_, PyAny>,
    ) -> Outcome<Option<String>> {
        let mut make = |passes: Vec<ScriptPass>| -> Outcome<Vec<Vec<f64>>> {
            let mut listed = Vec::new();
            for ScriptPass { points, rotation, shift } in passes {
                listed.push((
                    points,
                    rotation.as_ref().map(serde_json::to_string).transpose()?,
                    shift,
                ));
            }
            Ok(make.call1((listed,))?.extract()?)
        };
        let (rotation, choice) =
            stats::ScriptPilots::new(first, &mut make).learn(dim, self.0.runs())?;
        self.0.note_choice(choice);
        Ok(rotation.as_ref().map(serde_json::to_string).transpose()?)
    }

    /// The replicate and the variation of each pass to make next.
    fn missing(&self) -> Outcome<Vec<(usize, usize)>> {
        let passes = self.0.missing()?.into_iter();
        Ok(passes.map(|(replicate, variation)| (replicate, variation as usize)).collect())
    }

    fn record(
        &mut self,
        replicate: usize,
        number: usize,
        values: PyReadonlyArray1<'_, f64>,
        point_draws: u64,
        independent_draws: u64,
    ) -> Outcome<()> {
        let values = crate::memory::copied(values.as_slice()?, "results of the script")?;
        let pass = Pass { values, point_draws, independent_draws };
        self.0.record(replicate, variation(number)?, pass);
        Ok(())
    }

    fn estimate(&self) -> Outcome<EstimateReport> {
        Ok(EstimateReport::new(&self.0.estimate()?))
    }
}
