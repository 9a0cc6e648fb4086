//! The tables `[correlations]` and `[rank_correlations]`, whose pairs are written `a.b = 0.5` or `"a, b" = 0.5`,
//! and the table `[copula]`.

use std::sync::Arc;

use qmc_transform::{Factorization, GaussianCopula, Marginals, Transform};

use super::{
    sections::{Entry, Value, settings},
    spelling,
};
use crate::{error::TextError, names::find_name};

/// The names of two inputs, and the entry that holds their correlation.
struct Pair<'a> {
    first: &'a str,
    second: &'a str,
    entry: &'a Entry,
    is_rank: bool,
}

/// The map from points to inputs, and any Cholesky factor of their correlations.
type Joined = (Arc<dyn Transform>, Option<Vec<f64>>);

/// The degrees of freedom in the table `[copula]`, unless it leaves the copula Gaussian.
fn degrees_of_freedom(copula: &[Entry]) -> Result<Option<(&Entry, f64)>, TextError> {
    let [Some(entry)] = settings(copula, ["df"])? else { return Ok(None) };
    let freedom = entry.number()?;
    Ok((freedom != f64::INFINITY).then_some((entry, freedom)))
}

/// Joins the marginal distributions by a copula, unless the tables ask for none.
pub(super) fn join(
    marginals: Marginals,
    [of_normals, of_ranks, copula]: [&[Entry]; 3],
    inputs: &[String],
    definition: &mut String,
) -> Result<Joined, TextError> {
    let student = degrees_of_freedom(copula)?;
    if let (Some(_), Some(entry)) = (student, of_ranks.first()) {
        return Err(entry.fault(
            "Spearman's correlation has no formula under a t copula; give sin(pi * tau / 2) of \
             Kendall's tau under [correlations] instead",
        ));
    }
    if of_normals.is_empty() && of_ranks.is_empty() && student.is_none() {
        return Ok((Arc::new(marginals), None));
    }
    if inputs.len() > 2048 {
        return Err(TextError::new("a model with correlations can have at most 2048 inputs"));
    }
    let mut all = pairs(of_normals, false)?;
    all.extend(pairs(of_ranks, true)?);
    let matrix = matrix(&all, inputs, definition)?;
    let table = if of_ranks.is_empty() { "correlations" } else { "rank_correlations" };
    let mut copula = GaussianCopula::new(marginals, &matrix, Factorization::Cholesky)
        .map_err(|error| TextError::new(format!("[{table}]: {error}")))?;
    if let Some((entry, freedom)) = student {
        copula = copula.with_degrees_of_freedom(freedom).map_err(|error| entry.fault(error))?;
        *definition += &format!("t copula {}\n", spelling::number(freedom));
    }
    let factor = copula.factor();
    Ok((Arc::new(copula), Some(factor)))
}

fn pairs(entries: &[Entry], is_rank: bool) -> Result<Vec<Pair<'_>>, TextError> {
    let mut pairs = Vec::new();
    for entry in entries {
        if let Value::Table(others) = &entry.value {
            // TOML reads `a.b` as the key `b` of a table `a`.
            for other in others {
                pairs.push(Pair { first: &entry.key, second: &other.key, entry: other, is_rank });
            }
        } else if let Some((first, second)) = entry.key.split_once([',', ';']) {
            pairs.push(Pair { first, second, entry, is_rank });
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
    for &Pair { first, second, entry, is_rank } in pairs {
        let position = |name| find_name("input", name, inputs).map_err(|error| entry.fault(error));
        let i = position(first)?;
        let j = position(second)?;
        let value = entry.number()?;
        let value = if is_rank { GaussianCopula::correlation_for_ranks(value) } else { value };
        if !(-1.0..=1.0).contains(&value) || matrix[i * dim + j].is_some_and(|old| old != value) {
            return Err(entry.fault(
                "a correlation must lie between -1 and 1, for two inputs that have no other",
            ));
        }
        matrix[i * dim + j] = Some(value);
        matrix[j * dim + i] = Some(value);
        *definition += &format!("{i} {j} {}\n", spelling::number(value));
    }
    Ok(matrix.into_iter().map(Option::unwrap_or_default).collect())
}
