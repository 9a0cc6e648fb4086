use super::Fault;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    /// In its usual spelling.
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

/// Each with the place of its first byte. The last is [`Token::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, usize)>, Fault> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let at = text.len() - rest.len();
        let (token, len) = if let Some(&(spelling, symbol)) =
            SYMBOLS.iter().find(|(spelling, _)| rest.starts_with(spelling))
        {
            (Token::Symbol(symbol), spelling.len())
        } else if first.is_ascii_digit() || first == '.' {
            let digits = &rest[..number_len(rest)];
            let number = digits.parse().ok().filter(|number: &f64| number.is_finite());
            (
                Token::Number(number.ok_or_else(|| Fault::new(at, "this is not a finite number"))?),
                digits.len(),
            )
        } else if first == '`' {
            let (name, _) = rest[1..]
                .split_once('`')
                .ok_or_else(|| Fault::new(at, "this ` is never closed"))?;
            (Token::Name(name), name.len() + 2)
        } else if first.is_alphabetic() || first == '_' {
            let word = &rest
                [..rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len())];
            let keyword =
                ["and", "or", "not"].into_iter().find(|keyword| keyword.eq_ignore_ascii_case(word));
            (keyword.map_or(Token::Name(word), Token::Symbol), word.len())
        } else {
            return Err(Fault::new(at, format!("{first:?} has no meaning in a formula")));
        };
        tokens.push((token, at));
        rest = rest[len..].trim_start();
    }
    tokens.push((Token::End, text.len()));
    Ok(tokens)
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
