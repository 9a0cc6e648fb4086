//! Which coordinate each draw takes.
//!
//! A stream owns a list of coordinates. The lists are laid end to end, and a place in that row is a
//! slot. They are learnt in trial runs, in which each stream gets the next free coordinates as it
//! first needs them.

use std::{collections::BTreeMap, sync::Arc};

pub(super) const MOST_COORDINATES: usize = 1 << 16;

const MAIN: usize = 0;
/// The stream for names that no trial run met. It has no coordinates.
const UNKNOWN: usize = 1;

/// Slots. `next` runs on past `end`, and so counts the draws.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cursor {
    pub(super) next: usize,
    pub(super) end: usize,
}

#[derive(Clone, Debug, Default)]
struct Plan {
    names: BTreeMap<String, usize>,
    coordinates: Vec<Vec<usize>>,
    /// The cursor of each stream at the start of a run.
    starts: Vec<Cursor>,
    dim: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Streams {
    plan: Arc<Plan>,
    is_learning: bool,
    current: usize,
    /// The cursor of the current stream.
    pub(super) cursor: Cursor,
    /// The cursors of the other streams. This is empty until a run opens one.
    parked: Vec<Cursor>,
}

impl Streams {
    pub(crate) fn new(is_learning: bool) -> Self {
        let plan = Plan {
            coordinates: vec![Vec::new(); 2],
            starts: vec![Cursor::default(); 2],
            ..Plan::default()
        };
        Self {
            plan: Arc::new(plan),
            is_learning,
            current: MAIN,
            cursor: Cursor::default(),
            parked: Vec::new(),
        }
    }

    pub(crate) fn dim(&self) -> usize {
        self.plan.dim
    }

    /// The coordinate of each slot.
    pub(crate) fn coordinates(&self) -> impl Iterator<Item = usize> {
        self.plan.coordinates.iter().flatten().copied()
    }

    /// Ends the learning. Coordinates past `dim` are dropped, and any spare ones go to the main
    /// stream.
    pub(crate) fn settle(&mut self, dim: usize) {
        let (plan, mut end) = (Arc::make_mut(&mut self.plan), 0);
        plan.coordinates[MAIN].extend(plan.dim..dim);
        for (coordinates, start) in plan.coordinates.iter_mut().zip(&mut plan.starts) {
            coordinates.retain(|&coordinate| coordinate < dim);
            *start = Cursor { next: end, end: end + coordinates.len() };
            end = start.end;
        }
        (plan.dim, self.is_learning) = (dim, false);
    }

    #[inline]
    pub(super) fn rewind(&mut self) {
        (self.current, self.cursor) = (MAIN, self.plan.starts[MAIN]);
        self.parked.clear();
    }

    #[inline]
    pub(super) fn next(&mut self) -> Option<usize> {
        let slot = self.cursor.next;
        self.cursor.next = slot + 1;
        (slot < self.cursor.end).then_some(slot)
    }

    /// At the end of a run: the draws that it took outside any stream, and whether it opened one.
    #[inline]
    pub(crate) fn finish(&mut self) -> (usize, bool) {
        if self.is_learning {
            self.grow(MAIN, self.cursor.next);
        }
        (self.cursor.next, !self.parked.is_empty())
    }

    #[cold]
    fn grow(&mut self, stream: usize, len: usize) {
        let plan = Arc::make_mut(&mut self.plan);
        let more =
            len.saturating_sub(plan.coordinates[stream].len()).min(MOST_COORDINATES - plan.dim);
        plan.coordinates[stream].extend(plan.dim..plan.dim + more);
        plan.dim += more;
    }

    pub(super) fn find(&mut self, name: &str, reserved: usize) -> usize {
        let known = self.plan.names.get(name).copied();
        if !self.is_learning || known.is_none() && self.plan.names.len() == MOST_COORDINATES {
            return known.unwrap_or(UNKNOWN);
        }
        if self.current == MAIN {
            self.grow(MAIN, self.cursor.next);
        }
        let plan = Arc::make_mut(&mut self.plan);
        let stream = known.unwrap_or_else(|| {
            plan.names.insert(name.into(), plan.starts.len());
            plan.coordinates.push(Vec::new());
            plan.starts.push(Cursor::default());
            plan.starts.len() - 1
        });
        self.grow(stream, reserved);
        stream
    }

    /// Makes a stream the current one, and returns the one that was.
    pub(super) fn switch(&mut self, stream: usize) -> usize {
        self.parked.extend_from_slice(&self.plan.starts[self.parked.len()..]);
        self.parked[self.current] = self.cursor;
        self.cursor = self.parked[stream];
        std::mem::replace(&mut self.current, stream)
    }
}
