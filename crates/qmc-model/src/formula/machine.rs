//! Running formulas on a block, with as few spare columns as will do.

use std::cell::RefCell;

use qmc_core::{Block, Layout};

use super::{
    graph::{Graph, Node, Value},
    operation::{Argument, Operation},
};

#[derive(Clone, Copy)]
enum Place {
    Number(f64),
    Input(usize),
    Register(usize),
}

#[derive(Clone, Copy)]
struct Step {
    operation: Operation,
    arguments: [Place; 3],
    /// The register for the result, which holds none of the arguments.
    register: usize,
}

/// Compiled formulas. A register is a spare column, which is used again once its value is dead.
#[derive(Clone)]
pub(crate) struct Program {
    steps: Vec<Step>,
    outputs: Vec<Place>,
    registers: usize,
}

/// For each node, the last node that needs it, or `None` if no output depends on it.
fn last_uses(graph: &Graph, outputs: &[Node]) -> Vec<Option<Node>> {
    let mut last_use = vec![None; graph.values.len()];
    for &node in outputs {
        last_use[node] = Some(usize::MAX);
    }
    for (node, value) in graph.values.iter().enumerate().rev() {
        if let Value::Apply(_, arguments) = value
            && last_use[node].is_some()
        {
            for &argument in arguments {
                last_use[argument].get_or_insert(node);
            }
        }
    }
    last_use
}

impl Program {
    pub(super) fn new(graph: &Graph, outputs: &[Node]) -> Self {
        let mut last_use = last_uses(graph, outputs);
        let mut places = Vec::new();
        let mut steps = Vec::new();
        let mut free = Vec::new();
        let mut registers = 0;
        for (node, value) in graph.values.iter().enumerate() {
            let place = match *value {
                Value::Constant(bits) => Place::Number(f64::from_bits(bits)),
                Value::Input(index) => Place::Input(index),
                Value::Apply(operation, nodes) if last_use[node].is_some() => {
                    let register = free.pop().unwrap_or(registers);
                    registers = registers.max(register + 1);
                    let arguments = nodes.map(|argument| places[argument]);
                    steps.push(Step { operation, arguments, register });
                    for argument in nodes {
                        // Taking the last use frees a repeated argument only once.
                        if let Place::Register(dead) = places[argument]
                            && last_use[argument].take_if(|last| *last == node).is_some()
                        {
                            free.push(dead);
                        }
                    }
                    Place::Register(register)
                }
                // No output depends on this node.
                _ => Place::Number(f64::NAN),
            };
            places.push(place);
        }
        Self { steps, outputs: outputs.iter().map(|&node| places[node]).collect(), registers }
    }

    /// Writes a column of `values` for each output.
    pub(crate) fn run(&self, inputs: &mut Block, values: &mut Block) {
        thread_local!(static REGISTERS: RefCell<Block> = RefCell::default());
        let len = inputs.len();
        // The rows of a register: few enough to stay in the cache, and never over 32 MB in all.
        let run = ((1 << 22) / self.registers.max(1)).clamp(1, 256);
        let inputs = &*inputs.values(Layout::Columns);
        let values = values.reshape(len, self.outputs.len(), Layout::Columns);
        REGISTERS.with_borrow_mut(|block| {
            let registers = block.reshape(run, self.registers, Layout::Columns);
            qmc_simd::vectorize(
                #[inline(always)]
                || {
                    for first in (0..len).step_by(run) {
                        let rows = Rows {
                            inputs: &inputs[first..],
                            stride: len,
                            count: run.min(len - first),
                        };
                        for &Step { operation, arguments: [a, b, c], register } in &self.steps {
                            let (before, rest) = registers.split_at_mut(register * rows.count);
                            let (out, after) = rest.split_at_mut(rows.count);
                            let a = rows.read(a, before, after);
                            let b = rows.read(b, before, after);
                            operation.apply([a, b, rows.read(c, before, after)], out);
                        }
                        for (&place, column) in self.outputs.iter().zip(values.chunks_mut(len)) {
                            rows.read(place, registers, &[])
                                .copy_to(&mut column[first..][..rows.count]);
                        }
                    }
                },
            );
        });
    }
}

/// `count` rows of the inputs, whose columns lie `stride` values apart.
struct Rows<'a> {
    inputs: &'a [f64],
    stride: usize,
    count: usize,
}

impl<'a> Rows<'a> {
    /// `before` and `after` are the registers on either side of the one that is being written.
    #[inline(always)]
    fn read<'b>(&self, place: Place, before: &'b [f64], after: &'b [f64]) -> Argument<'b>
    where
        'a: 'b,
    {
        let from = match place {
            Place::Number(number) => return Argument::Number(number),
            Place::Input(index) => &self.inputs[index * self.stride..],
            Place::Register(register) if register * self.count < before.len() => {
                &before[register * self.count..]
            }
            Place::Register(register) => &after[(register - 1) * self.count - before.len()..],
        };
        Argument::Column(&from[..self.count])
    }
}
