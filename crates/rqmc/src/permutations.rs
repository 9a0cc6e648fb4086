use qmc_core::{Error, NumberLine};
use qmc_digital::Halton;

/// Fixed permutations for the digits of Halton's points and their kin.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Permutations {
    /// The permutations of Faure (1992).
    Faure,
    /// One for each coordinate, whose length is its base: see [`Halton::from_permutations`].
    Given(Vec<Vec<u32>>),
}

impl Permutations {
    /// Reads one permutation from each line. `#` starts a comment.
    ///
    /// # Errors
    ///
    /// [`Error::Parse`], which names the line.
    pub fn from_text(text: &str) -> Result<Self, Error> {
        let mut lines = NumberLine::split(text);
        lines.retain(|line| !line.data().is_empty());
        let given: Vec<Vec<u32>> =
            lines.iter().map(NumberLine::numbers).collect::<Result<_, _>>()?;
        let Err(error) = Halton::from_permutations(&given) else {
            return Ok(Self::Given(given));
        };
        // The first fault is at the end of the shortest list that has one.
        let lengths = Vec::from_iter(1..=given.len());
        let good = lengths.partition_point(|&len| Halton::from_permutations(&given[..len]).is_ok());
        Err(lines
            .get(good)
            .map_or(Error::Parse { line: 1, reason: error.to_string() }, |line| line.error(&error)))
    }
}
