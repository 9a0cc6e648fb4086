//! Finding and ending all that a simulator has started, on Unix.
//!
//! A simulator leads a process group, but GNU `timeout` and `setsid` leave that. So its descendants
//! are also traced by their parents, and orphans by a variable that they have inherited.

use std::{
    collections::HashSet,
    os::unix::process::CommandExt,
    process::{self, Child, Command},
    sync::atomic::{AtomicU64, Ordering},
    thread,
    time::{Duration, Instant},
};

use rustix::process::{
    Pid, Signal, WaitOptions, kill_process, kill_process_group, test_kill_process_group, waitpid,
};

use super::process_list::{self, Process};

/// The time that processes get to tidy up after TERM, such as to give back a licence.
const TIME_TO_TIDY: Duration = Duration::from_secs(3);
/// A process that outlasts KILL by this long is stuck in the kernel, and waiting will not help.
const TIME_TO_DIE: Duration = Duration::from_secs(1);
/// The pause between two looks at the processes, each of which takes about as long.
const PAUSE: Duration = Duration::from_millis(5);

/// The number of one simulator's process, which its descendants carry in their environment.
#[derive(Clone, Copy)]
pub(super) struct Mark(u64);

impl Mark {
    /// Gives the command a new mark, and a process group of its own.
    pub(super) fn put_on(command: &mut Command) -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let mark = Self(COUNT.fetch_add(1, Ordering::Relaxed));
        command.process_group(0).env(variable(), mark.value());
        mark
    }

    /// The full stop keeps one value from being the start of another.
    fn value(self) -> String {
        format!("{}.", self.0)
    }
}

/// The name has this process's id, so that a simulator which runs a study of its own keeps both marks.
fn variable() -> String {
    format!("RQMC_RUN_{}", process::id())
}

fn pid(id: u32) -> Option<Pid> {
    Pid::from_raw(id as i32)
}

pub(super) fn group_exists(group: u32) -> bool {
    pid(group).is_some_and(|group| test_kill_process_group(group).is_ok())
}

/// Ends one simulator and its descendants.
pub(super) fn end(child: &mut Child, mark: Mark) {
    let groups = [child.id()];
    let entry = format!("{}={}", variable(), mark.value());
    Family { groups: &groups, entry, known: HashSet::new() }.end(|id| {
        // The standard library must be the one to collect the child, or it would wait for it again.
        if id == child.id() { drop(child.try_wait()) } else { collect(id) }
    });
    let _ = child.try_wait();
}

/// Ends the simulators that lead these groups, and the descendants of any that has ever run.
pub(super) fn end_all(groups: &[u32]) {
    Family { groups, entry: variable() + "=", known: HashSet::new() }.end(collect);
}

/// Collects a process that has ended, if it is a child of this one or was adopted by it.
fn collect(id: u32) {
    if let Some(id) = pid(id) {
        let _ = waitpid(Some(id), WaitOptions::NOHANG);
    }
}

/// The processes that are to end.
struct Family<'a> {
    groups: &'a [u32],
    /// The start of the entry that marks their environment.
    entry: String,
    /// The id and the starting time of each that was found, since it may then lose its parent.
    known: HashSet<(u32, u64)>,
}

impl Family<'_> {
    /// Sends TERM, waits for all to go, and sends KILL to what is left.
    fn end(mut self, mut collect: impl FnMut(u32)) {
        let members = self.find();
        self.signal(&members, Signal::TERM);
        // A process that is suspended acts on TERM only once it continues.
        self.signal(&members, Signal::CONT);
        let begun = Instant::now();
        loop {
            let mut members = self.find();
            for zombie in members.extract_if(.., |member| member.is_zombie) {
                collect(zombie.id);
            }
            let waited = begun.elapsed();
            if waited > TIME_TO_TIDY {
                self.signal(&members, Signal::KILL);
            }
            if members.is_empty() || waited > TIME_TO_TIDY + TIME_TO_DIE {
                break;
            }
            thread::sleep(PAUSE);
        }
        // This serves a system whose processes cannot be listed.
        self.signal(&[], Signal::KILL);
    }

    fn signal(&self, members: &[Process], signal: Signal) {
        for group in self.groups.iter().filter_map(|&group| pid(group)) {
            let _ = kill_process_group(group, signal);
        }
        let outsiders = members.iter().filter(|member| !self.groups.contains(&member.group));
        for outsider in outsiders.filter_map(|member| pid(member.id)) {
            let _ = kill_process(outsider, signal);
        }
    }

    fn find(&mut self) -> Vec<Process> {
        let mut others = process_list::list();
        let own = others.iter().find(|other| other.id == process::id());
        let own_start = own.map_or(0, |own| own.begun);
        // An orphan is adopted by this process or by an older one. No other needs a look.
        let elders =
            others.extract_if(.., |other| other.begun < own_start || other.id == process::id());
        let elders = HashSet::<u32>::from_iter(elders.map(|elder| elder.id));
        let mut members = Vec::from_iter(others.extract_if(.., |other| {
            self.groups.contains(&other.group)
                || self.known.contains(&(other.id, other.begun))
                || elders.contains(&other.parent) && other.has_variable(&self.entry)
        }));
        let mut next = 0;
        while let Some(&Process { id, begun, .. }) = members.get(next) {
            self.known.insert((id, begun));
            members.extend(others.extract_if(.., |other| other.parent == id));
            next += 1;
        }
        members
    }
}
