//! Square brackets after a vector, a recurrence or `x`.

use super::{Lowered, Lowering};
use crate::{
    formula::{fault::Fault, graph::Node, quantity::Quantity, syntax::Expression},
    names::shorten,
};

/// What an index picks from.
enum Source {
    /// The model's inputs, by number.
    Inputs,
    /// The values so far of a recurrence that is being unrolled. Its start has the number 0.
    History(usize),
    Vector(Quantity),
}

impl<'a> Lowering<'a> {
    /// An index that is a vector picks an entry for each of its own.
    pub(super) fn indexed(
        &mut self,
        vector: &'a Expression<'a>,
        index: &'a Expression<'a>,
        at: usize,
    ) -> Lowered {
        let source = self.source(vector)?;
        let index = self.lower(index)?;
        self.graph.spend(index.nodes().len(), at)?;
        let name = vector.name();
        let mut pick = |index: Node| match self.pick(&source, index, name) {
            Ok(node) => node,
            Err(reason) => self.graph.faulty(Fault::new(at, reason)),
        };
        Ok(match index {
            Quantity::Number(index) => Quantity::Number(pick(index)),
            Quantity::Vector(indices) => Quantity::vector(indices.entries.iter().map(|&k| pick(k))),
        })
    }

    fn source(&mut self, vector: &'a Expression<'a>) -> Result<Source, Fault> {
        if let Some(name) = vector.name() {
            if let Some(member) = self.member_named(name) {
                self.changing_reads += 1;
                return Ok(Source::History(member));
            }
            // Even beside a number that is named x, x[j] is input number j.
            if matches!(name, "x" | "X") && !self.is_declared_vector(name) {
                return Ok(Source::Inputs);
            }
        }
        let quantity = self.as_whole(vector, |lowering| lowering.lower(vector))?;
        if !quantity.is_vector() {
            return Err(Fault::new(vector.at, "this is one number, and so takes no index"));
        }
        Ok(Source::Vector(quantity))
    }

    fn pick(&mut self, source: &Source, index: Node, name: Option<&str>) -> Result<Node, String> {
        let number = self.graph.constant_of(index).ok_or("an index cannot depend on the inputs")?;
        let position_among = |first: usize, count: usize| {
            let position = number - first as f64;
            if position.fract() == 0.0 && (0.0..count as f64).contains(&position) {
                return Ok(position as usize);
            }
            // Each entry of an index may keep such a message, so none may have hundreds of digits.
            let number = format!("{number:?}");
            let number = number.trim_end_matches(".0");
            let entry = match name {
                Some(name) => format!("{}[{number}]", shorten(name)),
                None => format!("entry {number}"),
            };
            let when = if matches!(source, Source::History(_)) { "at this step " } else { "" };
            Err(format!(
                "there is no {entry}: {when}they run from {first} to {}",
                first + count - 1
            ))
        };
        Ok(match source {
            Source::Inputs => self.graph.numbered_input(position_among(1, self.graph.dim)?),
            Source::History(member) => {
                let values = self.history(*member);
                values[position_among(0, values.len())?]
            }
            Source::Vector(vector) => vector.nodes()[position_among(1, vector.nodes().len())?],
        })
    }
}
