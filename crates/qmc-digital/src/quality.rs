//! Exact measures of how evenly a digital net is spread.

mod gain;
mod macwilliams;
mod rank;
mod t_value;

use qmc_core::{DigitalSequence, Error};

pub use self::{
    gain::{Gain, Gains},
    t_value::t_value,
};
use crate::Field;

/// Steps of about a nanosecond that one question may take. Counting steps and not time makes the
/// outcome the same on every machine.
const BUDGET: u64 = 1 << 33;

fn check_coordinates<P>(
    points: &P,
    coordinates: impl IntoIterator<Item = usize>,
) -> Result<(), Error>
where
    P: DigitalSequence + ?Sized,
{
    let mut seen = vec![false; points.dim()];
    for j in coordinates {
        let fault = match seen.get_mut(j).map(|seen| std::mem::replace(seen, true)) {
            Some(false) => continue,
            Some(true) => "is given twice".into(),
            None => format!("is past the dimension, {}", points.dim()),
        };
        return Err(Error::invalid("coordinates", format!("coordinate {} {fault}", j as u128 + 1)));
    }
    if !seen.contains(&true) {
        return Err(Error::invalid("coordinates", "there are none"));
    }
    Ok(())
}

/// The generator matrices of some coordinates, for the first b^m points.
struct Projection<'a> {
    field: Field,
    m: usize,
    /// The first m columns of each.
    matrices: Vec<&'a [u64]>,
}

impl<'a> Projection<'a> {
    /// `None` unless the coordinates have matrices over one field, and `n` is a power of its order.
    fn new<P: DigitalSequence + ?Sized>(
        points: &'a P,
        n: u64,
        coordinates: &[usize],
    ) -> Option<Self> {
        let radix = points.radix(*coordinates.first()?);
        let m = n
            .checked_ilog(radix.base().into())
            .filter(|&m| u64::from(radix.base()).pow(m) == n)? as usize;
        let matrix =
            |&j| points.generator_columns(j).filter(|_| points.radix(j) == radix)?.get(..m);
        let matrices = coordinates.iter().map(matrix).collect::<Option<_>>()?;
        Some(Self { field: Field::new(radix.base()).ok()?, m, matrices })
    }

    /// Row r of a matrix, counted from 0. Rows past the precision of a word are zero.
    fn row(&self, matrix: usize, r: usize) -> impl Iterator<Item = u32> {
        let (base, digits) = (u64::from(self.field.order()), self.field.radix().digits());
        let weight = digits.checked_sub(r + 1).map(|k| base.pow(k as u32));
        self.matrices[matrix]
            .iter()
            .map(move |column| weight.map_or(0, |weight| column / weight % base) as u32)
    }
}
