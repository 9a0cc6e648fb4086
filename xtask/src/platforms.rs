//! `cargo xtask check-platforms`: other processors and systems, as far as one Linux machine can go.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Result, ensure};
use clap::ValueEnum;

use crate::{crates, process};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The platforms to check [default: all]
    platforms: Vec<Platform>,
    /// Use the Rust in this folder, which has `bin/cargo` and the targets' standard libraries
    #[arg(long, value_name = "FOLDER")]
    toolchain: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Platform {
    /// Build the libraries for bare WebAssembly
    Wasm,
    /// Check and lint all code for Windows, without linking
    Windows,
    /// Check and lint all code for macOS, without linking
    Macos,
    /// Run the libraries' tests for 64-bit ARM under qemu-aarch64, linked by aarch64-linux-gnu-gcc
    Arm,
}

impl Platform {
    fn target(self) -> &'static str {
        match self {
            Self::Wasm => "wasm32-unknown-unknown",
            Self::Windows => "x86_64-pc-windows-msvc",
            Self::Macos => "aarch64-apple-darwin",
            Self::Arm => "aarch64-unknown-linux-gnu",
        }
    }

    /// Gives Cargo its task, and says what that shows if it succeeds.
    fn instruct(self, cargo: &mut Command) -> &'static str {
        let common = ["--locked", "--quiet", "--target", self.target()];
        let libraries = crates::libraries().flat_map(|name| ["--package", name]);
        match self {
            Self::Wasm => {
                cargo.arg("build").args(common).args(libraries).arg("--all-features");
                "the libraries build"
            }
            Self::Windows | Self::Macos => {
                let all = crates::names().flat_map(|name| ["--package", name]);
                cargo
                    .arg("clippy")
                    .args(common)
                    .args(all)
                    .args(["--all-targets", "--all-features"]);
                cargo.args(["--", "-D", "warnings"]).env("PYO3_NO_PYTHON", "1");
                // Two dependencies have parts in C or assembly language, which Clang builds for any
                // system. For Windows it takes MinGW's headers.
                let archiver = if self == Self::Windows { "llvm-lib" } else { "llvm-ar" };
                cargo.env(format!("CC_{}", self.target()), "clang");
                cargo.env(format!("AR_{}", self.target()), archiver);
                cargo.env("CFLAGS_x86_64-pc-windows-msvc", "--target=x86_64-w64-mingw32");
                "the libraries, the program, the Python module and their tests compile"
            }
            Self::Arm => {
                let prefix = "CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU";
                cargo.env(format!("{prefix}_LINKER"), "aarch64-linux-gnu-gcc");
                let runner = "qemu-aarch64 -cpu cortex-a72 -L /usr/aarch64-linux-gnu";
                cargo.env(format!("{prefix}_RUNNER"), runner);
                cargo.arg("test").args(common).args(libraries);
                cargo.args(["--all-features", "--tests", "--no-fail-fast"]);
                "the libraries' tests pass, with the same pinned bits"
            }
        }
    }
}

/// A program of the toolchain, which then finds its fellows first.
fn tool(name: &str, toolchain: Option<&Path>) -> Result<Command> {
    let Some(toolchain) = toolchain else { return Ok(Command::new(name)) };
    let programs = std::path::absolute(toolchain.join("bin"))?;
    let mut command = Command::new(programs.join(name));
    command.env("PATH", process::path_with(&programs)?).env("RUSTC", programs.join("rustc"));
    // Rustup has set these for the Rust that runs this task.
    command.env_remove("CARGO").env_remove("LD_LIBRARY_PATH");
    Ok(command)
}

pub(crate) fn run(Arguments { platforms, toolchain }: &Arguments) -> Result<String> {
    let chosen = if platforms.is_empty() { Platform::value_variants() } else { platforms };
    let mut report = String::new();
    for platform in chosen {
        let target = platform.target();
        eprintln!("Checking {target}");
        let mut rustc = tool("rustc", toolchain.as_deref())?;
        let library =
            process::output(rustc.args(["--print", "target-libdir", "--target", target]))?;
        ensure!(
            Path::new(library.trim()).is_dir(),
            "this Rust lacks the target; run `rustup target add {target}`, or see docs/platforms.md"
        );
        let mut cargo = tool("cargo", toolchain.as_deref())?;
        let shown = platform.instruct(cargo.env("CARGO_TARGET_DIR", "target/platforms"));
        process::run(&mut cargo)?;
        report += &format!("{target}: {shown}\n");
    }
    Ok(report)
}
