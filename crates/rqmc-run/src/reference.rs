//! Whether inputs that were read from a file have the distributions that a model gives them.

use rqmc::{
    Block, Error, Layout, Seed,
    model::{Notice, text::shorten},
    scramble::Independent,
};

use crate::model::Model;

/// The code of the warnings about inputs that are not the model's.
pub(crate) const INPUTS_DIFFER: &str = "inputs_differ";
/// The draws of each input that a file is compared with. They take 16 kB for each input.
const DRAWS: usize = 2048;
/// The probability of a false alarm for one input, which stays tiny for thousands of them.
const FALSE_ALARM: f64 = 1e-7;
/// A file's value may be off by this share of the input's spread, and by the same share of its own
/// size. That allows for four significant digits.
const ROUNDING: f64 = 1e-3;

/// Sorted draws of one input of a model.
pub(crate) struct Reference(Vec<f64>);

impl Reference {
    /// That of each input.
    pub(crate) fn of_each(model: &Model) -> Result<Vec<Self>, Error> {
        let dim = model.coordinates().len();
        let bytes = 2 * (dim * DRAWS * size_of::<f64>()) as u128;
        rqmc::check_memory("checking these inputs", bytes, "take fewer inputs")?;
        let mut draws = Block::new();
        draws.fill(&Independent::new(dim, Seed::new(0))?, 0, DRAWS, Layout::Columns)?;
        model.to_inputs(&mut draws)?;
        let sorted = |column: &mut [f64]| {
            column.sort_by(f64::total_cmp);
            Self(column.into())
        };
        Ok(draws.columns().map(sorted).collect())
    }

    /// How far rounding may have moved this value.
    pub(crate) fn slack(&self, value: f64) -> f64 {
        let quartile_range = self.0[DRAWS * 3 / 4] - self.0[DRAWS / 4];
        ROUNDING * (quartile_range + value.abs())
    }

    /// The share of the draws that are at most this.
    fn share_up_to(&self, limit: f64) -> f64 {
        self.0.partition_point(|&draw| draw <= limit) as f64 / DRAWS as f64
    }

    /// Whether the values at the runs of so many `points` are distributed otherwise than the draws.
    fn rejects(&self, values: &[f64], points: usize) -> bool {
        let mut values = Vec::from_iter(values.iter().copied().filter(|value| !value.is_nan()));
        values.sort_by(f64::total_cmp);
        // By the inequality of Dvoretzky, Kiefer and Wolfowitz, the distribution function of a sample is
        // this near to the true one.
        let margin = |size: usize| ((2.0 / FALSE_ALARM).ln() / (2.0 * size as f64)).sqrt();
        let allowed = margin(points) + margin(DRAWS);
        let count = values.len() as f64;
        values.iter().enumerate().any(|(rank, &value)| {
            let least = self.share_up_to((value - self.slack(value)).next_down()) - allowed;
            let most = self.share_up_to(value + self.slack(value)) + allowed;
            (rank as f64 / count) < least || (rank + 1) as f64 / count > most
        })
    }
}

impl Model {
    /// A warning if one of these `columns` does not have the distribution of its input. Each has the
    /// values at the runs of so many `points` of a design, or is empty.
    ///
    /// # Errors
    ///
    /// `out_of_memory`, for very many inputs.
    #[doc(hidden)]
    pub fn compare_inputs(
        &self,
        columns: &[Vec<f64>],
        points: usize,
    ) -> Result<Option<Notice>, Error> {
        let references = Reference::of_each(self)?;
        let mut pairs = references.iter().zip(columns);
        let first = pairs.position(|(reference, column)| reference.rejects(column, points));
        Ok(first.map(|input| {
            let text = format!(
                "the values of {} in the files do not have the model's distribution, so the indices \
                 are for other inputs than the model's; check that it is the model of the design, \
                 and that each column is the input that it is taken for",
                shorten(&self.inputs()[input])
            );
            (INPUTS_DIFFER, text)
        }))
    }
}
