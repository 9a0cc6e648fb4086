//! `cargo xtask check-examples`: the released examples stand for the programs of users, so they must
//! compile unchanged and print the same.

use std::{collections::BTreeMap, fs, path::PathBuf, process::Command};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use crate::process::{self, cargo, root};

/// For each example, a heading with its name and the digest of its source, and then its output.
const PINNED: &str = "xtask/released/examples.txt";
const HEADING: &str = "==> ";

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// After the check, pin the examples as they are now. Do this only at a release
    #[arg(long)]
    pin: bool,
}

/// A line of Cargo's JSON output.
#[derive(Deserialize)]
struct Message {
    target: Option<Target>,
    executable: Option<PathBuf>,
}

#[derive(Deserialize)]
struct Target {
    name: String,
    kind: Vec<String>,
    src_path: PathBuf,
}

struct Example {
    digest: String,
    executable: PathBuf,
}

impl Example {
    fn output(&self) -> Result<String> {
        process::output(&mut Command::new(&self.executable))
    }
}

pub(crate) fn run(arguments: &Arguments) -> Result<String> {
    let count = check()?;
    if !arguments.pin {
        return Ok(format!("The {count} released examples are unchanged, and print the same\n"));
    }
    let mut pinned = String::new();
    for (name, example) in build()? {
        pinned += &format!("{HEADING}{name} {}\n{}", example.digest, example.output()?);
    }
    fs::write(root().join(PINNED), pinned)?;
    Ok(format!("Wrote {PINNED}\n"))
}

/// Returns the number of examples that are pinned.
pub(crate) fn check() -> Result<usize> {
    let pinned = fs::read_to_string(root().join(PINNED)).context(PINNED)?;
    let sections = Vec::from_iter(pinned.split(HEADING).skip(1));
    let examples = build()?;
    for section in &sections {
        let malformed = || format!("a heading in {PINNED} lacks its name or its digest");
        let (heading, expected) = section.split_once('\n').with_context(malformed)?;
        let (name, digest) = heading.split_once(' ').with_context(malformed)?;
        let example =
            examples.get(name).with_context(|| format!("the released example {name} is gone"))?;
        ensure!(
            example.digest == digest,
            "the released example {name} was edited; restore it, and show what is new in another"
        );
        let found = example.output()?;
        ensure!(found == expected, "the example {name} printed\n{expected}and now prints\n{found}");
    }
    Ok(sections.len())
}

/// Builds the examples of the whole workspace, since `cargo test --workspace` shares that build.
fn build() -> Result<BTreeMap<String, Example>> {
    let command = ["build", "--workspace", "--examples", "--locked", "--quiet"];
    let messages =
        process::output(cargo().args(command).arg("--message-format=json-render-diagnostics"))?;
    let mut examples = BTreeMap::new();
    for line in messages.lines() {
        if let Message { target: Some(target), executable: Some(executable) } =
            serde_json::from_str(line)?
            && target.kind == ["example"]
        {
            let digest = digest(&fs::read(target.src_path)?);
            examples.insert(target.name, Example { digest, executable });
        }
    }
    Ok(examples)
}

/// The 64-bit FNV-1a hash. The standard library's hash may change between versions of Rust.
fn digest(bytes: &[u8]) -> String {
    let mut hash: u64 = 0xcbf2_9ce4_8422_2325;
    for &byte in bytes {
        hash = (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    }
    format!("{hash:016x}")
}
