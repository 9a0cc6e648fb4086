//! From a condition to a number that falls as the condition comes nearer to holding.

use super::{
    graph::{Graph, Node, Value},
    operation::Operation::{self, AtMost, Equal, If, Least, Less, Most, Subtract, Unequal},
};

const DEEPEST: usize = 64;

/// The margin of a comparison, or of comparisons that logic joins. `None` for any other formula.
fn rough(graph: &mut Graph, node: Node, depth: usize, work: &mut usize) -> Option<Node> {
    *work = work.checked_sub(1).filter(|_| depth < DEEPEST)?;
    let Value::Apply(operation, [a, b, _]) = graph.values[node] else { return None };
    let zero = graph.constant(0.0);
    match operation {
        Less | AtMost => Some(graph.apply(Subtract, &[a, b])),
        // A condition is 0 or 1, so `and` is the least of two, and `not` a comparison with 0.
        Least | Most => {
            let both = [rough(graph, a, depth + 1, work)?, rough(graph, b, depth + 1, work)?];
            Some(graph.apply(if operation == Least { Most } else { Least }, &both))
        }
        Equal | Unequal => {
            let inner = if b == zero { rough(graph, a, depth + 1, work) } else { None };
            let margin = inner.unwrap_or_else(|| {
                let gaps = [[a, b], [b, a]].map(|sides| graph.apply(Subtract, &sides));
                graph.apply(Least, &gaps)
            });
            Some(if operation == Unequal { margin } else { graph.apply(Subtract, &[zero, margin]) })
        }
        _ => None,
    }
}

/// A margin that is below 0 exactly where the condition holds, also where two sides are equal.
pub(super) fn margin(graph: &mut Graph, condition: Node) -> Option<Node> {
    let rough = rough(graph, condition, 0, &mut (1 << 16))?;
    let mut bounded = |operation: Operation, bound: f64| {
        let bound = graph.constant(bound);
        graph.apply(operation, &[rough, bound])
    };
    let sides = [bounded(Least, -f64::MIN_POSITIVE), bounded(Most, 0.0)];
    Some(graph.apply(If, &[condition, sides[0], sides[1]]))
}
