//! Which rows of results have come, in any order. Their values go on to a tally a page at a time.

use std::{collections::BTreeMap, mem};

use rqmc::{Error, stats::Tally};

use super::{expected::Expected, place::Place};

/// The indices in a page.
const PAGE: u64 = 1024;
/// These are the limits of a plan, which hold for a design whose size was not given.
const MOST_REPLICATES: u64 = 1 << 24;
const MOST_ROWS: u64 = 1 << 48;
/// A message lists this many gaps at most.
const MOST_GAPS: usize = 10;

pub(super) struct Ledger {
    tally: Tally,
    start: u64,
    /// The runs at each point. A row's place in its replicate counts runs, and not points.
    runs: u64,
    /// The size of the design, as far as it was given.
    n: Option<u64>,
    replicates: Option<u64>,
    seen: BTreeMap<u64, Replicate>,
    /// One more than the highest index so far, counted from the start.
    end: u64,
}

#[derive(Default)]
struct Replicate {
    /// Only the pages that have any rows, so that a wild index costs no more than another.
    pages: BTreeMap<u64, Page>,
    count: u64,
}

#[derive(Default)]
struct Page {
    /// A bit for each row that has come.
    present: [u64; PAGE as usize / 64],
    /// The place in the page of each row that the tally does not have yet.
    places: Vec<u16>,
    /// The values of those rows.
    values: Vec<f64>,
}

impl Page {
    fn has(&self, place: u64) -> bool {
        self.present[place as usize / 64] >> (place % 64) & 1 == 1
    }

    /// Hands its rows to the tally, in order. They must have no gap from the start of the page.
    fn flush(&mut self, tally: &mut Tally, replicate: u64, number: u64) -> Result<(), Error> {
        let places = mem::take(&mut self.places);
        let values = mem::take(&mut self.values);
        if places.is_empty() {
            return Ok(());
        }
        let columns = values.len() / places.len();
        let mut rows = vec![0.0; values.len()];
        for (&place, row) in places.iter().zip(values.chunks(columns)) {
            rows[usize::from(place) * columns..][..columns].copy_from_slice(row);
        }
        tally.record(replicate as usize, number * PAGE, &rows)
    }
}

impl Ledger {
    /// `tally` is an empty one for results. It gets indices that are counted from `start`.
    pub(super) fn new(
        tally: Tally,
        &Expected { start, runs, n, replicates, .. }: &Expected,
    ) -> Self {
        Self {
            tally,
            start,
            runs,
            n: n.map(|n| n.saturating_mul(runs)),
            replicates,
            seen: BTreeMap::new(),
            end: 0,
        }
    }

    /// A row's place, in words.
    pub(super) fn name(&self, Place { replicate, index, mixture }: Place) -> String {
        let mixture = if self.runs > 1 { format!(", mixture {mixture}") } else { String::new() };
        format!("replicate {replicate}, index {index}{mixture}")
    }

    pub(super) fn add(
        &mut self,
        Place { replicate, index, mixture }: Place,
        values: &[f64],
    ) -> Result<(), String> {
        if mixture >= self.runs {
            return Err(format!(
                "is outside a design of {} runs a point; give the model and the --second-order that `points` had",
                self.runs
            ));
        }
        let place = index
            .checked_sub(self.start)
            .and_then(|point| point.checked_mul(self.runs)?.checked_add(mixture));
        let is_inside = |&place: &u64| {
            place < self.n.unwrap_or(MOST_ROWS)
                && replicate < self.replicates.unwrap_or(MOST_REPLICATES)
        };
        let place = place.filter(is_inside).ok_or("is outside the design")?;
        let seen = self.seen.entry(replicate).or_default();
        let page = seen.pages.entry(place / PAGE).or_default();
        let within = place % PAGE;
        if page.has(within) {
            return Err("is repeated".into());
        }
        page.present[within as usize / 64] |= 1 << (within % 64);
        page.places.push(within as u16);
        page.values.extend_from_slice(values);
        seen.count += 1;
        self.end = self.end.max(place + 1);
        if page.places.len() as u64 == PAGE {
            let flushed = page.flush(&mut self.tally, replicate, place / PAGE);
            flushed.map_err(|error| format!("cannot be added: {error}"))?;
        }
        Ok(())
    }

    /// The tally of all rows, unless any is missing.
    pub(super) fn finish(mut self) -> Result<Tally, String> {
        self.check_complete()?;
        for (replicate, seen) in self.seen {
            for (number, mut page) in seen.pages {
                page.flush(&mut self.tally, replicate, number)
                    .map_err(|error| error.to_string())?;
            }
        }
        Ok(self.tally)
    }

    fn check_complete(&self) -> Result<(), String> {
        let (&last, _) = self.seen.last_key_value().ok_or("the files have no rows of results")?;
        let n = self.n.unwrap_or(self.end.next_multiple_of(self.runs));
        let replicates = self.replicates.unwrap_or(last + 1);
        let missing = u128::from(n) * u128::from(replicates)
            - self.seen.values().map(|seen| u128::from(seen.count)).sum::<u128>();
        if missing == 0 {
            return Ok(());
        }
        let gaps = (0..replicates)
            .filter(|replicate| self.seen.get(replicate).is_none_or(|seen| seen.count < n));
        let gaps =
            gaps.flat_map(|replicate| self.gaps(replicate, n).map(move |gap| (replicate, gap)));
        let lines = Vec::from_iter(gaps.take(MOST_GAPS + 1).enumerate().map(
            |(k, (replicate, [first, last]))| match k {
                MOST_GAPS => "\n  ...".into(),
                _ => format!("\n  {}", self.name_gap(replicate, first, last)),
            },
        ));
        let starts_late =
            self.seen.values().all(|seen| seen.pages.get(&0).is_none_or(|page| !page.has(0)));
        let hint =
            if starts_late { "\nif the design starts at a later index, give --start" } else { "" };
        Err(format!(
            "{missing} of the {replicates} × {n} rows are missing:{}{hint}",
            lines.concat()
        ))
    }

    /// The first and last place of each run that a replicate lacks.
    fn gaps(&self, replicate: u64, n: u64) -> impl Iterator<Item = [u64; 2]> {
        let pages = self.seen.get(&replicate).into_iter().flat_map(|seen| &seen.pages);
        let present = pages.flat_map(|(number, page)| {
            (0..PAGE).filter(|&place| page.has(place)).map(move |place| number * PAGE + place)
        });
        let runs = present
            .chain([n])
            .scan(0, |next, place: u64| Some(mem::replace(next, place.saturating_add(1))..place));
        runs.filter(|gap| !gap.is_empty()).map(|gap| [gap.start, gap.end - 1])
    }

    fn name_gap(&self, replicate: u64, first: u64, last: u64) -> String {
        let [from, to] = [first, last].map(|place| {
            let index = self.start.saturating_add(place / self.runs);
            Place { replicate, index, mixture: place % self.runs }
        });
        match self.runs {
            _ if first == last => self.name(from),
            1 => format!("replicate {replicate}, indices {} to {}", from.index, to.index),
            _ => format!("{} to index {}, mixture {}", self.name(from), to.index, to.mixture),
        }
    }
}
