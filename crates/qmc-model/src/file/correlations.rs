//! The tables `[correlations]` and `[rank_correlations]`, whose pairs are written `a.b = 0.5` or `"a, b" = 0.5`.

use std::{collections::HashSet, ops::Range};

use qmc_transform::GaussianCopula;

use super::{
    brownian::Motion,
    inputs::{Law, Variable},
    sections::{Entry, Value},
    spelling,
};
use crate::{
    error::TextError,
    names::{find_name, split_entry},
};

/// The work of factoring a matrix grows with the cube of its size.
const MOST_CORRELATED: usize = 2048;

/// The names of two inputs, and the entry that holds their correlation.
struct Pair<'a> {
    first: &'a str,
    second: &'a str,
    entry: &'a Entry,
    is_rank: bool,
}

/// One side of a pair: an input, an entry of a vector, or a whole vector.
struct Side {
    /// Its position in `[inputs]`.
    variable: usize,
    columns: Range<usize>,
    is_whole_vector: bool,
    motion: Option<Motion>,
}

/// A correlation matrix. It is `None` where no correlation is given.
pub(super) struct Matrix {
    dim: usize,
    entries: Vec<Option<f64>>,
}

impl Matrix {
    pub(super) fn identity(dim: usize) -> Result<Self, TextError> {
        check_size(dim)?;
        let mut entries = vec![None; dim * dim];
        entries.iter_mut().step_by(dim + 1).for_each(|entry| *entry = Some(1.0));
        Ok(Self { dim, entries })
    }

    fn set(&mut self, i: usize, j: usize, value: f64, entry: &Entry) -> Result<(), TextError> {
        let old = self.entries[i * self.dim + j].replace(value);
        if !(-1.0..=1.0).contains(&value) || old.is_some_and(|old| old != value) {
            return Err(entry.fault(
                "a correlation must lie between -1 and 1, for two inputs that have no other",
            ));
        }
        self.entries[j * self.dim + i] = Some(value);
        Ok(())
    }

    /// The rows and columns at these positions, by rows, with 0 for the pairs that are not given.
    pub(super) fn among(&self, positions: &[usize]) -> Vec<f64> {
        let row = |i: usize| positions.iter().map(move |j| self.entries[i * self.dim + j]);
        positions.iter().flat_map(|&i| row(i)).map(Option::unwrap_or_default).collect()
    }
}

fn check_size(dim: usize) -> Result<(), TextError> {
    if dim > MOST_CORRELATED {
        let message =
            format!("a model with correlations can have at most {MOST_CORRELATED} inputs");
        return Err(TextError::new(message));
    }
    Ok(())
}

#[derive(Default)]
pub(super) struct Correlations {
    /// Those of single inputs and of entries of vectors, with a row for each of the model's inputs.
    pub(super) of_inputs: Option<Matrix>,
    /// Those of Brownian paths, with a row for each entry of `[inputs]`.
    pub(super) of_paths: Option<Matrix>,
}

