//! What must not outlive the program: simulators' processes, their folders, and unfinished files.
//!
//! Each is listed here while it exists, so that [`clear_up`] can find it.

#[cfg(unix)]
mod descendants;
#[cfg(unix)]
mod process_list;

use std::{
    fs, io,
    path::{Path, PathBuf},
    process::{Child, Command},
    sync::{Mutex, PoisonError, RwLock},
};

use crate::lock::lock;

/// This is read while a leftover is made, and written by the thread that clears up, which never
/// lets go.
static OPEN: RwLock<()> = RwLock::new(());
static PATHS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
static GROUPS: Mutex<Vec<u32>> = Mutex::new(Vec::new());

/// Ends all simulators with their descendants, and removes their folders and all [drafts](crate::Draft).
///
/// Call it from an ordinary thread when a signal has come, and then end the process. Any other thread
/// that is running a simulator or writing a draft waits for ever, so that a run which was ended is
/// never stored as one that failed. To stop a study and go on, use [`Handle::cancel`](crate::Handle).
pub fn clear_up() {
    std::mem::forget(OPEN.write().unwrap_or_else(PoisonError::into_inner));
    #[cfg(unix)]
    descendants::end_all(&lock(&GROUPS));
    for path in &*lock(&PATHS) {
        let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
    }
}

/// Runs `work` unless the program is being ended. In that case it never returns.
pub(crate) fn unless_ending<T>(work: impl FnOnce() -> T) -> T {
    let _open = OPEN.read().unwrap_or_else(PoisonError::into_inner);
    work()
}

/// A file or a folder that [`clear_up`] would remove. Dropping this only takes it off the list.
#[derive(Debug)]
pub(crate) struct Listed(PathBuf);

impl Listed {
    pub(crate) fn make<T>(
        make: impl FnOnce() -> io::Result<T>,
        path: fn(&T) -> &Path,
    ) -> io::Result<(T, Self)> {
        unless_ending(|| {
            let made = make()?;
            let listed = Self(path(&made).into());
            lock(&PATHS).push(listed.0.clone());
            Ok((made, listed))
        })
    }
}

impl Drop for Listed {
    fn drop(&mut self) {
        unless_ending(|| lock(&PATHS).retain(|path| *path != self.0));
    }
}

/// A process and all that it starts. Dropping this ends those that are in its process group.
pub(crate) struct ProcessTree {
    pub(crate) child: Child,
    #[cfg(unix)]
    mark: descendants::Mark,
}

impl ProcessTree {
    pub(crate) fn spawn(command: &mut Command) -> io::Result<Self> {
        #[cfg(unix)]
        let mark = descendants::Mark::put_on(command);
        unless_ending(|| {
            let child = command.spawn()?;
            lock(&GROUPS).push(child.id());
            Ok(Self {
                child,
                #[cfg(unix)]
                mark,
            })
        })
    }

    /// Ends the process and all of its descendants, also those that have left its group.
    pub(crate) fn end(&mut self) {
        #[cfg(unix)]
        descendants::end(&mut self.child, self.mark);
        // Ctrl-C reaches every process of a console on Windows, and there are no groups to end.
        #[cfg(not(unix))]
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

impl Drop for ProcessTree {
    fn drop(&mut self) {
        // A search for descendants takes longer than a short run does, so it needs a reason.
        #[cfg(unix)]
        let has_survivors = descendants::group_exists(self.child.id());
        #[cfg(not(unix))]
        let has_survivors = true;
        if has_survivors {
            self.end();
        }
        unless_ending(|| lock(&GROUPS).retain(|&id| id != self.child.id()));
    }
}
