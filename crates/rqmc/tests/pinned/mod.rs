//! Compares lines with a list of pinned ones. The program's tests include this file too.

use std::collections::BTreeSet;

/// The two must hold the same lines, as often and in the same order. A failure prints the lines
/// that are not pinned, each run under the line that it is to be pasted after.
#[track_caller]
pub(crate) fn check<'a>(
    found: impl IntoIterator<Item = String>,
    pinned: impl IntoIterator<Item = &'a str>,
) {
    let (found, pinned) = (Vec::from_iter(found), Vec::from_iter(pinned));
    if found == pinned {
        return;
    }
    let mut report = String::new();
    for line in pinned.iter().filter(|&line| !found.iter().any(|each| each == line)) {
        report += &format!("lost: {line}\n");
    }
    let known = BTreeSet::from_iter(pinned.iter().copied());
    for (i, line) in found.iter().enumerate().filter(|(_, line)| !known.contains(line.as_str())) {
        if i == 0 {
            report += "not pinned, at the start:\n";
        } else if known.contains(found[i - 1].as_str()) {
            report += &format!("not pinned, after `{}`:\n", found[i - 1]);
        }
        report += &format!("{line}\n");
    }
    assert!(report.is_empty(), "{report}");

    let same = found.iter().zip(&pinned).take_while(|(found, pinned)| found == pinned).count();
    panic!(
        "a line is out of order or repeated: line {} is {:?}, and {:?} is pinned there",
        same + 1,
        found.get(same),
        pinned.get(same)
    );
}
