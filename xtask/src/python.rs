//! Python's virtual environments.

use std::{path::PathBuf, process::Command};

use anyhow::Result;

use crate::process::{self, root};

/// The one of this name in `target/`, with these installed. A package given by its path is built anew.
pub(crate) fn environment(name: &str, requirements: &[&str]) -> Result<PathBuf> {
    let folder = root().join("target").join(name);
    if !folder.join("bin/pip").exists() {
        eprintln!("Making {}", folder.display());
        process::run(Command::new("python3").args(["-m", "venv"]).arg(&folder))?;
    }
    process::run(
        Command::new(folder.join("bin/pip")).args(["install", "--quiet"]).args(requirements),
    )?;
    Ok(folder)
}
