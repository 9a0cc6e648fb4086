//! From tokens straight to the graph. A sum is unrolled by reading its body once for each index.

mod calls;

use super::{
    fault::Fault,
    graph::{Graph, Node},
    lexer::{Located, Token},
    operation::Operation,
    scope::Scope,
};
use crate::names::fold;

const MOST_DEPTH: usize = 256;
const MOST_WORK: usize = 1 << 22;

pub(super) struct Parser<'a> {
    text: &'a str,
    tokens: &'a [Located<'a>],
    next: usize,
    depth: usize,
    graph: &'a mut Graph,
    scope: &'a Scope,
    /// The formula's own names.
    own: Scope,
    /// The indices of the sums that are open, innermost last.
    indices: Vec<(&'a str, Node)>,
}

type Parsed = Result<Node, Fault>;

impl<'a> Parser<'a> {
    pub(super) fn new(
        text: &'a str,
        tokens: &'a [Located<'a>],
        graph: &'a mut Graph,
        scope: &'a Scope,
    ) -> Self {
        Self {
            text,
            tokens,
            next: 0,
            depth: 0,
            graph,
            scope,
            own: Scope::default(),
            indices: Vec::new(),
        }
    }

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

    /// `name = value;` any number of times, and then the result.
    pub(super) fn formula(mut self) -> Parsed {
        while let (Token::Name(name), Token::Symbol("=")) = (self.peek(0), self.peek(1)) {
            self.next += 2;
            let value = self.expression()?;
            if !self.takes(";") {
                return Err(self.unexpected(
                    "`;`, and then a formula that uses this name (to compare, write ==)",
                ));
            }
            self.own.define(name, self.graph.check(value)?);
        }
        let result = self.expression()?;
        if self.peek(0) != Token::End {
            return Err(self.unexpected("an operator or the end"));
        }
        self.graph.check(result)
    }

    fn nested(&mut self, inner: fn(&mut Self) -> Parsed) -> Parsed {
        if self.depth == MOST_DEPTH {
            return Err(Fault::new(
                self.place(),
                format!("a formula can nest at most {MOST_DEPTH} deep"),
            ));
        }
        self.depth += 1;
        let node = inner(self)?;
        self.depth -= 1;
        Ok(node)
    }

    fn expression(&mut self) -> Parsed {
        self.nested(|parser| {
            parser.logic("or", Operation::Most, |parser| {
                parser.logic("and", Operation::Least, Self::negation)
            })
        })
    }

    fn logic(
        &mut self,
        word: &'static str,
        operation: Operation,
        operand: fn(&mut Self) -> Parsed,
    ) -> Parsed {
        let mut left = operand(self)?;
        while self.takes(word) {
            let truths =
                [left, operand(self)?].map(|node| self.against_zero(Operation::Unequal, node));
            left = self.graph.apply(operation, &truths);
        }
        Ok(left)
    }

    fn against_zero(&mut self, operation: Operation, node: Node) -> Node {
        let zero = self.graph.constant(0.0);
        self.graph.apply(operation, &[node, zero])
    }

    fn negation(&mut self) -> Parsed {
        if !self.takes("not") {
            return self.comparison();
        }
        let operand = self.nested(Self::negation)?;
        Ok(self.against_zero(Operation::Equal, operand))
    }

    /// `a < b < c` means that both hold.
    fn comparison(&mut self) -> Parsed {
        use Operation::{AtMost, Equal, Less, Unequal};
        // Each has the side that is its first argument, since `a > b` is computed as `b < a`.
        let relations = [
            ("<", (Less, 0)),
            ("<=", (AtMost, 0)),
            (">", (Less, 1)),
            (">=", (AtMost, 1)),
            ("==", (Equal, 0)),
            ("!=", (Unequal, 0)),
        ];
        let mut sides = [self.terms()?; 2];
        let mut all = None;
        while let Some((relation, first)) = self.take(&relations) {
            sides = [sides[1], self.terms()?];
            let holds = self.graph.apply(relation, &[sides[first], sides[1 - first]]);
            all = Some(all.map_or(holds, |all| self.graph.apply(Operation::Least, &[all, holds])));
        }
        Ok(all.unwrap_or(sides[0]))
    }

    fn terms(&mut self) -> Parsed {
        use Operation::{Add, Divide, Modulo, Multiply, Subtract};
        self.chain(&[("+", Add), ("-", Subtract)], |parser| {
            parser.chain(&[("*", Multiply), ("/", Divide), ("%", Modulo)], Self::signed)
        })
    }

    fn chain(
        &mut self,
        operators: &[(&'static str, Operation)],
        operand: fn(&mut Self) -> Parsed,
    ) -> Parsed {
        let mut left = operand(self)?;
        while let Some(operation) = self.take(operators) {
            let right = operand(self)?;
            left = self.graph.apply(operation, &[left, right]);
        }
        Ok(left)
    }

    /// A power binds more tightly than a sign on its left, and groups from the right.
    fn signed(&mut self) -> Parsed {
        if let Some(sign) = self.take(&[("-", -1.0), ("+", 1.0)]) {
            let factors = [self.graph.constant(sign), self.nested(Self::signed)?];
            return Ok(self.graph.apply(Operation::Multiply, &factors));
        }
        let base = self.atom()?;
        if !self.takes("^") {
            return Ok(base);
        }
        let exponent = self.nested(Self::signed)?;
        Ok(self.graph.apply(Operation::Power, &[base, exponent]))
    }

    /// Counts tokens that are read, and stops a formula whose sums would unroll without end.
    fn spend(&mut self, work: usize) -> Result<(), Fault> {
        self.graph.work += work;
        if self.graph.work > MOST_WORK || self.graph.values.len() > MOST_WORK / 2 {
            return Err(Fault::new(
                self.place(),
                "with its sums written out, this would have millions of terms",
            ));
        }
        Ok(())
    }

    fn atom(&mut self) -> Parsed {
        self.spend(1)?;
        let Located { token, at } = self.tokens[self.next];
        if !matches!(token, Token::Number(_) | Token::Name(_) | Token::Symbol("(")) {
            return Err(Fault::new(at, "expected a number, a name or `(`"));
        }
        self.next += 1;
        match token {
            Token::Number(number) => Ok(self.graph.constant(number)),
            Token::Name(name) if self.takes("(") => self.call(name, at),
            Token::Name("x" | "X") if self.takes("[") => {
                let index = self.expression()?;
                self.expect("]")?;
                Ok(self.coordinate(index, at))
            }
            Token::Name(name) => self.look_up(name).map_err(|reason| Fault::new(at, reason)),
            _ => {
                let inner = self.expression()?;
                self.expect(")")?;
                Ok(inner)
            }
        }
    }

    fn coordinate(&mut self, index: Node, at: usize) -> Node {
        let dim = self.graph.dim;
        match self.graph.constant_of(index) {
            Some(j) if j.fract() == 0.0 && (1.0..=dim as f64).contains(&j) => {
                self.graph.numbered_input(j as usize - 1)
            }
            Some(j) => self
                .graph
                .faulty(Fault::new(at, format!("there is no x[{j}]: they run from 1 to {dim}"))),
            None => self.graph.faulty(Fault::new(at, "an index cannot depend on the inputs")),
        }
    }

    /// Exact spellings come first, so that `e` stays the constant beside an input named `E`.
    fn look_up(&mut self, name: &str) -> Result<Node, String> {
        let index =
            self.indices.iter().rev().find(|(index, _)| *index == name).map(|(_, node)| *node);
        if let Some(node) = index.or(self.own.exact(name)).or(self.scope.exact(name)) {
            return Ok(node);
        }
        let constant = |name: &str| match name {
            "pi" | "π" => Some(std::f64::consts::PI),
            "e" => Some(std::f64::consts::E),
            "inf" | "infinity" => Some(f64::INFINITY),
            "dim" => Some(self.graph.dim as f64),
            _ => None,
        };
        if constant(name).is_none()
            && let Some(node) = self.own.similar(name)?.or(self.scope.similar(name)?)
        {
            return Ok(node);
        }
        // A lone E is more likely an input that was left out.
        let number = constant(&fold(name))
            .filter(|_| name != "E")
            .ok_or_else(|| self.scope.unknown(name))?;
        Ok(self.graph.constant(number))
    }
}
