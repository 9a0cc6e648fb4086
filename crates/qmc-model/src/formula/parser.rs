//! From the text of a formula to its syntax tree.

use super::{
    fault::Fault,
    functions::Function,
    lexer::{Located, Token, tokens},
    operation::Operation,
    syntax::{Call, Expression, Formula, Kind, Link, Operator},
};
use crate::commas;

const MOST_BYTES: usize = 1 << 20;
/// This bounds the depth of the tree too, and so the stack of whatever walks it.
const MOST_DEPTH: usize = 256;

/// How tightly an operator binds, from the loosest on. Signs and powers bind more tightly still.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Or,
    And,
    Comparison,
    Sum,
    Product,
}

const OPERATORS: &[(&str, Operator, Precedence)] = &[
    ("or", Operator::Logic(Operation::Most), Precedence::Or),
    ("and", Operator::Logic(Operation::Least), Precedence::And),
    ("<", Operator::Comparison(Operation::Less), Precedence::Comparison),
    ("<=", Operator::Comparison(Operation::AtMost), Precedence::Comparison),
    (">", Operator::Mirrored(Operation::Less), Precedence::Comparison),
    (">=", Operator::Mirrored(Operation::AtMost), Precedence::Comparison),
    ("==", Operator::Comparison(Operation::Equal), Precedence::Comparison),
    ("!=", Operator::Comparison(Operation::Unequal), Precedence::Comparison),
    ("+", Operator::Arithmetic(Operation::Add), Precedence::Sum),
    ("-", Operator::Arithmetic(Operation::Subtract), Precedence::Sum),
    ("*", Operator::Arithmetic(Operation::Multiply), Precedence::Product),
    ("/", Operator::Arithmetic(Operation::Divide), Precedence::Product),
    ("%", Operator::Arithmetic(Operation::Modulo), Precedence::Product),
];

/// A chain whose last operator, at the offset `at`, still waits for its operand.
struct OpenChain<'a> {
    precedence: Precedence,
    first: Expression<'a>,
    links: Vec<Link<'a>>,
    operator: Operator,
    at: usize,
}

impl<'a> OpenChain<'a> {
    fn add(&mut self, operand: Expression<'a>) {
        self.links.push(Link { operator: self.operator, at: self.at, operand });
    }

    fn close(mut self, operand: Expression<'a>) -> Expression<'a> {
        self.add(operand);
        Expression { at: self.first.at, kind: Kind::Chain(Box::new(self.first), self.links) }
    }
}

pub(super) fn parse(text: &str) -> Result<Formula<'_>, Fault> {
    if text.len() > MOST_BYTES {
        let reason =
            format!("a formula can have at most {MOST_BYTES} bytes, and this has {}", text.len());
        return Err(Fault::new(0, reason));
    }
    Parser { text, tokens: tokens(text)?, next: 0, depth: 0 }.formula()
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Located<'a>>,
    next: usize,
    depth: usize,
}

type Parsed<'a> = Result<Expression<'a>, Fault>;

