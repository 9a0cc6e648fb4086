//! Defining recurrences: their starts, their numbers of steps, and which of them step together.

use std::collections::HashMap;

use super::{
    Formulas,
    lowering::{Member, unroll},
    parser::parse,
    quantity::{MOST_ENTRIES, Quantity},
    syntax::Formula,
};
use crate::names::as_in_formula;

/// The formulas of a recurrence.
#[derive(Clone)]
pub(crate) struct Recurrence {
    pub(crate) start: String,
    pub(crate) next: String,
    pub(crate) steps: Option<String>,
}

/// What is wrong with one of several recurrences.
pub(crate) struct Mistake {
    pub(crate) position: usize,
    pub(crate) reason: String,
}

impl Mistake {
    fn in_part(position: usize, part: &str, reason: &str) -> Self {
        Self { position, reason: format!("in {part}, {reason}") }
    }
}

/// The names that a formula uses.
fn names_in<'a>(formula: &Formula<'a>) -> Vec<&'a str> {
    let values = formula.bindings.iter().map(|(_, value)| value).chain([&formula.result]);
    values.flat_map(|value| value.names()).collect()
}

impl Formulas {
    /// Defines recurrences that follow each other in a table. One that uses a later one takes its steps
    /// together with that, and with any between them.
    pub(crate) fn define_recurrences(
        &mut self,
        recurrences: &[(&str, &Recurrence)],
    ) -> Result<(), Mistake> {
        let mut positions = HashMap::new();
        for (position, (name, _)) in recurrences.iter().enumerate() {
            positions.entry(as_in_formula(name)).or_insert(position);
            positions.insert((*name).to_owned(), position);
        }
        let mut nexts = Vec::new();
        // The last recurrence that one of the present group uses.
        let mut last = 0;
        for (position, (_, Recurrence { next, .. })) in recurrences.iter().enumerate() {
            let formula = parse(next)
                .map_err(|fault| Mistake::in_part(position, "next", &fault.show(next)))?;
            let used = names_in(&formula).into_iter().filter_map(|name| positions.get(name));
            last = used.fold(last, |last, &other| last.max(other));
            nexts.push(formula);
            if last <= position {
                let first = position + 1 - nexts.len();
                self.define_together(&recurrences[first..=position], std::mem::take(&mut nexts))
                    .map_err(|mistake| Mistake { position: first + mistake.position, ..mistake })?;
            }
        }
        Ok(())
    }

    fn define_together<'a>(
        &mut self,
        recurrences: &[(&'a str, &Recurrence)],
        nexts: Vec<Formula<'a>>,
    ) -> Result<(), Mistake> {
        let steps = self.given_steps(recurrences)?;
        let mut members = Vec::new();
        for (position, (&(name, recurrence), next)) in recurrences.iter().zip(nexts).enumerate() {
            let mistake = |reason: &str| Mistake::in_part(position, "start", reason);
            let start = self.lower(&recurrence.start).map_err(|reason| mistake(&reason))?;
            let Quantity::Number(start) = start else {
                return Err(mistake("there must be one number, and not a vector"));
            };
            members.push(Member { name, start, next });
        }
        let vectors = unroll(&mut self.graph, &self.scope, &members, steps).map_err(
            |(position, fault)| {
                Mistake::in_part(position, "next", &fault.show(&recurrences[position].1.next))
            },
        )?;
        for (member, vector) in members.iter().zip(vectors) {
            self.scope.define(member.name, vector);
        }
        Ok(())
    }

    /// The number of steps, if any of these recurrences gives it.
    fn given_steps(
        &mut self,
        recurrences: &[(&str, &Recurrence)],
    ) -> Result<Option<usize>, Mistake> {
        let mut agreed = None;
        for (position, (_, recurrence)) in recurrences.iter().enumerate() {
            let Some(formula) = &recurrence.steps else { continue };
            let steps = self.count(formula);
            let steps = steps.map_err(|reason| Mistake::in_part(position, "steps", &reason))?;
            if let Some(other) = agreed.replace(steps).filter(|&other| other != steps) {
                let reason =
                    format!("it has {steps} steps, and one that it steps with has {other}");
                return Err(Mistake { position, reason });
            }
        }
        Ok(agreed)
    }

    /// The value of a formula for the length of a vector.
    pub(crate) fn count(&mut self, formula: &str) -> Result<usize, String> {
        let count = self.constant(formula)?;
        if count.fract() != 0.0 || !(1.0..=MOST_ENTRIES as f64).contains(&count) {
            return Err(format!("{count:?} must be a whole number from 1 to {MOST_ENTRIES}"));
        }
        Ok(count as usize)
    }
}
