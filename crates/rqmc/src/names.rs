//! Looking things up by name.

use qmc_core::Error;

/// The choice with this name. Letter case is free, and `_` or a space may stand for `-`.
pub(crate) fn find<T>(
    what: &'static str,
    name: &str,
    choices: impl IntoIterator<Item = T>,
    name_of: impl Fn(&T) -> &str,
) -> Result<T, Error> {
    let wanted = name.trim().to_lowercase().replace(['_', ' '], "-");
    let mut known = Vec::new();
    for choice in choices {
        if name_of(&choice) == wanted {
            return Ok(choice);
        }
        known.push(name_of(&choice).to_owned());
    }
    let likeness = |known: &&String| {
        // The first measure finds a name from its start, the second a short one with letters swapped.
        strsim::jaro_winkler(known, &wanted)
            .max(strsim::normalized_damerau_levenshtein(known, &wanted))
    };
    let nearest = known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    let nearest = nearest.filter(|nearest| likeness(nearest) > 0.65).cloned();
    Err(Error::UnknownName { what, name: name.to_owned(), nearest, known })
}

/// The test function with this name, such as `borehole`.
///
/// # Errors
///
/// [`Error::UnknownName`], with the nearest name.
#[cfg(feature = "testfns")]
pub fn test_function(name: &str) -> Result<qmc_testfns::TestFunction, Error> {
    find("built-in model", name, qmc_testfns::all(), |function| function.name())
}
