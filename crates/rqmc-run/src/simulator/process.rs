//! Running one process to its end, within its limits.

use std::{
    io,
    ops::ControlFlow,
    process::{Child, Command, ExitStatus, Stdio},
    sync::mpsc::RecvTimeoutError,
    thread,
    time::{Duration, Instant},
};

use super::pipes::{MOST_ERRORS, Pipes, TIME_TO_CLOSE};
use crate::{handle::Handle, leftovers::ProcessTree};

/// The longest wait between two looks at the process, and so the delay of a limit or a cancellation.
const TICK: Duration = Duration::from_millis(20);
/// The first wait for a process that has closed its output, and is most likely about to end.
const FIRST_PAUSE: Duration = Duration::from_micros(50);
/// A longer gap between two looks means that this process was suspended, as by Ctrl-Z.
const LONGEST_GAP: Duration = Duration::from_millis(250);
/// How long a child may go on writing the output after the process itself has succeeded.
const PATIENCE: Duration = Duration::from_secs(5);
/// The same after a failure, or if such children are known to write nothing. It lets `tee` finish.
const SHORT_PATIENCE: Duration = Duration::from_millis(100);
/// A scheduler or a shutdown sends TERM to every process in turn. This lets it reach ours, so that a
/// simulator which got it first is not stored as one that failed.
const TIME_FOR_OWN_SIGNAL: Duration = Duration::from_millis(200);
/// The bytes that may follow a hopeless output, so that the process can still end in its own way.
const MOST_AFTER_FAULT: usize = 1 << 24;
/// The output is looked at after this many times as long as the last look took, so looking takes 5%.
const REST_PER_LOOK: u32 = 20;
/// A script that was just written counts as busy while another thread's new process holds it open.
/// That lasts until the other has started its program, which these tries give half a second.
const TRIES_WHILE_BUSY: usize = 100;
const PAUSE_WHILE_BUSY: Duration = Duration::from_millis(5);

pub(super) struct Limits<'a> {
    pub(super) timeout: Option<Duration>,
    /// The most bytes of standard output.
    pub(super) most_output: usize,
    /// Whether the program is known to leave a child behind that holds its output and writes nothing.
    pub(super) leaves_idle_child: bool,
    pub(super) handle: &'a Handle,
}

pub(super) enum Ending {
    Succeeded,
    /// It has ended, and nobody can say how, since SIGCHLD is ignored.
    Unknown,
    /// It has ended itself with an error. This holds the reason, as the next does.
    Quit(String),
    /// A signal or a limit has ended it.
    Stopped(String),
}

impl Ending {
    /// How it has failed, if it is known to have.
    pub(super) fn trouble(&self) -> Option<&str> {
        match self {
            Self::Succeeded | Self::Unknown => None,
            Self::Quit(reason) | Self::Stopped(reason) => Some(reason),
        }
    }
}

pub(super) struct Finished {
    pub(super) ending: Ending,
    pub(super) output: Vec<u8>,
    /// The end of its standard error.
    pub(super) errors: String,
    /// Whether it left a child behind that held its output open, and wrote nothing to it.
    pub(super) left_idle_child: bool,
}

/// Is shown all the output so far, now and then. `Break` says that it is hopeless.
pub(super) type Watcher<'a> = &'a mut dyn FnMut(&[u8]) -> ControlFlow<()>;

/// The time for which this process has been awake.
struct Clock {
    awake: Duration,
    last_look: Instant,
}

impl Clock {
    fn read(&mut self) -> Duration {
        let now = Instant::now();
        self.awake += (now - self.last_look).min(LONGEST_GAP);
        self.last_look = now;
        self.awake
    }
}

/// The standard output so far.
struct Output<'a> {
    bytes: Vec<u8>,
    most: usize,
    is_closed: bool,
    watcher: Watcher<'a>,
    /// The bytes that the watcher has seen, and when it may look again.
    seen: usize,
    next_look: Instant,
}

impl Output<'_> {
    /// Waits for more. Returns whether any came.
    fn receive(&mut self, pipes: &Pipes, patience: Duration) -> bool {
        let received = pipes.output.recv_timeout(patience);
        self.is_closed = received == Err(RecvTimeoutError::Disconnected);
        received.map(|chunk| self.bytes.extend(chunk)).is_ok()
    }

    fn show(&mut self) {
        let begun = Instant::now();
        if self.seen == self.bytes.len() || begun < self.next_look {
            return;
        }
        self.seen = self.bytes.len();
        if (self.watcher)(&self.bytes).is_break() {
            self.most = self.most.min(self.seen + MOST_AFTER_FAULT);
        }
        self.next_look = begun + REST_PER_LOOK * begun.elapsed();
    }

    fn is_endless(&self) -> bool {
        self.bytes.len() >= self.most
    }
}

fn spawn(command: &mut Command) -> io::Result<ProcessTree> {
    for _ in 0..TRIES_WHILE_BUSY {
        match ProcessTree::spawn(command) {
            Err(error) if error.kind() == io::ErrorKind::ExecutableFileBusy => {
                thread::sleep(PAUSE_WHILE_BUSY);
            }
            outcome => return outcome,
        }
    }
    ProcessTree::spawn(command)
}

/// Where SIGCHLD is ignored, the system collects a child as it ends, and then knows of none.
#[cfg(unix)]
fn is_status_lost(error: &io::Error) -> bool {
    rustix::io::Errno::from_io_error(error) == Some(rustix::io::Errno::CHILD)
}

