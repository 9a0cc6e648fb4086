//! The table `[correlations]`, whose pairs are written `a.b = 0.5` or `"a, b" = 0.5`.

use std::sync::Arc;

use qmc_transform::{Factorization, GaussianCopula, Marginals, Transform};

use super::sections::{Entry, Value};
use crate::{TextError, text::find_name};

/// The names of two inputs, and the entry that holds their correlation.
struct Pair<'a> {
    first: &'a str,
    second: &'a str,
    entry: &'a Entry,
}

/// Joins the marginal distributions by a Gaussian copula, unless the table is empty.
pub(super) fn join(
    marginals: Marginals,
    entries: &[Entry],
    inputs: &[String],
    definition: &mut String,
) -> Result<Arc<dyn Transform>, TextError> {
    if entries.is_empty() {
        return Ok(Arc::new(marginals));
    }
    if inputs.len() > 2048 {
        return Err(TextError::new("a model with correlations can have at most 2048 inputs"));
    }
    let matrix = matrix(&pairs(entries)?, inputs, definition)?;
    match GaussianCopula::new(marginals, &matrix, Factorization::Cholesky) {
        Ok(copula) => Ok(Arc::new(copula)),
        Err(error) => Err(TextError::new(format!("[correlations]: {error}"))),
    }
}

fn pairs(entries: &[Entry]) -> Result<Vec<Pair<'_>>, TextError> {
    let mut pairs = Vec::new();
    for entry in entries {
        if let Value::Table(others) = &entry.value {
            // TOML reads `a.b` as the key `b` of a table `a`.
            for other in others {
                pairs.push(Pair { first: &entry.key, second: &other.key, entry: other });
            }
        } else if let Some((first, second)) = entry.key.split_once([',', ';']) {
            pairs.push(Pair { first, second, entry });
        } else {
            return Err(
                entry.fault("write two inputs and their correlation, as in radius.reach = 0.5")
            );
        }
    }
    Ok(pairs)
}

/// The correlation matrix, by rows, with 0 for the pairs that are not given.
fn matrix(
    pairs: &[Pair<'_>],
    inputs: &[String],
    definition: &mut String,
) -> Result<Vec<f64>, TextError> {
    let dim = inputs.len();
    let mut matrix = vec![None; dim * dim];
    for i in 0..dim {
        matrix[i * dim + i] = Some(1.0);
    }
    for &Pair { first, second, entry } in pairs {
        let position = |name| find_name("input", name, inputs).map_err(|error| entry.fault(error));
        let (i, j) = (position(first)?, position(second)?);
        let value = entry.number()?;
        if !(-1.0..=1.0).contains(&value) || matrix[i * dim + j].is_some_and(|old| old != value) {
            return Err(entry.fault(
                "a correlation must lie between -1 and 1, for two inputs that have no other",
            ));
        }
        matrix[i * dim + j] = Some(value);
        matrix[j * dim + i] = Some(value);
        *definition += &format!("{i} {j} {value:?}\n");
    }
    Ok(matrix.into_iter().map(Option::unwrap_or_default).collect())
}
