use std::{
    cell::RefCell,
    collections::{BTreeSet, HashMap, HashSet},
};

use super::graph::Node;
use crate::names::{fold, shorten};

/// The names that a model defines.
#[derive(Default)]
pub(super) struct Scope {
    exact: HashMap<String, Node>,
    /// The spellings of each folded name.
    folded: HashMap<String, Vec<String>>,
    /// Names that will be defined further down.
    pub(super) later: HashSet<String>,
    /// Each name that was written in another letter case, and the name that it was taken for.
    pub(super) miscased: RefCell<BTreeSet<(String, String)>>,
    /// The names that formulas have used.
    pub(super) used: RefCell<HashSet<String>>,
}

impl Scope {
    pub(super) fn define(&mut self, name: &str, node: Node) {
        if self.exact.insert(name.into(), node).is_none() {
            self.folded.entry(fold(name)).or_default().push(name.into());
        }
    }

    pub(super) fn exact(&self, name: &str) -> Option<Node> {
        let node = *self.exact.get(name)?;
        if !self.used.borrow().contains(name) {
            self.used.borrow_mut().insert(name.into());
        }
        Some(node)
    }

    /// The one name that differs from this only in letter case or spacing.
    pub(super) fn similar(&self, name: &str) -> Result<Option<Node>, String> {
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
        let scored =
            self.exact.keys().map(|known| (strsim::jaro_winkler(&shorten(known), &name), known));
        match scored.max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(a.1))) {
            Some((0.8.., nearest)) => {
                format!("{name:?} is not defined; the nearest name is {nearest:?}")
            }
            _ => format!("{name:?} is not defined"),
        }
    }
}
