//! How a message names the outputs that it is about.

/// A message lists this many outputs, and counts the rest.
const MOST_LISTED: usize = 5;

/// The names that a front end gives to outputs. This serves the Python package, and may change in any
/// release.
pub trait OutputNames {
    /// What follows the word "output" for the one at this place, counted from 0. It is `None` if there
    /// is only one, which needs no name.
    fn output(&self, place: usize) -> Option<String>;

    /// Likewise for one of the means that the outputs are functions of.
    fn mean(&self, place: usize) -> Option<String>;
}

/// Numbers the outputs from 1, as the program does.
pub(crate) struct CountedFromOne;

impl OutputNames for CountedFromOne {
    fn output(&self, place: usize) -> Option<String> {
        Some((place + 1).to_string())
    }

    fn mean(&self, place: usize) -> Option<String> {
        self.output(place)
    }
}

/// A phrase for some outputs, such as "outputs 1, 3". A long list is cut short.
pub(crate) fn list_outputs(outputs: &[usize], names: &dyn OutputNames) -> String {
    let listed = outputs.iter().take(MOST_LISTED).map(|&place| names.output(place));
    let Some(listed) = listed.collect::<Option<Vec<_>>>() else { return "the output".into() };
    let plural = if outputs.len() == 1 { "" } else { "s" };
    let mut phrase = format!("output{plural} {}", listed.join(", "));
    if outputs.len() > MOST_LISTED {
        phrase += &format!(" and {} more", outputs.len() - MOST_LISTED);
    }
    phrase
}
