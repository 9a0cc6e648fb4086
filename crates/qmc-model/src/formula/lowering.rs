//! From a syntax tree to nodes of the graph. Sums, vectors and recurrences are all written out.
//!
//! Operands are lowered from left to right, and each operation is added as soon as it has them. The
//! graph joins powers as it meets them, so another order could change the last bits of a result.

mod calls;
mod indexing;
mod names;
mod operators;
mod recurrence;
mod series;
mod vectors;

use std::collections::HashMap;

pub(super) use self::recurrence::{Member, unroll};
use self::{names::Binding, recurrence::Stepping};
use super::{
    fault::Fault,
    graph::{Graph, Node},
    operation::Operation,
    quantity::Quantity,
    scope::Scope,
    syntax::{Expression, Formula, Kind},
};

pub(super) struct Lowering<'a> {
    graph: &'a mut Graph,
    scope: &'a Scope,
    /// The formula's own names.
    own: Scope,
    /// The names that the open sums have bound, innermost last.
    bindings: Vec<Binding<'a>>,
    /// Inside an operand that is taken [as a whole](Self::as_whole), the number of `bindings` that
    /// were made outside it.
    whole_from: Option<usize>,
    /// The recurrences that are being unrolled, if the formula is one of theirs.
    stepping: Option<Stepping>,
    /// How often a name was read whose meaning changes from one step or term to the next.
    changing_reads: usize,
    /// The operands taken as a whole that read no such name, by their place in the tree.
    unchanging: HashMap<*const Expression<'a>, Quantity>,
}

type Lowered = Result<Quantity, Fault>;

impl<'a> Lowering<'a> {
    pub(super) fn new(graph: &'a mut Graph, scope: &'a Scope) -> Self {
        Self {
            graph,
            scope,
            own: Scope::default(),
            bindings: Vec::new(),
            whole_from: None,
            stepping: None,
            changing_reads: 0,
            unchanging: HashMap::new(),
        }
    }

    pub(super) fn formula(&mut self, formula: &'a Formula<'a>) -> Lowered {
        self.own = Scope::default();
        for (name, value) in &formula.bindings {
            let quantity = self.checked(value)?;
            self.own.define(name, quantity);
        }
        self.checked(&formula.result)
    }

    /// Lowers an expression, and raises any deferred fault that its value depends on.
    fn checked(&mut self, expression: &'a Expression<'a>) -> Lowered {
        let quantity = self.lower(expression)?;
        if let Some(len) = quantity.len() {
            self.graph.spend(len, expression.at)?;
        }
        quantity.nodes().iter().try_for_each(|&node| self.graph.check(node))?;
        Ok(quantity)
    }

    /// In a step of a recurrence, a vector gives its entry for that step.
    fn lower(&mut self, expression: &'a Expression<'a>) -> Lowered {
        let at = expression.at;
        let quantity = match &expression.kind {
            Kind::Number(number) => self.graph.spend(1, at).map(|()| self.number(*number)),
            Kind::Name(name) => self.look_up(name, at),
            Kind::Signed(sign, operand) => self.signed(*sign, operand, at),
            Kind::Not(operand) => self.negation(operand, at),
            Kind::Chain(..) => self.chain(expression),
            Kind::Call(call) => self.call(expression, call),
            Kind::Index { vector, index } => self.indexed(vector, index, at),
        };
        match &mut self.stepping {
            Some(stepping) if self.whole_from.is_none() => stepping.entry_of(quantity?, at),
            _ => quantity,
        }
    }

    /// Has `lower` work on whole vectors, also in a step of a recurrence or a term of a sum.
    ///
    /// The result is kept if it is the same in each of those. Otherwise `cumsum(z)` in a recurrence
    /// would take time in the square of the steps.
    fn as_whole(
        &mut self,
        expression: &'a Expression<'a>,
        lower: impl FnOnce(&mut Self) -> Lowered,
    ) -> Lowered {
        let place = std::ptr::from_ref(expression);
        if let Some(known) = self.unchanging.get(&place) {
            return self.graph.spend(1, expression.at).map(|()| known.clone());
        }
        let reads = self.changing_reads;
        let outer = self.whole_from.replace(self.bindings.len());
        let quantity = lower(self)?;
        self.whole_from = outer;
        if self.changing_reads == reads {
            self.unchanging.insert(place, quantity.clone());
        }
        Ok(quantity)
    }

    fn number(&mut self, number: f64) -> Quantity {
        Quantity::Number(self.graph.constant(number))
    }

    fn apply(&mut self, operation: Operation, operands: &[&Quantity], at: usize) -> Lowered {
        Quantity::apply(self.graph, operation, operands, at)
    }

    /// The node of an expression that must be one number.
    fn one_number(&mut self, expression: &'a Expression<'a>) -> Result<Node, Fault> {
        match self.lower(expression)? {
            Quantity::Number(node) => Ok(node),
            Quantity::Vector(_) => {
                Err(Fault::new(expression.at, "this must be one number, and is a vector"))
            }
        }
    }

    /// The value of an end of a sum or a range.
    fn bound(&mut self, expression: &'a Expression<'a>) -> Result<i64, Fault> {
        /// Whole numbers below this, and their differences, are exact as `f64`.
        const LARGEST: f64 = 1e15;
        let node = self.one_number(expression)?;
        match self.graph.constant_of(node) {
            Some(bound) if bound.fract() == 0.0 && bound.abs() < LARGEST => Ok(bound as i64),
            _ => Err(Fault::new(
                expression.at,
                "this must be a whole number that depends on no input",
            )),
        }
    }
}
