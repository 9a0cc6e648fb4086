//! What Cargo and rustdoc say about the library crates of a checkout.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use rustdoc_types::{Crate, FORMAT_VERSION};
use serde::Deserialize;

use crate::process::{self, cargo, root};

/// The output of `cargo metadata`, with only the libraries among its packages.
#[derive(Deserialize)]
pub(super) struct Workspace {
    workspace_root: PathBuf,
    target_directory: PathBuf,
    packages: Vec<Package>,
}

#[derive(Deserialize)]
struct Package {
    name: String,
    features: BTreeMap<String, Vec<String>>,
}

impl Workspace {
    pub(super) fn read(checkout: &Path) -> Result<Self> {
        ensure!(checkout.is_dir(), "{} is not a folder", checkout.display());
        let command = ["metadata", "--no-deps", "--format-version", "1"];
        let metadata = process::output(cargo().args(command).current_dir(checkout))?;
        let mut workspace: Self = serde_json::from_str(&metadata)?;
        workspace.packages.retain(|each| {
            ["rqmc", "rqmc-run"].contains(&each.name.as_str()) || each.name.starts_with("qmc-")
        });
        Ok(workspace)
    }

    /// A line for each feature, and for each feature of the same crate that it turns on.
    pub(super) fn features(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for Package { name, features } in &self.packages {
            for (feature, enabled) in features {
                lines.push(format!("{name}/{feature} feature"));
                for other in enabled.iter().filter(|&other| features.contains_key(other)) {
                    lines.push(format!("{name}/{feature} enables {other}"));
                }
            }
        }
        lines
    }

    /// Rustdoc's description of each library, with all features.
    pub(super) fn document(&self) -> Result<Vec<Crate>> {
        let mut command = cargo();
        command.args(["doc", "--locked", "--quiet", "--no-deps", "--lib", "--all-features"]);
        for package in &self.packages {
            command.args(["--package", &package.name]);
        }
        command.env("RUSTDOC", root().join("xtask/rustdoc-json"));
        command.env("RUSTDOCFLAGS", "-Z unstable-options --output-format json --cap-lints allow");
        process::run(command.current_dir(&self.workspace_root))?;

        let folder = self.target_directory.join("doc");
        let load = |package: &Package| {
            let file = folder.join(package.name.replace('-', "_") + ".json");
            let context = || format!("cannot read {}", file.display());
            parse(&fs::read_to_string(&file).with_context(context)?).with_context(context)
        };
        self.packages.iter().map(load).collect()
    }
}

fn parse(json: &str) -> Result<Crate> {
    #[derive(Deserialize)]
    struct Version {
        format_version: u32,
    }
    let Version { format_version } = serde_json::from_str(json)?;
    ensure!(
        format_version == FORMAT_VERSION,
        "this rustdoc writes version {format_version} of its JSON, and the check reads version \
         {FORMAT_VERSION}; set rustdoc-types to 0.{format_version} in Cargo.toml"
    );
    Ok(serde_json::from_str(json)?)
}

#[test]
fn another_format_is_refused_with_the_remedy() {
    let error = parse(r#"{"format_version": 999}"#).unwrap_err().to_string();
    assert!(error.contains("set rustdoc-types to 0.999"), "{error}");
}
