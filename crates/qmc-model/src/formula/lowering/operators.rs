//! Signs, `not`, and chains of operators.

use std::ops::ControlFlow;

use super::{Lowered, Lowering};
use crate::formula::{
    fault::Fault,
    operation::Operation,
    quantity::Quantity,
    syntax::{Expression, Kind, Link, Operator},
};

/// A chain that waits for one of its operands.
struct Waiting<'a> {
    /// The links that are yet to be applied.
    links: &'a [Link<'a>],
    /// The operand before the first of those, once it is known.
    left: Option<Quantity>,
    /// The result of the earlier links, if there are any.
    so_far: Option<Quantity>,
}

impl<'a> Lowering<'a> {
    fn against_zero(&mut self, operation: Operation, operand: &Quantity, at: usize) -> Lowered {
        let zero = self.number(0.0);
        self.apply(operation, &[operand, &zero], at)
    }

    pub(super) fn signed(&mut self, sign: f64, operand: &'a Expression<'a>, at: usize) -> Lowered {
        let sign = self.number(sign);
        let operand = self.lower(operand)?;
        self.apply(Operation::Multiply, &[&sign, &operand], at)
    }

    pub(super) fn negation(&mut self, operand: &'a Expression<'a>, at: usize) -> Lowered {
        let operand = self.lower(operand)?;
        self.against_zero(Operation::Equal, &operand, at)
    }

    /// Chains within chains wait in a list, since recursion would take several times the stack.
    pub(super) fn chain(&mut self, mut next: &'a Expression<'a>) -> Lowered {
        let mut waiting = Vec::new();
        loop {
            while let Kind::Chain(first, links) = &next.kind {
                waiting.push(Waiting { links, left: None, so_far: None });
                next = first;
            }
            let operand = self.lower(next)?;
            match self.hand_over(operand, &mut waiting)? {
                ControlFlow::Continue(wanted) => next = wanted,
                ControlFlow::Break(result) => return Ok(result),
            }
        }
    }

    /// Gives an operand to the innermost chain, and the result of a chain that is complete to the one
    /// around it. Returns the next operand that is wanted, or else the result of the outermost chain.
    fn hand_over(
        &mut self,
        mut operand: Quantity,
        waiting: &mut Vec<Waiting<'a>>,
    ) -> Result<ControlFlow<Quantity, &'a Expression<'a>>, Fault> {
        while let Some(Waiting { mut links, left, mut so_far }) = waiting.pop() {
            if let Some(left) = left {
                so_far = Some(self.link(&links[0], so_far, &left, &operand)?);
                links = &links[1..];
            }
            if let Some(link) = links.first() {
                waiting.push(Waiting { links, left: Some(operand), so_far });
                return Ok(ControlFlow::Continue(&link.operand));
            }
            operand = so_far.unwrap_or(operand);
        }
        Ok(ControlFlow::Break(operand))
    }

    /// Joins an operator to the result `so_far`. `left` and `right` are the operands beside it.
    fn link(
        &mut self,
        &Link { operator, at, .. }: &Link<'a>,
        so_far: Option<Quantity>,
        left: &Quantity,
        right: &Quantity,
    ) -> Lowered {
        let holds = match operator {
            Operator::Arithmetic(operation) => {
                return self.apply(operation, &[so_far.as_ref().unwrap_or(left), right], at);
            }
            Operator::Logic(operation) => {
                let left = so_far.as_ref().unwrap_or(left);
                let left = self.against_zero(Operation::Unequal, left, at)?;
                let right = self.against_zero(Operation::Unequal, right, at)?;
                return self.apply(operation, &[&left, &right], at);
            }
            Operator::Comparison(relation) => self.apply(relation, &[left, right], at)?,
            Operator::Mirrored(relation) => self.apply(relation, &[right, left], at)?,
        };
        // `a < b < c` means that both comparisons hold.
        match so_far {
            Some(earlier) => self.apply(Operation::Least, &[&earlier, &holds], at),
            None => Ok(holds),
        }
    }
}
