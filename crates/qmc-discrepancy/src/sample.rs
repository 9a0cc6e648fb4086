use qmc_core::{Balance, Error, PointSet, assert_point, check_range};

/// Points of the closed unit cube, held in memory. There is at least one.
#[derive(Clone, Debug, PartialEq)]
pub struct Sample {
    /// All first coordinates, then all second ones, and so on.
    pub(crate) values: Vec<f64>,
    pub(crate) n: usize,
    pub(crate) dim: usize,
    pub(crate) threads: Option<usize>,
}

impl Sample {
    /// Copies points of `dim` coordinates that lie one after another.
    ///
    /// # Errors
    ///
    /// If there are none, if the last is cut short, or if one lies outside the cube. The error
    /// gives its row, counted from 1.
    pub fn from_rows(rows: &[f64], dim: usize) -> Result<Self, Error> {
        let invalid = |reason: String| Err(Error::invalid("points", reason));
        if rows.is_empty() {
            return invalid("there are none".into());
        }
        if !rows.len().is_multiple_of(dim) {
            return invalid(format!(
                "{} values are not a whole number of points in {dim} dimensions",
                rows.len()
            ));
        }
        Error::check_size(
            "number of coordinates in a sample",
            rows.len() as u64,
            MAX_VALUES,
            "take fewer points",
        )?;
        if let Some(at) = rows.iter().position(|x| !(0.0..=1.0).contains(x)) {
            return invalid(format!(
                "coordinate {} in row {} is {}, outside [0, 1]",
                at % dim + 1,
                at / dim + 1,
                rows[at]
            ));
        }
        // Adding 0 turns -0 into 0, which sorts the same as it compares.
        let values =
            (0..dim).flat_map(|j| rows[j..].iter().step_by(dim).map(|x| x + 0.0)).collect();
        Ok(Self { values, n: rows.len() / dim, dim, threads: None })
    }

    /// The most threads for an [L2 discrepancy](Self::l2), which never changes it. By default there is
    /// one for each core.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Copies the first `n` points of any set.
    ///
    /// # Errors
    ///
    /// If `n` is 0 or past the capacity, or the points have over 2^30 coordinates in all.
    pub fn from_point_set<P: PointSet + ?Sized>(points: &P, n: u64) -> Result<Self, Error> {
        check_range(0, n, points.capacity())?;
        let len = n.saturating_mul(points.dim() as u64);
        Error::check_size(
            "number of coordinates in a sample",
            len,
            MAX_VALUES,
            "take fewer points",
        )?;
        let mut rows = vec![0.0; len as usize];
        points.fill_rows(0, &mut rows)?;
        Self::from_rows(&rows, points.dim())
    }

    /// The local discrepancy: the share of the points in the box [0, `corner`), less its volume.
    ///
    /// # Errors
    ///
    /// Unless `corner` is a point of the cube.
    pub fn local(&self, corner: &[f64]) -> Result<f64, Error> {
        if corner.len() != self.dim || !corner.iter().all(|y| (0.0..=1.0).contains(y)) {
            return Err(Error::invalid(
                "corner",
                format!("it must have {} coordinates from 0 to 1", self.dim),
            ));
        }
        let inside =
            (0..self.n).filter(|&i| corner.iter().enumerate().all(|(j, &y)| self.at(i, j) < y));
        Ok(self.share(inside.count()) - corner.iter().product::<f64>())
    }

    #[inline]
    pub(crate) fn column(&self, j: usize) -> &[f64] {
        &self.values[j * self.n..][..self.n]
    }

    #[inline]
    pub(crate) fn at(&self, i: usize, j: usize) -> f64 {
        self.values[j * self.n + i]
    }

    #[inline]
    pub(crate) fn share(&self, count: usize) -> f64 {
        count as f64 / self.n as f64
    }

    /// The points that a half-open box can hold: those with no coordinate of 1.
    pub(crate) fn countable(&self) -> Vec<u32> {
        (0..self.n as u32)
            .filter(|&i| (0..self.dim).all(|j| self.at(i as usize, j) < 1.0))
            .collect()
    }

    pub(crate) fn sort_by(&self, j: usize, points: &mut [u32]) {
        let column = self.column(j);
        points.sort_unstable_by(|&a, &b| column[a as usize].total_cmp(&column[b as usize]));
    }
}

const MAX_VALUES: u64 = 1 << 30;

/// A sample can be randomized and integrated over like any other points.
impl PointSet for Sample {
    fn dim(&self) -> usize {
        self.dim
    }

    fn capacity(&self) -> u64 {
        self.n as u64
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        assert_point(self, index, out);
        out.iter_mut().enumerate().for_each(|(j, x)| *x = self.at(index as usize, j));
    }

    fn balance(&self) -> Balance {
        Balance::Whole
    }
}