impl Correlations {
    pub(super) fn read(
        [of_normals, of_ranks]: [&[Entry]; 2],
        variables: &[Variable<'_>],
        definition: &mut String,
    ) -> Result<Self, TextError> {
        let mut correlations = Self::default();
        if of_normals.is_empty() && of_ranks.is_empty() {
            return Ok(correlations);
        }
        check_size(variables.len())?;
        let dim = variables.last().map_or(0, |last| last.columns.end);
        let names = Vec::from_iter(variables.iter().map(|variable| &variable.entry.key));
        // A pair of vectors sets many entries, so one that is repeated must not be set again.
        let mut seen = HashSet::new();
        for pair in pairs(of_normals, false)?.into_iter().chain(pairs(of_ranks, true)?) {
            let Pair { entry, is_rank, .. } = pair;
            let side = |name| Side::named(name, &names, variables).map_err(|why| entry.fault(why));
            let first = side(pair.first)?;
            let second = side(pair.second)?;
            let value = entry.number()?;
            let value = if is_rank { GaussianCopula::correlation_for_ranks(value) } else { value };
            let line =
                format!("{} {} {}\n", first.spelling(), second.spelling(), spelling::number(value));
            *definition += &line;
            if !seen.insert(line) {
                continue;
            }
            if first.motion.is_some() || second.motion.is_some() {
                check_paths(&first, &second).map_err(|reason| entry.fault(reason))?;
                let matrix = or_identity(&mut correlations.of_paths, variables.len())?;
                matrix.set(first.variable, second.variable, value, entry)?;
                continue;
            }
            let matrix = or_identity(&mut correlations.of_inputs, dim)?;
            for (i, j) in columns_of(&first, &second).map_err(|reason| entry.fault(reason))? {
                matrix.set(i, j, value, entry)?;
            }
        }
        // A table that holds only empty tables has always made a copula, whose rounding shows.
        if correlations.of_paths.is_none() {
            or_identity(&mut correlations.of_inputs, dim)?;
        }
        Ok(correlations)
    }
}

fn or_identity(matrix: &mut Option<Matrix>, dim: usize) -> Result<&mut Matrix, TextError> {
    let found = matrix.take().map_or_else(|| Matrix::identity(dim), Ok)?;
    Ok(matrix.insert(found))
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

impl Side {
    fn named(name: &str, names: &[&String], variables: &[Variable<'_>]) -> Result<Self, String> {
        let whole = |position: usize| {
            let Variable { columns, is_vector, law, .. } = &variables[position];
            let motion = if let Law::Path(motion) = law { Some(*motion) } else { None };
            Self {
                variable: position,
                columns: columns.clone(),
                is_whole_vector: *is_vector,
                motion,
            }
        };
        let error = match find_name("input", name, names) {
            Ok(position) => return Ok(whole(position)),
            Err(error) => error.to_string(),
        };
        let (vector, number) = split_entry(name.trim()).ok_or(&error)?;
        let side = find_name("input", vector, names).ok().map(whole);
        let side = side.filter(|side| side.is_whole_vector).ok_or(error)?;
        let len = side.columns.len();
        if !(1..=len).contains(&number) {
            return Err(format!("there is no {}: they run from 1 to {len}", name.trim()));
        }
        let column = side.columns.start + number - 1;
        Ok(Self { columns: column..column + 1, is_whole_vector: false, ..side })
    }

    /// Checkpoints hold a digest of this, so it must never change.
    fn spelling(&self) -> String {
        let Range { start, end } = self.columns;
        if self.is_whole_vector { format!("{start}..{end}") } else { start.to_string() }
    }
}

fn check_paths(first: &Side, second: &Side) -> Result<(), &'static str> {
    let are_two_paths = [first, second].iter().all(|side| side.is_whole_vector)
        && first.variable != second.variable
        && first.motion == second.motion;
    if !are_two_paths {
        return Err(
            "a Brownian path can be correlated only as a whole, and only with another that \
                    has the same steps, time and construction",
        );
    }
    Ok(())
}

/// The pairs of inputs that two sides stand for.
fn columns_of(first: &Side, second: &Side) -> Result<Vec<(usize, usize)>, String> {
    let firsts = first.columns.clone();
    let seconds = second.columns.clone();
    if first.is_whole_vector && second.is_whole_vector && firsts != seconds {
        if firsts.len() != seconds.len() {
            return Err(format!(
                "the lengths differ: one vector has {} entries, and the other {}",
                firsts.len(),
                seconds.len()
            ));
        }
        return Ok(firsts.zip(seconds).collect());
    }
    let all = firsts.flat_map(|i| seconds.clone().map(move |j| (i, j)));
    // Within a vector, an entry is paired with each of the others.
    let has_vector = first.is_whole_vector || second.is_whole_vector;
    Ok(all.filter(|(i, j)| i != j || !has_vector).collect())
}
