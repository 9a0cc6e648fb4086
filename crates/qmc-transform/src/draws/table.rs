use qmc_core::{Block, Layout, Seed};

use crate::transform::from_scores;

/// A block of points with a column for each slot, and the same as normals.
///
/// A column is turned into normals when a run first asks for one of them, with vector instructions.
/// That is what lets inversion keep up with the ziggurat. Points that come as normal scores are turned
/// into uniform numbers in the same way.
#[derive(Default)]
pub(crate) struct Table {
    uniforms: Vec<f64>,
    normals: Vec<f64>,
    has_normals: Vec<bool>,
    /// It is empty unless the points came as normal scores.
    lacks_uniforms: Vec<bool>,
    len: usize,
    /// A little more than `len`, so that the columns of one row fall in different sets of the
    /// cache.
    stride: usize,
    pub(super) row: usize,
}

impl Table {
    /// `coordinates` gives that of each slot.
    pub(crate) fn load(&mut self, points: &mut Block, coordinates: impl Iterator<Item = usize>) {
        (self.len, self.stride) = (points.len(), points.len() + 8);
        let columns = points.values(Layout::Columns);
        self.uniforms.clear();
        self.has_normals.clear();
        self.lacks_uniforms.clear();
        self.uniforms.reserve(self.stride * columns.len() / self.len.max(1));
        for coordinate in coordinates {
            self.uniforms.extend_from_slice(&columns[coordinate * self.len..][..self.len]);
            self.uniforms.extend([0.5; 8]);
            self.has_normals.push(false);
        }
    }

    /// Takes what was [loaded](Self::load) as the normal scores of the points.
    pub(crate) fn take_as_scores(&mut self) {
        std::mem::swap(&mut self.uniforms, &mut self.normals);
        self.uniforms.resize(self.normals.len(), 0.5);
        self.has_normals.fill(true);
        self.lacks_uniforms.resize(self.has_normals.len(), true);
    }

    #[inline]
    pub(super) fn uniform(&mut self, slot: usize) -> f64 {
        if self.lacks_uniforms.get(slot) == Some(&true) {
            self.make_uniforms(slot);
        }
        self.uniforms[slot * self.stride + self.row]
    }

    #[cold]
    fn make_uniforms(&mut self, slot: usize) {
        let column = slot * self.stride..slot * self.stride + self.len;
        self.uniforms[column.clone()].copy_from_slice(&self.normals[column.clone()]);
        from_scores(&mut self.uniforms[column]);
        self.lacks_uniforms[slot] = false;
    }

    #[inline]
    pub(super) fn normal(&mut self, slot: usize) -> f64 {
        if !self.has_normals[slot] {
            self.invert(slot);
        }
        self.normals[slot * self.stride + self.row]
    }

    #[cold]
    fn invert(&mut self, slot: usize) {
        self.normals.resize(self.uniforms.len(), 0.0);
        let column = slot * self.stride..slot * self.stride + self.len;
        self.normals[column.clone()].copy_from_slice(&self.uniforms[column.clone()]);
        qmc_simd::normal_quantile(&mut self.normals[column]);
        self.has_normals[slot] = true;
    }

    /// A key for this row's independent bits. Taking it from the point itself makes a run a
    /// function of that point alone, whichever block or thread it falls in.
    pub(super) fn key(&mut self, seed: Seed) -> Seed {
        match self.has_normals.len() {
            0 => seed.child(self.row as u64),
            slots => seed.child(
                self.uniform(0).to_bits() ^ self.uniform(slots - 1).to_bits().rotate_left(29),
            ),
        }
    }
}
