//! Whether two paths lead to one file, so that no output replaces an input.

use std::{
    fs,
    path::{Path, PathBuf},
};

use crate::draft::is_stream;

/// Linux gives up on a path after this many links.
const MOST_LINKS: usize = 40;

/// Whether writing to `output` would change the file at `other`, by any name or link. Neither need exist
/// yet. `-` stands for standard output and for standard input.
pub fn would_replace(output: &Path, other: &Path) -> bool {
    if output.as_os_str() == "-" || is_stream(output) {
        return false;
    }
    // Standard input may have been redirected from the very file.
    let other = if other.as_os_str() == "-" { Path::new("/dev/stdin") } else { other };
    is_one_file(output, other) || resolve(output).is_some_and(|path| Some(path) == resolve(other))
}

/// This also knows hard links, and names that differ in case where the file system ignores that.
#[cfg(unix)]
fn is_one_file(one: &Path, other: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
    identity(one).is_some_and(|own| Some(own) == identity(other))
}

#[cfg(not(unix))]
fn is_one_file(_: &Path, _: &Path) -> bool {
    false
}

/// The place of a file, or that which it will have, after all links.
fn resolve(path: &Path) -> Option<PathBuf> {
    if let Ok(existing) = fs::canonicalize(path) {
        return Some(existing);
    }
    let mut path = std::path::absolute(path).ok()?;
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path = path.parent()?.join(target);
    }
    Some(fs::canonicalize(path.parent()?).ok()?.join(path.file_name()?))
}
