//! Empty folders for runs. Making and removing one can take longer than a short run does, so a folder
//! that is done with is emptied, and serves again under a new name.

use std::{
    fs, io,
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
};

use crate::leftovers::Listed;

/// The folder of one run. It is removed when it is dropped, unless it is kept.
pub(super) struct Folder {
    path: PathBuf,
    /// The runs that it has served before this one.
    uses: u64,
    is_kept: bool,
    listed: Listed,
}

impl Folder {
    fn new() -> io::Result<Self> {
        let make =
            || std::path::absolute(tempfile::Builder::new().prefix("rqmc-run-").tempdir()?.keep());
        let (path, listed) = Listed::make(make, |path: &PathBuf| path)?;
        Ok(Self { path, uses: 0, is_kept: false, listed })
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
        (self.path, self.listed) = Listed::make(rename, |path: &PathBuf| path)?;
        Ok(())
    }

    pub(super) fn keep(mut self) -> PathBuf {
        self.is_kept = true;
        self.path.clone()
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if !self.is_kept {
            let _ = fs::remove_dir_all(&self.path);
        }
    }
}

#[derive(Default)]
pub(super) struct Folders(Mutex<Vec<Folder>>);

impl Folders {
    pub(super) fn take(&self) -> io::Result<Folder> {
        let spare = self.0.lock().unwrap_or_else(PoisonError::into_inner).pop();
        spare.map_or_else(Folder::new, Ok)
    }

    /// A folder that cannot be emptied is dropped.
    pub(super) fn give_back(&self, mut folder: Folder) {
        if folder.renew().is_ok() {
            self.0.lock().unwrap_or_else(PoisonError::into_inner).push(folder);
        }
    }
}
