//! Which rows have come, at about two bits for each, and their sums.

use std::collections::BTreeMap;

use twofloat::TwoFloat;

/// The indices in a page.
const PAGE: u64 = 1024;
const MOST_REPLICATES: u64 = 1 << 24;

pub(crate) struct Ledger {
    start: u64,
    /// As far as they were given.
    n: Option<u64>,
    replicates: Option<u64>,
    columns: usize,
    seen: BTreeMap<u64, Replicate>,
    /// One more than the highest index so far, counted from the start.
    end: u64,
}

struct Replicate {
    /// Bits for the pages that have any, so that a wild index costs no more than another.
    pages: BTreeMap<u64, [u64; PAGE as usize / 64]>,
    count: u64,
    /// With twice the digits, so that the order of the rows does not show in a mean.
    sums: Vec<TwoFloat>,
}

impl Ledger {
    pub(crate) fn new(start: u64, n: Option<u64>, replicates: Option<u64>, columns: usize) -> Self {
        Self { start, n, replicates, columns, seen: BTreeMap::new(), end: 0 }
    }

    pub(crate) fn add(
        &mut self,
        replicate: u64,
        index: u64,
        values: &[f64],
    ) -> Result<(), &'static str> {
        let place =
            index.checked_sub(self.start).filter(|&place| place < self.n.unwrap_or(1 << 48));
        let place = place
            .filter(|_| replicate < self.replicates.unwrap_or(MOST_REPLICATES))
            .ok_or("is outside the design")?;
        let new = || Replicate {
            pages: BTreeMap::new(),
            count: 0,
            sums: vec![TwoFloat::from(0.0); self.columns],
        };
        let Replicate { pages, count, sums } = self.seen.entry(replicate).or_insert_with(new);
        let (word, bit) = (
            &mut pages.entry(place / PAGE).or_default()[(place % PAGE / 64) as usize],
            1 << (place % 64),
        );
        if *word & bit != 0 {
            return Err("is repeated");
        }
        (*word, *count, self.end) = (*word | bit, *count + 1, self.end.max(place + 1));
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += *value);
        Ok(())
    }

    /// n and the number of replicates, if no row is missing.
    pub(crate) fn shape(&self) -> Result<(u64, usize), String> {
        let (&last, _) = self.seen.last_key_value().ok_or("the files have no rows of results")?;
        let (n, replicates) = (self.n.unwrap_or(self.end), self.replicates.unwrap_or(last + 1));
        let missing = u128::from(n) * u128::from(replicates)
            - self.seen.values().map(|seen| u128::from(seen.count)).sum::<u128>();
        if missing == 0 {
            return Ok((n, replicates as usize));
        }
        let gaps = (0..replicates)
            .filter(|replicate| self.seen.get(replicate).is_none_or(|seen| seen.count < n));
        let gaps =
            gaps.flat_map(|replicate| self.gaps(replicate, n).map(move |gap| (replicate, gap)));
        let lines = Vec::from_iter(gaps.take(11).enumerate().map(
            |(k, (replicate, [first, last]))| match k {
                10 => "\n  ...".into(),
                _ if first == last => format!("\n  replicate {replicate}, index {first}"),
                _ => format!("\n  replicate {replicate}, indices {first} to {last}"),
            },
        ));
        let starts_late =
            self.seen.values().all(|seen| seen.pages.get(&0).is_none_or(|page| page[0] & 1 == 0));
        let hint =
            if starts_late { "\nif the design starts at a later index, give --start" } else { "" };
        Err(format!(
            "{missing} of the {replicates} × {n} rows are missing:{}{hint}",
            lines.concat()
        ))
    }

    /// The first and last index of each run that a replicate lacks.
    fn gaps(&self, replicate: u64, n: u64) -> impl Iterator<Item = [u64; 2]> {
        let pages = self.seen.get(&replicate).into_iter().flat_map(|seen| &seen.pages);
        let present = pages.flat_map(|(page, words)| {
            (0..PAGE)
                .filter(|k| words[*k as usize / 64] >> (k % 64) & 1 == 1)
                .map(move |k| page * PAGE + k)
        });
        let runs = present.chain([n]).scan(0, |next, place: u64| {
            Some(std::mem::replace(next, place.saturating_add(1))..place)
        });
        runs.filter(|gap| !gap.is_empty())
            .map(|gap| [gap.start, gap.end - 1].map(|place| self.start.saturating_add(place)))
    }

    pub(crate) fn means(&self, replicate: usize) -> Vec<f64> {
        let seen = self.seen.get(&(replicate as u64)).into_iter();
        seen.flat_map(|seen| seen.sums.iter().map(|sum| (*sum / seen.count as f64).hi())).collect()
    }
}
