//! `cargo xtask manual` and `cargo xtask check-manual`. The scripts are in `xtask/manual`.

use std::{path::Path, process::Command};

use anyhow::{Context, Result};

use crate::{
    process::{self, cargo, root},
    python,
};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Rewrite the outputs, the plots and the Python reference
    #[arg(long)]
    write: bool,
}

pub(crate) fn run_check(arguments: &Arguments) -> Result<String> {
    check(&python::with_package()?, arguments.write)?;
    Ok("The manual's examples run, and it shows what they print\n".into())
}

/// `environment` is a virtual environment that has the package.
pub(crate) fn check(environment: &Path, writes: bool) -> Result<()> {
    // With the whole workspace's features, this shares the build of the tests.
    let build = ["build", "--workspace", "--bins", "--tests", "--locked", "--quiet"];
    process::run(cargo().args(build))?;
    let path = process::path_with(&process::target().join("debug"))?;
    for script in ["xtask/manual/reference.py", "xtask/manual/examples.py"] {
        let mut python = Command::new(environment.join("bin/python"));
        process::run(python.arg(script).args(writes.then_some("--write")).env("PATH", &path))?;
    }
    Ok(())
}

/// Builds the site, and checks each link within it and each that leads into it from the repository.
pub(crate) fn build() -> Result<String> {
    let missing = "the manual needs mdbook and lychee: `cargo install --locked mdbook lychee`";
    for tool in ["mdbook", "lychee"] {
        process::output(Command::new(tool).arg("--version")).context(missing)?;
    }
    process::run(Command::new("mdbook").args(["build", "docs"]))?;
    process::run(
        Command::new("lychee")
            .args(["--offline", "--include-fragments", "--no-progress", "--root-dir"])
            .arg(root().join("target/manual"))
            .args(["target/manual/*.html", "README.md", "CONTRIBUTING.md"]),
    )?;
    Ok("The manual is at target/manual/index.html\n".into())
}
