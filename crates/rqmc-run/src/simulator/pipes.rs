//! Serving all three pipes of a process at once, so that none can fill up and block it.
//!
//! The threads are never joined, since a process that it started can hold a pipe for ever.

use std::{
    io::{self, Read, Write},
    process::{Child, ChildStderr, ChildStdout},
    sync::{
        Arc, Mutex,
        mpsc::{self, Receiver, SyncSender},
    },
    thread,
    time::Duration,
};

use crate::lock::lock;

/// The most bytes that a process may write to its standard error.
pub(super) const MOST_ERRORS: u64 = 1 << 30;
/// The bytes that are kept from the end of standard error: about a screen of text.
const KEPT_ERRORS: usize = 4000;
/// The bytes of one read, which is what a pipe holds on macOS.
const CHUNK: usize = 1 << 14;
/// The chunks that may wait to be looked at. A process that is further ahead is made to wait.
const WAITING_CHUNKS: usize = 64;
/// How long a pipe may take to close, once the processes that held it are gone.
pub(super) const TIME_TO_CLOSE: Duration = Duration::from_millis(200);

#[derive(Default)]
struct Errors {
    tail: Vec<u8>,
    total: u64,
}

pub(super) struct Pipes {
    /// The standard output, a chunk at a time. It disconnects when the pipe closes.
    pub(super) output: Receiver<Vec<u8>>,
    errors: Arc<Mutex<Errors>>,
    /// This disconnects when standard error closes.
    errors_closed: Receiver<()>,
}

fn detach(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    thread::Builder::new().spawn(work).map(drop)
}

/// Hands each chunk to `take`, until the pipe closes or that returns false.
fn read_chunks(mut pipe: impl Read, mut take: impl FnMut(&[u8]) -> bool) {
    let mut buffer = [0; CHUNK];
    loop {
        match pipe.read(&mut buffer) {
            Ok(len @ 1..) if take(&buffer[..len]) => {}
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            _ => return,
        }
    }
}

fn pass_on(stdout: ChildStdout, sender: &SyncSender<Vec<u8>>) {
    read_chunks(stdout, |chunk| sender.send(chunk.into()).is_ok());
}

fn keep_tail(stderr: ChildStderr, errors: &Mutex<Errors>) {
    read_chunks(stderr, |chunk| {
        let mut errors = lock(errors);
        errors.total += chunk.len() as u64;
        errors.tail.extend_from_slice(chunk);
        let extra = errors.tail.len().saturating_sub(KEPT_ERRORS);
        errors.tail.drain(..extra);
        errors.total < MOST_ERRORS
    });
}

impl Pipes {
    pub(super) fn serve(child: &mut Child, input: Option<Vec<u8>>) -> io::Result<Self> {
        let (Some(stdout), Some(stderr)) = (child.stdout.take(), child.stderr.take()) else {
            return Err(io::ErrorKind::BrokenPipe.into());
        };
        // If it stops reading, its status or its count of rows will tell.
        if let Some((mut stdin, input)) = child.stdin.take().zip(input) {
            detach(move || drop(stdin.write_all(&input)))?;
        }
        let (sender, output) = mpsc::sync_channel(WAITING_CHUNKS);
        detach(move || pass_on(stdout, &sender))?;
        let (close, errors_closed) = mpsc::channel();
        let errors = Arc::new(Mutex::default());
        let shared = Arc::clone(&errors);
        detach(move || {
            keep_tail(stderr, &shared);
            drop(close);
        })?;
        Ok(Self { output, errors, errors_closed })
    }

    pub(super) fn has_too_many_errors(&self) -> bool {
        lock(&self.errors).total >= MOST_ERRORS
    }

    /// The end of the standard error, without the characters that could drive a terminal.
    pub(super) fn errors(self) -> String {
        let _ = self.errors_closed.recv_timeout(TIME_TO_CLOSE);
        let errors = lock(&self.errors);
        String::from_utf8_lossy(&errors.tail).replace(|c: char| c.is_control() && c != '\n', " ")
    }
}
