use std::collections::HashMap;

use super::graph::Node;
use crate::text::{fold, shorten};

/// The names that a model defines.
#[derive(Default)]
pub(super) struct Scope {
    exact: HashMap<String, Node>,
    /// The spellings of each folded name.
    folded: HashMap<String, Vec<String>>,
}

impl Scope {
    pub(super) fn define(&mut self, name: &str, node: Node) {
        if self.exact.insert(name.into(), node).is_none() {
            self.folded.entry(fold(name)).or_default().push(name.into());
        }
    }

    pub(super) fn exact(&self, name: &str) -> Option<Node> {
        self.exact.get(name).copied()
    }

    /// The one name that differs from this only in letter case or spacing.
    pub(super) fn similar(&self, name: &str) -> Result<Option<Node>, String> {
        match self.folded.get(&fold(name)).map(Vec::as_slice) {
            Some([a, b, ..]) => Err(format!("{name:?} could be {a:?} or {b:?}")),
            Some([only]) => Ok(self.exact(only)),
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
