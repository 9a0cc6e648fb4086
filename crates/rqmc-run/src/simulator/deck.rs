//! A simulator that does one run in each process, on input files in a fresh folder.

use std::{
    fs, io,
    ops::ControlFlow,
    path::{Component, Path, PathBuf},
    process::Command,
};

use rqmc::{Error, Seed};

use super::{
    folder::{Folder, Folders, is_inside},
    program::{Program, show_errors},
    reading::{Finder, MOST_CAPTURED},
    template::Template,
};
use crate::{
    errors::simulator_failed,
    journal,
    lock::lock,
    outcome::{Key, Outcome},
    read::source,
    session::Session,
};

const MOST_TEMPLATE_MEGABYTES: u64 = 64;

struct InputFile {
    /// Its path within the run's folder.
    path: PathBuf,
    template: Template,
    permissions: fs::Permissions,
}

pub(super) struct Deck {
    executable: PathBuf,
    /// Whether the program is one of the templates, and so is found in the run's folder.
    is_own_program: bool,
    arguments: Vec<Template>,
    files: Vec<InputFile>,
    finders: Vec<Finder>,
    /// A hash of the templates' text.
    pub(super) digest: u64,
    pub(super) folders: Folders,
}

/// All that one run of a deck read and wrote: see [`Model::try_at`](crate::Model::try_at).
#[derive(Debug)]
#[non_exhaustive]
pub struct DeckRun {
    /// The path and the text of each input file.
    pub files: Vec<(PathBuf, String)>,
    /// The program and its arguments.
    pub command: Vec<String>,
    /// Its standard output.
    pub stdout: String,
    /// The end of its standard error.
    pub stderr: String,
    /// The folder in which it ran, which is left in place.
    pub folder: PathBuf,
    /// Its results, or why there are none.
    pub results: Result<Vec<f64>, Error>,
}

/// One finished process. Its folder is removed when this is dropped, unless it is kept.
struct Attempt {
    /// The results, or why there are none.
    results: Result<Vec<f64>, String>,
    command: Vec<String>,
    stdout: String,
    stderr: String,
    folder: Folder,
}

impl Attempt {
    /// Leaves its folder in place, with what the run printed, and returns the path.
    fn keep_folder(&mut self) -> PathBuf {
        for (name, text) in [("rqmc-stdout.txt", &self.stdout), ("rqmc-stderr.txt", &self.stderr)] {
            // The folder is of use without these too.
            let _ = fs::write(self.folder.path().join(name), text);
        }
        self.folder.keep()
    }
}

fn without_dots(path: &Path) -> PathBuf {
    path.components().filter(|part| *part != Component::CurDir).collect()
}

/// The bytes of a template, and its permissions.
fn read_template(folder: &Path, name: &str) -> Result<(Vec<u8>, fs::Permissions), String> {
    let path = folder.join(name);
    let unreadable = |error| format!("cannot read the template {name}: {error}");
    let found = fs::metadata(&path).map_err(unreadable)?;
    if !found.is_file() || found.len() > MOST_TEMPLATE_MEGABYTES << 20 {
        return Err(format!(
            "the template {name} must be a file of at most {MOST_TEMPLATE_MEGABYTES} MB"
        ));
    }
    let text = fs::read(&path).map_err(unreadable)?;
    if source::is_wide(&text) {
        return Err(format!("the template {name} is in UTF-16, or is no text; save it as UTF-8"));
    }
    Ok((text, found.permissions()))
}

/// Where a template lies in a run's folder. One from outside the model's folder keeps only its name.
fn path_in_run(name: &Path) -> PathBuf {
    if is_inside(name) { without_dots(name) } else { name.file_name().unwrap_or_default().into() }
}

/// A deck runs in a fresh folder, which lacks the files beside the model.
fn missing_file_hint(program: &Program) -> String {
    let is_left_behind = |word: &&String| {
        Path::new(word).is_relative()
            && program.folder.join(word).is_file()
            && !program.settings.templates().contains(word)
    };
    match program.settings.command()[1..].iter().find(is_left_behind) {
        Some(word) => format!(
            "\n{word} is not in that folder; add it to the templates, or write \
             {{{{model_folder}}}}/{word}"
        ),
        None => String::new(),
    }
}

impl Deck {
    pub(super) fn new(program: &Program) -> Result<Self, String> {
        let Program { settings, parameters, folder, .. } = program;
        let parse =
            |text: &[u8]| Template::new(text, parameters, folder.as_os_str().as_encoded_bytes());
        let mut files = Vec::<InputFile>::new();
        let mut digest = Seed::new(0);
        for name in settings.templates() {
            let (text, permissions) = read_template(folder, name)?;
            let path = path_in_run(name.as_ref());
            if files.iter().any(|file| file.path == path) {
                return Err(format!("two templates have the name {}", path.display()));
            }
            digest = digest.named(&source::narrow_text(&text));
            let template = parse(&text).map_err(|mistake| {
                format!("the template {name}, line {}: {}", mistake.line, mistake.reason)
            })?;
            files.push(InputFile { path, template, permissions });
        }
        let (first, words) = settings.command().split_first().expect("a command is never empty");
        let arguments = words.iter().map(|word| parse(word.as_bytes()));
        let arguments = arguments.collect::<Result<Vec<_>, _>>();
        let arguments = arguments.map_err(|mistake| format!("the command: {}", mistake.reason))?;
        let mut templates = arguments.iter().chain(files.iter().map(|file| &file.template));
        if !templates.any(Template::has_values) {
            let name = &parameters[0];
            return Err(format!(
                "no template or argument has a placeholder, such as {{{{{name}}}}}"
            ));
        }
        let own_path = without_dots(first.as_ref());
        let is_own_program =
            program.path().is_absolute() && files.iter().any(|file| file.path == own_path);
        Ok(Self {
            executable: if is_own_program { own_path } else { program.path() },
            is_own_program,
            arguments,
            files,
            finders: settings.readings().iter().map(Finder::new).collect::<Result<_, _>>()?,
            digest: digest.word(0),
            folders: Folders::default(),
        })
    }

