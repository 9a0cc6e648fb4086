//! Unrolling recurrences, which run like the lines in the body of a loop.

use std::collections::HashMap;

use super::{Lowered, Lowering};
use crate::{
    formula::{
        fault::Fault,
        graph::{Graph, Node},
        quantity::{Quantity, Vector},
        scope::Scope,
        syntax::Formula,
    },
    names::as_in_formula,
};

/// One of the recurrences that take their steps together.
pub(in crate::formula) struct Member<'a> {
    pub(in crate::formula) name: &'a str,
    pub(in crate::formula) start: Node,
    pub(in crate::formula) next: Formula<'a>,
}

/// How far the recurrences have come.
pub(super) struct Stepping {
    /// The position of each, by its name and by the spelling of that in a formula.
    positions: HashMap<String, usize>,
    /// The values of each so far, from its start on.
    histories: Vec<Vec<Node>>,
    /// The step that is being taken, counted from 1.
    step: usize,
    /// The number of steps, once it is given or a vector has shown it.
    steps: Option<usize>,
}

impl Stepping {
    pub(super) fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    pub(super) fn step(&self) -> usize {
        self.step
    }

    /// A recurrence above the present one has taken this step already, and the others have not.
    pub(super) fn latest(&self, member: usize) -> Node {
        let history = &self.histories[member];
        history[history.len() - 1]
    }

    /// A number as it is, or the entry of a vector for this step. `at` is its place in the formula.
    pub(super) fn entry_of(&mut self, quantity: Quantity, at: usize) -> Lowered {
        let Some(len) = quantity.len() else { return Ok(quantity) };
        let steps = *self.steps.get_or_insert(len);
        if len != steps {
            let reason = format!(
                "the lengths differ: this vector has {len} entries, and the recurrence {steps} steps"
            );
            return Err(Fault::new(at, reason));
        }
        Ok(Quantity::Number(quantity.nodes()[self.step - 1]))
    }
}

impl<'a> Lowering<'a> {
    fn state(&mut self) -> &mut Stepping {
        self.stepping.as_mut().expect("recurrences are being unrolled")
    }

    pub(super) fn history(&mut self, member: usize) -> &[Node] {
        &self.state().histories[member]
    }

    pub(super) fn before_this_step(&mut self, member: usize) -> Node {
        let step = self.state().step;
        self.history(member)[step - 1]
    }

    fn take_step(&mut self, position: usize, member: &'a Member<'a>) -> Result<(), Fault> {
        self.graph.spend(member.next.size, 0)?;
        // In a step, every vector has given just one entry.
        let value = self.formula(&member.next)?.nodes()[0];
        self.state().histories[position].push(value);
        Ok(())
    }
}

/// The values of each member after each of the `steps`, which by default are as many as the entries of
/// the vectors that they use. A fault comes with the position of its member.
pub(in crate::formula) fn unroll<'a>(
    graph: &'a mut Graph,
    scope: &'a Scope,
    members: &'a [Member<'a>],
    steps: Option<usize>,
) -> Result<Vec<Quantity>, (usize, Fault)> {
    let names = || members.iter().map(|member| member.name).zip(0..);
    // A name as it was given comes last, and so takes the place of another's spelling.
    let spellings = names().map(|(name, position)| (as_in_formula(name), position));
    let positions = spellings.chain(names().map(|(name, position)| (name.into(), position)));
    let histories = members.iter().map(|member| vec![member.start]).collect();
    let mut lowering = Lowering::new(graph, scope);
    lowering.stepping =
        Some(Stepping { positions: positions.collect(), histories, step: 1, steps });
    loop {
        for (position, member) in members.iter().enumerate() {
            lowering.take_step(position, member).map_err(|fault| (position, fault))?;
        }
        let state = lowering.state();
        match state.steps {
            Some(steps) if state.step < steps => state.step += 1,
            Some(_) => break,
            None => {
                let reason = "it steps through no vector, so give the number of steps, as in \
                              steps = 30";
                return Err((0, Fault::new(0, reason)));
            }
        }
    }
    let vector = |history: &Vec<Node>| {
        Quantity::Vector(Vector { entries: history[1..].into(), start: Some(history[0]) })
    };
    Ok(lowering.state().histories.iter().map(vector).collect())
}
