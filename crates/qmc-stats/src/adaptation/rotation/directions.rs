//! The directions along which some gradients mostly lie.

use nalgebra::{DMatrix, SymmetricEigen};

use crate::adaptation::mixture::dot;

/// A direction with under this share of the leading one's squared gradients is only rounding.
const NEGLIGIBLE_SHARE: f64 = 1e-12;
/// A unit vector adds a new direction to others if at least this much of its length lies across them.
const LEAST_NEW_LENGTH: f64 = 1e-4;
/// The iterations for each eigenvalue. A few are usual, and the limit only rules out a hang.
const MOST_ITERATIONS: usize = 100;

/// Up to `most` eigenvectors of Σ g gᵀ over the gradients g, with the largest eigenvalue first. This is the
/// *active subspace* of the function that they are from.
pub(super) fn leading(gradients: &[Vec<f64>], most: usize) -> Vec<Vec<f64>> {
    let count = gradients.len();
    let Some(dim) = gradients.first().map(Vec::len) else { return Vec::new() };
    if dim <= count {
        let entry = |i: usize, j: usize| gradients.iter().map(|each| each[i] * each[j]).sum();
        return eigenvectors(DMatrix::from_fn(dim, dim, entry), most);
    }
    // The matrix of the gradients' inner products is then the smaller one. Each of its eigenvectors
    // combines the gradients into one of those that are wanted.
    let products = DMatrix::from_fn(count, count, |i, j| dot(&gradients[i], &gradients[j]));
    orthonormal(eigenvectors(products, most).iter().map(|weights| combination(weights, gradients)))
}

fn eigenvectors(matrix: DMatrix<f64>, most: usize) -> Vec<Vec<f64>> {
    let size = matrix.nrows();
    let Some(eigen) = SymmetricEigen::try_new(matrix, f64::EPSILON, MOST_ITERATIONS * size) else {
        return Vec::new();
    };
    let values = &eigen.eigenvalues;
    let least = NEGLIGIBLE_SHARE * values.max();
    let mut order = Vec::from_iter((0..size).filter(|&k| values[k] > least));
    order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    order.iter().take(most).map(|&k| eigen.eigenvectors.column(k).as_slice().into()).collect()
}

/// The sum of the `vectors`, each times its weight.
pub(super) fn combination(weights: &[f64], vectors: &[Vec<f64>]) -> Vec<f64> {
    let mut sum = vec![0.0; vectors[0].len()];
    for (weight, vector) in weights.iter().zip(vectors) {
        sum.iter_mut().zip(vector).for_each(|(sum, x)| *sum += weight * x);
    }
    sum
}

/// The method of Gram and Schmidt. A vector that the earlier ones nearly span is left out.
pub(super) fn orthonormal(vectors: impl IntoIterator<Item = Vec<f64>>) -> Vec<Vec<f64>> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for mut vector in vectors {
        let length = dot(&vector, &vector).sqrt();
        for earlier in &basis {
            let shared = dot(earlier, &vector);
            vector.iter_mut().zip(earlier).for_each(|(x, entry)| *x -= shared * entry);
        }
        let left = dot(&vector, &vector).sqrt();
        if left > LEAST_NEW_LENGTH * length {
            basis.push(vector.iter().map(|x| x / left).collect());
        }
    }
    basis
}

/// The share of the gradients' squared lengths that lies along some orthonormal `directions`.
pub(super) fn share_along(directions: &[Vec<f64>], gradients: &[Vec<f64>]) -> f64 {
    let along = |gradient: &Vec<f64>| {
        directions.iter().map(|direction| dot(direction, gradient)).map(|x| x * x).sum::<f64>()
    };
    let total: f64 = gradients.iter().map(|gradient| dot(gradient, gradient)).sum();
    if total > 0.0 { gradients.iter().map(along).sum::<f64>() / total } else { 0.0 }
}
