//! Text with placeholders such as `{{radius}}`. It is kept as bytes, so any code page passes through.

use std::ops::Range;

use rqmc::model::text::shorten;

enum Piece {
    Text(Vec<u8>),
    /// The number of a parameter.
    Value(usize),
    /// The numbers of the entries of a vector, and what stands between them.
    Vector(Range<usize>, &'static str),
}

pub(super) struct Template(Vec<Piece>);

#[derive(Debug, PartialEq)]
pub(super) struct Mistake {
    /// It counts from 1.
    pub(super) line: usize,
    pub(super) reason: String,
}

/// The placeholder for the folder of the model file.
const MODEL_FOLDER: &str = "model_folder";
/// The search for the end of a placeholder stops here, which keeps the reading linear in time.
const LONGEST_NAME: usize = 1000;
/// A message lists this many names at most.
const MOST_SHOWN: usize = 24;

/// As in a formula, `_` may stand for a space or a hyphen. Letter case counts.
fn position(name: &str, names: &[String]) -> Option<usize> {
    let plain = |name: &str| name.replace([' ', '-'], "_");
    names
        .iter()
        .position(|own| own == name)
        .or_else(|| names.iter().position(|own| plain(own) == plain(name)))
}

/// For the placeholder of a whole vector, the numbers of its entries and the text between them. That is
/// a space, unless the name ends in a comma.
fn vector(placeholder: &str, names: &[String]) -> Option<(Range<usize>, &'static str)> {
    let (name, separator) =
        placeholder.strip_suffix(',').map_or((placeholder, " "), |name| (name.trim_end(), ","));
    let first = position(&format!("{name}[1]"), names)?;
    let own = names[first].strip_suffix("[1]")?;
    let is_next = |(name, number): &(&String, usize)| **name == format!("{own}[{number}]");
    Some((first..first + names[first..].iter().zip(1..).take_while(is_next).count(), separator))
}

impl Template {
    pub(super) fn new(text: &[u8], names: &[String], model_folder: &[u8]) -> Result<Self, Mistake> {
        let mut pieces = Vec::new();
        let mut literal = Vec::new();
        let mut at = 0;
        while let Some(open) = memchr::memmem::find(&text[at..], b"{{").map(|found| at + found) {
            literal.extend_from_slice(&text[at..open]);
            let rest = &text[open + 2..];
            let len =
                rest.iter().take(LONGEST_NAME).take_while(|byte| !b"{}\n".contains(byte)).count();
            let is_closed = rest[len..].starts_with(b"}}");
            let name = String::from_utf8_lossy(&rest[..len]);
            let name = name.trim();
            let fault = |reason: String| Mistake {
                line: 1 + memchr::memchr_iter(b'\n', &text[..open]).count(),
                reason,
            };
            at = open + len + "{{}}".len();
            match (position(name, names), is_closed) {
                (Some(number), true) => {
                    pieces
                        .extend([Piece::Text(std::mem::take(&mut literal)), Piece::Value(number)]);
                }
                (Some(_), false) => {
                    return Err(fault(format!("the placeholder {name:?} must end with }}}}")));
                }
                (None, true) if name == MODEL_FOLDER => literal.extend_from_slice(model_folder),
                (None, true) if name.is_empty() => literal.extend_from_slice(b"{{"),
                (None, true) if name.starts_with(|c: char| c.is_alphabetic() || c == '_') => {
                    if let Some((entries, separator)) = vector(name, names) {
                        pieces.push(Piece::Text(std::mem::take(&mut literal)));
                        pieces.push(Piece::Vector(entries, separator));
                        continue;
                    }
                    let shown =
                        Vec::from_iter(names.iter().take(MOST_SHOWN).map(|name| shorten(name)))
                            .join(", ");
                    return Err(fault(format!(
                        "the placeholder {:?} is no input or value; there are {shown}. For two plain \
                         braces, write {{{{}}}}",
                        shorten(name)
                    )));
                }
                // Braces of the simulator's own, as in {{1, 2}} or the first of {{{radius}}}.
                (None, _) => {
                    literal.push(b'{');
                    at = open + 1;
                }
            }
        }
        literal.extend_from_slice(&text[at..]);
        pieces.push(Piece::Text(literal));
        Ok(Self(pieces))
    }

    pub(super) fn has_values(&self) -> bool {
        self.0.len() > 1
    }

    pub(super) fn fill(&self, values: &[String]) -> Vec<u8> {
        let mut filled = Vec::new();
        for piece in &self.0 {
            match piece {
                Piece::Text(text) => filled.extend_from_slice(text),
                Piece::Value(number) => filled.extend_from_slice(values[*number].as_bytes()),
                Piece::Vector(entries, separator) => {
                    filled.extend_from_slice(values[entries.clone()].join(separator).as_bytes());
                }
            }
        }
        filled
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::Template;

    fn fill(text: &str) -> Result<String, String> {
        let template = Template::new(text.as_bytes(), &["R".into(), "pipe radius".into()], b"/m")
            .map_err(|mistake| format!("line {}: {}", mistake.line, mistake.reason))?;
        Ok(String::from_utf8(template.fill(&["1".into(), "2.5".into()])).unwrap())
    }

    #[test]
    fn placeholders_are_filled_and_other_braces_stay() {
        assert_eq!(fill("{{R}} {{ pipe_radius }}\r\n{{{R}}}").unwrap(), "1 2.5\r\n{1}");
        assert_eq!(
            fill("{{1, 2}, {3}} {{}}R}} {{model_folder}}/a {{").unwrap(),
            "{{1, 2}, {3}} {{R}} /m/a {{"
        );
        assert!(
            fill("\n{{r}}").unwrap_err().starts_with("line 2: the placeholder \"r\" is no input")
        );
        assert!(fill("{{R} x").unwrap_err().contains("must end with }}"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn text_with_no_name_is_unchanged(text in "[{}1,\n€]{0,16}") {
            prop_assume!(!text.contains("{{}}"));
            prop_assert_eq!(fill(&text), Ok(text));
        }
    }
}
