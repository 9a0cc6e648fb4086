//! Finding stored runs by their points. The index is a hash table in a scratch file, so that memory
//! does not grow with the number of runs.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read, Seek, SeekFrom},
};

use rqmc::Seed;

use super::{
    line::Lines,
    records::{self, RunKind},
};
use crate::outcome::{Key, Outcome};

/// The bytes of a slot: its tag, an offset, and two counts.
const SLOT_LEN: usize = 24;
/// The table is at most half full, so a search seldom goes past this many slots, which are read at once.
const WINDOW: usize = 8;
/// The bytes of the checkpoint that are read at once. A study asks for runs in about the order in
/// which they were stored, so this serves some tens of them.
const READ_AHEAD: usize = 1 << 12;

/// One stored run. The first of its kind at a point also counts the others.
#[derive(Clone, Copy, Default)]
struct Slot {
    /// A hash of the point, the kind and the run's number among those. It is 0 if the slot is empty.
    tag: u64,
    /// Where the run's line begins.
    offset: u64,
    stored: u32,
    /// This is used only where more than one run is stored.
    taken: u32,
}

impl Slot {
    fn from_bytes(bytes: &[u8]) -> Self {
        let word = |at: usize| u64::from_le_bytes(std::array::from_fn(|k| bytes[at + k]));
        let counts = word(16);
        Self { tag: word(0), offset: word(8), stored: counts as u32, taken: (counts >> 32) as u32 }
    }

    fn to_bytes(self) -> [[u8; 8]; 3] {
        let counts = u64::from(self.taken) << 32 | u64::from(self.stored);
        [self.tag, self.offset, counts].map(u64::to_le_bytes)
    }
}

fn tag(key: Key, kind: RunKind, number: u32) -> u64 {
    let point = Seed::new((key.0 >> 64) as u64 ^ key.0 as u64);
    point.word(2 * u64::from(number) + u64::from(kind == RunKind::Failed)).max(1)
}

/// The slots, with linear probing.
struct Table {
    file: File,
    slots: u64,
}

impl Table {
    fn new(runs: u64) -> io::Result<Self> {
        let file = tempfile::tempfile()?;
        let slots = (2 * runs).next_multiple_of(WINDOW as u64);
        file.set_len(slots * SLOT_LEN as u64)?;
        Ok(Self { file, slots })
    }

    /// The place of the slot with this tag, or else of the empty one that would take it.
    fn find(&self, tag: u64) -> io::Result<(u64, Slot)> {
        let mut first = tag % self.slots / WINDOW as u64 * WINDOW as u64;
        let mut window = [0; WINDOW * SLOT_LEN];
        loop {
            read_at(&self.file, &mut window, first * SLOT_LEN as u64)?;
            let mut slots = (first..).zip(window.chunks(SLOT_LEN).map(Slot::from_bytes));
            if let Some(found) = slots.find(|(_, slot)| slot.tag == tag || slot.tag == 0) {
                return Ok(found);
            }
            first = (first + WINDOW as u64) % self.slots;
        }
    }

    fn put(&self, place: u64, slot: Slot) -> io::Result<()> {
        write_at(&self.file, slot.to_bytes().as_flattened(), place * SLOT_LEN as u64)
    }

    fn add(&self, key: Key, kind: RunKind, offset: u64) -> io::Result<()> {
        let first_tag = tag(key, kind, 0);
        let (place, first) = self.find(first_tag)?;
        if first.stored == 0 {
            return self.put(place, Slot { tag: first_tag, offset, stored: 1, taken: 0 });
        }
        self.put(place, Slot { stored: first.stored.saturating_add(1), ..first })?;
        let own_tag = tag(key, kind, first.stored);
        self.put(self.find(own_tag)?.0, Slot { tag: own_tag, offset, ..Slot::default() })
    }

    fn withdraw(&self, key: Key) -> io::Result<()> {
        let (place, first) = self.find(tag(key, RunKind::Succeeded, 0))?;
        self.put(place, Slot { stored: 0, ..first })
    }
}

/// The runs that were stored when a study began. Each is handed out once.
pub(super) struct Index {
    table: Table,
    /// A bit for each slot, which is set once its only run is handed out. It saves a write.
    taken: Vec<u64>,
    has_failures: bool,
    /// Lines of the checkpoint, and the offset at which they begin.
    ahead: Vec<u8>,
    ahead_from: u64,
}

