//! Trying an integrand out, and saying where it went wrong.

use qmc_core::{Block, Error, Integrand, IntegrandError, PointSet, Sampler, Seed};

/// Where a block's points come from.
pub(crate) struct Place<'a> {
    pub(crate) set: &'a dyn PointSet,
    pub(crate) replicate: usize,
    pub(crate) first: u64,
}

impl Place<'_> {
    pub(crate) fn failed(&self, len: u64, source: IntegrandError) -> Error {
        Error::Integrand {
            replicate: self.replicate,
            indices: self.first..self.first + len,
            source,
        }
    }

    pub(crate) fn check_finite(&self, values: &mut Block) -> Result<(), Error> {
        for (row, index) in values.rows().zip(self.first..) {
            if let Some(output) = row.iter().position(|value| !value.is_finite()) {
                // The integrand may have overwritten its block of points.
                let (mut point, replicate) = (vec![0.0; self.set.dim()], self.replicate);
                self.set.point(index, &mut point);
                return Err(Error::NonFinite {
                    value: row[output],
                    output,
                    replicate,
                    index,
                    point,
                });
            }
        }
        Ok(())
    }
}

/// Up to 64 points that are independent of every replicate, to learn the size of the values from.
pub(crate) fn pilot(sampler: &Sampler, seed: u64) -> Result<Block, Error> {
    let set = sampler.replicate(Seed::new(seed).named("pilot").word(0), 0)?;
    let mut points = Block::new();
    points.fill(&set, 0, set.capacity().min(64) as usize, qmc_core::Layout::Columns)?;
    Ok(points)
}

/// The finite values of each output at a pilot's points. A fault is left for the run to report,
/// which can say where it is.
pub(crate) fn finite_values(integrand: &dyn Integrand, mut points: Block) -> Vec<Vec<f64>> {
    let mut values = Block::new();
    if points.is_empty() || values.evaluate(integrand, &mut points).is_err() {
        return vec![Vec::new(); integrand.outputs()];
    }
    values
        .columns()
        .map(|column| column.iter().copied().filter(|x| x.is_finite()).collect())
        .collect()
}
