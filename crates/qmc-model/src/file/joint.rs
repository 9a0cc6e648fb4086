//! The joint distribution of a model's inputs: the map from points to them, with any copula and paths.

use std::{collections::HashMap, sync::Arc};

use qmc_transform::{
    Brownian, Construction, Factorization, Gaussian, GaussianCopula, Marginals, Transform,
};

use super::{
    brownian::Motion,
    correlations::{Correlations, Matrix},
    inputs::{Law, Variable},
    sections::{Entry, settings},
    spelling,
};
use crate::{
    error::TextError,
    paths::{Path, WithPaths},
};

/// Finding the principal components of a path takes time in the cube of its steps, and some seconds for
/// this many. A model may take as long in all.
const MOST_COMPONENTS: u64 = 1024;

pub(crate) struct Joint {
    pub(crate) transform: Arc<dyn Transform>,
    /// The Cholesky factor of any copula, by rows, with a row for each input.
    pub(crate) factor: Option<Vec<f64>>,
    pub(crate) has_correlated_paths: bool,
}

/// The tables that say how inputs depend on each other.
pub(super) struct Dependence<'a> {
    pub(super) correlations: &'a [Entry],
    pub(super) rank_correlations: &'a [Entry],
    pub(super) copula: &'a [Entry],
}

impl Dependence<'_> {
    /// The degrees of freedom and their entry, unless the copula is Gaussian.
    fn degrees_of_freedom(&self) -> Result<Option<(f64, &Entry)>, TextError> {
        let [Some(entry)] = settings(self.copula, ["df"])? else { return Ok(None) };
        let freedom = entry.number()?;
        if freedom == f64::INFINITY {
            return Ok(None);
        }
        if let Some(ranks) = self.rank_correlations.first() {
            return Err(ranks.fault(
                "Spearman's correlation has no formula under a t copula; give sin(pi * tau / 2) of \
                 Kendall's tau under [correlations] instead",
            ));
        }
        Ok(Some((freedom, entry)))
    }

    fn fault(&self, error: qmc_core::Error) -> TextError {
        let has_ranks = !self.rank_correlations.is_empty();
        let table = if has_ranks { "rank_correlations" } else { "correlations" };
        TextError::new(format!("[{table}]: {error}"))
    }

    pub(super) fn join(
        &self,
        variables: &[Variable<'_>],
        definition: &mut String,
    ) -> Result<Joint, TextError> {
        let student = self.degrees_of_freedom()?;
        let tables = [self.correlations, self.rank_correlations];
        let Correlations { mut of_inputs, of_paths } =
            Correlations::read(tables, variables, definition)?;
        let dim = variables.last().map_or(0, |last| last.columns.end);
        let (other_columns, marginals) = outside_paths(variables);
        if let Some((_, entry)) = student {
            if other_columns.is_empty() {
                return Err(entry.fault("a copula joins only inputs that are not Brownian paths"));
            }
            of_inputs = Some(of_inputs.map_or_else(|| Matrix::identity(dim), Ok)?);
        }
        let mut factor = None;
        let mut transform: Arc<dyn Transform> = match of_inputs.filter(|_| marginals.dim() > 0) {
            None => Arc::new(marginals),
            Some(matrix) => {
                let matrix = matrix.among(&other_columns);
                let mut copula = GaussianCopula::new(marginals, &matrix, Factorization::Cholesky)
                    .map_err(|error| self.fault(error))?;
                if let Some((freedom, entry)) = student {
                    copula =
                        copula.with_degrees_of_freedom(freedom).map_err(|why| entry.fault(why))?;
                    *definition += &format!("t copula {}\n", spelling::number(freedom));
                }
                factor = Some(embedded(&copula.factor(), &other_columns, dim));
                Arc::new(copula)
            }
        };
        let paths = self.paths(variables, of_paths.as_ref())?;
        if !paths.is_empty() {
            transform = Arc::new(WithPaths { paths, others: transform, other_columns });
        }
        Ok(Joint { transform, factor, has_correlated_paths: of_paths.is_some() })
    }

    fn paths(
        &self,
        variables: &[Variable<'_>],
        correlations: Option<&Matrix>,
    ) -> Result<Vec<Path>, TextError> {
        let mut motions = Motions::default();
        let mut paths = Vec::new();
        let mut positions = Vec::new();
        for (position, Variable { entry, columns, law, .. }) in variables.iter().enumerate() {
            let Law::Path(motion) = law else { continue };
            positions.push(position);
            paths.push(Path {
                columns: columns.clone(),
                motion: motions.built(motion).map_err(|reason| entry.fault(reason))?,
                scale: motion.time.sqrt(),
                sources: vec![(columns.start, 1.0)],
            });
        }
        let Some(correlations) = correlations else { return Ok(paths) };
        let means = vec![0.0; paths.len()];
        let gaussian =
            Gaussian::new(&means, &correlations.among(&positions), Factorization::Cholesky);
        let factor = gaussian.map_err(|error| self.fault(error))?.factor();
        let shapes = Vec::from_iter(paths.iter().map(|path| path.columns.clone()));
        for (path, row) in paths.iter_mut().zip(factor.chunks(shapes.len())) {
            // Paths of different lengths are independent, so a weight between them is only rounding.
            let sources = shapes.iter().zip(row);
            let sources = sources
                .filter(|(other, weight)| other.len() == path.columns.len() && **weight != 0.0);
            path.sources = sources.map(|(other, &weight)| (other.start, weight)).collect();
        }
        Ok(paths)
    }
}

/// The positions and the distributions of the inputs that belong to no path.
fn outside_paths(variables: &[Variable<'_>]) -> (Vec<usize>, Marginals) {
    let mut positions = Vec::new();
    let mut distributions = Vec::new();
    for Variable { columns, law, .. } in variables {
        if let Law::Each(distribution) = law {
            positions.extend(columns.clone());
            distributions.resize(positions.len(), distribution.clone());
        }
    }
    (positions, Marginals::new(distributions))
}

/// The identity matrix of size `dim`, with this `block` in the rows and columns at these `positions`.
fn embedded(block: &[f64], positions: &[usize], dim: usize) -> Vec<f64> {
    let mut matrix = vec![0.0; dim * dim];
    matrix.iter_mut().step_by(dim + 1).for_each(|entry| *entry = 1.0);
    for (i, row) in positions.iter().zip(block.chunks(positions.len())) {
        for (j, &entry) in positions.iter().zip(row) {
            matrix[i * dim + j] = entry;
        }
    }
    matrix
}

/// The motions up to the time 1 that have been built, by their steps and their construction.
#[derive(Default)]
struct Motions {
    built: HashMap<(usize, &'static str), Arc<Brownian>>,
    /// The sum of the cubes of the steps of those with principal components.
    work: u64,
}

impl Motions {
    fn built(&mut self, motion: &Motion) -> Result<Arc<Brownian>, String> {
        let &Motion { steps, construction, .. } = motion;
        let key = (steps, construction.name());
        if let Some(known) = self.built.get(&key) {
            return Ok(known.clone());
        }
        if construction == Construction::PrincipalComponents {
            self.work += (steps as u64).pow(3);
            if self.work > MOST_COMPONENTS.pow(3) {
                return Err(format!(
                    "principal components serve one path of {MOST_COMPONENTS} steps, or a few shorter \
                     ones; write construction = bridge"
                ));
            }
        }
        let times = Vec::from_iter((1..=steps).map(|step| step as f64 / steps as f64));
        let built =
            Arc::new(Brownian::new(&times, construction).map_err(|error| error.to_string())?);
        self.built.insert(key, built.clone());
        Ok(built)
    }
}
