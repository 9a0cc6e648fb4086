//! Integrands and points under a rotation.

use std::sync::Arc;

use qmc_core::{Balance, Block, Error, Integrand, IntegrandError, Layout, PointSet, count_points};

use super::Rotation;
use crate::{
    adaptation::mixture::to_cube,
    lines::{self, Effort, Site},
};

/// An integrand at rotated points.
pub(in crate::adaptation) struct Rotated<'a> {
    pub(in crate::adaptation) rotation: &'a Rotation,
    pub(in crate::adaptation) integrand: &'a dyn Integrand,
}

fn check_dim(rotation: &Rotation, points: &Block) -> Result<(), IntegrandError> {
    if rotation.dim() != points.width() {
        return Err("its rotation was learnt for another number of inputs".into());
    }
    Ok(())
}

impl Integrand for Rotated<'_> {
    fn dim(&self) -> usize {
        self.integrand.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        check_dim(self.rotation, points)?;
        self.rotation.to_scores(points);
        if let Some(outcome) = self.integrand.evaluate_scores(points, values) {
            return outcome;
        }
        to_cube(points.values(Layout::Columns));
        values.evaluate(self.integrand, points)
    }

    fn outputs(&self) -> usize {
        self.integrand.outputs()
    }
}

/// An integrand with its first coordinate integrated out by [root finding](lines).
///
/// It keeps its dimension. The last coordinate of a point places the checks of its line, and the others, which
/// are more uniform, say which line that is.
pub(in crate::adaptation) struct AlongLines<F>(pub(in crate::adaptation) F);

/// The points of the integrand at some sites, on the lines of these `points`.
pub(super) fn points_at(points: &mut Block, sites: &[Site]) -> Block {
    let mut found = Block::new();
    found.reshape(sites.len(), points.width(), Layout::Columns);
    let mut columns = found.columns();
    columns.next().unwrap_or_default().iter_mut().zip(sites).for_each(|(x, site)| *x = site.x);
    for (column, source) in columns.zip(points.columns()) {
        column.iter_mut().zip(sites).for_each(|(x, site)| *x = source[site.line]);
    }
    found
}

impl<F: Integrand> Integrand for AlongLines<F> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let offsets = points.columns().next_back().unwrap_or_default().to_vec();
        let mut own = Block::new();
        let mut evaluations = 0;
        let mut evaluate = |sites: &[Site]| {
            own.evaluate(&self.0, &mut points_at(points, sites))?;
            evaluations += own.evaluations();
            Ok::<_, IntegrandError>(own.values(Layout::Rows).to_vec())
        };
        let found = lines::integrate(&offsets, self.outputs(), Effort::FIXED, &mut evaluate)?;
        let mut variances = vec![0.0; offsets.len() * self.outputs()];
        for (row, (line, means)) in found.iter().flatten().zip(values.rows()).enumerate() {
            line.write(means, &mut variances, row);
        }
        values.set_averaged(evaluations, variances);
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.0.outputs()
    }
}

/// The points at which a model is run under a rotation.
pub(in crate::adaptation) struct RotatedPoints {
    pub(in crate::adaptation) rotation: Arc<Rotation>,
    pub(in crate::adaptation) points: Box<dyn PointSet>,
}

impl PointSet for RotatedPoints {
    fn dim(&self) -> usize {
        self.points.dim()
    }

    fn capacity(&self) -> u64 {
        self.points.capacity()
    }

    fn balance(&self) -> Balance {
        self.points.balance()
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        self.points.point(index, out);
        self.rotation.move_point(out);
    }

    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        let len = count_points(self, start, out.len())?;
        let mut block = Block::new();
        block.fill(&self.points, start, len, Layout::Columns)?;
        self.rotation.apply(&mut block);
        out.copy_from_slice(block.values(Layout::Columns));
        Ok(())
    }
}
