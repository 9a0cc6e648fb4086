//! Options that pick an input or an output.

use rqmc::model::text::find_name;

use crate::failure::Failure;

/// The position of a name, or of a number that counts the names from 1.
pub(crate) fn find_or_count(what: &str, wanted: &str, names: &[String]) -> Result<usize, Failure> {
    let number = wanted.trim().parse().ok().filter(|number| (1..=names.len()).contains(number));
    match (find_name(what, wanted, names), number) {
        (Ok(position), _) => Ok(position),
        (Err(_), Some(number)) => Ok(number - 1),
        (Err(error), None) => Err(error.into()),
    }
}
