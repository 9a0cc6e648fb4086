//! A simulator that takes a table of many runs: retries, and finding the rows at fault.

use rqmc::Error;

use super::{
    exchange::{Reply, exchange},
    output::Output,
    program::{Program, show_errors},
};
use crate::{
    errors::simulator_failed,
    outcome::{Key, Outcome},
    session::Session,
};

/// The reason for a row with a gap. It names no line, since that would depend on the batch.
const NOT_FINITE: &str = "wrote a result that is not a finite number";
/// A message shows this many rows of inputs.
const SHOWN_ROWS: usize = 3;

/// Why the only row of a process has no results, if it has none.
fn lone_failure(reply: &Reply) -> Option<Outcome> {
    match (&reply.trouble, &reply.output.first_gap) {
        (Some(trouble), _) => Some(Outcome::failed(&trouble.reason, None)),
        (None, Some(_)) => Some(Outcome::failed(NOT_FINITE, None)),
        (None, None) => None,
    }
}

/// The error for a process with a fault, with the inputs there and the end of the standard error.
fn explain(program: &Program, reply: &Reply, rows: &[&[f64]]) -> Error {
    let fault = reply.trouble.as_ref().or(reply.output.first_gap.as_ref());
    let fault = fault.expect("the reply has a fault");
    let mut message = format!(
        "the simulator {}\nit was given {} rows, and these are the first without a good result:",
        fault.reason,
        rows.len()
    );
    for (row, number) in rows.iter().zip(1..).skip(fault.row.min(rows.len() - 1)).take(SHOWN_ROWS) {
        message += &format!("\n  row {number}: {}", program.describe(row));
    }
    simulator_failed(message + "\n" + &show_errors(&reply.errors))
}

/// Runs one row to learn the names of the results, and puts its outcome by in the session. If it
/// fails, that is an error unless it `may_fail`.
pub(super) fn name(
    program: &Program,
    session: &Session,
    key: Key,
    row: &[f64],
    may_fail: bool,
) -> Result<Option<Output>, Error> {
    let mut reply = exchange(program, session, &[], &[key], &[row])?;
    for _ in 0..program.settings.retries() {
        if lone_failure(&reply).is_some() {
            reply = exchange(program, session, &[], &[key], &[row])?;
        }
    }
    if let Some(failure) = lone_failure(&reply) {
        if !may_fail {
            return Err(explain(program, &reply, &[row]));
        }
        session.record(key, &failure)?;
        session.put_by(key, failure);
        return Ok(None);
    }
    if let Some(store) = &session.store {
        store.set_names(&reply.output.names, &reply.output.text_columns);
    }
    let outcome = Outcome::of(&reply.output.values);
    session.record(key, &outcome)?;
    session.put_by(key, outcome);
    Ok(Some(reply.output))
}

/// Writes a row of `results` for each of the `rows` of parameters, with NaN for those that are skipped.
pub(super) fn evaluate(
    program: &Program,
    session: &Session,
    names: &[String],
    keys: &[Key],
    rows: &[f64],
    results: &mut [f64],
) -> Result<(), Error> {
    let rows = Vec::from_iter(rows.chunks(program.parameters.len()));
    let all = Vec::from_iter(0..keys.len());
    let mut batch = TableBatch { program, session, names, keys, rows, results };
    if session.skips { batch.run_or_skip(&all) } else { batch.run_or_stop(all) }
}

/// The rows of one batch, which its methods pick by their numbers.
struct TableBatch<'a> {
    program: &'a Program,
    session: &'a Session,
    names: &'a [String],
    keys: &'a [Key],
    rows: Vec<&'a [f64]>,
    results: &'a mut [f64],
}

/// The rows that one process has left without results.
struct Missing {
    /// These came back, but with a cell that holds no finite number.
    gaps: Vec<usize>,
    /// These never came back, or cannot be trusted.
    rest: Vec<usize>,
}

