//! The rotations that an expert would try, as whole matrices. They share no code with those of `adapt`.

use anyhow::Result;
use nalgebra::{DMatrix, DVector, SymmetricEigen};
use rqmc::{
    Block, Error, Integrand, Layout, Method, Sampling, simd,
    transform::{Brownian, Construction, Transform, Transformed},
};

use crate::study::paths::PathModel;

const GRADIENTS: u64 = 1024;
/// In more dimensions a whole matrix is too slow, and an expert takes the Brownian bridge.
const MOST_MATRIX_DIM: usize = 256;

/// The model under the principal components of its walks, and under the eigenvectors of its gradients.
pub(super) fn rotations(path: PathModel) -> Result<Vec<Box<dyn Integrand>>> {
    let steps = path.dim / path.factors;
    let times = Vec::from_iter((1..=steps).map(|step| step as f64));
    let independent = DMatrix::<f64>::identity(path.factors, path.factors);
    let is_small = path.dim <= MOST_MATRIX_DIM;
    let construction =
        if is_small { Construction::PrincipalComponents } else { Construction::Bridge };
    let walks = Brownian::correlated(&times, path.factors, independent.as_slice(), construction)?;
    let of_steps = rqmc::integrand(path.dim, move |places| {
        let before = |j: usize| j.checked_sub(path.factors).map_or(0.0, |j| places[j]);
        (path.function)(&Vec::from_iter((0..path.dim).map(|j| places[j] - before(j))))
    });
    let mut rotations: Vec<Box<dyn Integrand>> = vec![Box::new(Transformed::new(walks, of_steps))];
    if is_small {
        rotations.push(Box::new(Transformed::new(
            along_gradients(path)?,
            rqmc::integrand(path.dim, path.function),
        )));
    }
    Ok(rotations)
}

fn along_gradients(path: PathModel) -> Result<Directions> {
    let points = Sampling::new(Method::MonteCarlo).sampler(path.dim, None)?.replicate(1, 0)?;
    let mut outer = DMatrix::zeros(path.dim, path.dim);
    let mut z = vec![0.0; path.dim];
    for index in 0..GRADIENTS {
        points.point(index, &mut z);
        simd::normal_quantile(&mut z);
        let here = (path.function)(&z);
        let gradient = DVector::from_fn(path.dim, |j, _| {
            let mut moved = z.clone();
            moved[j] += 1.0;
            (path.function)(&moved) - here
        });
        outer.ger(1.0, &gradient, &gradient, 1.0);
    }
    let eigen = SymmetricEigen::new(outer);
    let mut order = Vec::from_iter(0..path.dim);
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    let row = |j: usize| order.iter().map(|&k| eigen.eigenvectors[(j, k)]).collect();
    Ok(Directions((0..path.dim).map(row).collect()))
}

/// Standard normals times a matrix, which is given by its rows.
struct Directions(Vec<Vec<f64>>);

impl Transform for Directions {
    fn dim(&self) -> usize {
        self.0.len()
    }

    fn apply(&self, block: &mut Block) -> Result<(), Error> {
        let len = block.len();
        let mut normals = block.values(Layout::Columns).to_vec();
        simd::normal_quantile(&mut normals);
        qmc_simd::combine(&self.0, &normals, len, block.values(Layout::Columns));
        Ok(())
    }
}
