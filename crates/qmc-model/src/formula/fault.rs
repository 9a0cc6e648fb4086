//! A mistake in a formula, and how it is shown.

use std::fmt;

/// A message shows at most this many characters on each side of the fault.
const CONTEXT: usize = 40;

/// What is wrong, and at which byte of the formula.
#[derive(Clone, Debug)]
pub(super) struct Fault {
    pub(super) at: usize,
    pub(super) reason: String,
}

impl Fault {
    pub(super) fn new(at: usize, reason: impl fmt::Display) -> Self {
        Self { at, reason: reason.to_string() }
    }

    /// The reason, and below it the nearby part of the formula, with a caret at the fault.
    pub(super) fn show(&self, text: &str) -> String {
        self.show_as(text, text)
    }

    /// Like [`show`](Self::show), for a `text` that was rewritten from what its author has `written`,
    /// with every character kept in its place.
    pub(super) fn show_as(&self, text: &str, written: &str) -> String {
        let column = text[..self.at].chars().count();
        let indent = column.min(CONTEXT);
        let nearby = written.chars().skip(column - indent).take(indent + CONTEXT);
        // A line break or a tab would move the text away from the caret.
        let nearby = String::from_iter(nearby.map(|c| if c.is_control() { ' ' } else { c }));
        format!(
            "{}, at character {}\n  {nearby}\n  {}^",
            self.reason,
            column + 1,
            " ".repeat(indent)
        )
    }
}
