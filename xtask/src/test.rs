//! `cargo xtask test`.

use std::{fs, process::Command};

use anyhow::Result;
use rqmc::simd::Level;

use crate::{
    crates, examples, manual,
    process::{self, root},
    python,
};

pub(crate) fn run() -> Result<String> {
    let mut levels = Vec::new();
    for level in Level::available().into_iter().rev() {
        eprintln!("Testing with RQMC_SIMD={}", level.name());
        let mut cargo = process::cargo();
        cargo.args(["test", "--workspace", "--locked", "--quiet"]).env("RQMC_SIMD", level.name());
        if !levels.is_empty() {
            // Only the libraries have kernels, and the examples in their docs add nothing here.
            for name in library_tests()? {
                cargo.args(["--test", &name]);
            }
            cargo.arg("--lib");
        }
        process::run(&mut cargo)?;
        levels.push(level.name());
    }
    eprintln!("Running the released examples");
    examples::check()?;
    eprintln!("Testing the Python package");
    let folder = python::with_package()?;
    process::run(Command::new(folder.join("bin/python")).args([
        "-m",
        "pytest",
        "-q",
        "crates/rqmc-py",
    ]))?;
    eprintln!("Running the examples of the manual");
    manual::check(&folder, false)?;
    Ok(format!("All tests passed, in Python and at these SIMD levels: {}\n", levels.join(", ")))
}

/// The name of each `crates/*/tests/*.rs`. The program's tests are in a folder, and so not among
/// them.
fn library_tests() -> Result<Vec<String>> {
    let mut names = Vec::new();
    for name in crates::names() {
        for entry in fs::read_dir(root().join("crates").join(name).join("tests"))? {
            names
                .extend(entry?.file_name().to_string_lossy().strip_suffix(".rs").map(String::from));
        }
    }
    Ok(names)
}
