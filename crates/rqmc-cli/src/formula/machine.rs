//! Running formulas on a block, with as few spare columns as will do.

use std::cell::RefCell;

use rqmc::{Block, Layout};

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

pub(crate) struct Program {
    /// Each with its arguments, and the register of its result, which none of them is in.
    steps: Vec<(Operation, [Place; 3], usize)>,
    outputs: Vec<Place>,
    registers: usize,
}

impl Program {
    pub(super) fn new(graph: &Graph, outputs: &[Node]) -> Self {
        // The last node that needs each, or none if no output does.
        let mut last_use = vec![None; graph.values.len()];
        outputs.iter().for_each(|&node| last_use[node] = Some(usize::MAX));
        for (node, value) in graph.values.iter().enumerate().rev() {
            if let (Value::Apply(_, arguments), Some(_)) = (value, last_use[node]) {
                arguments.iter().for_each(|&argument| _ = last_use[argument].get_or_insert(node));
            }
        }
        let (mut places, mut steps, mut free, mut registers) =
            (Vec::new(), Vec::new(), Vec::new(), 0);
        for (node, value) in graph.values.iter().enumerate() {
            let place = match *value {
                Value::Constant(bits) => Place::Number(f64::from_bits(bits)),
                Value::Input(index) => Place::Input(index),
                Value::Apply(operation, arguments) if last_use[node].is_some() => {
                    let register = free.pop().unwrap_or(registers);
                    registers = registers.max(register + 1);
                    steps.push((operation, arguments.map(|argument| places[argument]), register));
                    for argument in arguments {
                        if let (Place::Register(done), Some(_)) =
                            (places[argument], last_use[argument].take_if(|last| *last == node))
                        {
                            free.push(done);
                        }
                    }
                    Place::Register(register)
                }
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
        // Short enough to stay in the cache, and never over 32 MB in all.
        let run = ((1 << 22) / self.registers.max(1)).clamp(1, 256);
        let (inputs, values) = (
            &*inputs.values(Layout::Columns),
            values.reshape(len, self.outputs.len(), Layout::Columns),
        );
        REGISTERS.with_borrow_mut(|block| {
            let registers = block.reshape(run, self.registers, Layout::Columns);
            rqmc::simd::vectorize(
                #[inline(always)]
                || {
                    for first in (0..len).step_by(run) {
                        let rows = Rows {
                            inputs: &inputs[first..],
                            stride: len,
                            count: run.min(len - first),
                        };
                        for &(operation, [a, b, c], register) in &self.steps {
                            let (before, rest) = registers.split_at_mut(register * rows.count);
                            let (out, after) = rest.split_at_mut(rows.count);
                            let (a, b) = (rows.read(a, before, after), rows.read(b, before, after));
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
