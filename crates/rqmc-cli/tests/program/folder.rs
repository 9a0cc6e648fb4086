use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use crate::{command, succeed, text};

/// A scratch folder with the example models in it, in which commands run.
pub(crate) struct Folder(tempfile::TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Self::copy_of("../../docs/models")
    }

    /// One with the files that earlier releases stored.
    pub(crate) fn stored() -> Self {
        Self::copy_of("tests/data")
    }

    fn copy_of(source: &str) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for entry in
            fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(source)).unwrap().flatten()
        {
            fs::copy(entry.path(), folder.0.path().join(entry.file_name())).unwrap();
        }
        folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = command(arguments);
        // The folders of failed runs then go away with this one.
        command.current_dir(&self.0).env("TMPDIR", self.0.path());
        command
    }

    #[track_caller]
    pub(crate) fn stdout(&self, arguments: &str) -> String {
        text(&succeed(&mut self.command(arguments)).stdout).into()
    }

    #[track_caller]
    pub(crate) fn json(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_str(&self.stdout(&format!("{arguments} --json"))).unwrap()
    }

    /// The message of a command that must fail with this status, and print no result.
    #[track_caller]
    pub(crate) fn failure(&self, arguments: &str, status: i32) -> String {
        let output = self.command(arguments).output().unwrap();
        assert!(
            output.status.code() == Some(status) && output.stdout.is_empty(),
            "{arguments}: {output:?}"
        );
        text(&output.stderr).into()
    }

    /// The code that such a command ends its standard error with, under `--json`.
    #[track_caller]
    pub(crate) fn error_code(&self, arguments: &str, status: i32) -> String {
        let message = self.failure(&format!("{arguments} --json"), status);
        let last: serde_json::Value =
            serde_json::from_str(message.lines().last().unwrap()).unwrap();
        last["error_code"].as_str().unwrap().into()
    }
}

/// Whether a program that a test needs is installed. `.ci/run` makes sure that it is.
#[cfg(unix)]
pub(crate) fn has(program: &str) -> bool {
    let found = Command::new(program).arg("--version").output().is_ok();
    if !found {
        eprintln!("skipped, since {program} is not installed");
    }
    found
}

/// Asserts that an output lies within five standard errors of `exact`.
#[track_caller]
pub(crate) fn assert_near(result: &serde_json::Value, exact: f64) {
    let [estimate, error] = ["estimate", "std_error"].map(|key| result[key].as_f64().unwrap());
    assert!((estimate - exact).abs() <= 5.0 * error + 1e-11 * exact.abs(), "{result}, not {exact}");
}
