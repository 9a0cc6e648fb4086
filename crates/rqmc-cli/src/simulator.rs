//! A model that is another program. It takes either a table of many runs, or an input deck for one.

mod deck;
mod folder;
mod journal;
mod output;
mod process;
mod reading;
mod slots;
mod template;

use std::{
    io,
    path::{Path, PathBuf},
    process::Command,
    sync::{Mutex, MutexGuard, PoisonError},
};

use rqmc::model::SimulatorSettings;

pub(crate) use self::deck::DeckRun;
use self::{
    deck::Deck,
    journal::Journal,
    output::{Fault, Output, Wanted},
    process::Finished,
    slots::Slots,
};
use crate::writers::{header::quote, point_format::push_number, report::assignments};

/// The most bytes of one table of results.
const LARGEST_TABLE: u64 = 1 << 30;

pub(crate) struct Simulator {
    pub(crate) settings: SimulatorSettings,
    /// Whether a run that fails gives NaN. Otherwise it is an error.
    pub(crate) skips: bool,
    /// The names of the inputs and the values that it is given, and whether each may be an integer.
    parameters: Vec<String>,
    is_whole: Vec<bool>,
    /// The names of its results. Those of a table are not known until it has [run](Self::probe).
    pub(crate) results: Vec<String>,
    /// The folder of the model file.
    folder: PathBuf,
    deck: Option<Deck>,
    /// The rows that [`Simulator::probe`] ran, with their results, so that they need not run again.
    probed: Vec<(Vec<f64>, Vec<f64>)>,
    slots: Slots,
    journal: Mutex<Journal>,
}

/// The name and the text of each input file of a run.
type InputFiles<'a> = Vec<(&'a Path, Vec<u8>)>;

/// Why some rows have no results.
enum Trouble {
    /// No other inputs would mend it.
    Fatal(String),
    Failed {
        fault: Fault,
        errors: String,
    },
}

impl Simulator {
    pub(crate) fn new(
        settings: SimulatorSettings,
        parameters: &[(&str, bool)],
        model_file: &Path,
    ) -> Result<Self, String> {
        let folder = Path::new(".").join(model_file.parent().unwrap_or(model_file));
        Ok(Self {
            skips: false,
            parameters: parameters.iter().map(|(name, _)| (*name).into()).collect(),
            is_whole: parameters.iter().map(|(_, is_whole)| *is_whole).collect(),
            results: Vec::new(),
            folder: std::path::absolute(folder).map_err(|error| error.to_string())?,
            deck: None,
            probed: Vec::new(),
            slots: Slots::new(None),
            journal: Mutex::default(),
            settings,
        })
    }

    /// Reads and checks any templates and patterns. It runs nothing.
    pub(crate) fn load(&mut self) -> Result<(), String> {
        if self.settings.is_deck() {
            let deck = Deck::new(&self.settings, self.program(), &self.parameters, &self.folder)?;
            (self.results, self.deck) = (deck.result_names(), Some(deck));
        }
        Ok(())
    }

    /// Lets up to so many processes run at once, whichever threads ask for them.
    pub(crate) fn share(&mut self, processes: usize) {
        self.slots = Slots::new(Some(processes));
    }

    /// A hash of the text of its templates.
    pub(crate) fn digest(&self) -> u64 {
        self.deck.as_ref().map_or(0, |deck| deck.digest)
    }

    pub(crate) fn journal(&self) -> MutexGuard<'_, Journal> {
        self.journal.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Learns the names of its results from a run on one row. If failures are skipped and that run
    /// fails, they stay unknown, unless it `is_last`.
    pub(crate) fn probe(&mut self, row: &[f64], is_last: bool) -> Result<(), String> {
        self.check_finite(row)?;
        match self.with_retries(|| self.run_table(row, false)) {
            Ok(Output { names, values, text_columns }) => {
                self.results = names;
                self.journal().text_columns = text_columns;
                self.probed.push((row.into(), values));
            }
            Err(Trouble::Failed { .. }) if self.skips && !is_last => {}
            Err(trouble) => return Err(self.explain(trouble, row)),
        }
        Ok(())
    }

    /// Writes a row of `results` for each of the `rows` of parameters.
    pub(crate) fn evaluate(&self, mut rows: &[f64], mut results: &mut [f64]) -> Result<(), String> {
        if let Some((row, known)) = self.probed.iter().find(|(row, _)| rows.starts_with(row)) {
            results[..known.len()].copy_from_slice(known);
            (rows, results) = (&rows[row.len()..], &mut results[known.len()..]);
        }
        self.check_finite(rows)?;
        let len = self.settings.batch().min(1 << 10) as usize;
        let batches = rows
            .chunks(len * self.parameters.len())
            .zip(results.chunks_mut(len * self.results.len()));
        self.slots.run_all(batches, |(rows, results)| match &self.deck {
            Some(deck) => self.evaluate_deck(deck, rows, results),
            None => self.evaluate_table(rows, results),
        })
    }

