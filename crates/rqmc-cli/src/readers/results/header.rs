//! The header of a table of results, which says where each row belongs.

use rqmc::model::text::{find_name, fold};

use crate::readers::rows::{Numbers, Row};

/// The column that numbers the runs at each point of a design for sensitivity.
pub(crate) const MIXTURE: &str = "mixture";

enum Numbering {
    /// The columns of the replicate, the index, and any mixture.
    Ours(usize, usize, Option<usize>),
    /// The column of Dakota's `eval_id`, which counts all runs from 1.
    Dakota(usize),
}

pub(super) struct Header {
    numbering: Numbering,
    /// The column of each result.
    pub(super) results: Vec<usize>,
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
            let numbering = match is_ours {
                true => Numbering::Ours(
                    find("replicate")?,
                    find("index")?,
                    (runs > 1).then(|| find(MIXTURE)).transpose()?,
                ),
                false => Numbering::Dakota(find("eval_id")?),
            };
            let results = results.iter().map(|name| find(name)).collect::<Result<_, _>>()?;
            Ok(Self { numbering, results, names: names.clone() })
        };
        Some(header())
    }

    pub(super) fn is_dakotas(&self) -> bool {
        matches!(self.numbering, Numbering::Dakota(_))
    }

    pub(super) fn is_numbering(&self, column: usize) -> bool {
        match self.numbering {
            Numbering::Ours(replicate, index, mixture) => {
                [Some(replicate), Some(index), mixture].contains(&Some(column))
            }
            Numbering::Dakota(id) => column == id,
        }
    }

    /// A quick test that tells most rows of data from headers.
    pub(super) fn is_surely_data(&self, row: &Row<'_>) -> bool {
        let (Numbering::Ours(column, ..) | Numbering::Dakota(column)) = self.numbering;
        row.cell(column).starts_with(|c: char| c.is_ascii_digit())
    }

    /// The replicate, the index and the mixture of a row. Dakota's runs fill replicates of `n` points.
    pub(super) fn place(
        &self,
        row: &Row<'_>,
        numbers: &mut Numbers,
        n: u64,
        runs: u64,
    ) -> Result<[u64; 3], String> {
        let mut count = |column| numbers.count(row, column);
        match self.numbering {
            Numbering::Ours(replicate, index, mixture) => {
                Ok([count(replicate)?, count(index)?, mixture.map_or(Ok(0), count)?])
            }
            Numbering::Dakota(id) => {
                let run =
                    count(id)?.checked_sub(1).ok_or_else(|| row.fault(id, "must count from 1"))?;
                Ok([run / runs / n.max(1), run / runs % n.max(1), run % runs])
            }
        }
    }
}
