use super::fault::Fault;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    /// An operator, a bracket or a separator, in its usual spelling.
    Symbol(&'static str),
    End,
}

/// Longer spellings come first. Those outside ASCII are what a formula pasted from a paper has.
#[rustfmt::skip]
const SYMBOLS: &[(&str, &str)] = &[
    ("**", "^"), ("<=", "<="), (">=", ">="), ("==", "=="), ("!=", "!="), ("<>", "!="), ("&&", "and"),
    ("||", "or"), ("!", "not"), ("+", "+"), ("-", "-"), ("*", "*"), ("/", "/"), ("%", "%"), ("^", "^"),
    ("<", "<"), (">", ">"), ("=", "="), ("(", "("), (")", ")"), ("[", "["), ("]", "]"), (",", ","),
    (";", ";"), ("−", "-"), ("–", "-"), ("×", "*"), ("·", "*"), ("÷", "/"), ("≤", "<="), ("≥", ">="),
    ("≠", "!="),
];

/// A token, and the offset of its first byte in the formula.
#[derive(Clone, Copy)]
pub(super) struct Located<'a> {
    pub(super) token: Token<'a>,
    pub(super) at: usize,
}

/// The tokens of a formula, of which the last is [`Token::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<Located<'_>>, Fault> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    loop {
        let at = text.len() - rest.len();
        let (token, len) = first_token(rest).map_err(|reason| Fault::new(at, reason))?;
        tokens.push(Located { token, at });
        if token == Token::End {
            return Ok(tokens);
        }
        rest = rest[len..].trim_start();
    }
}

/// The token that `text` begins with, and its length in bytes.
fn first_token(text: &str) -> Result<(Token<'_>, usize), String> {
    let Some(first) = text.chars().next() else {
        return Ok((Token::End, 0));
    };
    if let Some((spelling, symbol)) =
        SYMBOLS.iter().find(|(spelling, _)| text.starts_with(spelling))
    {
        Ok((Token::Symbol(symbol), spelling.len()))
    } else if first.is_ascii_digit() || first == '.' {
        let len = number_len(text);
        match text[..len].parse::<f64>() {
            Ok(number) if number.is_finite() => Ok((Token::Number(number), len)),
            _ => Err("this is not a finite number".into()),
        }
    } else if first == '`' {
        let (name, _) = text[1..].split_once('`').ok_or("this ` is never closed")?;
        Ok((Token::Name(name), name.len() + 2))
    } else if first.is_alphabetic() || first == '_' {
        let len = text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len());
        let word = &text[..len];
        let keyword =
            ["and", "or", "not"].into_iter().find(|keyword| keyword.eq_ignore_ascii_case(word));
        Ok((keyword.map_or(Token::Name(word), Token::Symbol), len))
    } else if first == ':' {
        Err("':' has no meaning in a formula; for part of a vector, write S[range(1, 26)]".into())
    } else {
        Err(format!("{first:?} has no meaning in a formula"))
    }
}

fn number_len(text: &str) -> usize {
    let run = |from: usize, also: char| {
        text[from..]
            .find(|c: char| !c.is_ascii_digit() && c != also)
            .map_or(text.len(), |len| from + len)
    };
    let end = run(0, '.');
    match text.as_bytes()[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => run(end + 1, '0'),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => run(end + 2, '0'),
        _ => end,
    }
}
