use qmc_core::{Block, Error, RareOutcome};

use crate::{Distribution, Transform, transform::coordinates};

/// Independent inputs: coordinate j becomes a draw from distribution j.
#[derive(Clone, Debug)]
pub struct Marginals {
    distributions: Vec<Distribution>,
}

impl Marginals {
    /// Put the inputs that matter most first, where the points are most uniform.
    pub fn new(distributions: impl IntoIterator<Item = Distribution>) -> Self {
        Self { distributions: distributions.into_iter().collect() }
    }

    /// Converts each column with its own distribution.
    fn convert(
        &self,
        block: &mut Block,
        convert: fn(&Distribution, &mut [f64]),
    ) -> Result<(), Error> {
        let len = block.len();
        let mut columns = coordinates(block, self.dim())?;
        // In many dimensions columns are short, so clones of one distribution take theirs together.
        for alike in self.distributions.chunk_by(Distribution::is_clone_of) {
            convert(&alike[0], columns.split_off_mut(..alike.len() * len).unwrap_or_default());
        }
        Ok(())
    }
}

impl Transform for Marginals {
    fn dim(&self) -> usize {
        self.distributions.len()
    }

    fn apply(&self, block: &mut Block) -> Result<(), Error> {
        self.convert(block, Distribution::invert)
    }

    fn apply_to_scores(&self, block: &mut Block) -> Result<(), Error> {
        self.convert(block, Distribution::invert_scores)
    }

    fn rare_outcomes(&self) -> Vec<RareOutcome> {
        let inputs = self.distributions.iter().enumerate();
        inputs.flat_map(|(coordinate, input)| input.rare_outcomes(coordinate)).collect()
    }
}
