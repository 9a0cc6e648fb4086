//! Calls of functions.

use super::{Lowered, Lowering};
use crate::formula::{
    fault::Fault,
    functions::Function,
    operation::Operation,
    quantity::Quantity,
    syntax::{Call, Expression},
};

/// The function that is called, if it exists and has the right number of arguments.
fn checked(call: &Call<'_>, at: usize) -> Result<Function, Fault> {
    let function = call.function.ok_or_else(|| Fault::new(at, Function::unknown(call.name)))?;
    let counts = function.counts();
    let given = call.arguments.len();
    // A sum has a message of its own, which shows its forms.
    if counts.contains(&given) || matches!(function, Function::Series(_)) {
        return Ok(function);
    }
    let more = match *counts.end() {
        usize::MAX => " or more".into(),
        most if most > *counts.start() => format!(" or {most}"),
        _ => String::new(),
    };
    let least = counts.start();
    Err(Fault::new(at, format!("{} has {given} arguments, and takes {least}{more}", call.name)))
}

impl<'a> Lowering<'a> {
    pub(super) fn call(&mut self, expression: &'a Expression<'a>, call: &'a Call<'a>) -> Lowered {
        let at = expression.at;
        self.graph.spend(1, at)?;
        let function = checked(call, at)?;
        let arguments = &call.arguments[..];
        let quantity = match (function, arguments) {
            (Function::Series(operation), _) => self.series(operation, expression, arguments),
            (Function::Entrywise(operation), _) | (Function::Extreme(operation), [_, _, ..]) => {
                self.entrywise(operation, arguments, at)
            }
            (Function::Average, [_, _, ..]) => self.average_entrywise(arguments, at),
            _ => self.as_whole(expression, |lowering| lowering.of_vectors(function, call, at)),
        };
        if self.graph.comma_doubt.is_none() {
            self.graph.comma_doubt.clone_from(&call.comma_doubt);
        }
        quantity
    }

    fn entrywise(
        &mut self,
        operation: Operation,
        arguments: &'a [Expression<'a>],
        at: usize,
    ) -> Lowered {
        let mut operands = Vec::new();
        for argument in arguments {
            operands.push(self.lower(argument)?);
        }
        self.apply_to_all(operation, &operands, at)
    }

    /// An operation on two numbers takes any more from the left.
    fn apply_to_all(&mut self, operation: Operation, operands: &[Quantity], at: usize) -> Lowered {
        if matches!(operation, Operation::If | Operation::Unary(_)) {
            return self.apply(operation, &Vec::from_iter(operands), at);
        }
        let join = |left: Quantity, right| self.apply(operation, &[&left, right], at);
        operands[1..].iter().try_fold(operands[0].clone(), join)
    }

    fn average_entrywise(&mut self, arguments: &'a [Expression<'a>], at: usize) -> Lowered {
        let total = self.entrywise(Operation::Add, arguments, at)?;
        let count = self.number(arguments.len() as f64);
        self.apply(Operation::Divide, &[&total, &count], at)
    }
}
