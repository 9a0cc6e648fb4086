//! Points in the arrays of `ndarray` and `nalgebra`, with no copy, and one at a time.

use nalgebra::DMatrix;
use ndarray::Array2;
use rqmc::{PointSet, Sampling};

fn main() -> Result<(), rqmc::Error> {
    let (n, dim) = (1024, 3);
    let points = Sampling::default().sampler(dim, None)?.replicate(7, 0)?;

    // An `ndarray` holds one row after another.
    let mut array = Array2::zeros((n, dim));
    points.fill_rows(0, array.as_slice_mut().expect("a new array is contiguous"))?;

    // A matrix of `nalgebra` holds one column after another.
    let mut matrix = DMatrix::zeros(n, dim);
    points.fill_columns(0, matrix.as_mut_slice())?;

    for (i, point) in points.iter_points(0..3)?.enumerate() {
        assert_eq!((array[[i, 1]], matrix[(i, 1)]), (point[1], point[1]));
        println!("{point:.4?}");
    }
    Ok(())
}
