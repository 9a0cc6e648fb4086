//! What a name in a formula stands for.

use super::{Lowered, Lowering};
use crate::{
    formula::{fault::Fault, graph::Node, quantity::Quantity},
    names::fold,
};

/// Looking up this many bytes of a name counts as one more operand. No name of a model is so long.
const BYTES_PER_WORK: usize = 1024;

/// A name that a sum has bound, for one of its terms.
pub(super) struct Binding<'a> {
    pub(super) name: &'a str,
    pub(super) node: Node,
    /// Whether it is the `x` of `sum(x^2)`, which nobody wrote as an index.
    pub(super) is_input: bool,
}

impl Lowering<'_> {
    fn constant_named(&self, name: &str) -> Option<f64> {
        match name {
            "pi" | "π" => Some(std::f64::consts::PI),
            "e" => Some(std::f64::consts::E),
            "inf" | "infinity" => Some(f64::INFINITY),
            "dim" => Some(self.graph.dim as f64),
            _ => None,
        }
    }

    /// An operand that is taken as a whole does not see the `x` of a sum around it. So
    /// `sum(x - average(x))` averages all the inputs.
    fn bound_by_sum(&self, name: &str) -> Option<Node> {
        let mut innermost_first = self.bindings.iter().enumerate().rev();
        let (_, binding) = innermost_first.find(|(position, binding)| {
            let is_outside = self.whole_from.is_some_and(|first| *position < first);
            binding.name == name && !(binding.is_input && is_outside)
        })?;
        Some(binding.node)
    }

    /// Whether the formula or its model gives this very name a meaning.
    pub(super) fn is_taken(&self, name: &str) -> bool {
        let is_member = self.member_named(name).is_some();
        is_member || self.own.exact(name).or_else(|| self.scope.exact(name)).is_some()
    }

    /// The position of the recurrence of this name, among those that are being unrolled.
    pub(super) fn member_named(&self, name: &str) -> Option<usize> {
        let member = self.stepping.as_ref()?.position(name)?;
        let is_hidden = self.bound_by_sum(name).is_some() || self.own.peek(name).is_some();
        (!is_hidden).then_some(member)
    }

    /// Whether [`look_up`](Self::look_up) would find a vector that was declared. It counts as no use.
    pub(super) fn is_declared_vector(&self, name: &str) -> bool {
        if self.bound_by_sum(name).is_some() || self.member_named(name).is_some() {
            return false;
        }
        let mut found = self.own.peek(name).or(self.scope.peek(name));
        if found.is_none() && self.constant_named(name).is_none() {
            found = self.own.peek_similar(name).or_else(|| self.scope.peek_similar(name));
        }
        found.is_some_and(Quantity::is_vector)
    }

    /// Whether it would find a vector that only the names of some columns imply.
    pub(super) fn is_implied_vector(&self, name: &str) -> bool {
        self.scope.implied.contains_key(name)
            && self.bound_by_sum(name).is_none()
            && self.member_named(name).is_none()
            && self.constant_named(&fold(name)).is_none()
            && [&self.own, self.scope]
                .iter()
                .all(|scope| scope.peek(name).or_else(|| scope.peek_similar(name)).is_none())
    }

    pub(super) fn look_up(&mut self, name: &str, at: usize) -> Lowered {
        self.graph.spend(1 + name.len() / BYTES_PER_WORK, at)?;
        if let Some(quantity) = self.changing(name) {
            self.changing_reads += 1;
            return Ok(quantity);
        }
        let reason = match self.defined(name) {
            Ok(Some(quantity)) => return Ok(quantity),
            Ok(None) => None,
            Err(reason) => Some(reason),
        };
        if let Some(vector) = self.scope.implied.get(name) {
            return Ok(vector.clone());
        }
        let dim = self.graph.dim;
        if reason.is_none() && name == "x" && self.whole_from.is_some() && dim > 0 {
            self.graph.spend(dim, at)?;
            return Ok(Quantity::vector((0..dim).map(|j| self.graph.numbered_input(j))));
        }
        Err(Fault::new(at, reason.unwrap_or_else(|| self.scope.unknown(name))))
    }

    /// The meaning of a name that may change from one term of a sum, or one step, to the next.
    fn changing(&mut self, name: &str) -> Option<Quantity> {
        if let Some(node) = self.bound_by_sum(name) {
            return Some(Quantity::Number(node));
        }
        let stepping = self.stepping.as_ref()?;
        if let Some(own) = self.own.exact(name) {
            return Some(own);
        }
        if let Some(member) = stepping.position(name) {
            return Some(Quantity::Number(stepping.latest(member)));
        }
        let step = stepping.step();
        (name == "step" && self.scope.peek(name).is_none()).then(|| self.number(step as f64))
    }

    /// Exact spellings come first, so that `e` stays the constant beside an input named `E`.
    fn defined(&mut self, name: &str) -> Result<Option<Quantity>, String> {
        if let Some(quantity) = self.own.exact(name).or_else(|| self.scope.exact(name)) {
            return Ok(Some(quantity));
        }
        if self.constant_named(name).is_none() {
            let own = self.own.similar(name)?;
            self.changing_reads += usize::from(own.is_some());
            if let Some(quantity) = own.or(self.scope.similar(name)?) {
                return Ok(Some(quantity));
            }
        }
        // A lone E is more likely an input that was left out.
        let number = self.constant_named(&fold(name)).filter(|_| name != "E");
        Ok(number.map(|number| self.number(number)))
    }
}
