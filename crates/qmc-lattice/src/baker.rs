use qmc_core::{Balance, Error, PointSet};

/// The baker's transform x → 1 - |2x - 1| of any point set. Shift first, and fold after.
///
/// It keeps points uniform and makes an integrand periodic in effect, so a shifted lattice reaches
/// a variance near n^-4 on smooth integrands, where it would have n^-2. It is exact, except that
/// x = 1/2 goes to the largest number below 1, so that points stay in [0, 1).
#[derive(Clone, Debug)]
pub struct Baker<P>(P);

impl<P: PointSet> Baker<P> {
    /// Folds `points`.
    pub fn new(points: P) -> Self {
        Self(points)
    }
}

fn fold(values: &mut [f64]) {
    const BELOW_ONE: f64 = 1f64.next_down();
    qmc_simd::vectorize(
        #[inline(always)]
        || {
            for x in values {
                let folded = 2.0 * if *x < 0.5 { *x } else { 1.0 - *x };
                *x = if folded > BELOW_ONE { BELOW_ONE } else { folded };
            }
        },
    );
}

impl<P: PointSet> PointSet for Baker<P> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn capacity(&self) -> u64 {
        self.0.capacity()
    }

    fn point(&self, index: u64, out: &mut [f64]) {
        self.0.point(index, out);
        fold(out);
    }

    fn balance(&self) -> Balance {
        self.0.balance()
    }

    fn fill_rows(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        self.0.fill_rows(start, out).map(|()| fold(out))
    }

    fn fill_columns(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        self.0.fill_columns(start, out).map(|()| fold(out))
    }

    fn fill_coordinate(&self, start: u64, coordinate: usize, out: &mut [f64]) -> Result<(), Error> {
        self.0.fill_coordinate(start, coordinate, out).map(|()| fold(out))
    }
}
