//! Functions, sums and products.

use super::{Parsed, Parser};
use crate::{
    commas,
    formula::{fault::Fault, functions::UNARY, lexer::Token, operation::Operation},
    names::{fold, shorten},
};

fn unknown_function(name: &str) -> String {
    let unary = Vec::from_iter(UNARY.iter().map(|(names, _)| names[0])).join(", ");
    let others = "if, min, max, pow, mod, atan2, hypot, sum, prod";
    format!("there is no function {:?} (there are {others}, {unary})", shorten(name))
}

impl Parser<'_> {
    /// Reads a call of the function `name`, from just after its `(`.
    pub(super) fn call(&mut self, name: &str, at: usize) -> Parsed {
        let folded = fold(name);
        let (operation, counts) = match folded.as_str() {
            "sum" => return self.series(Operation::Add, 0.0, at),
            "prod" | "product" => return self.series(Operation::Multiply, 1.0, at),
            "if" => (Operation::If, 3..=3),
            "min" => (Operation::Least, 2..=usize::MAX),
            "max" => (Operation::Most, 2..=usize::MAX),
            "pow" => (Operation::Power, 2..=2),
            "mod" => (Operation::Modulo, 2..=2),
            "atan2" => (Operation::Angle, 2..=2),
            "hypot" => (Operation::Hypotenuse, 2..=usize::MAX),
            other => match UNARY.iter().position(|(names, _)| names.contains(&other)) {
                Some(function) => (Operation::Unary(function), 1..=1),
                None => return Err(Fault::new(at, unknown_function(name))),
            },
        };
        let start = self.place();
        let mut arguments = vec![self.expression()?];
        while self.takes(",") {
            arguments.push(self.expression()?);
        }
        // Where any number of arguments will do, only the spacing can betray a comma inside a number.
        if counts.end() > counts.start() && arguments.len() > 2 && self.graph.comma_doubt.is_none()
        {
            self.graph.comma_doubt = commas::doubt(&self.text[start..self.place()]);
        }
        self.expect(")")?;
        if !counts.contains(&arguments.len()) {
            let more = if counts.end() > counts.start() { " or more" } else { "" };
            return Err(Fault::new(
                at,
                format!(
                    "{name} has {1} arguments, and takes {0}{more}",
                    counts.start(),
                    arguments.len()
                ),
            ));
        }
        Ok(match operation {
            Operation::If | Operation::Unary(_) => self.graph.apply(operation, &arguments),
            _ => arguments[1..]
                .iter()
                .fold(arguments[0], |left, &right| self.graph.apply(operation, &[left, right])),
        })
    }

    /// The number of arguments from here on, and the place of the `)` after them.
    fn scan(&mut self, at: usize) -> Result<(usize, usize), Fault> {
        let mut depth = 0;
        let mut count = 1;
        for place in self.next..self.tokens.len() {
            match self.tokens[place].token {
                Token::Symbol("(") => depth += 1,
                Token::Symbol(")") if depth == 0 => {
                    self.spend(place - self.next)?;
                    return Ok((count, place));
                }
                Token::Symbol(")") => depth -= 1,
                Token::Symbol(",") if depth == 0 => count += 1,
                _ => (),
            }
        }
        Err(Fault::new(at, "its `(` is never closed"))
    }

    fn bound(&mut self) -> Result<i64, Fault> {
        let at = self.place();
        let node = self.expression()?;
        self.expect(",")?;
        let whole =
            self.graph.constant_of(node).filter(|bound| bound.fract() == 0.0 && bound.abs() < 1e15);
        whole
            .map(|bound| bound as i64)
            .ok_or_else(|| Fault::new(at, "this must be a whole number that depends on no input"))
    }

    /// `sum(j, first, last, term)`; `sum(j, term)` over all inputs; or `sum(term)`, with `x` for
    /// `x[j]`.
    fn series(&mut self, operation: Operation, empty: f64, at: usize) -> Parsed {
        let (count, end) = self.scan(at)?;
        let is_taken = |name| self.own.exact(name).or(self.scope.exact(name)).is_some();
        let index = match (count, self.peek(0), self.peek(1)) {
            (1, ..) if !is_taken("x") && !is_taken("j") => "j",
            (2 | 4, Token::Name(index), Token::Symbol(",")) if !is_taken(index) => {
                self.next += 2;
                index
            }
            _ => {
                return Err(Fault::new(
                    at,
                    "write (j, term) or (j, first, last, term), with a name for j that is not in use",
                ));
            }
        };
        let range =
            if count == 4 { self.bound()?..=self.bound()? } else { 1..=self.graph.dim as i64 };
        let body = self.next;
        let open = self.indices.len();
        let mut total = None;
        self.spend((range.end() - range.start()).clamp(0, 1 << 30) as usize)?;
        for j in range {
            let value = self.graph.constant(j as f64);
            self.indices.push((index, value));
            if count == 1 {
                self.indices.push(("x", self.graph.numbered_input(j as usize - 1)));
            }
            self.next = body;
            let term = self.expression()?;
            self.expect(")")?;
            self.indices.truncate(open);
            total = Some(total.map_or(term, |total| self.graph.apply(operation, &[total, term])));
        }
        self.next = end + 1;
        Ok(total.unwrap_or_else(|| self.graph.constant(empty)))
    }
}
