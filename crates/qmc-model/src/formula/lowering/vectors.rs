//! The functions that make a vector, or take one as a whole.

use super::{Lowered, Lowering};
use crate::formula::{
    fault::Fault,
    functions::Function,
    graph::Node,
    operation::Operation,
    quantity::{MOST_ENTRIES, Quantity, Vector},
    syntax::{Call, Expression},
};

fn check_len(len: u64, at: usize) -> Result<(), Fault> {
    if len > MOST_ENTRIES as u64 {
        let reason =
            format!("a vector can have at most {MOST_ENTRIES} entries, and this has {len}");
        return Err(Fault::new(at, reason));
    }
    Ok(())
}

impl<'a> Lowering<'a> {
    /// The call must have the number of arguments that its `function` takes.
    pub(super) fn of_vectors(
        &mut self,
        function: Function,
        call: &'a Call<'a>,
        at: usize,
    ) -> Lowered {
        let arguments = &call.arguments;
        match function {
            Function::Range => self.range(&arguments[0], &arguments[1], at),
            Function::List => self.list(arguments, at),
            Function::Previous => self.previous(&arguments[0], arguments.get(1)),
            _ => {
                let vector = self.vector_argument(&arguments[0])?;
                Ok(self.of_entries(function, &vector))
            }
        }
    }

    /// Lowers an argument that must be a vector, and counts the work of one pass over it.
    pub(super) fn vector_argument(
        &mut self,
        argument: &'a Expression<'a>,
    ) -> Result<Vector, Fault> {
        let Quantity::Vector(vector) = self.lower(argument)? else {
            return Err(Fault::new(argument.at, "this must be a vector, and is one number"));
        };
        self.graph.spend(vector.entries.len(), argument.at)?;
        Ok(vector)
    }

    fn of_entries(&mut self, function: Function, vector: &Vector) -> Quantity {
        let entries = &vector.entries[..];
        match function {
            Function::Extreme(operation) => Quantity::Number(self.extreme(operation, entries)),
            Function::Average => {
                let total = self.total(Operation::Add, entries).nodes()[0];
                let count = self.graph.constant(entries.len() as f64);
                Quantity::Number(self.graph.apply(Operation::Divide, &[total, count]))
            }
            Function::Length => self.number(entries.len() as f64),
            Function::Last => Quantity::Number(entries[entries.len() - 1]),
            Function::Cumulative(operation) => Quantity::vector(self.running(operation, entries)),
            Function::Increments => {
                // With no start, the first entry is its own increment. That undoes `cumsum`.
                let start = vector.start.unwrap_or_else(|| self.graph.constant(0.0));
                let before = [&start].into_iter().chain(entries);
                let increment =
                    |(&now, &before)| self.graph.apply(Operation::Subtract, &[now, before]);
                Quantity::vector(entries.iter().zip(before).map(increment))
            }
            _ => unreachable!("the other functions do not take just one vector"),
        }
    }

    /// The result of an operation up to each entry.
    fn running(&mut self, operation: Operation, entries: &[Node]) -> Vec<Node> {
        let mut results = vec![entries[0]];
        for (before, &entry) in entries[1..].iter().enumerate() {
            results.push(self.graph.apply(operation, &[results[before], entry]));
        }
        results
    }

    /// It runs from the left, and so has the bits of the same sum written out.
    pub(super) fn total(&mut self, operation: Operation, entries: &[Node]) -> Quantity {
        Quantity::Number(self.running(operation, entries)[entries.len() - 1])
    }

    /// Halving keeps the tree shallow, so that the margin of an event can see through it.
    fn extreme(&mut self, operation: Operation, entries: &[Node]) -> Node {
        if let [only] = entries {
            return *only;
        }
        let (early, late) = entries.split_at(entries.len() / 2);
        let halves = [self.extreme(operation, early), self.extreme(operation, late)];
        self.graph.apply(operation, &halves)
    }

    fn range(&mut self, first: &'a Expression<'a>, last: &'a Expression<'a>, at: usize) -> Lowered {
        let first = self.bound(first)?;
        let last = self.bound(last)?;
        if last < first {
            let reason = format!("a range runs upwards, so that from {first} to {last} is empty");
            return Err(Fault::new(at, reason));
        }
        let len = last.abs_diff(first) + 1;
        check_len(len, at)?;
        self.graph.spend(len as usize, at)?;
        Ok(Quantity::vector((first..=last).map(|number| self.graph.constant(number as f64))))
    }

    /// An item that is a vector gives all its entries.
    fn list(&mut self, items: &'a [Expression<'a>], at: usize) -> Lowered {
        let mut entries = Vec::new();
        for item in items {
            let item = self.lower(item)?;
            self.graph.spend(item.nodes().len(), at)?;
            entries.extend(item.nodes());
        }
        check_len(entries.len() as u64, at)?;
        Ok(Quantity::vector(entries))
    }

    /// The entry before each entry. That before the `first` is the vector's start, unless it is given.
    fn previous(
        &mut self,
        vector: &'a Expression<'a>,
        first: Option<&'a Expression<'a>>,
    ) -> Lowered {
        if let Some(member) = vector.name().and_then(|name| self.member_named(name)) {
            if let Some(first) = first {
                return Err(Fault::new(first.at, "this recurrence has a start of its own"));
            }
            self.changing_reads += 1;
            return Ok(Quantity::Number(self.before_this_step(member)));
        }
        let Vector { entries, start } = self.vector_argument(vector)?;
        let start = match first {
            Some(first) => self.one_number(first)?,
            None => start.ok_or_else(|| {
                let reason = "only a recurrence or a Brownian path has a value before its first \
                              entry; give one, as in previous(S, 100)";
                Fault::new(vector.at, reason)
            })?,
        };
        Ok(Quantity::vector([start].into_iter().chain(entries.iter().copied()).take(entries.len())))
    }
}
