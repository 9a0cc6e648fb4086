//! Square roots of covariance matrices.

use nalgebra::{Cholesky, DMatrix, SymmetricEigen};
use qmc_core::Error;

/// A choice of the matrix A in x = mean + A z, where A Aᵀ is the covariance.
///
/// Monte Carlo's error is the same for every choice. RQMC's is not: it is least when the first few
/// coordinates of z carry most of what the integrand depends on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Factorization {
    /// A is lower triangular, so the first k entries of x depend on the first k coordinates alone.
    Cholesky,
    /// The columns of A are eigenvectors, with the largest variance first.
    #[default]
    PrincipalComponents,
}

/// The rows of a matrix. One that is short ends in zeros.
pub(crate) type Rows = Vec<Vec<f64>>;

/// The work of factoring grows with the cube of the dimension.
pub(crate) fn check_dim(dim: usize) -> Result<(), Error> {
    let remedy = "for a path, use the Brownian bridge";
    Error::check_size("dimension of a matrix to factor", dim as u64, 2048, remedy)
}

/// How far from symmetric, or from positive semi-definite, rounding can leave a correlation matrix
/// that was held in single precision or saved to 6 decimals.
pub(crate) const SLACK: f64 = 1e-6;

/// A root of a covariance matrix, given row by row. It may be singular.
pub(crate) fn factor(entries: &[f64], dim: usize, kind: Factorization) -> Result<Rows, Error> {
    let (deviations, correlation) = standardize(entries, dim)?;
    let triangle = match Cholesky::new(correlation.clone()) {
        // A pivot that is only rounding error would put noise of its root in a singular direction.
        Some(cholesky) if cholesky.l_dirty().diagonal().min() > 1e-6 => cholesky.unpack(),
        _ => singular_triangle(correlation)?,
    };
    if kind == Factorization::Cholesky {
        let row = |i: usize| (0..=i).map(|k| deviations[i] * triangle[(i, k)]).collect();
        return Ok((0..dim).map(row).collect());
    }
    let (values, vectors) = eigen(DMatrix::from_row_slice(dim, dim, entries))?;
    let rank = (0..dim).filter(|&k| triangle.column(k).amax() > 0.0).count();
    let root = |k: usize| if k < rank { values[k].max(0.0).sqrt() } else { 0.0 };
    let rows: Rows =
        (0..dim).map(|i| (0..dim).map(|k| vectors[(i, k)] * root(k)).collect()).collect();
    // Eigenvalues are only as exact as the largest, so a variance far below that can be lost.
    let allowed = if rank < dim { SLACK * dim as f64 } else { 1e-9 };
    let is_lost = |(row, deviation): (&Vec<f64>, f64)| {
        deviation > 0.0 && (dot(row, row).sqrt() / deviation - 1.0).abs() > allowed
    };
    if rows.iter().zip(deviations).any(is_lost) {
        let reason =
            "the variances differ too much in size; rescale them, or use Cholesky's factor";
        return Err(Error::not_applicable("factoring by principal components", reason));
    }
    Ok(rows)
}

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// The standard deviations and the correlations. A constant has none, even with itself.
fn standardize(entries: &[f64], dim: usize) -> Result<(Vec<f64>, DMatrix<f64>), Error> {
    check_dim(dim)?;
    let invalid = |reason: String| Err(Error::invalid("covariance", reason));
    if entries.len() != dim * dim {
        return invalid(format!("it has {} entries, and must have {dim} × {dim}", entries.len()));
    }
    let deviations: Vec<f64> = (0..dim).map(|i| entries[i * dim + i].sqrt()).collect();
    let mut correlation = DMatrix::zeros(dim, dim);
    for (i, j) in (0..dim).flat_map(|i| (0..=i).rev().map(move |j| (i, j))) {
        let (entry, mirror) = (entries[i * dim + j], entries[j * dim + i]);
        let most = deviations[i] * deviations[j];
        let fault = if !entry.is_finite() {
            "which is not finite".into()
        } else if i == j && entry < 0.0 {
            "which is a negative variance".into()
        } else if mirror.is_nan() || (entry - mirror).abs() > SLACK * most {
            format!("but entry ({}, {}) is {mirror:?}; it must be symmetric", j + 1, i + 1)
        } else if entry.abs() > (1.0 + SLACK) * most {
            "which makes a correlation outside [-1, 1]".into()
        } else {
            let value = if entry == 0.0 { 0.0 } else { entry / most };
            (correlation[(i, j)], correlation[(j, i)]) = (value, value);
            continue;
        };
        return invalid(format!("entry ({}, {}) is {entry:?}, {fault}", i + 1, j + 1));
    }
    Ok((deviations, correlation))
}

/// A triangular root, by way of the eigenvectors, with a column of zeros for each missing rank.
fn singular_triangle(correlation: DMatrix<f64>) -> Result<DMatrix<f64>, Error> {
    let dim = correlation.nrows();
    let constant: Vec<bool> = correlation.diagonal().iter().map(|&one| one == 0.0).collect();
    let (values, vectors) = eigen(correlation)?;
    if values[dim - 1] < -SLACK * dim as f64 {
        let reason = format!(
            "it is not positive semi-definite: its correlations contradict each other, and have the \
             eigenvalue {:.3e}",
            values[dim - 1]
        );
        return Err(Error::invalid("covariance", reason));
    }
    let noise = 8.0 * dim as f64 * f64::EPSILON * values[0];
    let root = |k: usize, i: usize| {
        if values[k] > noise && !constant[i] { vectors[(i, k)] * values[k].sqrt() } else { 0.0 }
    };
    let mut triangle = DMatrix::from_fn(dim, dim, root).qr().unpack_r().transpose();
    for mut column in triangle.column_iter_mut().filter(|column| column.amax() < 1e-12) {
        column.fill(0.0);
    }
    // Dropping negative eigenvalues has raised the variances a little.
    for mut row in triangle.row_iter_mut() {
        let length = row.norm();
        if length > 1.0 + 1e-10 {
            row /= length;
        }
    }
    Ok(triangle)
}

/// The eigenvalues from largest to least, and their vectors as columns, each with a fixed sign.
pub(crate) fn eigen(matrix: DMatrix<f64>) -> Result<(Vec<f64>, DMatrix<f64>), Error> {
    let dim = matrix.nrows();
    let found = SymmetricEigen::try_new(matrix, f64::EPSILON, 100 * dim)
        .ok_or_else(|| Error::invalid("covariance", "its eigenvalues do not converge"))?;
    let mut order = Vec::from_iter(0..dim);
    order.sort_by(|&a, &b| found.eigenvalues[b].total_cmp(&found.eigenvalues[a]));
    let mut vectors = found.eigenvectors.select_columns(&order);
    for mut vector in vectors.column_iter_mut() {
        if vector.iter().find(|entry| entry.abs() > 1e-8).is_some_and(|&entry| entry < 0.0) {
            vector.neg_mut();
        }
    }
    Ok((order.into_iter().map(|k| found.eigenvalues[k]).collect(), vectors))
}
