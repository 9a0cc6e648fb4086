//! Running a program with all three of its pipes served at once, so that none can fill up and block
//! it.

use std::{
    io::{self, Read, Write},
    process::{ChildStdout, Command, Stdio},
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::{Duration, Instant},
};

use crate::leftovers::Group;

/// The most bytes that a process may write to its standard error.
const MOST_ERRORS: u64 = 1 << 30;
/// The number of bytes that are kept from the end of the program's standard error.
const KEPT: usize = 4000;
/// How long the program's output may stay open after it has ended, held by a child process.
const GRACE: Duration = Duration::from_secs(5);

pub(super) struct Finished<T> {
    /// How the program ended, unless that was in time and with success.
    pub(super) trouble: Option<String>,
    /// What was read from its standard output, unless that never closed.
    pub(super) result: Option<T>,
    /// The end of its standard error.
    pub(super) errors: String,
}

/// The threads are never joined, since a process that it started can hold a pipe for ever.
fn detach(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    thread::Builder::new().spawn(work).map(drop)
}

/// A script that was just written counts as busy while another thread's new process holds it open.
fn spawn(command: &mut Command) -> io::Result<Group> {
    for _ in 0..100 {
        match Group::spawn(command) {
            Err(error) if error.kind() == io::ErrorKind::ExecutableFileBusy => {
                thread::sleep(Duration::from_millis(5))
            }
            outcome => return outcome,
        }
    }
    Group::spawn(command)
}

/// The program may write `most` bytes. On every path, it and all that it started are ended.
pub(super) fn run<T: Send + 'static>(
    mut command: Command,
    input: Option<Vec<u8>>,
    timeout: Option<Duration>,
    most: u64,
    read: impl FnOnce(&mut io::Take<ChildStdout>) -> T + Send + 'static,
) -> io::Result<Finished<T>> {
    let stdin = if input.is_some() { Stdio::piped() } else { Stdio::null() };
    let mut running = spawn(command.stdin(stdin).stdout(Stdio::piped()).stderr(Stdio::piped()))?;
    let (Group(child), begun) = (&mut running, Instant::now());
    let (Some(stdout), Some(stderr)) = (child.stdout.take(), child.stderr.take()) else {
        return Err(io::ErrorKind::BrokenPipe.into());
    };
    let ((send, results), (close, closed)) = (mpsc::channel(), mpsc::channel::<()>());
    let tail = Arc::new(Mutex::new(Vec::new()));
    let errors = Arc::clone(&tail);
    // If it stops reading, its status or its count of rows will tell.
    if let Some((mut stdin, input)) = child.stdin.take().zip(input) {
        detach(move || drop(stdin.write_all(&input)))?;
    }
    detach(move || {
        let mut pipe = stdout.take(most);
        let result = read(&mut pipe);
        // After a fault it may write on a while, and so end in its own way.
        let is_endless = io::copy(&mut pipe.by_ref().take(1 << 24), &mut io::sink())
            .is_ok_and(|len| len == 1 << 24);
        let _ = send.send((result, is_endless || pipe.limit() == 0));
    })?;
    let has_flooded = Arc::new(AtomicBool::new(false));
    let floods = Arc::clone(&has_flooded);
    detach(move || {
        let (mut buffer, mut stderr) = ([0; 4 * KEPT], stderr.take(MOST_ERRORS));
        while let Ok(len @ 1..) = stderr.read(&mut buffer) {
            let mut tail = tail.lock().unwrap_or_else(PoisonError::into_inner);
            tail.extend_from_slice(&buffer[..len]);
            let extra = tail.len().saturating_sub(KEPT);
            tail.drain(..extra);
        }
        floods.store(stderr.limit() == 0, Ordering::Relaxed);
        drop(close);
    })?;

    let (mut result, mut ended, mut pause) = (None, None, Duration::from_micros(50));
    let trouble = loop {
        match results.recv_timeout(Duration::from_millis(20)) {
            Ok((_, true)) => break Some(endless(most, "output")),
            Ok((read, false)) => result = Some(read),
            Err(RecvTimeoutError::Timeout) => (),
            Err(RecvTimeoutError::Disconnected) => {
                thread::sleep(pause);
                pause = (2 * pause).min(Duration::from_millis(20));
            }
        }
        match (child.try_wait()?, timeout) {
            _ if has_flooded.load(Ordering::Relaxed) => break Some(endless(MOST_ERRORS, "error")),
            (Some(status), _)
                if result.is_some()
                    || !status.success()
                        && ended.get_or_insert_with(Instant::now).elapsed() > GRACE / 25
                    || ended.get_or_insert_with(Instant::now).elapsed() > GRACE =>
            {
                let failure = (!status.success()).then(|| format!("failed, with {status}"));
                break failure.or(result
                    .is_none()
                    .then(|| "ended, but a process that it started keeps its output open".into()));
            }
            (None, Some(limit)) if begun.elapsed() > limit => {
                break Some(format!("passed its time limit of {limit:?}, and was stopped"));
            }
            _ => (),
        }
    };
    drop(running);
    let _ = closed.recv_timeout(Duration::from_millis(200));
    let errors = errors.lock().unwrap_or_else(PoisonError::into_inner);
    let errors =
        String::from_utf8_lossy(&errors).replace(|c: char| c.is_control() && c != '\n', " ");
    Ok(Finished { trouble, result, errors })
}

fn endless(most: u64, stream: &str) -> String {
    format!(
        "wrote far more than it was asked for, and was stopped; the limit of standard {stream} is {} MB",
        most >> 20
    )
}
