//! `cargo xtask check-install`: each way to get the project, from outside its workspace.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, ensure};

use crate::{
    crates,
    process::{self, cargo, root},
    python,
};

// Each of these prints its estimate of the integral of x exp(y) over the square.
const FACADE: &str = include_str!("../users/facade.rs");
const POINTS_ONLY: &str = include_str!("../users/points_only.rs");
const PYTHON: &str = include_str!("../users/integrate.py");

/// An empty folder, and the URL of the repository.
struct Outside {
    folder: tempfile::TempDir,
    url: String,
}

pub(crate) fn run() -> Result<String> {
    let changes = process::output(Command::new("git").args(["status", "--porcelain"]))?;
    ensure!(changes.is_empty(), "commit first, since users get only what is committed:\n{changes}");
    let outside =
        Outside { folder: tempfile::tempdir()?, url: format!("file://{}", root().display()) };
    outside.packages()?;
    let mut report =
        String::from("Every package builds from its archive, with its licences and tables\n");
    let from_git = format!("git+{}#subdirectory=crates/rqmc-py", outside.url);
    let ways: [(&str, &dyn Fn() -> Result<String>); 5] = [
        ("the facade by git URL", &|| outside.dependent("facade", &["rqmc"], FACADE)),
        ("points alone by git URL", &|| {
            outside.dependent("points", &["qmc-digital", "qmc-scramble"], POINTS_ONLY)
        }),
        ("cargo install --git", &|| outside.program()),
        ("pip install of the wheel", &|| outside.python("from-wheel", &outside.wheel()?)),
        ("pip install of the git URL", &|| outside.python("from-git", &from_git)),
    ];
    for (way, install) in ways {
        eprintln!("Trying {way}");
        let estimate: f64 = install().context(way)?.trim().parse().context(way)?;
        ensure!((estimate - 1f64.exp_m1() / 2.0).abs() < 1e-6, "{way} gave {estimate}");
        report += &format!("{way}: {estimate}\n");
    }
    Ok(report)
}

impl Outside {
    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Runs in this folder. All builds share the crates of the registry.
    fn output(&self, command: &mut Command, folder: &str) -> Result<String> {
        process::output(
            command.current_dir(self.path(folder)).env("CARGO_TARGET_DIR", self.path("target")),
        )
    }

    fn packages(&self) -> Result<()> {
        eprintln!("Packaging");
        let options = ["package", "--workspace", "--locked", "--quiet", "--target-dir"];
        process::run(cargo().args(options).arg(self.path("packages")))?;
        for name in crates::names() {
            let tables: &[&str] = match name {
                "qmc-digital" => &["tables/joe-kuo.bin", "tables/LICENSE"],
                "qmc-lattice" => &["tables/embedded.txt"],
                _ => &[],
            };
            let unpacked =
                self.path(&format!("packages/package/{name}-{}", env!("CARGO_PKG_VERSION")));
            for file in ["LICENSE-MIT", "LICENSE-APACHE"].iter().chain(tables) {
                ensure!(unpacked.join(file).is_file(), "the package {name} lacks {file}");
            }
        }
        Ok(())
    }

    fn dependent(&self, name: &str, dependencies: &[&str], source: &str) -> Result<String> {
        self.output(cargo().args(["new", "--quiet", "--vcs", "none", name]), "")?;
        for dependency in dependencies {
            self.output(cargo().args(["add", "--quiet", dependency, "--git", &self.url]), name)?;
        }
        fs::write(self.path(name).join("src/main.rs"), source)?;
        self.output(cargo().args(["run", "--quiet", "--release"]), name)
    }

    fn program(&self) -> Result<String> {
        let options =
            ["install", "--quiet", "--locked", "--git", &self.url, "rqmc-cli", "--root", "."];
        self.output(cargo().args(options), "")?;
        let job = ["integrate", "--expr", "x1 * exp(x2)", "--seed", "7", "--json"];
        let report = self.output(Command::new(self.path("bin/rqmc")).args(job), "")?;
        Ok(serde_json::from_str::<serde_json::Value>(&report)?["results"][0]["estimate"]
            .to_string())
    }

    fn wheel(&self) -> Result<String> {
        let mut pip = Command::new(python::make(&self.path("builder"))?.join("pip"));
        pip.args(["wheel", "--quiet", "--no-deps", "--wheel-dir", "wheels"]);
        self.output(pip.arg(root().join("crates/rqmc-py")), "")?;
        let wheel = fs::read_dir(self.path("wheels"))?.next().context("pip made no wheel")??;
        Ok(wheel.path().display().to_string())
    }

    fn python(&self, name: &str, requirement: &str) -> Result<String> {
        let programs = python::make(&self.path(name))?;
        let mut pip = Command::new(programs.join("pip"));
        if Path::new(requirement).is_file() {
            // A wheel must not need Rust.
            pip.env("PATH", &programs);
        }
        self.output(pip.args(["install", "--quiet", requirement]), "")?;
        self.output(Command::new(programs.join("python")).args(["-c", PYTHON]), "")
    }
}
