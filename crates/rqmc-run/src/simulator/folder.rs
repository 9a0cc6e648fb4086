//! Empty folders for runs. Making and removing one can take longer than a short run does, so a folder
//! that is done with is emptied, and serves again under a new name.

use std::{
    fs, io,
    path::{Component, Path, PathBuf},
    sync::Mutex,
};

use crate::{leftovers::Listed, lock::lock};

/// Whether a path cannot lead out of the folder that it starts in.
pub(super) fn is_inside(path: &Path) -> bool {
    path.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
}

/// The folder of one run. It is removed when it is dropped, unless it is kept.
pub(super) struct Folder {
    path: PathBuf,
    /// The runs that it has served before this one.
    uses: u64,
    /// This is `None` once the folder is kept.
    listed: Option<Listed>,
}

impl Folder {
    fn new() -> io::Result<Self> {
        let make =
            || std::path::absolute(tempfile::Builder::new().prefix("rqmc-run-").tempdir()?.keep());
        let (path, listed) = Listed::make(make, |path: &PathBuf| path)?;
        Ok(Self { path, uses: 0, listed: Some(listed) })
    }

    fn renew(&mut self) -> io::Result<()> {
        for entry in fs::read_dir(&self.path)? {
            let entry = entry?;
            if entry.file_type()?.is_dir() {
                fs::remove_dir_all(entry.path())
            } else {
                fs::remove_file(entry.path())
            }?;
        }
        self.uses += 1;
        let next = self.path.with_extension(self.uses.to_string());
        let rename = || fs::rename(&self.path, &next).map(|()| next);
        let (path, listed) = Listed::make(rename, |path: &PathBuf| path)?;
        self.path = path;
        self.listed = Some(listed);
        Ok(())
    }

    pub(super) fn keep(&mut self) -> PathBuf {
        self.listed = None;
        self.path.clone()
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if self.listed.is_some() {
            let _ = fs::remove_dir_all(&self.path);
        }
    }
}

#[derive(Default)]
pub(super) struct Folders(Mutex<Vec<Folder>>);

impl Folders {
    pub(super) fn take(&self) -> io::Result<Folder> {
        let spare = lock(&self.0).pop();
        spare.map_or_else(Folder::new, Ok)
    }

    /// Removes the folders that wait for a run.
    pub(super) fn clear(&self) {
        lock(&self.0).clear();
    }

    /// A folder that cannot be emptied is dropped.
    pub(super) fn give_back(&self, mut folder: Folder) {
        if folder.renew().is_ok() {
            lock(&self.0).push(folder);
        }
    }
}