impl Index {
    /// Indexes the first `len` bytes of a checkpoint, which were checked and hold so many `runs`.
    pub(super) fn new(mut checkpoint: &File, len: u64, runs: u64) -> io::Result<Self> {
        let table = Table::new(runs)?;
        let mut has_failures = false;
        let mut room = runs;
        checkpoint.rewind()?;
        let mut lines = Lines::new(BufReader::new(checkpoint.take(len)));
        while let Some(line) = lines.next()? {
            match records::run_of(line.bytes) {
                Some((RunKind::Withdrawn, key)) => table.withdraw(key)?,
                Some((kind, key)) => {
                    // A search in a full table would never end.
                    room = room.checked_sub(1).ok_or(io::ErrorKind::InvalidData)?;
                    has_failures |= kind == RunKind::Failed;
                    table.add(key, kind, line.offset)?;
                }
                None => {}
            }
        }
        let taken = vec![0; table.slots.div_ceil(64) as usize];
        Ok(Self { table, taken, has_failures, ahead: Vec::new(), ahead_from: 0 })
    }

    /// The next run at this point. One that failed comes last, and only if it `takes_failures`.
    pub(super) fn take(
        &mut self,
        checkpoint: &File,
        key: Key,
        takes_failures: bool,
    ) -> io::Result<Option<Outcome>> {
        let mut offset = self.next_offset(key, RunKind::Succeeded)?;
        if offset.is_none() && takes_failures && self.has_failures {
            offset = self.next_offset(key, RunKind::Failed)?;
        }
        let Some(offset) = offset else { return Ok(None) };
        let line = self.line_at(checkpoint, offset)?;
        // A tag is shorter than a key, so once in a long while it is another point's.
        let is_ours = records::run_of(line).is_some_and(|(_, own)| own == key);
        Ok(if is_ours { records::read_run(line) } else { None })
    }

    fn next_offset(&mut self, key: Key, kind: RunKind) -> io::Result<Option<u64>> {
        let (place, first) = self.table.find(tag(key, kind, 0))?;
        if first.stored == 1 {
            let word = &mut self.taken[place as usize / 64];
            let bit = 1 << (place % 64);
            let is_free = *word & bit == 0;
            *word |= bit;
            return Ok(is_free.then_some(first.offset));
        }
        if first.taken >= first.stored {
            return Ok(None);
        }
        self.table.put(place, Slot { taken: first.taken + 1, ..first })?;
        Ok(Some(self.table.find(tag(key, kind, first.taken))?.1.offset))
    }

    fn line_at(&mut self, mut checkpoint: &File, offset: u64) -> io::Result<&[u8]> {
        let start = offset.wrapping_sub(self.ahead_from) as usize;
        if let Some(len) = self.ahead.get(start..).and_then(|rest| memchr::memchr(b'\n', rest)) {
            return Ok(&self.ahead[start..start + len]);
        }
        checkpoint.seek(SeekFrom::Start(offset))?;
        let mut reader = BufReader::with_capacity(READ_AHEAD, checkpoint);
        self.ahead.clear();
        self.ahead_from = offset;
        let len = reader.read_until(b'\n', &mut self.ahead)?;
        self.ahead.extend_from_slice(reader.buffer());
        Ok(&self.ahead[..len])
    }
}

#[cfg(unix)]
fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(unix)]
fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

#[cfg(not(unix))]
fn read_at(mut file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(bytes)
}

#[cfg(not(unix))]
fn write_at(mut file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    file.seek(SeekFrom::Start(offset))?;
    io::Write::write_all(&mut file, bytes)
}

#[test]
fn each_run_at_a_point_is_handed_out_once() {
    let mut lines = Vec::new();
    let failure = Outcome::failed("crashed", None);
    // Point k has k % 4 runs that succeed, after one that failed and one that was withdrawn.
    let key = |k: u32| Key::of(&[k.into()]);
    let outcome = |k: u32, run: u32| Outcome::of(&[k.into(), run.into(), f64::NEG_INFINITY]);
    let mut count = 0;
    for k in 0..1000 {
        records::push_run(&mut lines, key(k), &failure);
        records::push_run(&mut lines, key(k), &outcome(k, 9));
        records::push_withdrawal(&mut lines, key(k));
        (0..k % 4).for_each(|run| records::push_run(&mut lines, key(k), &outcome(k, run)));
        count += u64::from(2 + k % 4);
    }
    let mut file = tempfile::tempfile().unwrap();
    io::Write::write_all(&mut file, &lines).unwrap();
    let mut index = Index::new(&file, lines.len() as u64, count).unwrap();
    for k in (0..1000).rev() {
        let mut take = |takes_failures| index.take(&file, key(k), takes_failures).unwrap();
        assert!((0..k % 4).all(|run| take(true) == Some(outcome(k, run))));
        assert_eq!([take(false), take(true), take(true)], [None, Some(failure.clone()), None]);
    }
}
