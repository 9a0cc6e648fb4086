//! One process of a table simulator: rows go in, and each result is stored as it comes back.

use std::{ops::ControlFlow, process::Command};

use rqmc::Error;

use super::{
    output::{self, Fault, Output},
    process::Ending,
    program::Program,
};
use crate::{
    cells::quote,
    checkpoint::Store,
    outcome::{Key, Outcome},
    session::Session,
};

/// The most bytes of one table of results.
const LARGEST_TABLE: usize = 1 << 30;
/// An output with a fault is given up only past this size. A shorter one may yet prove to be sound,
/// since its first lines settle how it is read.
const LEAST_HOPELESS: usize = 1 << 20;

/// What one process has made of its rows.
pub(super) struct Reply {
    /// Its values are those of the first rows, as far as they can be trusted. Some may be NaN.
    pub(super) output: Output,
    /// Why the other rows have none.
    pub(super) trouble: Option<Fault>,
    /// Whether the process ended itself with an error.
    pub(super) has_quit: bool,
    /// Whether it wrote any row of results, trusted or not.
    pub(super) has_written: bool,
    /// The end of its standard error.
    pub(super) errors: String,
}

/// The rows of one process that are in the checkpoint.
struct Stored<'a> {
    store: &'a Store,
    keys: &'a [Key],
    width: usize,
    values: Vec<f64>,
}

impl Stored<'_> {
    /// Makes the checkpoint hold just the finite rows among these. If they do not begin with the rows
    /// that it holds, those were misread or misaligned, and are withdrawn.
    fn update(&mut self, values: &[f64]) -> Result<(), Error> {
        let is_finite = |row: &[f64]| row.iter().all(|x| x.is_finite());
        let is_same = |(old, new): (&f64, &f64)| old.to_bits() == new.to_bits();
        if values.len() < self.values.len() || !self.values.iter().zip(values).all(is_same) {
            let rows = self.keys.iter().zip(self.values.chunks(self.width));
            let keys = Vec::from_iter(rows.filter(|(_, row)| is_finite(row)).map(|(key, _)| *key));
            self.store.withdraw(&keys)?;
            self.values.clear();
        }
        let rows = self.keys.iter().zip(values.chunks(self.width));
        let new = rows.skip(self.values.len() / self.width).filter(|(_, row)| is_finite(row));
        self.store.add(new.map(|(key, row)| (*key, Outcome::of(row))))?;
        self.values.extend_from_slice(&values[self.values.len()..]);
        Ok(())
    }
}

fn encode(program: &Program, rows: &[&[f64]]) -> Result<Vec<u8>, Error> {
    let mut table = Vec::from_iter(program.parameters.iter().map(|name| quote(name))).join(",");
    for row in rows {
        table.push('\n');
        table += &program.texts(row)?.join(",");
    }
    table.push('\n');
    Ok(table.into_bytes())
}

/// Runs these rows in one process. With no `names`, it takes them from the header and stores nothing.
pub(super) fn exchange(
    program: &Program,
    session: &Session,
    names: &[String],
    keys: &[Key],
    rows: &[&[f64]],
) -> Result<Reply, Error> {
    let store = session.run_store().filter(|_| !names.is_empty());
    let mut stored =
        store.map(|store| Stored { store, keys, width: names.len(), values: Vec::new() });
    let mut storing = Ok(());
    let mut watcher = |bytes: &[u8]| {
        let is_large = bytes.len() > LEAST_HOPELESS;
        if stored.is_none() && !is_large {
            return ControlFlow::Continue(());
        }
        let so_far = output::read(output::whole_lines(bytes), names, rows.len());
        let is_sound = so_far.is_sound_so_far();
        if let Some(stored) = &mut stored
            && storing.is_ok()
        {
            storing = stored.update(if is_sound { &so_far.values } else { &[] });
        }
        let is_hopeless = is_large && so_far.is_broken;
        if is_hopeless { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let mut command = Command::new(program.path());
    command.args(&program.settings.command()[1..]).current_dir(&program.folder);
    let input = Some(encode(program, rows)?);
    let finished = program.run(session, command, input, LARGEST_TABLE, &mut watcher)?;
    storing?;

    let mut reply = judge(&finished.ending, &finished.output, names, rows.len());
    if let Some(stored) = &mut stored {
        stored.update(&reply.output.values)?;
    }
    if reply.trouble.is_none() {
        program.learn_from(&finished);
        session.hear(&finished.errors)?;
    }
    reply.errors = finished.errors;
    Ok(reply)
}

/// Reads the output of a process that was given `count` rows, and keeps the rows that can be trusted.
fn judge(ending: &Ending, bytes: &[u8], names: &[String], count: usize) -> Reply {
    let crash = ending.trouble();
    let bytes = if crash.is_some() { output::whole_lines(bytes) } else { bytes };
    let mut output = output::read(bytes, names, count);
    let written = output.rows();
    let is_trusted = match crash {
        // A process that fails after its last row may have found fault with any of them.
        Some(_) => output.is_sound_so_far() && written < count,
        // One that succeeds with too few rows may have left out any of them.
        None => output.fault.is_none(),
    };
    let trouble = match crash {
        // How the process ended says more than what it left of its table.
        Some(reason) => {
            let first_bad = output.first_gap.as_ref().or(output.fault.as_ref());
            Some(Fault { row: first_bad.map_or(0, |fault| fault.row), reason: reason.into() })
        }
        None => output.fault.take().map(|fault| output.first_gap.take().unwrap_or(fault)),
    };
    if !is_trusted {
        output.values.clear();
    }
    let has_quit = matches!(ending, Ending::Quit(_));
    Reply { output, trouble, has_quit, has_written: written > 0, errors: String::new() }
}
