//! What decks and tables have in common: the program, and the parameters that it is given.

use std::{
    io,
    path::{Path, PathBuf},
    process::Command,
    sync::atomic::{AtomicBool, Ordering},
};

use rqmc::{Error, model::SimulatorSettings};

use super::process::{self, Ending, Finished, Limits, Watcher};
use crate::{
    cells::{assignments, push_number},
    errors::simulator_failed,
    lock::lock,
    session::Session,
};

pub(super) struct Program {
    pub(super) settings: SimulatorSettings,
    /// The names of the inputs and the values that it is given.
    pub(super) parameters: Vec<String>,
    /// For each of those, whether it is written as an integer when it is one.
    is_whole: Vec<bool>,
    /// The folder of the model file.
    pub(super) folder: PathBuf,
    leaves_idle_child: AtomicBool,
}

impl Program {
    pub(super) fn new(
        settings: SimulatorSettings,
        parameters: &[(&str, bool)],
        folder: &Path,
    ) -> Self {
        Self {
            settings,
            parameters: parameters.iter().map(|(name, _)| (*name).into()).collect(),
            is_whole: parameters.iter().map(|(_, is_whole)| *is_whole).collect(),
            folder: folder.into(),
            leaves_idle_child: false.into(),
        }
    }

    /// A program with a path is found from the model's folder, on every system.
    pub(super) fn path(&self) -> PathBuf {
        let program = Path::new(&self.settings.command()[0]);
        if program.components().count() > 1 { self.folder.join(program) } else { program.into() }
    }

    /// Each parameter as the simulator reads it.
    pub(super) fn texts(&self, row: &[f64]) -> Result<Vec<String>, Error> {
        if !row.iter().all(|x| x.is_finite()) {
            return Err(simulator_failed(format!(
                "an input or a value is not finite, where {}; randomize the points, or mend its \
                 formula",
                self.describe(row)
            )));
        }
        let text = |(&x, &is_whole): (&f64, &bool)| {
            let mut bytes = Vec::new();
            push_number(&mut bytes, x, is_whole);
            String::from_utf8_lossy(&bytes).into_owned()
        };
        Ok(row.iter().zip(&self.is_whole).map(text).collect())
    }

    pub(super) fn describe(&self, row: &[f64]) -> String {
        assignments(&self.parameters, row)
    }

    /// Runs one process. An error is a cancellation, or one that no other inputs would mend.
    pub(super) fn run(
        &self,
        session: &Session,
        command: Command,
        input: Option<Vec<u8>>,
        most_output: usize,
        watcher: Watcher<'_>,
    ) -> Result<Finished, Error> {
        session.check_cancelled()?;
        let limits = Limits {
            timeout: self.settings.timeout(),
            most_output,
            leaves_idle_child: self.leaves_idle_child.load(Ordering::Relaxed),
            handle: &session.handle,
        };
        let finished = process::run(command, input, &limits, watcher);
        let finished = finished.map_err(|error| self.cannot_run(&error))?;
        match finished.ending {
            Ending::Succeeded => {}
            Ending::Unknown => lock(&session.journal).has_lost_status = true,
            Ending::Quit(_) | Ending::Stopped(_) => session.check_cancelled()?,
        }
        Ok(finished)
    }

    /// Learns from a process whose results were all there. If a child that it left behind added
    /// nothing to them, later runs need not wait long for theirs.
    pub(super) fn learn_from(&self, finished: &Finished) {
        self.leaves_idle_child.fetch_or(finished.left_idle_child, Ordering::Relaxed);
    }

    pub(super) fn cannot_run(&self, error: &io::Error) -> Error {
        let name = &self.settings.command()[0];
        let mut message = format!("cannot run the simulator {name:?}: {error}");
        if error.kind() == io::ErrorKind::NotFound
            && self.path().is_relative()
            && self.folder.join(name).is_file()
        {
            message += &format!("; for the file beside the model, write \"./{name}\"");
        }
        simulator_failed(message)
    }
}

/// The end of a standard error, for a message.
pub(super) fn show_errors(errors: &str) -> String {
    match errors.trim() {
        "" => "its standard error is empty".into(),
        errors => format!("its standard error ends with:\n  {}", errors.replace('\n', "\n  ")),
    }
}
