//! The syntax tree of a formula. It records what was written, and knows nothing of what names mean.

use super::{functions::Function, operation::Operation};

/// `name = value;` any number of times, and then the result.
pub(super) struct Formula<'a> {
    pub(super) bindings: Vec<(&'a str, Expression<'a>)>,
    pub(super) result: Expression<'a>,
    /// The number of its tokens, which bounds the size of the tree.
    pub(super) size: usize,
}

pub(super) struct Expression<'a> {
    /// The offset of its first byte in the formula.
    pub(super) at: usize,
    pub(super) kind: Kind<'a>,
}

pub(super) enum Kind<'a> {
    Number(f64),
    Name(&'a str),
    /// 1 or -1, and what it multiplies.
    Signed(f64, Box<Expression<'a>>),
    Not(Box<Expression<'a>>),
    /// Operators of one precedence, applied from the left. The list is flat, so that a long sum does
    /// not make a deep tree.
    Chain(Box<Expression<'a>>, Vec<Link<'a>>),
    Call(Box<Call<'a>>),
    Index {
        vector: Box<Expression<'a>>,
        index: Box<Expression<'a>>,
    },
}

/// An operator in a chain, and the operand on its right.
pub(super) struct Link<'a> {
    pub(super) operator: Operator,
    /// The offset of the operator.
    pub(super) at: usize,
    pub(super) operand: Expression<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum Operator {
    Arithmetic(Operation),
    /// `and` is the least of two truth values, and `or` the most.
    Logic(Operation),
    Comparison(Operation),
    /// A comparison whose sides change places, since `a > b` is computed as `b < a`.
    Mirrored(Operation),
}

/// A function and its arguments. A list in square brackets is one too.
pub(super) struct Call<'a> {
    /// The name as it was written.
    pub(super) name: &'a str,
    /// `None` if there is no such function.
    pub(super) function: Option<Function>,
    /// There is at least one.
    pub(super) arguments: Vec<Expression<'a>>,
    /// Any doubt about whether one of the commas lies inside a number.
    pub(super) comma_doubt: Option<String>,
}

impl<'a> Expression<'a> {
    /// The name, if the expression is nothing more.
    pub(super) fn name(&self) -> Option<&'a str> {
        if let Kind::Name(name) = self.kind { Some(name) } else { None }
    }

    /// The expressions directly inside it.
    pub(super) fn parts(&self) -> Vec<&Self> {
        match &self.kind {
            Kind::Number(_) | Kind::Name(_) => Vec::new(),
            Kind::Signed(_, operand) | Kind::Not(operand) => vec![operand],
            Kind::Chain(first, links) => {
                [&**first].into_iter().chain(links.iter().map(|link| &link.operand)).collect()
            }
            Kind::Call(call) => call.arguments.iter().collect(),
            Kind::Index { vector, index } => vec![vector, index],
        }
    }

    /// Each name in it but those of functions, as often as it is written.
    pub(super) fn names(&self) -> Vec<&'a str> {
        let mut names = Vec::new();
        let mut waiting = vec![self];
        while let Some(expression) = waiting.pop() {
            names.extend(expression.name());
            waiting.extend(expression.parts());
        }
        names
    }
}
