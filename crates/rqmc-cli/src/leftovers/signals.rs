//! What concerns the whole process on Unix: its signals, and the orphans of its simulators.

use std::{fs, io, process::Command, sync::Arc, thread};

use signal_hook::{
    consts::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM},
    iterator::Signals,
    low_level::emulate_default_handler,
};

/// A shell reports a death by signal as this plus the signal's number.
const STATUS_OF_SIGNALS: i32 = 128;

/// Makes a signal end all simulators and remove all unfinished files, before it ends the program.
pub(crate) fn watch() -> io::Result<()> {
    // A simulator's orphans then come to this process, which can see that they have ended.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::set_child_subreaper(Some(rustix::process::getpid()));
    // If this signal were left ignored, every exit status would be lost. Any handler prevents that.
    signal_hook::flag::register(SIGCHLD, Arc::default())?;
    let ignored = ignored_by_linux();
    let is_heeded = |&signal: &i32| match ignored {
        Some(mask) => mask >> (signal - 1) & 1 == 0,
        None => !is_ignored_by_children(signal),
    };
    // A shell ignores SIGINT for a job in the background, and `nohup` ignores SIGHUP.
    let mut signals =
        Signals::new([SIGINT, SIGTERM, SIGHUP, SIGQUIT].into_iter().filter(is_heeded))?;
    let clear_up = move || {
        let Some(signal) = signals.forever().next() else { return };
        rqmc_run::clear_up();
        let _ = emulate_default_handler(signal);
        std::process::exit(STATUS_OF_SIGNALS + signal);
    };
    thread::Builder::new().spawn(clear_up).map(drop)
}

/// A bit for each signal that is ignored.
fn ignored_by_linux() -> Option<u128> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    u128::from_str_radix(mask.trim(), 16).ok()
}

/// A child inherits what is ignored, and so survives its own signal.
fn is_ignored_by_children(signal: i32) -> bool {
    let script = format!("ulimit -c 0; kill -{signal} $$");
    Command::new("sh").args(["-c", &script]).status().is_ok_and(|end| end.success())
}
