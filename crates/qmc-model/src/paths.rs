//! From points to the inputs of a model that has Brownian paths among them.

use std::{ops::Range, sync::Arc};

use qmc_core::{Block, Error, Layout, RareOutcome};
use qmc_transform::{Brownian, Transform};

pub(crate) struct Path {
    /// Its positions among the inputs.
    pub(crate) columns: Range<usize>,
    /// The motion up to the time 1, which paths with the same steps share.
    pub(crate) motion: Arc<Brownian>,
    /// The root of its last time.
    pub(crate) scale: f64,
    /// The first input of each path whose normals it is built from, and their weight. Unless it is
    /// correlated with another, that is itself alone.
    pub(crate) sources: Vec<(usize, f64)>,
}

/// Each input has the coordinate of its own position, after any that `others` needs for itself.
pub(crate) struct WithPaths {
    pub(crate) paths: Vec<Path>,
    /// The transform of the inputs that belong to no path, and their positions.
    pub(crate) others: Arc<dyn Transform>,
    pub(crate) other_columns: Vec<usize>,
}

impl WithPaths {
    /// The number of leading coordinates that go with no input: 1 for a t copula, and otherwise 0.
    fn extra(&self) -> usize {
        self.others.dim() - self.others.width()
    }

    /// The coordinate of the model that this one of `others` is.
    fn coordinate_of_other(&self, coordinate: usize) -> usize {
        let extra = self.extra();
        coordinate.checked_sub(extra).map_or(coordinate, |other| extra + self.other_columns[other])
    }

    /// `points` and `inputs` have columns of `len` values.
    fn write_others(&self, points: &[f64], len: usize, inputs: &mut [f64]) -> Result<(), Error> {
        if self.other_columns.is_empty() {
            return Ok(());
        }
        let mut block = Block::new();
        block.reshape(len, self.others.dim(), Layout::Columns);
        for (coordinate, column) in block.columns().enumerate() {
            column.copy_from_slice(&points[self.coordinate_of_other(coordinate) * len..][..len]);
        }
        self.others.apply(&mut block)?;
        for (column, position) in block.columns().zip(&self.other_columns) {
            inputs[position * len..][..len].copy_from_slice(column);
        }
        Ok(())
    }

    /// Here `points` has just a column for each input.
    fn write_paths(&self, points: &mut [f64], len: usize, inputs: &mut [f64]) -> Result<(), Error> {
        let values_of = |path: &Path| path.columns.start * len..path.columns.end * len;
        for path in &self.paths {
            qmc_simd::normal_quantile(&mut points[values_of(path)]);
        }
        let mut block = Block::new();
        for path in &self.paths {
            // A path is linear in its normals, so mixing and scaling those does the same to it.
            let normals = block.reshape(len, path.columns.len(), Layout::Columns);
            normals.fill(0.0);
            for &(first, weight) in &path.sources {
                let weight = weight * path.scale;
                let source = &points[first * len..];
                normals.iter_mut().zip(source).for_each(|(sum, normal)| *sum += weight * normal);
            }
            path.motion.apply_to_normals(&mut block)?;
            inputs[values_of(path)].copy_from_slice(block.values(Layout::Columns));
        }
        Ok(())
    }
}

impl Transform for WithPaths {
    fn dim(&self) -> usize {
        self.extra() + self.width()
    }

    fn width(&self) -> usize {
        self.other_columns.len() + self.paths.iter().map(|path| path.columns.len()).sum::<usize>()
    }

    /// The model has checked the width of the block.
    fn apply(&self, block: &mut Block) -> Result<(), Error> {
        let len = block.len();
        let mut transformed = Block::new();
        let inputs = transformed.reshape(len, self.width(), Layout::Columns);
        if len > 0 {
            let points = block.values(Layout::Columns);
            self.write_others(points, len, inputs)?;
            self.write_paths(&mut points[self.extra() * len..], len, inputs)?;
        }
        *block = transformed;
        Ok(())
    }

    fn rare_outcomes(&self) -> Vec<RareOutcome> {
        let mut outcomes = self.others.rare_outcomes();
        for outcome in &mut outcomes {
            outcome.coordinate = self.coordinate_of_other(outcome.coordinate);
        }
        outcomes
    }
}