    /// Runs one row of parameters, with any retries, and tells the session its outcome.
    pub(super) fn evaluate(
        &self,
        program: &Program,
        session: &Session,
        key: Key,
        row: &[f64],
        results: &mut [f64],
    ) -> Result<(), Error> {
        let texts = program.texts(row)?;
        let mut attempt = self.attempt(program, session, &texts)?;
        for _ in 0..program.settings.retries() {
            if attempt.results.is_err() {
                attempt = self.attempt(program, session, &texts)?;
            }
        }
        let reason = match &attempt.results {
            Ok(found) => {
                results.copy_from_slice(found);
                let complaint = journal::complaint(&attempt.stderr);
                session.record(key, &Outcome { complaint, ..Outcome::of(found) })?;
                self.folders.give_back(attempt.folder);
                return Ok(());
            }
            Err(reason) => reason.clone(),
        };
        results.fill(f64::NAN);
        if session.skips {
            let keeps_folder = lock(&session.journal).keeps_folders();
            let folder = keeps_folder.then(|| attempt.keep_folder());
            return session.record(key, &Outcome::failed(reason, folder));
        }
        let folder = attempt.keep_folder();
        let message = format!(
            "the simulator {reason}\nwhere {}\n{}\nthe run's folder is kept: {}{}",
            program.describe(row),
            show_errors(&attempt.stderr),
            folder.display(),
            missing_file_hint(program)
        );
        session.record(key, &Outcome::failed(reason, Some(folder)))?;
        Err(simulator_failed(message))
    }

    pub(super) fn try_once(
        &self,
        program: &Program,
        session: &Session,
        row: &[f64],
    ) -> Result<DeckRun, Error> {
        let texts = program.texts(row)?;
        let mut attempt = self.attempt(program, session, &texts)?;
        let folder = attempt.keep_folder();
        let filled = |file: &InputFile| {
            (file.path.clone(), source::narrow_text(&file.template.fill(&texts)).into_owned())
        };
        let failed = |reason| {
            simulator_failed(format!("the simulator {reason}{}", missing_file_hint(program)))
        };
        Ok(DeckRun {
            files: self.files.iter().map(filled).collect(),
            command: attempt.command,
            stdout: attempt.stdout,
            stderr: attempt.stderr,
            folder,
            results: attempt.results.map_err(failed),
        })
    }

    fn write_files(&self, texts: &[String]) -> io::Result<Folder> {
        let folder = self.folders.take()?;
        for file in &self.files {
            let path = folder.path().join(&file.path);
            if let Some(parent) = path.parent().filter(|&parent| parent != folder.path()) {
                fs::create_dir_all(parent)?;
            }
            fs::write(&path, file.template.fill(texts))?;
            fs::set_permissions(&path, file.permissions.clone())?;
        }
        Ok(folder)
    }

    /// An error is one that no other inputs would mend, such as a program that is not there.
    fn attempt(
        &self,
        program: &Program,
        session: &Session,
        texts: &[String],
    ) -> Result<Attempt, Error> {
        let folder = self.write_files(texts).map_err(|error| {
            let place = std::env::temp_dir();
            let reason = format!("cannot write a run's folder in {}: {error}", place.display());
            program.cannot_run(&io::Error::other(reason))
        })?;
        let fill = |word: &Template| String::from_utf8_lossy(&word.fill(texts)).into_owned();
        let mut words = vec![self.executable.display().to_string()];
        words.extend(self.arguments.iter().map(fill));
        let mut command = Command::new(if self.is_own_program {
            folder.path().join(&self.executable)
        } else {
            self.executable.clone()
        });
        command.args(&words[1..]).current_dir(folder.path());
        let mut watcher = |_: &[u8]| ControlFlow::Continue(());
        let finished = program.run(session, command, None, MOST_CAPTURED, &mut watcher)?;
        let stdout = source::decode(&finished.output);
        let results: Result<Vec<f64>, String> = match finished.ending.trouble() {
            Some(trouble) => Err(trouble.into()),
            None => self.finders.iter().map(|finder| finder.find(&stdout, folder.path())).collect(),
        };
        if results.is_ok() {
            program.learn_from(&finished);
        }
        Ok(Attempt { results, command: words, stdout, stderr: finished.errors, folder })
    }
}
