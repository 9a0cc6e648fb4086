//! Sums over all ordered pairs of points of a product over coordinates.

use std::{
    sync::{
        OnceLock,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread,
};

use qmc_core::{Error, thread_count};
use twofloat::TwoFloat;

use crate::Sample;

/// Points in a tile, whose columns stay in the first-level cache while others pass by.
pub(crate) const TILE: usize = 256;

#[repr(align(64))]
struct Tile([f64; TILE]);

pub(crate) fn check_work(sample: &Sample, per_coordinate: usize) -> Result<(), Error> {
    if (sample.n as f64).powi(2) * sample.dim as f64 * per_coordinate as f64 > (1u64 << 44) as f64 {
        return Err(Error::TooMuchWork {
            what: "the sum over all pairs of points",
            remedy: "take fewer points".into(),
        });
    }
    Ok(())
}

/// The kernel is min(1 - x, 1 - y).
pub(super) fn star(sample: &Sample) -> Result<TwoFloat, Error> {
    by_tiles(sample, &[|x| 1.0 - x], |x| (0, 1.0 - x), least)
}

/// For x ≥ 1/2 the kernel is min(x + 1/2, max(y + 1/2, 1)), and below it is the mirror image.
pub(super) fn centered(sample: &Sample) -> Result<TwoFloat, Error> {
    let views: [fn(f64) -> f64; 2] = [|y| (y + 0.5).max(1.0), |y| (1.5 - y).max(1.0)];
    by_tiles(sample, &views, |x| (usize::from(x < 0.5), (x + 0.5).max(1.5 - x)), least)
}

/// The sum of any symmetric kernel over all pairs of points.
pub(super) fn sum(
    sample: &Sample,
    kernel: impl Fn(f64, f64) -> f64 + Sync,
) -> Result<TwoFloat, Error> {
    by_tiles(sample, &[|x| x], |x| (0, x), kernel)
}

#[inline(always)]
fn least(x: f64, y: f64) -> f64 {
    if x < y { x } else { y }
}

/// Each coordinate of a tile is held in several `views`. `pick` says which view the other point's
/// coordinate meets, and in what form.
fn by_tiles(
    sample: &Sample,
    views: &[fn(f64) -> f64],
    pick: impl Fn(f64) -> (usize, f64) + Sync,
    kernel: impl Fn(f64, f64) -> f64 + Sync,
) -> Result<TwoFloat, Error> {
    check_work(sample, 1)?;
    let parts = Vec::from_iter((0..sample.n.div_ceil(TILE)).map(|_| OnceLock::new()));
    let taken = AtomicUsize::new(0);
    let work = || {
        // The last tiles have the most pairs, so they go first.
        while let Some(tile) = parts.len().checked_sub(1 + taken.fetch_add(1, Relaxed)) {
            if qmc_core::interrupt::is_requested() {
                return taken.store(parts.len(), Relaxed);
            }
            parts[tile].get_or_init(|| one_tile(sample, tile * TILE, views, &pick, &kernel));
        }
    };
    thread::scope(|scope| {
        // A thread that cannot start only leaves more work for the others.
        for _ in 1..thread_count(sample.threads).min(parts.len() / 2) {
            drop(thread::Builder::new().spawn_scoped(scope, work));
        }
        work();
    });
    let mut total = TwoFloat::from(0.0);
    for part in &parts {
        total = part.get().ok_or(Error::Cancelled)?.iter().fold(total, |total, &term| total + term);
    }
    Ok(total)
}

/// Terms that add up to the sum over the pairs whose later point is in the tile from `first`.
fn one_tile(
    sample: &Sample,
    first: usize,
    views: &[fn(f64) -> f64],
    pick: &impl Fn(f64) -> (usize, f64),
    kernel: &impl Fn(f64, f64) -> f64,
) -> Vec<f64> {
    /// Rows that are added up in plain `f64`.
    const ROWS: usize = 64;
    let mut tiles: Vec<Tile> = (0..sample.dim * views.len()).map(|_| Tile([0.0; TILE])).collect();
    let (Tile(products), Tile(sums)) = (&mut Tile([0.0; TILE]), &mut Tile([0.0; TILE]));
    let len = TILE.min(sample.n - first);
    for (at, Tile(tile)) in tiles.iter_mut().enumerate() {
        let column = &sample.column(at / views.len())[first..];
        tile.iter_mut().zip(column).for_each(|(value, &x)| *value = views[at % views.len()](x));
    }
    let (products, sums) = (&mut products[..len], &mut sums[..len]);
    // The rounding errors of `sums`, so that a lane's total is as good as a `TwoFloat`.
    let (mut highs, mut lows) = (vec![0.0; len], vec![0.0; len]);
    for rows in (0..first + len).step_by(ROWS) {
        qmc_simd::vectorize(
            #[inline(always)]
            || {
                sums.fill(0.0);
                for i in rows..(first + len).min(rows + ROWS) {
                    let operand = |j: usize| {
                        let (view, x) = pick(sample.at(i, j));
                        (x, &tiles[j * views.len() + view].0[..])
                    };
                    add_row(sample.dim, operand, kernel, products, sums);
                }
                // A pair from two tiles stands for both its orders.
                let times = if rows < first { 2.0 } else { 1.0 };
                for ((high, low), sum) in highs.iter_mut().zip(&mut lows).zip(&*sums) {
                    let sum = TwoFloat::new_add(*high, times * sum);
                    (*high, *low) = (sum.hi(), *low + sum.lo());
                }
            },
        );
    }
    [highs, lows].concat()
}

/// Adds one point's products with a tile to `sums`, taking four coordinates in each pass.
#[inline(always)]
fn add_row<'a>(
    dim: usize,
    operand: impl Fn(usize) -> (f64, &'a [f64]),
    kernel: &impl Fn(f64, f64) -> f64,
    products: &mut [f64],
    sums: &mut [f64],
) {
    let mut j = 0;
    while j < dim {
        let width = if dim - j >= 4 { 4 } else { 1 };
        let place = (j == 0, j + width == dim);
        if width == 4 {
            let [(w, a), (x, b), (y, c), (z, d)] =
                [operand(j), operand(j + 1), operand(j + 2), operand(j + 3)];
            let columns = a.iter().zip(b).zip(c).zip(d);
            pass(
                place,
                products,
                sums,
                columns,
                #[inline(always)]
                |(((&a, &b), &c), &d)| {
                    (kernel(w, a) * kernel(x, b)) * (kernel(y, c) * kernel(z, d))
                },
            );
        } else {
            let (x, column) = operand(j);
            pass(
                place,
                products,
                sums,
                column.iter(),
                #[inline(always)]
                |&y| kernel(x, y),
            );
        }
        j += width;
    }
}

#[inline(always)]
fn pass<T>(
    first_and_last: (bool, bool),
    products: &mut [f64],
    sums: &mut [f64],
    columns: impl Iterator<Item = T>,
    factor: impl Fn(T) -> f64,
) {
    for ((product, sum), entries) in products.iter_mut().zip(sums).zip(columns) {
        match first_and_last {
            (true, false) => *product = factor(entries),
            (false, false) => *product *= factor(entries),
            (false, true) => *sum += *product * factor(entries),
            (true, true) => *sum += factor(entries),
        }
    }
}
