//! Which differences between two lists of facts break the programs of users.

use std::collections::BTreeSet;

/// The fact that a member of a trait has no default. It binds users rather than the library, so it
/// may be lost but not gained.
pub(super) const REQUIRED: &str = "is required";

/// A report for each path that broke, with its lines as released and as they are now.
pub(super) fn breaks(released: &BTreeSet<String>, current: &BTreeSet<String>) -> Vec<String> {
    let released_paths = BTreeSet::from_iter(released.iter().map(|line| path(line)));
    let binds_users = |line: &str| {
        let owner = path(line).rsplit_once("::").map(|(owner, _)| owner);
        line.ends_with(REQUIRED) && owner.is_some_and(|owner| released_paths.contains(owner))
    };
    let lost = Vec::from_iter(released.difference(current).filter(|line| !binds_users(line)));
    let new = Vec::from_iter(current.difference(released));

    let broken = lost.iter().chain(new.iter().filter(|line| binds_users(line)));
    let mut reports = Vec::new();
    for broken in BTreeSet::from_iter(broken.map(|line| path(line))) {
        let mut report = String::new();
        for (sign, lines) in [('-', &lost), ('+', &new)] {
            for line in lines.iter().filter(|line| path(line) == broken) {
                report += &format!("{sign} {line}\n");
            }
        }
        reports.push(report);
    }
    reports
}

fn path(line: &str) -> &str {
    line.split_once(' ').map_or(line, |(path, _)| path)
}

#[cfg(test)]
mod tests {
    const RELEASED: [&str; 4] =
        ["a::Net trait", "a::Net::dim is required", "a::mean fn(f64) -> f64", "b::Net = a::Net"];

    #[track_caller]
    fn check(removed: &[&str], added: &[&str], expected: &str) {
        let kept = RELEASED.iter().filter(|line| !removed.contains(line));
        let current = kept.chain(added).map(|line| line.to_string()).collect();
        assert_eq!(super::breaks(&RELEASED.map(String::from).into(), &current).concat(), expected);
    }

    #[test]
    fn a_removal_breaks() {
        check(&["b::Net = a::Net"], &[], "- b::Net = a::Net\n");
    }

    #[test]
    fn a_changed_type_breaks() {
        let (old, new) = ("a::mean fn(f64) -> f64", "a::mean fn(f32) -> f64");
        check(&[old], &[new], &format!("- {old}\n+ {new}\n"));
    }

    #[test]
    fn a_new_required_method_breaks() {
        check(&[], &["a::Net::base is required"], "+ a::Net::base is required\n");
    }

    #[test]
    fn additions_and_new_defaults_are_allowed() {
        check(&[], &["a::median fn()", "a::Rule trait", "a::Rule::n is required"], "");
        check(&["a::Net::dim is required"], &[], "");
    }
}
