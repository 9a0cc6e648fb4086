//! Running a program with all three of its pipes served at once, so that none can fill up and block
//! it.

use std::{
    io::{self, Read, Write},
    process::{Child, ChildStdout, Command, Stdio},
    sync::{
        Arc, Mutex, PoisonError,
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::{Duration, Instant},
};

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

/// Leaves no process behind, on any path.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// The threads are never joined, since a process that it started can hold a pipe for ever.
fn detach(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    thread::Builder::new().spawn(work).map(drop)
}

pub(super) fn run<T: Send + 'static>(
    mut command: Command,
    input: String,
    timeout: Option<Duration>,
    read: impl FnOnce(&mut io::Take<ChildStdout>) -> T + Send + 'static,
) -> io::Result<Finished<T>> {
    let child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let (mut running, begun) = (Running(child), Instant::now());
    let Running(child) = &mut running;
    let (Some(mut stdin), Some(stdout), Some(mut stderr)) =
        (child.stdin.take(), child.stdout.take(), child.stderr.take())
    else {
        return Err(io::ErrorKind::BrokenPipe.into());
    };
    let ((send, results), (close, closed)) = (mpsc::channel(), mpsc::channel::<()>());
    let tail = Arc::new(Mutex::new(Vec::new()));
    let errors = Arc::clone(&tail);
    // If it stops reading, its status or its count of rows will tell.
    detach(move || drop(stdin.write_all(input.as_bytes())))?;
    detach(move || {
        let mut pipe = stdout.take(1 << 30);
        let result = read(&mut pipe);
        // After a fault it may write on a while, and so end in its own way.
        let is_endless = io::copy(&mut pipe.by_ref().take(1 << 24), &mut io::sink())
            .is_ok_and(|len| len == 1 << 24);
        let _ = send.send((result, is_endless || pipe.limit() == 0));
    })?;
    detach(move || {
        let mut buffer = [0; KEPT];
        while let Ok(len @ 1..) = stderr.read(&mut buffer) {
            let mut tail = tail.lock().unwrap_or_else(PoisonError::into_inner);
            tail.extend_from_slice(&buffer[..len]);
            let extra = tail.len().saturating_sub(KEPT);
            tail.drain(..extra);
        }
        drop(close);
    })?;

    let (mut result, mut ended, mut pause) = (None, None, Duration::from_micros(50));
    let trouble = loop {
        match results.recv_timeout(Duration::from_millis(20)) {
            Ok((_, true)) => {
                break Some("wrote far more than it was asked for, and was stopped".into());
            }
            Ok((read, false)) => result = Some(read),
            Err(RecvTimeoutError::Timeout) => (),
            Err(RecvTimeoutError::Disconnected) => {
                thread::sleep(pause);
                pause = (2 * pause).min(Duration::from_millis(20));
            }
        }
        match (child.try_wait()?, timeout) {
            (Some(status), _)
                if result.is_some() || ended.get_or_insert_with(Instant::now).elapsed() > GRACE =>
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