impl<'a> Parser<'a> {
    fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens.get(self.next + ahead).map_or(Token::End, |located| located.token)
    }

    fn place(&self) -> usize {
        self.tokens[self.next].at
    }

    /// Moves past the next token if it is one of these symbols, and returns that symbol's meaning.
    fn take<T: Copy>(&mut self, choices: &[(&'static str, T)]) -> Option<T> {
        let (_, meaning) =
            choices.iter().find(|(symbol, _)| self.peek(0) == Token::Symbol(symbol))?;
        self.next += 1;
        Some(*meaning)
    }

    fn takes(&mut self, symbol: &'static str) -> bool {
        self.take(&[(symbol, ())]).is_some()
    }

    fn expect(&mut self, symbol: &'static str) -> Result<(), Fault> {
        if self.takes(symbol) { Ok(()) } else { Err(self.unexpected(&format!("`{symbol}`"))) }
    }

    fn unexpected(&self, wanted: &str) -> Fault {
        let hint = match self.peek(0) {
            Token::Symbol("," | ";") => "; decimals take a point, and arguments a comma",
            Token::Symbol("=") => "; to compare, write ==",
            Token::Name(_) | Token::Number(_) | Token::Symbol("(") => "; to multiply, write *",
            _ => "",
        };
        Fault::new(self.place(), format!("expected {wanted}{hint}"))
    }

    fn formula(mut self) -> Result<Formula<'a>, Fault> {
        let mut bindings = Vec::new();
        while let (Token::Name(name), Token::Symbol("=")) = (self.peek(0), self.peek(1)) {
            self.next += 2;
            bindings.push((name, self.expression()?));
            if !self.takes(";") {
                return Err(self.unexpected(
                    "`;`, and then a formula that uses this name (to compare, write ==)",
                ));
            }
        }
        let result = self.expression()?;
        if self.peek(0) != Token::End {
            return Err(self.unexpected("an operator or the end"));
        }
        Ok(Formula { bindings, result, size: self.tokens.len() })
    }

    fn nested(&mut self, inner: fn(&mut Self) -> Parsed<'a>) -> Parsed<'a> {
        if self.depth == MOST_DEPTH {
            let reason = format!("a formula can nest at most {MOST_DEPTH} deep");
            return Err(Fault::new(self.place(), reason));
        }
        self.depth += 1;
        let expression = inner(self);
        self.depth -= 1;
        expression
    }

    fn expression(&mut self) -> Parsed<'a> {
        self.nested(|parser| parser.chains(Precedence::Or))
    }

    /// Reads operands, and the operators between them that bind at least as tightly as `loosest`.
    ///
    /// The open chains are kept in a list. A call for each precedence would take twice the stack, and
    /// the deepest formulas would overflow that of a thread in a build with no optimization.
    fn chains(&mut self, loosest: Precedence) -> Parsed<'a> {
        let mut open: Vec<OpenChain<'a>> = Vec::new();
        loop {
            let may_negate = open.last().is_none_or(|chain| chain.precedence <= Precedence::And);
            let is_negated = may_negate && self.peek(0) == Token::Symbol("not");
            let operand = if is_negated { self.negation() } else { self.signed() };
            if let Some(whole) = self.attach(operand?, &mut open, loosest) {
                return Ok(whole);
            }
        }
    }

    /// Adds an operand and the operator after it to the `open` chains, of which the last binds most
    /// tightly. If no operator follows, it closes them all and returns the result.
    fn attach(
        &mut self,
        mut operand: Expression<'a>,
        open: &mut Vec<OpenChain<'a>>,
        loosest: Precedence,
    ) -> Option<Expression<'a>> {
        let at = self.place();
        let next = OPERATORS.iter().find(|(symbol, ..)| self.peek(0) == Token::Symbol(symbol));
        let Some(&(_, operator, precedence)) = next.filter(|(.., found)| *found >= loosest) else {
            return Some(open.drain(..).rev().fold(operand, |inner, chain| chain.close(inner)));
        };
        self.next += 1;
        while let Some(tighter) = open.pop_if(|chain| chain.precedence > precedence) {
            operand = tighter.close(operand);
        }
        match open.last_mut() {
            Some(chain) if chain.precedence == precedence => {
                chain.add(operand);
                chain.operator = operator;
                chain.at = at;
            }
            _ => {
                open.push(OpenChain { precedence, first: operand, links: Vec::new(), operator, at })
            }
        }
        None
    }

    /// `not` takes all up to the next `and` or `or`.
    fn negation(&mut self) -> Parsed<'a> {
        let at = self.place();
        self.expect("not")?;
        let operand = self.nested(|parser| parser.chains(Precedence::Comparison))?;
        Ok(Expression { at, kind: Kind::Not(Box::new(operand)) })
    }

    /// A power binds more tightly than a sign on its left. It groups from the right, since its
    /// exponent takes any further power.
    fn signed(&mut self) -> Parsed<'a> {
        let at = self.place();
        if let Some(sign) = self.take(&[("-", -1.0), ("+", 1.0)]) {
            let operand = self.nested(Self::signed)?;
            return Ok(Expression { at, kind: Kind::Signed(sign, Box::new(operand)) });
        }
        let base = self.indexed()?;
        self.power(base)
    }

    fn power(&mut self, base: Expression<'a>) -> Parsed<'a> {
        let at = self.place();
        if !self.takes("^") {
            return Ok(base);
        }
        let operator = Operator::Arithmetic(Operation::Power);
        let link = Link { operator, at, operand: self.nested(Self::signed)? };
        Ok(Expression { at: base.at, kind: Kind::Chain(Box::new(base), vec![link]) })
    }

    fn indexed(&mut self) -> Parsed<'a> {
        let at = self.place();
        let atom = self.atom()?;
        if !self.takes("[") {
            return Ok(atom);
        }
        let index = Box::new(self.expression()?);
        self.expect("]")?;
        Ok(Expression { at, kind: Kind::Index { vector: Box::new(atom), index } })
    }

    fn atom(&mut self) -> Parsed<'a> {
        let Located { token, at } = self.tokens[self.next];
        if !matches!(token, Token::Number(_) | Token::Name(_) | Token::Symbol("(" | "[")) {
            return Err(Fault::new(at, "expected a number, a name or `(`"));
        }
        self.next += 1;
        let kind = match token {
            Token::Number(number) => Kind::Number(number),
            Token::Name(name) if self.takes("(") => self.call(name, Function::named(name), ")")?,
            Token::Name(name) => Kind::Name(name),
            Token::Symbol("[") => self.call("a list", Some(Function::List), "]")?,
            _ => {
                let inner = self.expression()?;
                self.expect(")")?;
                inner.kind
            }
        };
        Ok(Expression { at, kind })
    }

    /// Reads arguments from just after their opening bracket.
    fn call(
        &mut self,
        name: &'a str,
        function: Option<Function>,
        closing: &'static str,
    ) -> Result<Kind<'a>, Fault> {
        let start = self.place();
        let mut arguments = vec![self.expression()?];
        while self.takes(",") {
            arguments.push(self.expression()?);
        }
        // Where any number of arguments will do, only the spacing can betray a comma inside a number.
        let is_open_ended = function.is_some_and(|known| *known.counts().end() == usize::MAX);
        let mut comma_doubt = None;
        if is_open_ended && arguments.len() > 2 {
            comma_doubt = commas::doubt(&self.text[start..self.place()]);
        }
        self.expect(closing)?;
        Ok(Kind::Call(Box::new(Call { name, function, arguments, comma_doubt })))
    }
}
