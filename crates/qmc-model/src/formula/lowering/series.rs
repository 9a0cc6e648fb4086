//! `sum` and `prod`, in each of their forms.

use std::ops::RangeInclusive;

use super::{Lowered, Lowering, names::Binding};
use crate::formula::{
    fault::Fault,
    functions::Function,
    operation::Operation,
    syntax::{Call, Expression, Kind},
};

const USAGE: &str =
    "write (j, term) or (j, first, last, term), with a name for j that is not in use";

/// A sum or a product over an index.
struct Series<'a> {
    index: &'a str,
    range: RangeInclusive<i64>,
    term: &'a Expression<'a>,
    /// Whether `x` stands for `x[index]`.
    binds_inputs: bool,
}

impl<'a> Lowering<'a> {
    /// `sum(vector)`; `sum(j, first, last, term)`; `sum(j, term)` over all inputs; or `sum(term)`, with
    /// `x` for `x[j]`.
    pub(super) fn series(
        &mut self,
        operation: Operation,
        expression: &'a Expression<'a>,
        arguments: &'a [Expression<'a>],
    ) -> Lowered {
        let at = expression.at;
        if let [term] = arguments
            && self.gives_vector(term, &mut vec!["x", "j"])?
        {
            return self.as_whole(expression, |lowering| {
                let vector = lowering.vector_argument(term)?;
                Ok(lowering.total(operation, &vector.entries))
            });
        }
        let series = self.read_series(arguments, at)?;
        self.write_out(operation, series, at)
    }

    fn read_series(
        &mut self,
        arguments: &'a [Expression<'a>],
        at: usize,
    ) -> Result<Series<'a>, Fault> {
        let all_inputs = 1..=self.graph.dim as i64;
        if let [term] = arguments {
            // Adding one number to itself once for each input is never meant where there are vectors.
            let is_indexed = || term.names().iter().any(|name| matches!(*name, "x" | "j"));
            if self.scope.has_vectors && !is_indexed() {
                self.vector_argument(term)?;
            }
            if self.is_taken("x") || self.is_taken("j") {
                return Err(Fault::new(at, USAGE));
            }
            return Ok(Series { index: "j", range: all_inputs, term, binds_inputs: true });
        }
        let index = arguments[0].name().filter(|index| !self.is_taken(index));
        match (index, arguments) {
            (Some(index), [_, term]) => {
                Ok(Series { index, range: all_inputs, term, binds_inputs: false })
            }
            (Some(index), [_, first, last, term]) => {
                let range = self.bound(first)?..=self.bound(last)?;
                Ok(Series { index, range, term, binds_inputs: false })
            }
            _ => Err(Fault::new(at, USAGE)),
        }
    }

    fn write_out(&mut self, operation: Operation, series: Series<'a>, at: usize) -> Lowered {
        let Series { index, range, term, binds_inputs } = series;
        let further_terms = (range.end() - range.start()).max(0);
        self.graph.spend(usize::try_from(further_terms).unwrap_or(usize::MAX), at)?;
        let open = self.bindings.len();
        let mut total = None;
        for j in range {
            let node = self.graph.constant(j as f64);
            self.bindings.push(Binding { name: index, node, is_input: false });
            if binds_inputs {
                let node = self.graph.numbered_input(j as usize - 1);
                self.bindings.push(Binding { name: "x", node, is_input: true });
            }
            let term = self.lower(term)?;
            self.bindings.truncate(open);
            total = Some(match total {
                Some(total) => self.apply(operation, &[&total, &term], at)?,
                None => term,
            });
        }
        let empty = if operation == Operation::Add { 0.0 } else { 1.0 };
        Ok(total.unwrap_or_else(|| self.number(empty)))
    }

    /// Whether an expression is a vector, which decides what `sum(...)` of it means. It must be known
    /// before the expression is lowered. The `indices` are names that sums would bind around it.
    fn gives_vector(
        &mut self,
        expression: &'a Expression<'a>,
        indices: &mut Vec<&'a str>,
    ) -> Result<bool, Fault> {
        self.graph.spend(1, expression.at)?;
        let deciding = match &expression.kind {
            Kind::Name(name) => {
                let is_exact = self.own.peek(name).or(self.scope.peek(name)).is_some();
                let is_index = indices.contains(name) && !is_exact;
                let is_vector = self.is_declared_vector(name) || self.is_implied_vector(name);
                return Ok(is_vector && !is_index);
            }
            Kind::Index { index, .. } => vec![&**index],
            Kind::Call(call) => return self.call_gives_vector(call, indices),
            _ => expression.parts(),
        };
        self.any_gives_vector(deciding, indices)
    }

    fn any_gives_vector(
        &mut self,
        expressions: Vec<&'a Expression<'a>>,
        indices: &mut Vec<&'a str>,
    ) -> Result<bool, Fault> {
        for expression in expressions {
            if self.gives_vector(expression, indices)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn call_gives_vector(
        &mut self,
        call: &'a Call<'a>,
        indices: &mut Vec<&'a str>,
    ) -> Result<bool, Fault> {
        let Some(function) = call.function else { return Ok(false) };
        match (function, &call.arguments[..]) {
            (Function::Previous, [argument, ..]) => {
                Ok(argument.name().is_none_or(|name| self.member_named(name).is_none()))
            }
            (Function::Cumulative(_) | Function::Increments, _) => Ok(true),
            (Function::Range | Function::List, _) => Ok(true),
            (Function::Series(_), [index, .., term]) => {
                indices.push(index.name().unwrap_or_default());
                let is_vector = self.gives_vector(term, indices);
                indices.pop();
                is_vector
            }
            (Function::Entrywise(_), arguments) | (_, arguments @ [_, _, ..]) => {
                self.any_gives_vector(arguments.iter().collect(), indices)
            }
            // Any other function of one argument makes one number of it.
            _ => Ok(false),
        }
    }
}
