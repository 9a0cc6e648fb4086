//! The LDData `lattice` format.

use std::{fmt, str::FromStr};

use qmc_core::{Error, NumberLine, PointSet};

use crate::{Lattice, lattice::check_dim};

/// Whether `text` says that it is a lattice file, in the words of LDData or of LatNet Builder.
fn is_lattice(text: &str) -> bool {
    let announces = |line: &NumberLine<'_>| {
        let comment = line.comment().to_lowercase();
        comment.split_whitespace().next() == Some("lattice")
            || comment.starts_with("parameters for a lattice rule")
    };
    NumberLine::split(text).iter().take_while(|line| line.data().is_empty()).any(announces)
}

/// Reads the LDData `lattice` format: `# lattice`, the dimension, n, and then the components, one
/// to a line. The result is in the order of i. The error is [`Error::NotApplicable`] for text
/// in another format, and otherwise [`Error::Parse`].
impl FromStr for Lattice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let all = NumberLine::split(text);
        let Some(last) = all.last().filter(|_| is_lattice(text)) else {
            return Err(Error::not_applicable(
                "the lattice format",
                "the text does not begin with `# lattice`",
            ));
        };
        let lines: Vec<_> = all.iter().filter(|line| !line.data().is_empty()).collect();
        let [dim_line, n_line, ref body @ ..] = lines[..] else {
            return Err(last.error("the file ends before its dimension and number of points"));
        };
        let (dim, n) = (dim_line.number("the dimension")?, n_line.number("the number of points")?);
        check_dim(dim).map_err(|error| dim_line.error(error))?;
        Self::new(n, &[1]).map_err(|error| n_line.error(error))?;
        if body.len() != dim {
            let reason =
                format!("the header gives {dim} coordinates, but {} lines follow it", body.len());
            return Err(body.get(dim).unwrap_or(&last).error(reason));
        }
        let component = |line: &&NumberLine<'_>| {
            let a = line.number("a component")?;
            Self::new(n, &[a])
                .map(|_| a)
                .map_err(|_| line.error(format!("the component {a} is not coprime to n = {n}")))
        };
        Self::new(n, &body.iter().map(component).collect::<Result<Vec<_>, _>>()?)
    }
}

/// Writes the LDData `lattice` format.
impl fmt::Display for Lattice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "# lattice\n{} # dimensions\n{} # points", self.dim(), self.capacity())?;
        self.vector().iter().try_for_each(|a| writeln!(f, "{a}"))
    }
}
