use std::slice::ChunksExactMut;

use crate::{Error, Integrand, IntegrandError, PointSet, Role};

/// How a table of numbers lies in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// One point after another, as closures and NumPy want.
    Rows,
    /// One coordinate after another, as vector code wants.
    Columns,
}

/// A reusable table with one row per point: the points themselves, or an integrand's values.
///
/// It can be read by rows or by columns, and rearranges itself when it lies the other way.
///
/// ```
/// use qmc_core::{Block, Layout};
///
/// let mut block = Block::new();
/// block.reshape(3, 2, Layout::Rows).copy_from_slice(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
/// assert_eq!(block.columns().next().unwrap(), [1.0, 3.0, 5.0]);
/// ```
#[derive(Debug)]
pub struct Block {
    storage: Vec<f64>,
    /// Where the values begin: on a cache line, so that no vector load straddles two.
    offset: usize,
    len: usize,
    width: usize,
    layout: Layout,
    /// Working space for rearranging.
    spare: Vec<f64>,
    roles: Vec<Role>,
    evaluations: u64,
    variances: Vec<f64>,
}

const CACHE_LINE: usize = 64;

impl Block {
    /// An empty block.
    pub fn new() -> Self {
        Self {
            storage: Vec::new(),
            offset: 0,
            len: 0,
            width: 0,
            layout: Layout::Columns,
            spare: Vec::new(),
            roles: Vec::new(),
            evaluations: 0,
            variances: Vec::new(),
        }
    }

    /// Makes room for `len` rows of `width` numbers, and returns it for the caller to overwrite.
    ///
    /// # Panics
    ///
    /// As a `Vec` does, if that is more than memory can address.
    pub fn reshape(&mut self, len: usize, width: usize, layout: Layout) -> &mut [f64] {
        let slack = CACHE_LINE / size_of::<f64>();
        let needed = len.saturating_mul(width).saturating_add(slack);
        if self.storage.len() < needed {
            self.storage = vec![0.0; needed];
            self.offset = self.storage.as_ptr().align_offset(CACHE_LINE).min(slack);
        }
        (self.len, self.width, self.layout) = (len, width, layout);
        self.values(layout)
    }

    /// Replaces the contents with `len` points from index `start`.
    ///
    /// # Errors
    ///
    /// [`Error::Capacity`] past the end of the set.
    pub fn fill<P>(
        &mut self,
        points: &P,
        start: u64,
        len: usize,
        layout: Layout,
    ) -> Result<(), Error>
    where
        P: PointSet + ?Sized,
    {
        crate::check_range(start, len as u64, points.capacity())?;
        let out = self.reshape(len, points.dim(), layout);
        match layout {
            Layout::Rows => points.fill_rows(start, out),
            Layout::Columns => points.fill_columns(start, out),
        }
    }

    /// Replaces the contents with the values of `integrand` at `points`, which it may overwrite. A
    /// value that it does not write is NaN.
    ///
    /// # Errors
    ///
    /// The integrand's, and one if it changes the shape of this block.
    pub fn evaluate<F: Integrand + ?Sized>(
        &mut self,
        integrand: &F,
        points: &mut Self,
    ) -> Result<(), IntegrandError> {
        let shape = (points.len(), integrand.outputs());
        self.reshape(shape.0, shape.1, integrand.layout()).fill(f64::NAN);
        self.set_averaged(shape.0 as u64, Vec::new());
        integrand.evaluate(points, self)?;
        if (self.len, self.width) != shape {
            return Err("it changed the shape of its block of values".into());
        }
        Ok(())
    }

    /// In a block of values, what each column stands for. It is empty if all are plain values.
    ///
    /// An integrand that combines several evaluations of another must look here, since the
    /// logarithm of a weight cannot be averaged. If it evaluates into blocks of its own, it must
    /// pass the roles on to them.
    pub fn roles(&self) -> &[Role] {
        if self.roles.len() == self.width { &self.roles } else { &[] }
    }

    /// Sets the [`roles`](Self::roles). They hold whenever the block has that many columns.
    pub fn set_roles(&mut self, roles: &[Role]) {
        self.roles = roles.into();
    }

    /// Reports the cost of an integrand whose every value averages several evaluations of a model.
    ///
    /// `evaluations` is their number for the whole block. `variances` is empty, or holds for each
    /// value, column by column, the variance among the evaluations behind it. With both, an
    /// estimate knows what it cost, and what Monte Carlo would have given for that.
    pub fn set_averaged(&mut self, evaluations: u64, variances: Vec<f64>) {
        (self.evaluations, self.variances) = (evaluations, variances);
    }

    /// The evaluations that the last [`evaluate`](Self::evaluate) took: one for each row, unless
    /// the values are [averages](Self::set_averaged).
    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    /// The variance behind each [averaged](Self::set_averaged) value, column by column, or nothing.
    pub fn variances(&self) -> &[f64] {
        if self.variances.len() == self.len * self.width { &self.variances } else { &[] }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    /// All the numbers, in the given layout.
    #[inline]
    pub fn values(&mut self, layout: Layout) -> &mut [f64] {
        if self.layout != layout {
            self.transpose();
            self.layout = layout;
        }
        &mut self.storage[self.offset..][..self.len * self.width]
    }

    /// The rows, in order.
    #[inline]
    pub fn rows(&mut self) -> ChunksExactMut<'_, f64> {
        let width = self.width.max(1);
        self.values(Layout::Rows).chunks_exact_mut(width)
    }

    /// The columns, in order. An empty block has none.
    #[inline]
    pub fn columns(&mut self) -> ChunksExactMut<'_, f64> {
        let len = self.len.max(1);
        self.values(Layout::Columns).chunks_exact_mut(len)
    }

    fn transpose(&mut self) {
        if self.len <= 1 || self.width <= 1 {
            return;
        }
        let (lines, line_len) = match self.layout {
            Layout::Rows => (self.len, self.width),
            Layout::Columns => (self.width, self.len),
        };
        let values = &mut self.storage[self.offset..][..lines * line_len];
        self.spare.clear();
        self.spare.extend_from_slice(values);
        for (k, new_line) in values.chunks_exact_mut(lines).enumerate() {
            for (value, old_line) in new_line.iter_mut().zip(self.spare.chunks_exact(line_len)) {
                *value = old_line[k];
            }
        }
    }
}

impl Default for Block {
    fn default() -> Self {
        Self::new()
    }
}