    fn check_finite(&self, rows: &[f64]) -> Result<(), String> {
        match rows.chunks(self.parameters.len()).find(|row| !row.iter().all(|x| x.is_finite())) {
            Some(row) => Err(format!(
                "an input or a value is not finite, where {}; randomize the points, or mend its formula",
                assignments(&self.parameters, row)
            )),
            None => Ok(()),
        }
    }

    /// Each parameter as the simulator reads it.
    fn texts(&self, row: &[f64]) -> Vec<String> {
        let text = |(&x, &is_whole): (&f64, &bool)| {
            let mut bytes = Vec::new();
            push_number(&mut bytes, x, is_whole);
            String::from_utf8_lossy(&bytes).into_owned()
        };
        row.iter().zip(&self.is_whole).map(text).collect()
    }

    /// A program with a path is found from the model's folder, on every system.
    fn program(&self) -> PathBuf {
        let program = Path::new(&self.settings.command()[0]);
        if program.components().count() > 1 { self.folder.join(program) } else { program.into() }
    }

    fn cannot_run(&self, error: &io::Error) -> String {
        let name = &self.settings.command()[0];
        let is_beside = error.kind() == io::ErrorKind::NotFound
            && self.program().is_relative()
            && self.folder.join(name).is_file();
        let hint = if is_beside {
            format!("; for the file beside the model, write \"./{name}\"")
        } else {
            String::new()
        };
        format!("cannot run the simulator {name:?}: {error}{hint}")
    }

    /// One run of a deck, with no retry, and its input files. `None` for a table.
    pub(crate) fn try_deck(
        &self,
        row: &[f64],
    ) -> Option<Result<(DeckRun, InputFiles<'_>), String>> {
        let (deck, texts) = (self.deck.as_ref()?, self.texts(row));
        let run = self.check_finite(row).and_then(|()| {
            deck.run(&texts, self.settings.timeout()).map_err(|error| self.cannot_run(&error))
        });
        Some(run.map(|run| (run, deck.filled(&texts).collect())))
    }

    fn evaluate_deck(&self, deck: &Deck, row: &[f64], results: &mut [f64]) -> Result<(), String> {
        let (texts, mut retries) = (self.texts(row), self.settings.retries());
        let (run, reason) = loop {
            let run = deck
                .run(&texts, self.settings.timeout())
                .map_err(|error| self.cannot_run(&error))?;
            match &run.results {
                Ok(found) => {
                    results.copy_from_slice(found);
                    self.journal().hear(&run.errors);
                    deck.discard(run);
                    return Ok(());
                }
                Err(_) if retries > 0 => retries -= 1,
                Err(reason) => {
                    let reason = reason.clone();
                    break (run, reason);
                }
            }
        };
        if self.skips {
            results.fill(f64::NAN);
            let keeps_folder = self.journal().keeps_folders();
            let folder = keeps_folder.then(|| run.keep());
            self.journal().skip(row, reason, folder);
            return Ok(());
        }
        let (errors, hint) = (standard_error(&run.errors), self.missing_file_hint());
        Err(format!(
            "the simulator {reason}\nwhere {}\n{errors}\nthe run's folder is kept: {}{hint}",
            assignments(&self.parameters, row),
            run.keep().display()
        ))
    }

    /// A deck runs in a fresh folder, which lacks the files beside the model.
    pub(crate) fn missing_file_hint(&self) -> String {
        let is_left_behind = |word: &&String| {
            Path::new(word).is_relative()
                && self.folder.join(word).is_file()
                && !self.settings.templates().contains(word)
        };
        let word = self.settings.command()[1..].iter().find(is_left_behind);
        word.map_or(String::new(), |word| {
            format!("\n{word} is not in that folder; add it to the templates, or write {{{{model_folder}}}}/{word}")
        })
    }

    fn with_retries<T>(&self, attempt: impl Fn() -> Result<T, Trouble>) -> Result<T, Trouble> {
        for _ in 0..self.settings.retries() {
            match attempt() {
                Err(Trouble::Failed { .. }) => {}
                outcome => return outcome,
            }
        }
        attempt()
    }

