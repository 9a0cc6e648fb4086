//! SALib's parameter files. Each line has a name and two bounds, and perhaps a group and a distribution.

use crate::{error::TextError, names::shorten, notice::Notice};

fn is_blank(line: &str) -> bool {
    line.trim().is_empty() || line.trim_start().starts_with('#')
}

fn cells(line: &str) -> Vec<&str> {
    let cells: Vec<&str> =
        match [',', ';', '\t'].into_iter().find(|&mark| line.matches(mark).count() > 1) {
            Some(mark) => line.split(mark).collect(),
            None => line.split_whitespace().collect(),
        };
    cells.into_iter().map(|cell| cell.trim().trim_matches('"')).collect()
}

/// A model file has a setting somewhere, and these files begin with a name and two numbers.
pub(crate) fn is_parameter_file(text: &str) -> bool {
    let mut lines = text.split(['\n', '\r']).filter(|line| !is_blank(line));
    let has_bounds = |line| {
        cells(line).get(1..3).is_some_and(|ends| ends.iter().all(|end| end.parse::<f64>().is_ok()))
    };
    lines.clone().all(|line| !line.contains('=')) && lines.next().is_some_and(has_bounds)
}

/// The model file with the same inputs, each on the same line.
pub(crate) fn to_toml(text: &str) -> Result<(String, Vec<Notice>), TextError> {
    let mut toml = String::new();
    let mut has_groups = false;
    for (line, number) in text.replace("\r\n", "\n").split(['\n', '\r']).zip(1..) {
        if !is_blank(line) {
            let fault = |reason: &str| {
                TextError::new(format!("line {number}, {:?}: {reason}", shorten(line)))
            };
            let cells = cells(line);
            let bound = |k: usize| cells.get(k).and_then(|cell| cell.parse::<f64>().ok());
            let (Some(a), Some(b), ..=5) = (bound(1), bound(2), cells.len()) else {
                return Err(fault(
                    "write a name and two bounds, and then perhaps a group and a distribution",
                ));
            };
            let given = |k: usize| cells.get(k).copied().filter(|cell| !["", "NA"].contains(cell));
            has_groups |= given(3).is_some_and(|group| group != cells[0]);
            let distribution = match given(4).unwrap_or("unif") {
                "unif" => format!("uniform({a:?}, {b:?})"),
                "logunif" => format!("log_uniform({a:?}, {b:?})"),
                "norm" => format!("normal({a:?}, {b:?})"),
                "lognorm" => format!("lognormal(mu = {a:?}, sigma = {b:?})"),
                // The bounds are its upper end, and the share of that at which it peaks.
                "triang" => format!("triangular(0, {:?}, {a:?})", a * b),
                _ => {
                    return Err(fault(
                        "the distribution must be unif, logunif, norm, lognorm or triang",
                    ));
                }
            };
            let name = cells[0].replace('\\', "\\\\").replace('"', "\\\"");
            toml += &format!("inputs.\"{name}\" = \"{distribution}\"");
        }
        toml.push('\n');
    }
    let groups = (
        "groups_ignored",
        "the file's groups are not used; each input has indices of its own".into(),
    );
    Ok((toml, Vec::from_iter(has_groups.then_some(groups))))
}
