//! Naming the columns of a block, and finding the vectors among them.

use std::collections::HashSet;

use super::{
    Formulas,
    graph::Node,
    quantity::{Quantity, Vector},
};
use crate::names::split_entry;

/// A vector that a model declares. Its entries are the columns `name[1]`, `name[2]` and so on.
#[derive(Clone)]
pub(crate) struct Declared {
    pub(crate) name: String,
    /// Whether it is a Brownian path, which has the value 0 before its first entry.
    pub(crate) is_path: bool,
}

/// The vectors whose entries follow each other, from the first on, among these columns.
fn vectors<'a>(names: &'a [String], nodes: &[Node]) -> Vec<(&'a str, Vec<Node>)> {
    let mut vectors: Vec<(&str, Vec<Node>)> = Vec::new();
    for (name, &node) in names.iter().zip(nodes) {
        match (split_entry(name), vectors.last_mut()) {
            (Some((vector, 1)), _) => vectors.push((vector, vec![node])),
            (Some((vector, number)), Some((open, entries)))
                if vector == *open && number == entries.len() + 1 =>
            {
                entries.push(node);
            }
            _ => (),
        }
    }
    vectors
}

impl Formulas {
    /// Names the next columns of the block that the formulas will run on.
    pub(crate) fn add_columns(&mut self, names: &[String], declared: &[Declared]) {
        let columns = self.columns..self.columns + names.len();
        self.columns = columns.end;
        let nodes = Vec::from_iter(columns.map(|column| self.graph.input(column)));
        let all = HashSet::<&str>::from_iter(declared.iter().map(|each| &*each.name));
        let paths = declared.iter().filter(|each| each.is_path);
        let paths = HashSet::<&str>::from_iter(paths.map(|each| &*each.name));
        for (name, entries) in vectors(names, &nodes) {
            let start = paths.contains(name).then(|| self.graph.constant(0.0));
            let vector = Quantity::Vector(Vector { entries: entries.into(), start });
            if all.contains(name) {
                self.scope.define(name, vector);
            } else {
                self.scope.implied.insert(name.into(), vector);
            }
        }
        for (name, node) in names.iter().zip(nodes) {
            self.scope.define(name, Quantity::Number(node));
        }
    }
}
