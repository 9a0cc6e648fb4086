//! The values of formulas. Each is kept once, after those that it needs, and constants are folded.

use std::collections::{BTreeSet, HashMap};

use super::{
    fault::Fault,
    functions::{EXP, LN, SQRT},
    operation::{Argument, Operation},
};

/// These bound the time and the memory that compiling takes, to a few seconds and some hundred MB.
const MOST_WORK: usize = 1 << 22;
const MOST_VALUES: usize = 1 << 21;

/// A position in [`Graph::values`].
pub(crate) type Node = usize;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Value {
    /// The bits of a number.
    Constant(u64),
    Input(usize),
    /// An operation and its arguments. If it takes fewer than three, the last is repeated.
    Apply(Operation, [Node; 3]),
    /// One of the faults, which counts only if the formula comes to depend on it.
    Faulty(usize),
}

pub(super) struct Graph {
    pub(super) dim: usize,
    pub(super) values: Vec<Value>,
    known: HashMap<Value, Node>,
    /// The logarithm of each value that is a product of fractional powers.
    logs: HashMap<Node, Node>,
    faults: Vec<Fault>,
    /// The number of operands so far, with each term of a sum and each entry of a vector counted.
    work: usize,
    /// The inputs that were taken by their number, as in `x[j]`.
    pub(super) numbered: BTreeSet<usize>,
    /// The first doubt about the commas between the arguments of a function.
    pub(super) comma_doubt: Option<String>,
}

impl Graph {
    pub(super) fn new(dim: usize) -> Self {
        Self {
            dim,
            values: Vec::new(),
            known: HashMap::new(),
            logs: HashMap::new(),
            faults: Vec::new(),
            work: 0,
            numbered: BTreeSet::new(),
            comma_doubt: None,
        }
    }

    /// Counts some work for the place `at`, and stops a formula that would unroll without end.
    pub(super) fn spend(&mut self, work: usize, at: usize) -> Result<(), Fault> {
        self.work = self.work.saturating_add(work);
        if self.work > MOST_WORK || self.values.len() > MOST_VALUES {
            let reason = "with its sums, vectors and recurrences written out, this would have \
                          millions of terms";
            return Err(Fault::new(at, reason));
        }
        Ok(())
    }

    fn add(&mut self, value: Value) -> Node {
        *self.known.entry(value).or_insert_with(|| {
            self.values.push(value);
            self.values.len() - 1
        })
    }

    pub(super) fn constant(&mut self, number: f64) -> Node {
        self.add(Value::Constant(number.to_bits()))
    }

    pub(super) fn input(&mut self, index: usize) -> Node {
        self.add(Value::Input(index))
    }

    /// An input that a formula takes by its number, and not by its name.
    pub(super) fn numbered_input(&mut self, index: usize) -> Node {
        self.numbered.insert(index);
        self.input(index)
    }

    /// Defers a fault until a result depends on it, so that `if(j > 1, x[j - 1], 0)` is sound.
    pub(super) fn faulty(&mut self, fault: Fault) -> Node {
        self.faults.push(fault);
        self.add(Value::Faulty(self.faults.len() - 1))
    }

    /// Raises the deferred fault that this node depends on, if there is one.
    pub(super) fn check(&self, node: Node) -> Result<(), Fault> {
        if let Value::Faulty(k) = self.values[node] { Err(self.faults[k].clone()) } else { Ok(()) }
    }

    pub(super) fn constant_of(&self, node: Node) -> Option<f64> {
        if let Value::Constant(bits) = self.values[node] {
            Some(f64::from_bits(bits))
        } else {
            None
        }
    }

    pub(super) fn apply(&mut self, operation: Operation, given: &[Node]) -> Node {
        let nodes = [0, 1, 2].map(|k| given[k.min(given.len() - 1)]);
        let numbers = nodes.map(|node| self.constant_of(node));
        if let (Operation::If, Some(test)) = (operation, numbers[0].filter(|test| !test.is_nan())) {
            return if test != 0.0 { nodes[1] } else { nodes[2] };
        }
        if let Some(faulty) =
            nodes.into_iter().find(|&node| matches!(self.values[node], Value::Faulty(_)))
        {
            return faulty;
        }
        match (operation, numbers) {
            (_, [Some(a), Some(b), Some(c)]) if operation != Operation::Power => {
                let mut result = [0.0];
                operation.apply([a, b, c].map(Argument::Number), &mut result);
                self.constant(result[0])
            }
            (Operation::Power, [Some(base), Some(exponent), _]) => {
                self.constant(libm::pow(base, exponent))
            }
            (Operation::Power, [_, Some(0.5), _]) => {
                self.apply(Operation::Unary(SQRT), &nodes[..1])
            }
            (Operation::Power, [_, Some(whole @ -64.0..=64.0), _])
                if whole != 0.0 && whole.fract() == 0.0 =>
            {
                let power = self.whole_power(nodes[0], whole.abs() as u32);
                let one = self.constant(1.0);
                if whole > 0.0 { power } else { self.apply(Operation::Divide, &[one, power]) }
            }
            (Operation::Power, [_, Some(exponent), _]) if exponent.fract().abs() > 0.0 => {
                let log = self.apply(Operation::Unary(LN), &nodes[..1]);
                let log = self.apply(Operation::Multiply, &[log, nodes[1]]);
                self.exponential(log)
            }
            (Operation::Multiply | Operation::Divide, _) if self.logs.contains_key(&nodes[1]) => {
                self.join_powers(operation, nodes[0], nodes[1])
            }
            _ => self.add(Value::Apply(operation, nodes)),
        }
    }

    fn exponential(&mut self, log: Node) -> Node {
        let power = self.apply(Operation::Unary(EXP), &[log]);
        self.logs.insert(power, log);
        power
    }

    /// Multiplies or divides by a `power`. If the other operand is a power too, or a multiple of one,
    /// then their logarithms are added, and one exponential serves both.
    fn join_powers(&mut self, operation: Operation, other: Node, power: Node) -> Node {
        let (factor, earlier) = match self.values[other] {
            Value::Apply(Operation::Multiply, [factor, earlier, _]) => (Some(factor), earlier),
            _ => (None, other),
        };
        let Some(&earlier_log) = self.logs.get(&earlier) else {
            return self.add(Value::Apply(operation, [other, power, power]));
        };
        let join =
            if operation == Operation::Multiply { Operation::Add } else { Operation::Subtract };
        let log = self.apply(join, &[earlier_log, self.logs[&power]]);
        let joined = self.exponential(log);
        match factor {
            Some(factor) => self.add(Value::Apply(Operation::Multiply, [factor, joined, joined])),
            None => joined,
        }
    }

    /// Exponentiation by squaring, from the highest bit of the exponent down.
    fn whole_power(&mut self, base: Node, exponent: u32) -> Node {
        let mut power = base;
        for bit in (0..exponent.ilog2()).rev() {
            power = self.apply(Operation::Multiply, &[power, power]);
            if exponent >> bit & 1 == 1 {
                power = self.apply(Operation::Multiply, &[power, base]);
            }
        }
        power
    }
}
