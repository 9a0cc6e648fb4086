use qmc_core::{Block, Error};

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
}

impl Transform for Marginals {
    fn dim(&self) -> usize {
        self.distributions.len()
    }

    fn apply(&self, block: &mut Block) -> Result<(), Error> {
        coordinates(block, self.dim())?;
        block.columns().zip(&self.distributions).for_each(|(column, law)| law.invert(column));
        Ok(())
    }
}