    /// If failures are skipped, a batch that fails is halved until the rows at fault stand alone.
    fn evaluate_table(&self, rows: &[f64], results: &mut [f64]) -> Result<(), String> {
        let (width, outputs) = (self.parameters.len(), self.results.len());
        let splits = self.skips && rows.len() > width;
        let outcome = if splits {
            self.run_table(rows, true)
        } else {
            self.with_retries(|| self.run_table(rows, false))
        };
        match outcome {
            Ok(output) => results.copy_from_slice(&output.values),
            Err(Trouble::Failed { .. }) if splits => {
                let half = rows.len() / width / 2;
                self.evaluate_table(&rows[..half * width], &mut results[..half * outputs])?;
                return self.evaluate_table(&rows[half * width..], &mut results[half * outputs..]);
            }
            Err(Trouble::Failed { fault, .. }) if self.skips => {
                results.fill(f64::NAN);
                self.journal().skip(rows, fault.reason, None);
                return Ok(());
            }
            Err(trouble) => return Err(self.explain(trouble, rows)),
        }
        for (row, results) in rows.chunks(width).zip(results.chunks_mut(outputs)) {
            if results.iter().all(|x| x.is_finite()) {
                continue;
            } else if self.settings.retries() > 0 {
                self.evaluate_table(row, results)?;
            } else {
                self.journal().skip(row, "wrote a result that is not a finite number".into(), None);
            }
        }
        Ok(())
    }

    /// With `allows_gaps`, a cell that holds no finite number gives NaN.
    fn run_table(&self, rows: &[f64], allows_gaps: bool) -> Result<Output, Trouble> {
        let mut table =
            Vec::from_iter(self.parameters.iter().map(|name| quote(name))).join(",").into_bytes();
        for row in rows.chunks(self.parameters.len()) {
            for (k, (&x, &is_whole)) in row.iter().zip(&self.is_whole).enumerate() {
                table.push(if k == 0 { b'\n' } else { b',' });
                push_number(&mut table, x, is_whole);
            }
        }
        table.push(b'\n');
        let mut command = Command::new(self.program());
        command.args(&self.settings.command()[1..]).current_dir(&self.folder);
        let wanted = Wanted {
            names: self.results.clone(),
            rows: rows.len() / self.parameters.len(),
            allows_gaps,
        };
        let finished = process::run(
            command,
            Some(table),
            self.settings.timeout(),
            LARGEST_TABLE,
            move |pipe| output::read(pipe, wanted),
        );
        let Finished { trouble, result, errors } =
            finished.map_err(|error| Trouble::Fatal(self.cannot_run(&error)))?;
        // How the process ended says more than what it left of its table.
        let fault = match (trouble, result) {
            (None, Some(Ok(output))) => {
                self.journal().hear(&errors);
                return Ok(output);
            }
            (None, Some(Err(fault))) => fault,
            (Some(reason), Some(Err(fault))) => Fault { reason, ..fault },
            (trouble, _) => Fault { reason: trouble.unwrap_or_default(), row: 0 },
        };
        Err(Trouble::Failed { fault, errors })
    }

    /// The message for a failed batch, with the inputs at fault and the end of the standard error.
    fn explain(&self, trouble: Trouble, rows: &[f64]) -> String {
        let (fault, errors) = match trouble {
            Trouble::Fatal(message) => return message,
            Trouble::Failed { fault, errors } => (fault, errors),
        };
        let count = rows.len() / self.parameters.len();
        let mut message = format!(
            "the simulator {}\nit was given {count} rows, and these are the first without a good result:",
            fault.reason
        );
        for (row, number) in
            rows.chunks(self.parameters.len()).zip(1..).skip(fault.row.min(count - 1)).take(3)
        {
            message += &format!("\n  row {number}: {}", assignments(&self.parameters, row));
        }
        message + "\n" + &standard_error(&errors)
    }
}

fn standard_error(errors: &str) -> String {
    match errors.trim() {
        "" => "its standard error is empty".into(),
        errors => format!("its standard error ends with:\n  {}", errors.replace('\n', "\n  ")),
    }
}

/// Reads the same bytes as a template and as a simulator's table, with no process.
#[cfg(any(test, fuzzing))]
pub(crate) fn read_any(bytes: &[u8]) -> bool {
    let template = template::Template::new(bytes, &["R".into(), "C".into()], b"");
    let filled = template.map(|template| template.fill(&["1".into(), "2".into()]));
    let table =
        |allows_gaps| output::read(bytes, Wanted { names: Vec::new(), rows: 2, allows_gaps });
    let number = crate::readers::rows::lone_number(&crate::readers::source::decode(bytes));
    [filled.is_ok(), table(false).is_ok(), table(true).is_ok(), number.is_ok()].contains(&true)
}
