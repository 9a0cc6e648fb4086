//! The paths by which users reach each item. Private modules appear in none of them.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Result, ensure};
use rustdoc_types::{Crate, Id, ItemEnum, ItemKind};

/// Where an item is defined, and its kind. Unlike an [`Id`], it is the same in every crate.
type Definition<'a> = (&'a [String], ItemKind);

fn definition(library: &Crate, id: Id) -> Option<Definition<'_>> {
    library.paths.get(&id).map(|summary| (summary.path.as_slice(), summary.kind))
}

/// The public paths of each item. The first is its name, and the others are re-exports.
pub(super) struct Names<'a> {
    paths: HashMap<Definition<'a>, Vec<String>>,
}

impl<'a> Names<'a> {
    /// An item keeps the name under which `released` describes it, if that path still leads to it.
    /// So it may move to another crate and leave a re-export behind.
    pub(super) fn new(crates: &'a [Crate], released: &BTreeSet<String>) -> Result<Self> {
        let mut modules = HashMap::new();
        for library in crates {
            for (&id, item) in &library.index {
                if let (ItemEnum::Module(module), Some(key)) =
                    (&item.inner, definition(library, id))
                {
                    modules.insert(key, (library, &module.items));
                }
            }
        }
        let mut paths: HashMap<_, Vec<String>> = HashMap::new();
        let roots = crates.iter().flat_map(|library| definition(library, library.root));
        let mut pending = Vec::from_iter(roots.map(|root| (root, root.0.join("::"))));
        while let Some((key, path)) = pending.pop() {
            let known = paths.entry(key).or_default();
            let is_cycle = known.iter().any(|outer| path.starts_with(&format!("{outer}::")));
            known.push(path.clone());
            let Some(&(library, items)) = modules.get(&key).filter(|_| !is_cycle) else { continue };
            for item in items.iter().flat_map(|id| library.index.get(id)) {
                let (id, name) = match &item.inner {
                    ItemEnum::Use(export) => {
                        ensure!(!export.is_glob, "{path} re-exports with `*`; name each item");
                        (export.id, Some(&export.name))
                    }
                    _ => (Some(item.id), item.name.as_ref()),
                };
                if let (Some(key), Some(name)) = (id.and_then(|id| definition(library, id)), name) {
                    pending.push((key, format!("{path}::{name}")));
                }
            }
        }

        let facts = released.iter().flat_map(|line| line.split_once(' '));
        let described = BTreeSet::from_iter(
            facts.filter(|(_, fact)| !fact.starts_with("= ")).map(|(path, _)| path),
        );
        let libraries = BTreeSet::from_iter(
            crates.iter().flat_map(|library| &library.index[&library.root].name),
        );
        for (&(defined, _), paths) in &mut paths {
            paths.sort_by_cached_key(|path| {
                let is_elsewhere = path.split("::").next() != Some(&defined[0]);
                (!described.contains(path.as_str()), is_elsewhere, path.len(), path.clone())
            });
            if !libraries.contains(&defined[0]) {
                paths.insert(0, foreign_name(defined));
            }
        }
        Ok(Self { paths })
    }

    /// The name of an item that one of the libraries exports.
    pub(super) fn public(&self, library: &'a Crate, id: Id) -> Option<&str> {
        Some(&self.paths.get(&definition(library, id)?)?[0])
    }

    /// The name of any item that a signature can mention.
    pub(super) fn any(&self, library: &'a Crate, id: Id) -> Option<String> {
        match self.public(library, id) {
            Some(name) => Some(name.into()),
            None => Some(foreign_name(definition(library, id)?.0)),
        }
    }

    /// A line for each path of an item besides its name.
    pub(super) fn re_exports(&self) -> impl Iterator<Item = String> {
        self.paths
            .values()
            .flat_map(|paths| paths[1..].iter().map(|path| format!("{path} = {}", paths[0])))
    }
}

/// Leaves out inner modules, which other crates are free to rearrange. The standard library keeps
/// its top module, which tells `fmt::Error` from `io::Error`.
fn foreign_name(defined: &[String]) -> String {
    match defined {
        [library, module, .., name] if ["core", "alloc", "std"].contains(&library.as_str()) => {
            format!("{module}::{name}")
        }
        [library, .., name] => format!("{library}::{name}"),
        _ => defined.concat(),
    }
}