#[cfg(not(unix))]
fn is_status_lost(_: &io::Error) -> bool {
    false
}

#[cfg(unix)]
fn is_terminated(status: ExitStatus) -> bool {
    std::os::unix::process::ExitStatusExt::signal(&status)
        == Some(rustix::process::Signal::TERM.as_raw())
}

#[cfg(not(unix))]
fn is_terminated(_: ExitStatus) -> bool {
    false
}

/// How the process has ended, if it has.
fn poll(child: &mut Child) -> io::Result<Option<Ending>> {
    let status = match child.try_wait() {
        Err(error) if is_status_lost(&error) => return Ok(Some(Ending::Unknown)),
        outcome => outcome?,
    };
    if status.is_some_and(is_terminated) {
        thread::sleep(TIME_FOR_OWN_SIGNAL);
    }
    Ok(status.map(|status| match status.code() {
        Some(0) => Ending::Succeeded,
        Some(_) => Ending::Quit(format!("failed, with {status}")),
        None => Ending::Stopped(format!("failed, with {status}")),
    }))
}

/// Why the process must be stopped now, if it must.
fn breach(limits: &Limits<'_>, output: &Output<'_>, pipes: &Pipes) -> Option<Ending> {
    let endless = |most: u64, stream: &str| {
        Ending::Stopped(format!(
            "wrote far more than it was asked for, and was stopped; the limit of standard {stream} \
             is {} MB",
            most >> 20
        ))
    };
    if output.is_endless() {
        Some(endless(limits.most_output as u64, "output"))
    } else if pipes.has_too_many_errors() {
        Some(endless(MOST_ERRORS, "error"))
    } else if limits.handle.is_cancelled() {
        Some(Ending::Stopped("was cancelled".into()))
    } else {
        None
    }
}

/// One process, while it is being watched.
struct Running<'a> {
    tree: ProcessTree,
    pipes: Pipes,
    output: Output<'a>,
    clock: Clock,
    limits: &'a Limits<'a>,
    left_idle_child: bool,
}

impl Running<'_> {
    fn stop(&mut self, ending: Ending) -> Ending {
        self.tree.end();
        ending
    }

    /// Waits for the process to end, and then for its output.
    fn wait(&mut self) -> io::Result<Ending> {
        let mut pause = FIRST_PAUSE;
        loop {
            if self.output.is_closed {
                thread::sleep(pause);
                pause = (2 * pause).min(TICK);
            } else {
                self.output.receive(&self.pipes, TICK);
            }
            self.output.show();
            // A flood ends in a broken pipe, and that would hide the cause.
            if let Some(ending) = breach(self.limits, &self.output, &self.pipes) {
                return Ok(self.stop(ending));
            }
            if let Some(ending) = poll(&mut self.tree.child)? {
                return Ok(self.read_the_rest(ending));
            }
            let awake = self.clock.read();
            if let Some(limit) = self.limits.timeout.filter(|&limit| awake > limit) {
                let reason = format!("passed its time limit of {limit:?}, and was stopped");
                return Ok(self.stop(Ending::Stopped(reason)));
            }
        }
    }

    /// Reads the output of a process that has ended. A child that it left behind may hold that open.
    fn read_the_rest(&mut self, ending: Ending) -> Ending {
        let is_hasty = self.limits.leaves_idle_child || ending.trouble().is_some();
        let patience = if is_hasty { SHORT_PATIENCE } else { PATIENCE };
        let ended = self.clock.read();
        let mut is_idle = true;
        let mut is_alone = false;
        while !self.output.is_closed {
            let has_more =
                self.output.receive(&self.pipes, if is_alone { TIME_TO_CLOSE } else { TICK });
            self.output.show();
            let waited = self.clock.read() - ended;
            is_idle &= !has_more || waited < SHORT_PATIENCE;
            if let Some(ending) = breach(self.limits, &self.output, &self.pipes) {
                return self.stop(ending);
            }
            // Whoever holds the pipe now could not be found or ended.
            if is_alone && (!has_more || waited > 2 * PATIENCE) {
                break;
            }
            if !is_alone && !self.output.is_closed && waited > patience {
                self.tree.end();
                self.left_idle_child = is_idle;
                is_alone = true;
            }
        }
        breach(self.limits, &self.output, &self.pipes).unwrap_or(ending)
    }
}

/// Runs the command with this standard input. On every path, it and its process group are ended.
pub(super) fn run<'a>(
    mut command: Command,
    input: Option<Vec<u8>>,
    limits: &'a Limits<'a>,
    watcher: Watcher<'a>,
) -> io::Result<Finished> {
    let stdin = if input.is_some() { Stdio::piped() } else { Stdio::null() };
    let mut tree = spawn(command.stdin(stdin).stdout(Stdio::piped()).stderr(Stdio::piped()))?;
    let begun = Instant::now();
    let pipes = Pipes::serve(&mut tree.child, input)?;
    let output = Output {
        bytes: Vec::new(),
        most: limits.most_output,
        is_closed: false,
        watcher,
        seen: 0,
        next_look: begun,
    };
    let clock = Clock { awake: Duration::ZERO, last_look: begun };
    let mut running = Running { tree, pipes, output, clock, limits, left_idle_child: false };
    let ending = running.wait()?;
    let Running { tree, pipes, output, left_idle_child, .. } = running;
    drop(tree);
    Ok(Finished { ending, output: output.bytes, errors: pipes.errors(), left_idle_child })
}
