//! The t-value from its definition: m less the largest q for which every choice of q leading rows
//! from the matrices is linearly independent.

use super::Projection;
use crate::Field;

/// A stack of independent rows, each reduced by those below it.
pub(super) trait Echelon {
    type Row;

    fn row(entries: impl Iterator<Item = u32>) -> Self::Row;

    /// Pushes the row if it is independent of the stack, and says whether it was.
    fn push(&mut self, row: &Self::Row) -> bool;

    fn truncate(&mut self, len: usize);
}

#[derive(Default)]
pub(super) struct Binary(Vec<u64>);

impl Echelon for Binary {
    type Row = u64;

    fn row(entries: impl Iterator<Item = u32>) -> u64 {
        entries.fold(0, |row, entry| row << 1 | u64::from(entry))
    }

    fn push(&mut self, row: &u64) -> bool {
        // Adding a row makes the number smaller just when it clears that row's leading bit.
        let reduced = self.0.iter().fold(*row, |row, other| row.min(row ^ other));
        self.0.extend(Some(reduced).filter(|&row| row != 0));
        reduced != 0
    }

    fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }
}

struct General {
    field: Field,
    /// Each with the place of its first nonzero entry, which is -1.
    rows: Vec<(usize, Vec<u32>)>,
}

impl Echelon for General {
    type Row = Vec<u32>;

    fn row(entries: impl Iterator<Item = u32>) -> Vec<u32> {
        entries.collect()
    }

    fn push(&mut self, row: &Vec<u32>) -> bool {
        let (field, mut row) = (self.field, row.clone());
        for (pivot, other) in &self.rows {
            let factor = row[*pivot];
            row.iter_mut()
                .zip(other)
                .skip(*pivot)
                .for_each(|(a, &b)| *a = field.add(*a, field.mul(factor, b)));
        }
        let Some((pivot, scale)) = row
            .iter()
            .enumerate()
            .find_map(|(k, &entry)| Some((k, field.inverse(field.sub(0, entry))?)))
        else {
            return false;
        };
        row.iter_mut().for_each(|entry| *entry = field.mul(*entry, scale));
        self.rows.push((pivot, row));
        true
    }

    fn truncate(&mut self, len: usize) {
        self.rows.truncate(len);
    }
}

/// The t-value, or a lower bound on it if that takes more than `budget` steps.
pub(super) fn t_value(net: &Projection<'_>, budget: u64) -> Result<u32, u32> {
    match net.field.order() {
        2 => Search::run(net, Binary::default(), budget, 1),
        _ => Search::run(
            net,
            General { field: net.field, rows: Vec::new() },
            budget,
            2 * net.m as u64 + 8,
        ),
    }
}

struct Search<E> {
    stack: E,
    /// The fewest rows found to be dependent so far.
    fewest: usize,
    /// Reductions of one row by another that the budget still allows.
    reductions_left: u64,
}

impl<E: Echelon> Search<E> {
    fn run(
        net: &Projection<'_>,
        stack: E,
        budget: u64,
        steps_per_reduction: u64,
    ) -> Result<u32, u32> {
        let rows = |j| (0..net.m).map(|r| E::row(net.row(j, r))).collect();
        let matrices: Vec<Vec<E::Row>> = (0..net.matrices.len()).map(rows).collect();
        let mut search =
            Self { stack, fewest: net.m + 1, reductions_left: budget / steps_per_reduction };
        let finished = search.extend(&matrices, 0);
        let t = (net.m + 1 - search.fewest) as u32;
        finished.map(|()| t).ok_or(t)
    }

    /// Tries every way of adding leading rows of `matrices` to the `held` rows on the stack.
    fn extend(&mut self, matrices: &[Vec<E::Row>], held: usize) -> Option<()> {
        for (j, rows) in matrices.iter().enumerate() {
            if held + 1 >= self.fewest {
                break;
            }
            for (row, count) in rows.iter().zip(held + 1..) {
                if count >= self.fewest {
                    break;
                }
                self.reductions_left =
                    qmc_core::interrupt::spend(self.reductions_left, count as u64 + 4)?;
                if self.stack.push(row) {
                    self.extend(&matrices[j + 1..], count)?;
                } else {
                    self.fewest = count;
                }
            }
            self.stack.truncate(held);
        }
        Some(())
    }
}
