//! Formulas, compiled to a list of operations on whole columns.

mod fault;
mod functions;
mod graph;
mod lexer;
mod machine;
mod margin;
mod means;
mod operation;
mod parser;
mod scope;
#[cfg(test)]
mod tests;

use self::{
    graph::{Graph, Node},
    parser::Parser,
    scope::Scope,
};
pub(crate) use self::{machine::Program, means::split_means};
use crate::{
    names::shorten,
    notice::{LIKELY_SLIP, Notice},
};

const MOST_BYTES: usize = 1 << 20;

/// At most this many names are reported for their letter case.
const MOST_CASE_WARNINGS: usize = 10;

/// Formulas over the same inputs. Later ones may use the names of earlier ones.
pub(crate) struct Formulas {
    graph: Graph,
    scope: Scope,
    outputs: Vec<Node>,
}

impl Formulas {
    pub(crate) fn new(inputs: &[String]) -> Self {
        Self::with_columns(inputs, &[])
    }

    /// Formulas that may also use further `columns`, which follow the inputs in a block.
    pub(crate) fn with_columns(inputs: &[String], columns: &[String]) -> Self {
        let mut graph = Graph::new(inputs.len());
        let mut scope = Scope::default();
        for (j, name) in inputs.iter().chain(columns).enumerate() {
            scope.define(name, graph.input(j));
        }
        Self { graph, scope, outputs: Vec::new() }
    }

    fn parse(&mut self, text: &str) -> Result<Node, String> {
        self.parse_rewritten(text, text)
    }

    /// Parses `text`, and shows any mistake at the same place in what its author has `written`.
    fn parse_rewritten(&mut self, text: &str, written: &str) -> Result<Node, String> {
        if text.len() > MOST_BYTES {
            return Err(format!(
                "a formula can have at most {MOST_BYTES} bytes, and this has {}",
                text.len()
            ));
        }
        let tokens = lexer::tokens(text).map_err(|fault| fault.show_as(text, written))?;
        let parser = Parser::new(text, &tokens, &mut self.graph, &self.scope);
        parser.formula().map_err(|fault| fault.show_as(text, written))
    }

    /// Gives a formula a name, for later ones to use.
    pub(crate) fn define(&mut self, name: &str, text: &str) -> Result<Node, String> {
        let node = self.parse(text)?;
        self.scope.define(name, node);
        Ok(node)
    }

    /// Gives a formula a name, and makes it the next output.
    pub(crate) fn define_output(&mut self, name: &str, text: &str) -> Result<(), String> {
        self.define_rewritten_output(name, text, text)
    }

    /// Like [`define_output`](Self::define_output), for a `text` that [`split_means`] has made. A mistake
    /// is shown in the formula as it was `written`.
    pub(crate) fn define_rewritten_output(
        &mut self,
        name: &str,
        text: &str,
        written: &str,
    ) -> Result<(), String> {
        let node = self.parse_rewritten(text, written)?;
        self.scope.define(name, node);
        self.outputs.push(node);
        Ok(())
    }

    /// Makes the margin of a condition the next output.
    pub(crate) fn output_margin(&mut self, condition: &str) -> Result<(), String> {
        let node = self.parse(condition)?;
        let margin = margin::margin(&mut self.graph, node);
        self.outputs.push(margin.ok_or(
            "write a comparison that can go either way, such as g < 0, or several that and/or join",
        )?);
        Ok(())
    }

    /// Makes a name that is defined already the next output.
    pub(crate) fn output(&mut self, name: &str) {
        self.outputs.extend(self.scope.exact(name));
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
        let node = self.parse(text)?;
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
