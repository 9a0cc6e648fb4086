//! A file of finished work, which survives a kill or a loss of power at any moment.

// Each of these uses only those that come before it.
mod line;

mod records;

mod contents;
mod index;

mod file;

mod state;

mod store;

use std::{
    fmt,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use rqmc::Error;

use self::state::State;
pub(crate) use self::store::{Identity, RunPolicy, Store};
use crate::{errors::refused, lock::lock, same_file::would_replace};

/// A file of finished work, from which any later study of the same model goes on.
///
/// It holds each run of a simulator or of a costly function, the sums of other models, and what
/// pilots have learnt. A kill or a loss of power costs only the work that was under way. The file is
/// locked until this is dropped, and is removed then if nothing was written to it.
pub struct Checkpoint(Arc<Mutex<State>>);

impl Checkpoint {
    /// Locks the file and reads it. If there is none, it makes an empty one.
    ///
    /// # Errors
    ///
    /// `unwritable_file` or `write_failed` if it cannot be made. `checkpoint_refused` if it is in use,
    /// damaged, of a later format, or no checkpoint at all.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self(Arc::new(Mutex::new(State::open(path.as_ref())?))))
    }

    /// The seed of the work that it holds, if it holds any.
    pub fn seed(&self) -> Option<u64> {
        lock(&self.0).contents.header.seed
    }

    /// A text that was stored with [`set_note`](Self::set_note).
    pub fn note(&self, name: &str) -> Option<String> {
        lock(&self.0).contents.header.notes.get(name).cloned()
    }

    /// Stores a small text of the caller's own. It is on the disk when this returns.
    ///
    /// # Errors
    ///
    /// `write_failed`.
    pub fn set_note(&self, name: &str, text: &str) -> Result<(), Error> {
        lock(&self.0).set_note(name, text)
    }

    /// Refuses a checkpoint that is one of these files. An empty one would pass for a new checkpoint.
    pub(crate) fn check_apart_from(&self, files: &[PathBuf]) -> Result<(), Error> {
        let state = lock(&self.0);
        let path = state.file.path();
        if files.iter().any(|file| would_replace(path, file)) {
            return Err(refused(path, "it is one of the model's files"));
        }
        Ok(())
    }

    /// Takes it for one study, unless it holds another's work. Nothing is written yet.
    pub(crate) fn begin(&self, identity: Identity, policy: RunPolicy) -> Result<Store, Error> {
        Store::begin(Arc::clone(&self.0), identity, policy)
    }
}

impl fmt::Debug for Checkpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Checkpoint").field(&lock(&self.0).file.path()).finish()
    }
}
