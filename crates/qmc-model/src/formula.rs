//! Formulas, compiled to a list of operations on whole columns.
//!
//! The `parser` makes a syntax tree of a formula's text. `lowering` writes that out as a `graph` of
//! operations on single numbers, and the `machine` runs the graph on blocks.

mod columns;
mod fault;
mod functions;
mod graph;
mod lexer;
mod lowering;
mod machine;
mod margin;
mod means;
mod operation;
mod parser;
mod quantity;
mod recurrences;
mod scope;
mod syntax;
#[cfg(test)]
mod tests;

pub(crate) use self::{
    columns::Declared, machine::Program, means::split_means, recurrences::Recurrence,
};
use self::{
    graph::{Graph, Node},
    lowering::Lowering,
    parser::parse,
    quantity::{MOST_ENTRIES, Quantity},
    scope::Scope,
};
use crate::{
    names::{entry_names, shorten},
    notice::{LIKELY_SLIP, Notice},
};

/// At most this many names are reported for their letter case.
const MOST_CASE_WARNINGS: usize = 10;

/// Formulas over the same inputs. Later ones may use the names of earlier ones.
pub(crate) struct Formulas {
    graph: Graph,
    scope: Scope,
    /// The number of columns that have names.
    columns: usize,
    outputs: Vec<Node>,
}

impl Formulas {
    pub(crate) fn new(inputs: &[String]) -> Self {
        Self::with_vectors(inputs, &[])
    }

    /// Formulas over `inputs`, of which some are the entries of these `vectors`.
    pub(crate) fn with_vectors(inputs: &[String], vectors: &[Declared]) -> Self {
        let graph = Graph::new(inputs.len());
        let mut formulas = Self { graph, scope: Scope::default(), columns: 0, outputs: Vec::new() };
        formulas.add_columns(inputs, vectors);
        formulas
    }

    fn lower(&mut self, text: &str) -> Result<Quantity, String> {
        self.lower_rewritten(text, text)
    }

    /// Lowers `text`, and shows any mistake at the same place in what its author has `written`.
    fn lower_rewritten(&mut self, text: &str, written: &str) -> Result<Quantity, String> {
        let formula = parse(text).map_err(|fault| fault.show_as(text, written))?;
        let quantity = Lowering::new(&mut self.graph, &self.scope).formula(&formula);
        quantity.map_err(|fault| fault.show_as(text, written))
    }

    /// Gives a formula a name, for later ones to use.
    pub(crate) fn define(&mut self, name: &str, text: &str) -> Result<(), String> {
        self.define_rewritten(name, text, text)
    }

    /// Like [`define`](Self::define), for a `text` that [`split_means`] has made. A mistake is shown in
    /// the formula as it was `written`.
    pub(crate) fn define_rewritten(
        &mut self,
        name: &str,
        text: &str,
        written: &str,
    ) -> Result<(), String> {
        let quantity = self.lower_rewritten(text, written)?;
        self.scope.define(name, quantity);
        Ok(())
    }

    /// Makes a name that is defined already the next output, or one for each entry of a vector. Returns
    /// the names of those outputs.
    pub(crate) fn output(&mut self, name: &str) -> Result<Vec<String>, String> {
        let quantity = self.scope.exact(name).ok_or_else(|| self.scope.unknown(name))?;
        entry_names(name, self.push_outputs(&quantity)?)
    }

    /// Like [`output`](Self::output), for a formula with no name. Returns its length if it is a vector.
    pub(crate) fn output_formula(&mut self, text: &str) -> Result<Option<usize>, String> {
        let quantity = self.lower(text)?;
        self.push_outputs(&quantity)
    }

    fn push_outputs(&mut self, quantity: &Quantity) -> Result<Option<usize>, String> {
        if quantity.len().is_some_and(|len| self.outputs.len() + len > MOST_ENTRIES) {
            return Err(format!("with its entries, there would be over {MOST_ENTRIES} outputs"));
        }
        self.outputs.extend(quantity.nodes());
        Ok(quantity.len())
    }

    /// Makes the margin of a condition the next output.
    pub(crate) fn output_margin(&mut self, condition: &str) -> Result<(), String> {
        let Quantity::Number(node) = self.lower(condition)? else {
            return Err("there is a condition for each entry of a vector; write one, such as \
                        max(S) > 120 or S[30] < 0"
                .into());
        };
        let margin = margin::margin(&mut self.graph, node);
        self.outputs.push(margin.ok_or(
            "write a comparison that can go either way, such as g < 0, or several that and/or join",
        )?);
        Ok(())
    }

    /// Runs `attempts` whose errors nobody will read.
    pub(crate) fn quietly(&mut self, attempts: impl FnOnce(&mut Self)) {
        self.scope.is_quiet = true;
        attempts(self);
        self.scope.is_quiet = false;
    }

    pub(crate) fn is_vector(&self, name: &str) -> bool {
        self.scope.peek(name).is_some_and(Quantity::is_vector)
    }

    /// Says which names are yet to be defined, so that no similar name is taken for one of them.
    pub(crate) fn expect(&mut self, names: impl IntoIterator<Item = String>) {
        self.scope.later.extend(names);
    }

    pub(crate) fn has_used(&self, name: &str) -> bool {
        self.scope.used.borrow().contains(name)
    }

    /// A warning for each name that was written in another letter case.
    pub(crate) fn warnings(&self) -> Vec<Notice> {
        let text = |(written, meant): &(String, String)| {
            let written = shorten(written);
            let meant = shorten(meant);
            (
                "letter_case",
                format!(
                    "a formula has {written:?}, which is not defined and is taken to be {meant:?}"
                ),
            )
        };
        self.scope.miscased.borrow().iter().take(MOST_CASE_WARNINGS).map(text).collect()
    }

    /// The warnings about commas that may lie inside numbers, and about constants that were taken for
    /// random inputs. `constants` are the number and the name of each input that is a constant.
    pub(crate) fn slips(&self, constants: &[(usize, String)]) -> Vec<Notice> {
        let taken = constants.iter().find(|(index, _)| self.graph.numbered.contains(index));
        let constant = taken.map(|(index, name)| {
            format!(
                "x[{}] is the constant {:?}, since the numbers count all of [inputs]; move the \
                 constant to [values] if a formula should take only random inputs by number",
                index + 1,
                shorten(name)
            )
        });
        let comma = self.graph.comma_doubt.as_ref().map(|doubt| format!("in a formula, {doubt}"));
        constant.into_iter().chain(comma).map(|text| (LIKELY_SLIP, text)).collect()
    }

    /// The value of a formula that depends on no input.
    pub(crate) fn constant(&mut self, text: &str) -> Result<f64, String> {
        let Quantity::Number(node) = self.lower(text)? else {
            return Err(format!("{:?} is a vector, and must be one number", shorten(text)));
        };
        self.graph.constant_of(node).ok_or_else(|| format!("{text:?} is not a constant"))
    }

    pub(crate) fn compile(&self) -> Program {
        Program::new(&self.graph, &self.outputs)
    }
}

/// The highest k among the names xk, unless the formula has to be told the dimension.
pub(crate) fn implied_dim(text: &str) -> Option<usize> {
    let mut highest = 1;
    for word in text.to_lowercase().split(|c: char| !c.is_alphanumeric() && c != '_') {
        if ["x", "dim", "sum", "prod"].contains(&word) {
            return None;
        }
        if let Some(digits) = word.strip_prefix('x')
            && let Ok(k) = digits.trim_start_matches('_').parse()
        {
            highest = highest.max(k);
        }
    }
    Some(highest)
}
