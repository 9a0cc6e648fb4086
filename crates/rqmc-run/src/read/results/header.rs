//! The header of a table of results, which says where each row belongs.

use rqmc::model::text::{find_name, fold};

use super::place::Place;
use crate::{
    cells::MIXTURE,
    read::rows::{Numbers, Row},
};

enum Numbering {
    /// The columns that `rqmc points` writes.
    Ours { replicate: usize, index: usize, mixture: Option<usize> },
    /// The column of Dakota's `eval_id`, which counts all runs from 1.
    Dakota(usize),
}

pub(super) struct Header {
    numbering: Numbering,
    /// The column of each result.
    pub(super) results: Vec<usize>,
    /// The columns that neither number the rows nor hold those.
    pub(super) others: Vec<usize>,
    pub(super) names: Vec<String>,
}

/// A header may be marked as a comment, as Dakota's is.
fn names(row: &Row<'_>) -> Vec<String> {
    let mut names = row.to_names();
    if let Some(first) = names.first_mut() {
        *first = first.trim_start_matches(['%', '#']).trim().into();
    }
    names
}

impl Header {
    /// `None` if the row is no header. `runs` is the number of runs at each point of the design.
    pub(super) fn new(
        row: &Row<'_>,
        results: &[String],
        runs: u64,
    ) -> Option<Result<Self, String>> {
        let names = names(row);
        let has = |wanted: &str| names.iter().any(|name| fold(name) == wanted);
        let is_ours = has("replicate") && has("index");
        if !is_ours && !has("evalid") {
            return None;
        }
        let find = |name: &str| {
            find_name("column", name, &names)
                .map_err(|reason| format!("line {}: {reason}", row.line))
        };
        let header = || {
            let numbering = if is_ours {
                Numbering::Ours {
                    replicate: find("replicate")?,
                    index: find("index")?,
                    mixture: if runs > 1 { Some(find(MIXTURE)?) } else { None },
                }
            } else {
                Numbering::Dakota(find("eval_id")?)
            };
            let results = results.iter().map(|name| find(name)).collect::<Result<_, _>>()?;
            let mut header = Self { numbering, results, others: Vec::new(), names: names.clone() };
            let is_other = |k: &usize| !header.is_numbering(*k) && !header.results.contains(k);
            header.others = (0..names.len()).filter(is_other).collect();
            Ok(header)
        };
        Some(header())
    }

    pub(super) fn is_dakotas(&self) -> bool {
        matches!(self.numbering, Numbering::Dakota(_))
    }

    fn is_numbering(&self, column: usize) -> bool {
        match self.numbering {
            Numbering::Ours { replicate, index, mixture } => {
                [Some(replicate), Some(index), mixture].contains(&Some(column))
            }
            Numbering::Dakota(id) => column == id,
        }
    }

    /// A quick test that tells most rows of data from headers.
    pub(super) fn is_surely_data(&self, row: &Row<'_>) -> bool {
        let (Numbering::Ours { replicate: column, .. } | Numbering::Dakota(column)) =
            self.numbering;
        row.cell(column).starts_with(|c: char| c.is_ascii_digit())
    }

    /// Where a row belongs. Dakota's runs fill replicates of `n` points.
    pub(super) fn place(
        &self,
        row: &Row<'_>,
        numbers: &mut Numbers,
        n: u64,
        runs: u64,
    ) -> Result<Place, String> {
        let mut count = |column| numbers.count(row, column);
        match self.numbering {
            Numbering::Ours { replicate, index, mixture } => Ok(Place {
                replicate: count(replicate)?,
                index: count(index)?,
                mixture: mixture.map_or(Ok(0), count)?,
            }),
            Numbering::Dakota(id) => {
                let run =
                    count(id)?.checked_sub(1).ok_or_else(|| row.fault(id, "must count from 1"))?;
                let point = run / runs;
                Ok(Place {
                    replicate: point / n.max(1),
                    index: point % n.max(1),
                    mixture: run % runs,
                })
            }
        }
    }
}
