//! The other columns of the results of a design, among which are its inputs.

use rqmc::model::text::find_name;

use super::{header::Header, place::Place};
use crate::read::rows::{Numbers, Row};

/// The columns that neither number the rows nor hold the results that were asked for.
#[derive(Default)]
pub(super) struct Others {
    parts: Vec<Part>,
}

/// The rows under headers with the same names.
struct Part {
    names: Vec<String>,
    places: Vec<Place>,
    /// By rows, with NaN for a cell that holds no number.
    values: Vec<f64>,
}

impl Others {
    /// Says that the next rows stand under this header.
    pub(super) fn begin(&mut self, header: &Header) {
        let names = Vec::from_iter(header.others.iter().map(|&k| header.names[k].clone()));
        if self.parts.last().is_none_or(|part| part.names != names) {
            self.parts.push(Part { names, places: Vec::new(), values: Vec::new() });
        }
    }

    pub(super) fn add(
        &mut self,
        header: &Header,
        row: &Row<'_>,
        numbers: &Numbers,
        place: Place,
    ) -> Result<(), String> {
        let part = self.parts.last_mut().expect("a row comes after its header");
        if part.values.try_reserve(header.others.len()).is_err() {
            return Err(format!(
                "line {}: there is no memory for the inputs of more rows",
                row.line
            ));
        }
        part.places.push(place);
        part.values.extend(header.others.iter().map(|&column| numbers.glance(row, column)));
        Ok(())
    }

    /// The number of values that are held.
    pub(super) fn len(&self) -> usize {
        self.parts.iter().map(|part| part.values.len()).sum()
    }

    /// The names of the columns that are none of these `inputs`.
    pub(super) fn names_beside(&self, inputs: &[String]) -> Vec<String> {
        let mut found = Vec::new();
        for part in &self.parts {
            let mut names = Vec::from_iter(part.names.iter().map(Some));
            for position in inputs.iter().filter_map(|input| part.position(input, inputs)) {
                names[position] = None;
            }
            found.extend(names.into_iter().flatten().filter(|name| !name.is_empty()).cloned());
        }
        found.sort();
        found.dedup();
        found
    }

    /// The column with this name, which is one of `names`. It has `len` rows, and `row_of` says which of
    /// them each place is. It is empty if no table has it.
    pub(super) fn column(
        &self,
        name: &str,
        names: &[String],
        len: usize,
        row_of: impl Fn(Place) -> usize,
    ) -> Vec<f64> {
        let mut column = Vec::new();
        for part in &self.parts {
            let Some(position) = part.position(name, names) else { continue };
            column.resize(len, f64::NAN);
            for (&place, row) in part.places.iter().zip(part.values.chunks(part.names.len())) {
                column[row_of(place)] = row[position];
            }
        }
        if column.iter().all(|value| value.is_nan()) { Vec::new() } else { column }
    }
}

impl Part {
    /// Where the column with this name is. One that is exactly another of `names` is not taken for it.
    fn position(&self, name: &str, names: &[String]) -> Option<usize> {
        // Tables that were pasted side by side have their inputs twice.
        self.names.iter().position(|own| own == name).or_else(|| {
            let similar = find_name("column", name, &self.names).ok()?;
            (!names.contains(&self.names[similar])).then_some(similar)
        })
    }
}
