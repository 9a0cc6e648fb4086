//! What must not outlive the program: simulators' processes, their folders, and unfinished files.
//!
//! Each is listed here while it exists. On a signal, one thread clears them all away, and then lets the
//! signal end the program.

use std::{
    io,
    path::{Path, PathBuf},
    process::{Child, Command},
    sync::{Mutex, MutexGuard, PoisonError, RwLock},
};

/// Is read while a leftover is made, and written by the thread that clears up, which never lets go.
static OPEN: RwLock<()> = RwLock::new(());
static PATHS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
static GROUPS: Mutex<Vec<u32>> = Mutex::new(Vec::new());

fn lock<T>(list: &Mutex<T>) -> MutexGuard<'_, T> {
    list.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` unless the program is being ended. It then never returns, so that a run which the
/// signal has ended is not taken for one that failed.
fn unless_ending<T>(work: impl FnOnce() -> T) -> T {
    let _open = OPEN.read().unwrap_or_else(PoisonError::into_inner);
    work()
}

/// A file or a folder that a signal would remove. Dropping this only takes it off the list.
pub(crate) struct Listed(PathBuf);

impl Listed {
    pub(crate) fn make<T>(
        make: impl FnOnce() -> io::Result<T>,
        path: fn(&T) -> &Path,
    ) -> io::Result<(T, Self)> {
        system::watch()?;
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

/// A process in a group of its own. Dropping this ends the whole group.
pub(crate) struct Group(pub(crate) Child);

impl Group {
    pub(crate) fn spawn(command: &mut Command) -> io::Result<Self> {
        system::watch()?;
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(command, 0);
        unless_ending(|| {
            let child = command.spawn()?;
            lock(&GROUPS).push(child.id());
            Ok(Self(child))
        })
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        system::end(&mut self.0);
        unless_ending(|| lock(&GROUPS).retain(|&id| id != self.0.id()));
    }
}

#[cfg(unix)]
mod system {
    use std::{
        fs, io,
        process::{Child, Command},
        sync::{OnceLock, PoisonError},
        thread,
        time::{Duration, Instant},
    };

    use rustix::process::{
        Pid, Signal, WaitOptions, kill_process_group, test_kill_process_group, waitpgid,
    };
    use signal_hook::{consts, iterator::Signals, low_level::emulate_default_handler};

    use super::{GROUPS, OPEN, PATHS, lock};

    /// The time that processes get to tidy up after TERM.
    const GRACE: Duration = Duration::from_secs(3);

    /// Sends TERM to the groups, waits for them to go, and sends KILL to what is left. `reap` collects
    /// processes that have ended, which would otherwise still count.
    fn end_groups(ids: &[u32], mut reap: impl FnMut(Pid)) {
        let mut groups = Vec::from_iter(ids.iter().filter_map(|&id| Pid::from_raw(id as i32)));
        groups.retain(|&group| kill_process_group(group, Signal::TERM).is_ok());
        for (signal, patience) in [(Signal::CONT, GRACE), (Signal::KILL, Duration::from_secs(1))] {
            // A process that is suspended acts on TERM only once it continues.
            groups.iter().for_each(|&group| _ = kill_process_group(group, signal));
            let begun = Instant::now();
            while !groups.is_empty() && begun.elapsed() < patience {
                thread::sleep(Duration::from_millis(2));
                groups.iter().for_each(|&group| reap(group));
                groups.retain(|&group| test_kill_process_group(group).is_ok());
            }
        }
    }

    fn reap_all(group: Pid) {
        while let Ok(Some(_)) = waitpgid(group, WaitOptions::NOHANG) {}
    }

    pub(super) fn end(child: &mut Child) {
        end_groups(&[child.id()], |group| {
            if !matches!(child.try_wait(), Ok(None)) {
                reap_all(group);
            }
        });
    }

    /// A shell ignores SIGINT for a job in the background, and `nohup` ignores SIGHUP.
    fn is_ignored(signal: i32) -> bool {
        let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
        match mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok()) {
            Some(mask) => mask >> (signal - 1) & 1 == 1,
            // A child inherits what is ignored, and so survives its own signal.
            None => {
                let script = format!("ulimit -c 0; kill -{signal} $$");
                Command::new("sh").args(["-c", &script]).status().is_ok_and(|end| end.success())
            }
        }
    }

    fn clear_up_on(mut signals: Signals) {
        let Some(signal) = signals.forever().next() else { return };
        let _closed = OPEN.write().unwrap_or_else(PoisonError::into_inner);
        end_groups(&lock(&GROUPS), reap_all);
        for path in &*lock(&PATHS) {
            let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
        }
        let _ = emulate_default_handler(signal);
        std::process::exit(128 + signal);
    }

    pub(super) fn watch() -> io::Result<()> {
        static OUTCOME: OnceLock<Result<(), io::ErrorKind>> = OnceLock::new();
        let begin = || {
            // A simulator's orphans then come to this process, which can see that they have ended.
            #[cfg(target_os = "linux")]
            let _ = rustix::process::set_child_subreaper(Some(rustix::process::getpid()));
            let all = [consts::SIGINT, consts::SIGTERM, consts::SIGHUP, consts::SIGQUIT];
            let signals = Signals::new(all.into_iter().filter(|&signal| !is_ignored(signal)))?;
            thread::Builder::new().spawn(|| clear_up_on(signals)).map(drop)
        };
        Ok((*OUTCOME.get_or_init(|| begin().map_err(|error| error.kind())))?)
    }
}

/// Ctrl-C reaches every process of a console here, and there are no groups to end.
#[cfg(not(unix))]
mod system {
    pub(super) fn end(child: &mut std::process::Child) {
        let _ = child.kill().and_then(|()| child.wait());
    }

    pub(super) fn watch() -> std::io::Result<()> {
        Ok(())
    }
}
