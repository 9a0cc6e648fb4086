use crate::Error;

/// The choice with this name, for implementing `FromStr`. Letter case, spaces, `_` and `-` are
/// free.
///
/// ```
/// let find = |name| qmc_core::find_by_name("colour", name, ["sea-green", "red"], |name| name);
/// assert_eq!(find("Sea Green")?, "sea-green");
/// assert!(find("rde").unwrap_err().to_string().contains("did you mean \"red\""));
/// # Ok::<(), qmc_core::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::UnknownName`], with the nearest name.
pub fn find_by_name<T>(
    what: &'static str,
    name: &str,
    choices: impl IntoIterator<Item = T>,
    name_of: impl Fn(&T) -> &str,
) -> Result<T, Error> {
    let fold = |name: &str| name.trim().to_lowercase().replace(['_', '-', ' '], "");
    let (wanted, mut known) = (fold(name), Vec::new());
    for choice in choices {
        if fold(name_of(&choice)) == wanted {
            return Ok(choice);
        }
        known.push(name_of(&choice).to_owned());
    }
    // The first measure finds a name from its start, the second a short one with letters swapped.
    let likeness = |known: &&String| {
        let known = fold(known);
        strsim::jaro_winkler(&known, &wanted)
            .max(strsim::normalized_damerau_levenshtein(&known, &wanted))
    };
    let nearest = known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    let nearest = nearest.filter(|nearest| likeness(nearest) > 0.65).cloned();
    Err(Error::UnknownName { what, name: name.to_owned(), nearest, known })
}
