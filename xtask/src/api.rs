//! `cargo xtask check-api`: the libraries keep every public item and feature of the last release.
//!
//! The API is written as a list of facts, one to a line, and each starts with the path that it is
//! about. Every released line must still hold.

mod comparison;
mod facts;
mod names;
mod signature;
mod workspace;

use std::{collections::BTreeSet, fs, path::PathBuf};

use anyhow::{Context, Result, ensure};

use self::{names::Names, workspace::Workspace};
use crate::process::root;

const PINNED: &str = "xtask/released/api.txt";

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// After the check, pin the API as it is now. Do this only at a release
    #[arg(long)]
    pin: bool,
    /// After the check, print the lines that are new since the release
    #[arg(long, conflicts_with = "pin")]
    new: bool,
    /// Read the libraries from another checkout, such as that of a release
    #[arg(long, value_name = "FOLDER")]
    checkout: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<String> {
    let pinned = fs::read_to_string(root().join(PINNED)).context(PINNED)?;
    let released = BTreeSet::from_iter(pinned.lines().map(String::from));

    let workspace = Workspace::read(arguments.checkout.as_deref().unwrap_or(root()))?;
    let crates = workspace.document()?;
    let mut current = facts::list(&crates, &Names::new(&crates, &released)?)?;
    current.extend(workspace.features());

    let breaks = comparison::breaks(&released, &current);
    ensure!(
        breaks.is_empty(),
        "the released API has changed; restore it, and add what is new beside it\n\n{}",
        breaks.join("\n")
    );
    if arguments.pin {
        fs::write(root().join(PINNED), Vec::from_iter(current).join("\n") + "\n")?;
        return Ok(format!("Wrote {PINNED}\n"));
    }
    if arguments.new {
        return Ok(current.difference(&released).map(|line| format!("{line}\n")).collect());
    }
    let (kept, added) = (released.len(), current.difference(&released).count());
    Ok(format!("All {kept} lines of the released API hold, and {added} are new\n"))
}
