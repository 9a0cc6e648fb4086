//! Python's virtual environments.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;

use crate::process::{self, root};

/// Makes an environment in `folder`, unless it is there, and returns the folder of its programs.
pub(crate) fn make(folder: &Path) -> Result<PathBuf> {
    if !folder.join("bin/pip").exists() {
        process::run(Command::new("python3").args(["-m", "venv"]).arg(folder))?;
    }
    Ok(folder.join("bin"))
}

/// The environment of this name in `target/`, with these installed. A package given by its path is built
/// anew.
pub(crate) fn environment(name: &str, requirements: &[&str]) -> Result<PathBuf> {
    let folder = root().join("target").join(name);
    let mut pip = Command::new(make(&folder)?.join("pip"));
    process::run(pip.args(["install", "--quiet", "--no-compile"]).args(requirements))?;
    Ok(folder)
}

/// The environment of the tests, with the package built anew.
pub(crate) fn with_package() -> Result<PathBuf> {
    environment("python", &["crates/rqmc-py[test]"])
}
