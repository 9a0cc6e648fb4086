//! One row of a table.

use std::ops::Range;

use rqmc::model::text::shorten;

/// Cells are trimmed, and empty ones at the end are left out.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub(crate) line: u64,
    pub(super) text: &'a str,
    pub(super) spans: &'a [Range<usize>],
}

pub(super) fn tidy(cell: &str) -> &str {
    cell.trim().trim_matches('"').trim()
}

impl<'a> Row<'a> {
    pub(crate) fn len(&self) -> usize {
        self.spans.len()
    }

    /// The text of a cell, which is empty past the end of the row.
    pub(crate) fn cell(&self, column: usize) -> &'a str {
        self.spans.get(column).map_or("", |span| tidy(&self.text[span.clone()]))
    }

    pub(crate) fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.len()).map(move |column| self.cell(column))
    }

    pub(crate) fn to_names(self) -> Vec<String> {
        self.cells().map(|cell| cell.replace('\n', " ")).collect()
    }

    /// Refuses a row whose length is not that of the first.
    pub(crate) fn check_len(&self, first: usize) -> Result<(), String> {
        let len = self.len();
        if len == first {
            return Ok(());
        }
        Err(format!(
            "line {}: its length is {len}, and that of the first row is {first}",
            self.line
        ))
    }

    pub(crate) fn fault(&self, column: usize, fault: &str) -> String {
        format!(
            "line {}, column {}: {:?} {fault}",
            self.line,
            column + 1,
            shorten(self.cell(column))
        )
    }
}
