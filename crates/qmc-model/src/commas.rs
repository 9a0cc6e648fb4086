//! Commas that part the items of a list, and that its author may have meant as part of a number.

use crate::names::shorten;

/// Whether these items, with commas between them, are one number such as `4,1` or `1,200,000.5`.
fn could_be_one_number(items: &[&str]) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let [first, middle @ .., last] = items else { return false };
    let first = first.trim_start_matches(['+', '-']);
    let has_decimal_comma =
        middle.is_empty() && last.split(['e', 'E']).next().is_some_and(is_digits);
    let last_group = last.split('.').next().unwrap_or_default();
    let mut groups = middle.iter().copied().chain([last_group]);
    let has_thousands =
        first.len() <= 3 && groups.all(|group| group.len() == 3 && is_digits(group));
    is_digits(first) && (has_decimal_comma || has_thousands)
}

/// The doubt about a list, if some of its commas have a space after them, and each of the others
/// could lie inside a number. `list` is the text between its brackets.
pub(crate) fn doubt(list: &str) -> Option<String> {
    // Each run holds the items that no space parts.
    let mut runs: Vec<Vec<&str>> = Vec::new();
    for item in list.split(',').filter(|item| !item.trim().is_empty()) {
        match runs.last_mut() {
            Some(run) if !item.starts_with(char::is_whitespace) => run.push(item.trim()),
            _ => runs.push(vec![item.trim()]),
        }
    }
    let joined = Vec::from_iter(runs.iter().filter(|run| run.len() > 1));
    let first = joined.first()?;
    if runs.len() == 1 || !joined.iter().all(|run| could_be_one_number(run)) {
        return None;
    }
    Some(format!(
        "{} is read as {} numbers, but its comma could be a decimal mark or a thousands separator; \
         write decimals with a point and no separators, and a space after each comma of a list",
        shorten(&first.join(",")),
        first.len()
    ))
}

#[test]
fn only_uneven_spacing_between_digits_is_doubted() {
    for list in ["4,1, 7,9, 5,5", "1,200, 1,350", "\n 4,1,\n -7,9,\n", "980, 1,200.5", "x, 0,5"] {
        assert!(doubt(list).is_some(), "{list}");
    }
    for list in ["4, 1, 7", "4,1,7,9", "1,2,3,\n4,5,6", "4.1,7.9, 5.5", "x,0, 1", "1,2", ""] {
        assert_eq!(doubt(list), None, "{list}");
    }
}
