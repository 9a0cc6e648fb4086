//! A simulator that does one run in each process, on input files in a fresh folder.

use std::{
    fs,
    io::{self, Read},
    path::{Component, Path, PathBuf},
    process::Command,
    time::Duration,
};

use rqmc::{Seed, model::SimulatorSettings};

use super::{
    folder::{Folder, Folders},
    process::{self, Finished},
    reading::Finder,
    template::Template,
};
use crate::readers::source;

const MOST_TEMPLATE_MEGABYTES: usize = 64;
/// The most bytes of a run's standard output, or of a file that is read from it.
pub(super) const MOST_CAPTURED: u64 = 64 << 20;

struct InputFile {
    /// Within the run's folder.
    path: PathBuf,
    template: Template,
    permissions: fs::Permissions,
}

pub(super) struct Deck {
    program: PathBuf,
    /// Whether the program is one of the templates, and so is found in the run's folder.
    is_own_program: bool,
    arguments: Vec<Template>,
    files: Vec<InputFile>,
    finders: Vec<Finder>,
    /// A hash of the templates' text.
    pub(super) digest: u64,
    folders: Folders,
}

/// One finished run. Its folder is removed when this is dropped, unless it is kept.
pub(crate) struct DeckRun {
    /// The results, or why there are none.
    pub(crate) results: Result<Vec<f64>, String>,
    pub(crate) command: Vec<String>,
    pub(crate) stdout: String,
    /// The end of its standard error.
    pub(crate) errors: String,
    folder: Folder,
}

/// Whether a path cannot lead out of the folder that it starts in.
pub(super) fn is_inside(path: &Path) -> bool {
    path.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
}

fn without_dots(path: &Path) -> PathBuf {
    path.components().filter(|part| *part != Component::CurDir).collect()
}

impl Deck {
    /// `program` is the command's first word, as it is found from the model's `folder`.
    pub(super) fn new(
        settings: &SimulatorSettings,
        program: PathBuf,
        names: &[String],
        folder: &Path,
    ) -> Result<Self, String> {
        let template =
            |text: &[u8]| Template::new(text, names, folder.as_os_str().as_encoded_bytes());
        let (mut files, mut digest) = (Vec::<InputFile>::new(), Seed::new(0));
        for name in settings.templates() {
            let (source, fault) =
                (folder.join(name), |reason: String| format!("the template {name}, {reason}"));
            let found = fs::metadata(&source)
                .map_err(|error| format!("cannot read the template {name}: {error}"))?;
            if !found.is_file() || found.len() > (MOST_TEMPLATE_MEGABYTES << 20) as u64 {
                return Err(format!(
                    "the template {name} must be a file of at most {MOST_TEMPLATE_MEGABYTES} MB"
                ));
            }
            let text = fs::read(&source).map_err(|error| fault(error.to_string()))?;
            if text.starts_with(b"\xff\xfe")
                || text.starts_with(b"\xfe\xff")
                || source::wide_encoding(&text).is_some()
            {
                return Err(format!(
                    "the template {name} is in UTF-16, or is no text; save it as UTF-8"
                ));
            }
            let own = Path::new(name);
            let path = if is_inside(own) {
                without_dots(own)
            } else {
                own.file_name().unwrap_or_default().into()
            };
            if files.iter().any(|file| file.path == path) {
                return Err(format!("two templates have the name {}", path.display()));
            }
            digest = digest.named(&source::narrow_text(&text));
            files.push(InputFile {
                path,
                template: template(&text).map_err(fault)?,
                permissions: found.permissions(),
            });
        }
        let [first, words @ ..] = settings.command() else {
            unreachable!("a command is never empty")
        };
        let arguments = words.iter().map(|word| {
            template(word.as_bytes()).map_err(|reason| reason.replace("line 1", "the command"))
        });
        let arguments = arguments.collect::<Result<Vec<_>, _>>()?;
        if !arguments
            .iter()
            .chain(files.iter().map(|file| &file.template))
            .any(Template::has_values)
        {
            return Err(format!(
                "no template or argument has a placeholder, such as {{{{{}}}}}",
                names[0]
            ));
        }
        let is_own_program = files.iter().any(|file| file.path == without_dots(first.as_ref()))
            && program.is_absolute();
        Ok(Self {
            program: if is_own_program { without_dots(first.as_ref()) } else { program },
            is_own_program,
            arguments,
            files,
            finders: settings.readings().iter().map(Finder::new).collect::<Result<_, _>>()?,
            digest: digest.word(0),
            folders: Folders::default(),
        })
    }

    /// Takes back the folder of a run that is done with.
    pub(super) fn discard(&self, run: DeckRun) {
        self.folders.give_back(run.folder);
    }

    pub(super) fn result_names(&self) -> Vec<String> {
        self.finders.iter().map(|finder| finder.name.clone()).collect()
    }

    /// The name and the text of each input file, for these values of the parameters.
    pub(super) fn filled(&self, values: &[String]) -> impl Iterator<Item = (&Path, Vec<u8>)> {
        self.files.iter().map(move |file| (file.path.as_path(), file.template.fill(values)))
    }

    fn write_files(&self, values: &[String], folder: &Path) -> io::Result<()> {
        for file in &self.files {
            let path = folder.join(&file.path);
            if let Some(parent) = path.parent().filter(|&parent| parent != folder) {
                fs::create_dir_all(parent)?;
            }
            fs::write(&path, file.template.fill(values))?;
            fs::set_permissions(&path, file.permissions.clone())?;
        }
        Ok(())
    }

    /// An error is one that no other inputs would mend, such as a program that is not there.
    pub(super) fn run(&self, values: &[String], timeout: Option<Duration>) -> io::Result<DeckRun> {
        let unwritten = |error| {
            io::Error::other(format!(
                "cannot write a run's folder in {}: {error}",
                std::env::temp_dir().display()
            ))
        };
        let folder = self.folders.take().map_err(unwritten)?;
        self.write_files(values, folder.path()).map_err(unwritten)?;

        let mut words = vec![self.program.display().to_string()];
        words.extend(
            self.arguments
                .iter()
                .map(|word| String::from_utf8_lossy(&word.fill(values)).into_owned()),
        );
        let mut command = Command::new(if self.is_own_program {
            folder.path().join(&self.program)
        } else {
            self.program.clone()
        });
        command.args(&words[1..]).current_dir(folder.path());
        let Finished { trouble, result, errors } =
            process::run(command, None, timeout, MOST_CAPTURED, |pipe| {
                let mut bytes = Vec::new();
                let _ = pipe.read_to_end(&mut bytes);
                bytes
            })?;
        let stdout = source::decode(&result.unwrap_or_default());
        let results = match trouble {
            Some(trouble) => Err(trouble),
            None => self.finders.iter().map(|finder| finder.find(&stdout, folder.path())).collect(),
        };
        Ok(DeckRun { results, command: words, stdout, errors, folder })
    }
}

impl DeckRun {
    /// Leaves its folder in place, with what the run printed, and returns the path.
    pub(crate) fn keep(self) -> PathBuf {
        for (name, text) in [("rqmc-stdout.txt", &self.stdout), ("rqmc-stderr.txt", &self.errors)] {
            // The folder is of use without these too.
            let _ = fs::write(self.folder.path().join(name), text);
        }
        self.folder.keep()
    }
}
