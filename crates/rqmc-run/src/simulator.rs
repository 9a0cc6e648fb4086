//! A model that is another program. It takes either a table of many runs, or an input deck for one.

// Each of these uses only those that come before it.
mod folder;
mod output;
mod pipes;
mod reading;
mod template;

mod process;

mod program;

mod deck;
mod exchange;

mod table;

use std::path::{Path, PathBuf};

use rqmc::{Error, model::SimulatorSettings};

pub use self::deck::DeckRun;
use self::{deck::Deck, program::Program};
use crate::{outcome::Key, session::Session};

pub(crate) struct Simulator {
    program: Program,
    /// The names of its results. Those of a table are not known until it has [run](Self::name).
    pub(crate) results: Vec<String>,
    /// The columns of a table that are left out, since they hold text.
    pub(crate) text_columns: Vec<String>,
    /// This is `None` for a table, and until a deck is [loaded](Self::load).
    deck: Option<Deck>,
}

impl Simulator {
    /// `folder` is the model file's, as an absolute path.
    pub(crate) fn new(
        settings: &SimulatorSettings,
        parameters: &[(&str, bool)],
        folder: &Path,
    ) -> Self {
        Self {
            results: settings.readings().iter().map(|reading| reading.name.clone()).collect(),
            text_columns: Vec::new(),
            program: Program::new(settings.clone(), parameters, folder),
            deck: None,
        }
    }

    pub(crate) fn settings(&self) -> &SimulatorSettings {
        &self.program.settings
    }

    pub(crate) fn set_settings(&mut self, settings: SimulatorSettings) {
        self.program.settings = settings;
    }

    /// Its templates, and the files that its command names, as `pump.py` or `--table=data.csv` does.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        let words = self.settings().command().iter().flat_map(|word| {
            let value = word.split_once('=').map(|(_, value)| value);
            // A shell's script is one word, with the names of files among its own.
            [word.as_str()].into_iter().chain(value).chain(word.split_whitespace())
        });
        // Every other path is found from the model's folder too.
        let paths = words.map(|word| word.trim_start_matches("{{model_folder}}/"));
        let names = self.settings().templates().iter().map(String::as_str).chain(paths);
        names.map(|name| self.program.folder.join(name)).filter(|path| path.is_file()).collect()
    }

    /// Reads and checks any templates and patterns. It runs nothing.
    pub(crate) fn load(&mut self) -> Result<(), String> {
        if self.settings().is_deck() {
            self.deck = Some(Deck::new(&self.program)?);
        }
        Ok(())
    }

    /// Whether it can be run.
    pub(crate) fn is_ready(&self) -> bool {
        if self.settings().is_deck() { self.deck.is_some() } else { !self.results.is_empty() }
    }

    /// Removes the folders that wait for further runs.
    pub(crate) fn tidy(&self) {
        if let Some(deck) = &self.deck {
            deck.folders.clear();
        }
    }

    /// A hash of the text of its templates.
    pub(crate) fn digest(&self) -> u64 {
        self.deck.as_ref().map_or(0, |deck| deck.digest)
    }

    /// Learns the names of a table's results from a run on one row, whose outcome the session keeps.
    /// If that run fails and it `may_fail`, they stay unknown.
    pub(crate) fn name(
        &mut self,
        session: &Session,
        key: Key,
        row: &[f64],
        may_fail: bool,
    ) -> Result<(), Error> {
        if let Some(output) = table::name(&self.program, session, key, row, may_fail)? {
            self.results = output.names;
            self.text_columns = output.text_columns;
        }
        Ok(())
    }

    /// Writes a row of `results` for each of the `rows` of parameters, of which a deck takes one.
    pub(crate) fn evaluate(
        &self,
        session: &Session,
        keys: &[Key],
        rows: &[f64],
        results: &mut [f64],
    ) -> Result<(), Error> {
        match &self.deck {
            Some(deck) => deck.evaluate(&self.program, session, keys[0], rows, results),
            None => table::evaluate(&self.program, session, &self.results, keys, rows, results),
        }
    }

    /// One run of a deck, with no retry, whose folder is kept. It is `None` for a table.
    pub(crate) fn try_deck(
        &self,
        session: &Session,
        row: &[f64],
    ) -> Option<Result<DeckRun, Error>> {
        Some(self.deck.as_ref()?.try_once(&self.program, session, row))
    }
}

/// Reads the same bytes as a template and as a simulator's table, with no process. Returns whether
/// anything took them for sound input.
#[cfg(any(test, fuzzing))]
#[cfg_attr(not(fuzzing), allow(unreachable_pub))]
pub fn read_as_simulator(bytes: &[u8]) -> bool {
    use crate::read::{rows::lone_number, source::decode};
    let template = template::Template::new(bytes, &["R".into(), "C".into()], b"");
    let filled = template.map(|template| template.fill(&["1".into(), "2".into()]));
    let is_table = |names: &[String]| output::read(bytes, names, 2).fault.is_none();
    let _ = output::read(output::whole_lines(bytes), &["fc".into()], 2);
    [filled.is_ok(), is_table(&[]), is_table(&["fc".into()]), lone_number(&decode(bytes)).is_ok()]
        .contains(&true)
}

#[test]
fn the_fuzzer_reaches_the_readers() {
    assert!(read_as_simulator(b"{{R}}") && !read_as_simulator(b"{{unknown}}"));
}
