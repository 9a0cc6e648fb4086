//! `cargo xtask check-crates`.

use anyhow::{Result, ensure};

use crate::process::{self, cargo};

/// Each crate, and those of the workspace that it may use.
const USES: [(&str, &str); 15] = [
    ("qmc-core", ""),
    ("qmc-simd", ""),
    ("qmc-digital", "qmc-core qmc-simd"),
    ("qmc-lattice", "qmc-core qmc-simd qmc-digital"),
    ("qmc-scramble", "qmc-core qmc-simd qmc-digital"),
    ("qmc-discrepancy", "qmc-core qmc-simd"),
    ("qmc-transform", "qmc-core qmc-simd"),
    ("qmc-stats", "qmc-core qmc-simd"),
    ("qmc-chains", "qmc-core qmc-simd qmc-digital qmc-scramble qmc-stats qmc-transform"),
    ("qmc-testfns", "qmc-core qmc-simd qmc-transform"),
    ("qmc-model", "qmc-core qmc-simd qmc-transform"),
    (
        "rqmc",
        "qmc-core qmc-simd qmc-digital qmc-lattice qmc-scramble qmc-discrepancy qmc-transform \
              qmc-stats qmc-chains qmc-testfns qmc-model",
    ),
    ("rqmc-run", "rqmc"),
    ("rqmc-cli", "rqmc rqmc-run"),
    ("rqmc-py", "rqmc rqmc-run"),
];

/// All that someone who wants only Sobol' points compiles: no statistics, FFT, linear algebra or
/// thread pool.
const UNDER_DIGITAL: &str = "qmc-core qmc-simd fearless_simd libm strsim";

pub(crate) fn names() -> impl Iterator<Item = &'static str> {
    USES.into_iter().map(|(name, _)| name)
}

/// The crates that touch no file and no process, and so build for any target.
pub(crate) fn libraries() -> impl Iterator<Item = &'static str> {
    names().filter(|name| !name.starts_with("rqmc-"))
}

pub(crate) fn run() -> Result<String> {
    for (name, allowed) in USES {
        eprintln!("Checking {name}");
        let direct = dependencies(name, "1")?;
        require_within(
            name,
            direct.iter().filter(|used| names().any(|ours| ours == *used)),
            allowed,
        )?;
        for features in ["--no-default-features", "--all-features"] {
            let alone = ["clippy", "--locked", "--quiet", "--package", name, features];
            process::run(cargo().args(alone).args(["--", "-D", "warnings"]))?;
        }
    }
    require_within("qmc-digital", dependencies("qmc-digital", "99")?.iter(), UNDER_DIGITAL)?;
    Ok("Each crate builds alone, and uses only what it may\n".into())
}

fn dependencies(name: &str, depth: &str) -> Result<Vec<String>> {
    let options = ["--locked", "--all-features", "--edges", "normal,build", "--prefix", "none"];
    let tree =
        process::output(cargo().args(["tree", "--package", name, "--depth", depth]).args(options))?;
    Ok(tree.lines().skip(1).flat_map(|line| line.split(' ').next()).map(String::from).collect())
}

fn require_within<'a>(
    name: &str,
    used: impl Iterator<Item = &'a String>,
    allowed: &str,
) -> Result<()> {
    let strays = Vec::from_iter(used.filter(|used| !allowed.split(' ').any(|each| each == *used)));
    ensure!(strays.is_empty(), "{name} must not use {strays:?}; see docs/architecture.md");
    Ok(())
}