impl<'a> TableBatch<'a> {
    fn rows_of(&self, chosen: &[usize]) -> Vec<&'a [f64]> {
        chosen.iter().map(|&row| self.rows[row]).collect()
    }

    fn results_of(&mut self, row: usize) -> &mut [f64] {
        &mut self.results[row * self.names.len()..][..self.names.len()]
    }

    /// Runs some rows in one process, and writes the results that come back.
    fn run(&mut self, chosen: &[usize]) -> Result<(Reply, Missing), Error> {
        let keys = Vec::from_iter(chosen.iter().map(|&row| self.keys[row]));
        let reply = exchange(self.program, self.session, self.names, &keys, &self.rows_of(chosen))?;
        let mut gaps = Vec::new();
        for (&row, values) in chosen.iter().zip(reply.output.values.chunks(self.names.len())) {
            if values.iter().all(|x| x.is_finite()) {
                self.results_of(row).copy_from_slice(values);
            } else {
                gaps.push(row);
            }
        }
        let rest = chosen[reply.output.rows()..].into();
        Ok((reply, Missing { gaps, rest }))
    }

    fn fail(&mut self, row: usize, failure: &Outcome) -> Result<(), Error> {
        self.results_of(row).fill(f64::NAN);
        self.session.record(self.keys[row], failure)
    }

    /// Each retry is of the rows that are still without results.
    fn run_or_stop(&mut self, mut chosen: Vec<usize>) -> Result<(), Error> {
        let mut retries = self.program.settings.retries();
        loop {
            let (reply, Missing { gaps, rest }) = self.run(&chosen)?;
            if gaps.is_empty() && rest.is_empty() {
                return Ok(());
            }
            if retries == 0 {
                // A later study that skips failures need not run these again.
                for row in gaps {
                    self.fail(row, &Outcome::failed(NOT_FINITE, None))?;
                }
                return Err(explain(self.program, &reply, &self.rows_of(&chosen)));
            }
            retries -= 1;
            chosen = [gaps, rest].concat();
        }
    }

    /// Runs one row by itself, up to `tries` times. Returns whether it failed with no row written.
    fn run_alone(&mut self, row: usize, tries: u64) -> Result<bool, Error> {
        let mut failure = Outcome::failed(NOT_FINITE, None);
        let mut is_silent = false;
        for _ in 0..tries {
            let (reply, _) = self.run(&[row])?;
            let Some(latest) = lone_failure(&reply) else { return Ok(false) };
            failure = latest;
            is_silent = !reply.has_written;
        }
        self.fail(row, &failure)?;
        Ok(is_silent)
    }

    /// Narrows each failure down until the row at fault stands alone.
    fn run_or_skip(&mut self, chosen: &[usize]) -> Result<(), Error> {
        let retries = self.program.settings.retries();
        let mut waiting = vec![chosen.to_vec()];
        while let Some(chosen) = waiting.pop() {
            if chosen.len() <= 1 {
                for row in chosen {
                    self.run_alone(row, 1 + retries)?;
                }
                continue;
            }
            let (reply, Missing { gaps, rest }) = self.run(&chosen)?;
            for &row in &gaps {
                self.run_alone(row, retries)?;
            }
            let Some((&suspect, later)) = rest.split_first() else { continue };
            let Some(&last_back) = chosen[..chosen.len() - rest.len()].last() else {
                // No row came back, so any of them may be at fault.
                let (first, second) = chosen.split_at(chosen.len() / 2);
                waiting.extend([second.into(), first.into()]);
                continue;
            };
            let is_to_blame = self.run_alone(suspect, 1 + retries)?;
            // Some programs write a row and then report that it has failed.
            if reply.has_quit && !is_to_blame && !gaps.contains(&last_back) {
                if let Some(store) = self.session.run_store() {
                    store.withdraw(&[self.keys[last_back]])?;
                }
                self.run_alone(last_back, 1 + retries)?;
            }
            waiting.push(later.into());
        }
        Ok(())
    }
}
