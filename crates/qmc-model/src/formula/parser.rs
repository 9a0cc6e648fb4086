//! From the text of a formula to its syntax tree, by recursive descent.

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

type Operators = &'static [(&'static str, Operator)];

const OR: Operators = &[("or", Operator::Logic(Operation::Most))];
const AND: Operators = &[("and", Operator::Logic(Operation::Least))];
const COMPARISONS: Operators = &[
    ("<", Operator::Comparison(Operation::Less)),
    ("<=", Operator::Comparison(Operation::AtMost)),
    (">", Operator::Mirrored(Operation::Less)),
    (">=", Operator::Mirrored(Operation::AtMost)),
    ("==", Operator::Comparison(Operation::Equal)),
    ("!=", Operator::Comparison(Operation::Unequal)),
];
const TERMS: Operators = &[
    ("+", Operator::Arithmetic(Operation::Add)),
    ("-", Operator::Arithmetic(Operation::Subtract)),
];
const FACTORS: Operators = &[
    ("*", Operator::Arithmetic(Operation::Multiply)),
    ("/", Operator::Arithmetic(Operation::Divide)),
    ("%", Operator::Arithmetic(Operation::Modulo)),
];
const POWER: Operators = &[("^", Operator::Arithmetic(Operation::Power))];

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
        self.nested(|parser| parser.chain(OR, |parser| parser.chain(AND, Self::negation)))
    }

    fn negation(&mut self) -> Parsed<'a> {
        let at = self.place();
        if !self.takes("not") {
            return self.chain(COMPARISONS, Self::terms);
        }
        Ok(Expression { at, kind: Kind::Not(Box::new(self.nested(Self::negation)?)) })
    }

    fn terms(&mut self) -> Parsed<'a> {
        self.chain(TERMS, |parser| parser.chain(FACTORS, Self::signed))
    }

    fn chain(&mut self, operators: Operators, operand: fn(&mut Self) -> Parsed<'a>) -> Parsed<'a> {
        let first = operand(self)?;
        self.links(first, operators, operand)
    }

    /// What follows the `first` operand of a chain. With no operator, that operand stands alone.
    fn links(
        &mut self,
        first: Expression<'a>,
        operators: Operators,
        operand: fn(&mut Self) -> Parsed<'a>,
    ) -> Parsed<'a> {
        let mut links = Vec::new();
        loop {
            let at = self.place();
            let Some(operator) = self.take(operators) else { break };
            links.push(Link { operator, at, operand: operand(self)? });
        }
        if links.is_empty() {
            return Ok(first);
        }
        Ok(Expression { at: first.at, kind: Kind::Chain(Box::new(first), links) })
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
        self.links(base, POWER, |parser| parser.nested(Self::signed))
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
