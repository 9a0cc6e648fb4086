//! Rotating or shifting the normal scores of a stream, whose coordinates are asked for one at a time.

use std::sync::OnceLock;

use pyo3::prelude::*;
use rqmc::{Error, simd, stats::Rotation};

use crate::{convert::Outcome, memory};

/// The attributes of `rqmc._generators.Turn`.
#[derive(FromPyObject)]
pub(crate) struct Turn {
    /// It is JSON, which pickles.
    rotation: Option<String>,
    shift: Vec<f64>,
}

/// Writes a coordinate of the points from some index on.
pub(super) type Source<'a> = &'a dyn Fn(u64, usize, &mut [f64]) -> Result<(), Error>;

pub(super) struct Turning {
    rotation: Option<Rotation>,
    shift: Vec<f64>,
    runs: usize,
    /// For each mirror of the rotation, its inner product with the scores of each point. With these few
    /// columns, any rotated coordinate follows from its own score, so the points need not be held.
    products: OnceLock<Vec<Vec<f64>>>,
}

impl Turning {
    pub(super) fn new(Turn { rotation, shift }: Turn, runs: usize) -> Outcome<Self> {
        let rotation = rotation.as_deref().map(serde_json::from_str).transpose()?;
        Ok(Self { rotation, shift, runs, products: OnceLock::new() })
    }

    /// The number of coordinates that it moves.
    pub(super) fn dim(&self) -> usize {
        self.rotation.as_ref().map_or(0, Rotation::dim).max(self.shift.len())
    }

    fn products(&self, rotation: &Rotation, source: Source<'_>) -> Result<&[Vec<f64>], Error> {
        if let Some(products) = self.products.get() {
            return Ok(products);
        }
        let zeros = || {
            let mut column = memory::reserved(self.runs, "runs")?;
            column.resize(self.runs, 0.0);
            Ok::<_, Error>(column)
        };
        let [mirrors, _] = rotation.mirrors_and_images();
        let mut products = mirrors.iter().map(|_| zeros()).collect::<Result<Vec<_>, _>>()?;
        let mut scores = zeros()?;
        for coordinate in 0..rotation.dim() {
            source(0, coordinate, &mut scores)?;
            simd::normal_quantile(&mut scores);
            for (product, mirror) in products.iter_mut().zip(mirrors) {
                add_multiple(product, mirror[coordinate], &scores);
            }
        }
        Ok(self.products.get_or_init(|| products))
    }

    /// Moves one `coordinate` of the points from the index `start` on, which `column` holds.
    pub(super) fn apply(
        &self,
        source: Source<'_>,
        start: u64,
        coordinate: usize,
        column: &mut [f64],
    ) -> Result<(), Error> {
        if coordinate >= self.dim() {
            return Ok(());
        }
        simd::normal_quantile(column);
        if let Some(rotation) = self.rotation.as_ref().filter(|each| coordinate < each.dim()) {
            let [_, images] = rotation.mirrors_and_images();
            for (product, image) in self.products(rotation, source)?.iter().zip(images) {
                add_multiple(column, -image[coordinate], &product[start as usize..]);
            }
        }
        if let Some(shift) = self.shift.get(coordinate) {
            column.iter_mut().for_each(|z| *z += shift);
        }
        simd::normal_cdf(column);
        column.iter_mut().for_each(|x| *x = x.clamp(f64::MIN_POSITIVE, 1f64.next_down()));
        Ok(())
    }
}

fn add_multiple(sums: &mut [f64], multiple: f64, terms: &[f64]) {
    simd::vectorize(
        #[inline(always)]
        || sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += multiple * term),
    );
}
