//! The ways in which the points A and B are mixed into one.

use qmc_core::{Block, Error, Layout};

/// A row of a Cholesky factor may miss the squared length 1 by this much, which allows for rounded input.
const LENGTH_TOLERANCE: f64 = 1e-6;
/// This stands in for a pivot of 0. It is so small that its coordinate then rules the direction.
const TINY_PIVOT: f64 = 1e-12;

/// A point at which the model is run, made from parts of A and of B.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Hybrid {
    /// A, with these inputs from B.
    FromB(Vec<usize>),
    /// A, with its component along this unit vector from B, once both are turned into normals.
    Along(Vec<f64>),
}

impl Hybrid {
    /// A direction along one axis needs no normals, and shares its run with that input's own indices.
    fn along(mut direction: Vec<f64>) -> Self {
        let length = direction.iter().map(|x| x * x).sum::<f64>().sqrt();
        direction.iter_mut().for_each(|x| *x /= length);
        let moved = Vec::from_iter((0..direction.len()).filter(|&j| direction[j] != 0.0));
        if moved.len() == 1 { Self::FromB(moved) } else { Self::Along(direction) }
    }

    /// Writes the hybrid of each pair.
    pub(super) fn apply(&self, pairs: &mut Block, out: &mut Block) {
        let len = pairs.len();
        let dim = pairs.width() / 2;
        let (a, b) = pairs.values(Layout::Columns).split_at(dim * len);
        let out = out.reshape(len, dim, Layout::Columns);
        out.copy_from_slice(a);
        let column = |j: usize| j * len..(j + 1) * len;
        match self {
            Self::FromB(inputs) => {
                inputs.iter().for_each(|&j| out[column(j)].copy_from_slice(&b[column(j)]));
            }
            Self::Along(direction) => {
                let moved = || direction.iter().enumerate().filter(|(_, x)| **x != 0.0);
                // First find how far B is from A along the direction, and then move A by that much.
                let mut gap = vec![0.0; len];
                let mut other = vec![0.0; len];
                for (j, entry) in moved() {
                    other.copy_from_slice(&b[column(j)]);
                    qmc_simd::normal_quantile(&mut other);
                    qmc_simd::normal_quantile(&mut out[column(j)]);
                    for ((gap, own), other) in gap.iter_mut().zip(&out[column(j)]).zip(&other) {
                        *gap += entry * (other - own);
                    }
                }
                for (j, entry) in moved() {
                    let own = &mut out[column(j)];
                    own.iter_mut().zip(&gap).for_each(|(z, gap)| *z += entry * gap);
                    qmc_simd::normal_cdf(own);
                    own.iter_mut().for_each(|p| *p = p.clamp(f64::MIN_POSITIVE, 1f64.next_down()));
                }
            }
        }
    }
}

/// For inputs that are functions of the normals L z, two hybrids for each input (Kucherenko,
/// Tarantola and Annoni, 2012).
///
/// Row j of L is the direction in z that sets input j, so the first hybrid shares just that input
/// with B. Column j of the inverse of L changes no other input, so the second shares all others with A.
pub(super) fn of_correlated(factor: &[f64], dim: usize) -> Result<Vec<[Hybrid; 2]>, Error> {
    let is_sound = factor.len() == dim * dim
        && factor.chunks(dim).enumerate().all(|(i, row)| {
            let length: f64 = row.iter().map(|x| x * x).sum();
            (length - 1.0).abs() < LENGTH_TOLERANCE && row[i + 1..].iter().all(|&x| x == 0.0)
        });
    if !is_sound {
        let reason =
            format!("it must be the {dim} × {dim} Cholesky factor of a correlation matrix");
        return Err(Error::invalid("factor", reason));
    }
    let both = |j: usize| {
        // Forward substitution gives column j of the inverse.
        let mut column = vec![0.0; dim];
        for (i, row) in factor.chunks(dim).enumerate().skip(j) {
            let known: f64 = (j..i).map(|k| row[k] * column[k]).sum();
            // An input that the others determine leads to a coordinate that has no effect.
            let pivot = if row[i] == 0.0 { TINY_PIVOT } else { row[i] };
            column[i] = (f64::from(i == j) - known) / pivot;
        }
        [Hybrid::along(factor[j * dim..][..dim].into()), Hybrid::along(column)]
    };
    Ok((0..dim).map(both).collect())
}
