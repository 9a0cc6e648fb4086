use std::{
    cell::RefCell,
    collections::{BTreeSet, HashMap, HashSet},
};

use super::quantity::Quantity;
use crate::names::{fold, shorten};

/// The names that a model defines.
#[derive(Default)]
pub(super) struct Scope {
    exact: HashMap<String, Quantity>,
    /// The spellings of each folded name.
    folded: HashMap<String, Vec<String>>,
    /// Vectors that nobody declared, such as `y` for a simulator's results `y[1]` and `y[2]`. Any
    /// other meaning of such a name comes first.
    pub(super) implied: HashMap<String, Quantity>,
    /// Whether any name stands for a vector.
    pub(super) has_vectors: bool,
    /// Whether messages go unread, so that the search for the nearest name is not worth its time.
    pub(super) is_quiet: bool,
    /// Names that will be defined further down.
    pub(super) later: HashSet<String>,
    /// Each name that was written in another letter case, and the name that it was taken for.
    pub(super) miscased: RefCell<BTreeSet<(String, String)>>,
    /// The names that formulas have used.
    pub(super) used: RefCell<HashSet<String>>,
}

impl Scope {
    pub(super) fn define(&mut self, name: &str, quantity: Quantity) {
        self.has_vectors |= quantity.is_vector();
        if self.exact.insert(name.into(), quantity).is_none() {
            self.folded.entry(fold(name)).or_default().push(name.into());
        }
    }

    /// What this very name stands for. Unlike [`exact`](Self::exact), it does not count as a use.
    pub(super) fn peek(&self, name: &str) -> Option<&Quantity> {
        self.exact.get(name)
    }

    /// Like [`similar`](Self::similar), but it does not count as a use.
    pub(super) fn peek_similar(&self, name: &str) -> Option<&Quantity> {
        match &self.folded.get(&fold(name))?[..] {
            [only] => self.peek(only),
            _ => None,
        }
    }

    pub(super) fn exact(&self, name: &str) -> Option<Quantity> {
        let quantity = self.peek(name)?.clone();
        if !self.used.borrow().contains(name) {
            self.used.borrow_mut().insert(name.into());
        }
        Some(quantity)
    }

    /// The one name that differs from this only in letter case or spacing.
    pub(super) fn similar(&self, name: &str) -> Result<Option<Quantity>, String> {
        if self.later.contains(name) {
            return Err(format!("{:?} is not defined until further down", shorten(name)));
        }
        match self.folded.get(&fold(name)).map(Vec::as_slice) {
            Some([a, b, ..]) => Err(format!("{name:?} could be {a:?} or {b:?}")),
            Some([only]) => {
                let letters = |name: &str| name.replace([' ', '_', '-'], "");
                if letters(only) != letters(name) {
                    self.miscased.borrow_mut().insert((name.into(), only.clone()));
                }
                Ok(self.exact(only))
            }
            _ => Ok(None),
        }
    }

    /// The message for a name that is not defined.
    pub(super) fn unknown(&self, name: &str) -> String {
        let name = shorten(name);
        let candidates = (!self.is_quiet).then(|| self.exact.keys()).into_iter().flatten();
        let scored = candidates.map(|known| (strsim::jaro_winkler(&shorten(known), &name), known));
        match scored.max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(a.1))) {
            Some((0.8.., nearest)) => {
                format!("{name:?} is not defined; the nearest name is {nearest:?}")
            }
            _ => format!("{name:?} is not defined"),
        }
    }
}
