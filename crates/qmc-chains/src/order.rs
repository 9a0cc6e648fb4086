//! Putting states in an order in which neighbours are alike.

use qmc_core::Error;

use crate::hilbert;

/// The bits in each coordinate of a cell.
const BITS: u32 = 16;
/// States whose keys are made together.
const RUN: usize = 256;

/// The indices of `states`, which has rows of `dim` numbers, in order along the Hilbert curve.
///
/// Each coordinate is first mapped into (0, 1), by the logistic function of its standard score, and
/// cut to 16 bits. In one dimension this is a plain sort.
///
/// ```
/// let corners = [0.0, 0.0, 1.0, 1.0, 0.0, 1.0, 1.0, 0.0];
/// assert_eq!(qmc_chains::hilbert_order(&corners, 2)?, [0, 2, 1, 3]);
/// # Ok::<(), qmc_core::Error>(())
/// ```
///
/// # Errors
///
/// Unless there are under 2^32 whole rows, all finite.
pub fn hilbert_order(states: &[f64], dim: usize) -> Result<Vec<usize>, Error> {
    let fits =
        dim > 0 && states.len().is_multiple_of(dim) && u32::try_from(states.len() / dim).is_ok();
    if !fits || !states.iter().all(|x| x.is_finite()) {
        return Err(Error::invalid(
            "states",
            format!("they must be under 2^32 rows of {dim} finite numbers"),
        ));
    }
    let mut order = Order::default();
    order.sort(states, dim);
    Ok(order.indices().collect())
}

/// An order, and the space to find it in.
#[derive(Default)]
pub(crate) struct Order {
    /// The first 32 bits of a key, and then an index. Short keys suit a radix sort.
    entries: Vec<u64>,
    /// The rest of each key, row by row.
    rests: Vec<u32>,
}

impl Order {
    pub(crate) fn indices(&self) -> impl Iterator<Item = usize> {
        self.entries.iter().map(|&entry| entry as u32 as usize)
    }

    pub(crate) fn sort(&mut self, states: &[f64], dim: usize) {
        self.entries.clear();
        self.rests.clear();
        if states.is_empty() {
            return;
        }
        if dim == 1 {
            self.number_keys(states);
        } else {
            qmc_simd::vectorize(
                #[inline(always)]
                || self.hilbert_keys(states, dim),
            );
        }
        radsort::sort_by_key(&mut self.entries, |entry| (entry >> 32) as u32);
        let (rests, len) = (&self.rests, self.rests.len() / self.entries.len());
        for ties in
            self.entries.chunk_by_mut(|a, b| a >> 32 == b >> 32).filter(|ties| ties.len() > 1)
        {
            let index = |entry: &u64| *entry as u32 as usize;
            if dim == 1 {
                ties.sort_by(|a, b| states[index(a)].total_cmp(&states[index(b)]));
            } else {
                ties.sort_by_key(|entry| &rests[index(entry) * len..][..len]);
            }
        }
    }

    fn number_keys(&mut self, numbers: &[f64]) {
        // From one of their own, so that single precision can tell them apart.
        let origin = numbers[numbers.len() / 2];
        self.entries.extend(numbers.iter().zip(0..).map(|(x, index)| {
            let bits = ((x - origin) as f32).to_bits();
            u64::from(bits ^ ((bits as i32 >> 31) as u32 | 1 << 31)) << 32 | index
        }));
    }

    #[inline(always)]
    fn hilbert_keys(&mut self, states: &[f64], dim: usize) {
        let count = (states.len() / dim) as f64;
        let scales = Vec::from_iter((0..dim).map(|j| {
            let column = || states[j..].iter().step_by(dim);
            let mean = column().sum::<f64>() / count;
            let deviation = (column().map(|x| (x - mean) * (x - mean)).sum::<f64>() / count).sqrt();
            (mean, 1.0 / deviation.max(f64::MIN_POSITIVE))
        }));
        let (mut odds, mut cells, mut keys) = (Vec::new(), Vec::new(), Vec::new());
        for rows in states.chunks(RUN * dim) {
            let len = rows.len() / dim;
            odds.clear();
            for (j, (mean, factor)) in scales.iter().enumerate() {
                odds.extend(rows.chunks_exact(dim).map(|row| (mean - row[j]) * factor));
            }
            qmc_simd::fixed_exp(&mut odds);
            cells.resize(odds.len(), 0);
            for (cell, odds) in cells.iter_mut().zip(&odds) {
                // Adding 2^52 leaves the rounded value in the last bits.
                let place = f64::from((1 << BITS) - 1) / (1.0 + odds) + (1u64 << 52) as f64;
                *cell = place.to_bits() as u32 & ((1 << BITS) - 1);
            }
            hilbert::keys(&mut cells, len, BITS, &mut keys);
            let first = self.entries.len() as u64;
            self.entries.extend(
                keys[..len].iter().zip(first..).map(|(&key, index)| u64::from(key) << 32 | index),
            );
            if keys.len() > len {
                self.rests.extend((0..len).flat_map(|row| keys[len + row..].iter().step_by(len)));
            }
        }
    }
}
