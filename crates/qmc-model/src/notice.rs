//! Doubts about a model's text, which do not stop it from being read.

/// A doubt about a model's text: a word for its kind, which is the same in every release, and a message.
pub type Notice = (&'static str, String);

/// The kind of a doubt about text that is valid, but probably not what its author meant.
pub(crate) const LIKELY_SLIP: &str = "likely_slip";
