//! `cargo xtask test`.

use std::process::Command;

use anyhow::Result;
use rqmc::simd::Level;

use crate::{process, python};

pub(crate) fn run() -> Result<String> {
    let mut levels = Vec::new();
    for level in Level::available().into_iter().rev() {
        eprintln!("Testing with RQMC_SIMD={}", level.name());
        let mut cargo = process::cargo();
        cargo.args(["test", "--workspace", "--locked", "--quiet"]).env("RQMC_SIMD", level.name());
        if !levels.is_empty() {
            // Examples in docs are slow to build, and add nothing at a second level.
            cargo.arg("--tests");
        }
        process::run(&mut cargo)?;
        levels.push(level.name());
    }
    eprintln!("Testing the Python package");
    let folder = python::environment("python", &["crates/rqmc-py[test]"])?;
    process::run(Command::new(folder.join("bin/python")).args([
        "-m",
        "pytest",
        "-q",
        "crates/rqmc-py",
    ]))?;
    Ok(format!("All tests passed, in Python and at these SIMD levels: {}\n", levels.join(", ")))
}
