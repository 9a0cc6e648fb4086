//! What a formula stands for: one number, or a vector of them.
//!
//! Vectors exist only while formulas are compiled. Each entry is a node of the graph like any other,
//! so a formula on vectors runs just as it would if it were written out by hand.

use std::rc::Rc;

use super::{
    fault::Fault,
    graph::{Graph, Node},
    operation::Operation,
};

/// The most entries of a vector, and so the most steps of a recurrence.
pub(crate) const MOST_ENTRIES: usize = 1 << 16;

#[derive(Clone)]
pub(super) enum Quantity {
    Number(Node),
    Vector(Vector),
}

#[derive(Clone)]
pub(super) struct Vector {
    /// There is at least one.
    pub(super) entries: Rc<[Node]>,
    /// The value before the first entry, which only a recurrence or a Brownian path has.
    pub(super) start: Option<Node>,
}

impl Quantity {
    pub(super) fn vector(entries: impl IntoIterator<Item = Node>) -> Self {
        Self::Vector(Vector { entries: entries.into_iter().collect(), start: None })
    }

    pub(super) fn is_vector(&self) -> bool {
        matches!(self, Self::Vector(_))
    }

    /// The number of entries, if it is a vector.
    pub(super) fn len(&self) -> Option<usize> {
        self.is_vector().then(|| self.nodes().len())
    }

    pub(super) fn nodes(&self) -> &[Node] {
        match self {
            Self::Number(node) => std::slice::from_ref(node),
            Self::Vector(vector) => &vector.entries,
        }
    }

    /// A number serves as every entry.
    fn entry(&self, position: usize) -> Node {
        match self {
            Self::Number(node) => *node,
            Self::Vector(vector) => vector.entries[position],
        }
    }

    /// Applies an operation to one, two or three `operands`, entry by entry. `at` is its place in the
    /// formula.
    pub(super) fn apply(
        graph: &mut Graph,
        operation: Operation,
        operands: &[&Self],
        at: usize,
    ) -> Result<Self, Fault> {
        let operands = [0, 1, 2].map(|k| operands[k.min(operands.len() - 1)]);
        let entries = |position: usize| operands.map(|operand| operand.entry(position));
        let mut lengths = operands.iter().filter_map(|operand| operand.len());
        let Some(len) = lengths.next() else {
            return Ok(Self::Number(graph.apply(operation, &entries(0))));
        };
        if let Some(other) = lengths.find(|&other| other != len) {
            let reason =
                format!("the lengths differ: one vector has {len} entries, and the other {other}");
            return Err(Fault::new(at, reason));
        }
        graph.spend(len, at)?;
        Ok(Self::vector((0..len).map(|position| graph.apply(operation, &entries(position)))))
    }
}
