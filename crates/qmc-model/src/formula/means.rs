//! Taking the means out of the formula of a statistic.

use super::{
    fault::Fault,
    lexer::{Token, tokens},
};

/// The formula with each `mean(term)` replaced by the name `#k`, where the term is the k-th of
/// `terms`. Those that are new are added. Spaces keep the rest in its place, for messages.
pub(crate) fn split_means(text: &str, terms: &mut Vec<String>) -> Result<String, String> {
    let tokens = tokens(text).map_err(|fault| fault.show(text))?;
    let mut outer = String::new();
    // The bytes of `text` that have been copied or replaced.
    let mut copied = 0;
    // The token that began the mean that is open, and the brackets that are open within it.
    let mut open = None;
    let mut depth = 0;
    for (k, pair) in tokens.windows(2).enumerate() {
        let is_mean = matches!(pair[0].token, Token::Name(name) if name.eq_ignore_ascii_case("mean"))
            && pair[1].token == Token::Symbol("(");
        match (open, pair[0].token) {
            (None, _) if is_mean => open = Some(k),
            (Some(_), _) if is_mean => {
                let reason =
                    "a mean cannot hold another; write a variance as mean(y^2) - mean(y)^2";
                return Err(Fault::new(pair[0].at, reason).show(text));
            }
            (Some(_), Token::Symbol("(")) => depth += 1,
            (Some(_), Token::Symbol(")")) if depth > 1 => depth -= 1,
            (Some(first), Token::Symbol(")")) => {
                let term = text[tokens[first + 2].at..pair[0].at].trim();
                let number = terms.iter().position(|known| known == term).unwrap_or_else(|| {
                    terms.push(term.into());
                    terms.len() - 1
                });
                let width = text[tokens[first].at..=pair[0].at].chars().count();
                let name = format!("`#{}`", number + 1);
                outer += &format!("{}{name:width$}", &text[copied..tokens[first].at]);
                copied = pair[0].at + 1;
                open = None;
                depth = 0;
            }
            _ => (),
        }
    }
    match open {
        Some(first) => Err(Fault::new(tokens[first + 1].at, "this `(` is never closed").show(text)),
        None => Ok(outer + &text[copied..]),
    }
}

#[test]
fn each_term_is_kept_once() {
    let mut terms = Vec::new();
    let outer = split_means("mean(f(a) * (b)) / Mean( b ) - mean(b)^2", &mut terms).unwrap();
    assert_eq!(outer, "`#1`             / `#2`      - `#2`   ^2");
    assert_eq!(terms, ["f(a) * (b)", "b"]);
}
