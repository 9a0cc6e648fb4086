//! The value of `--over`, such as `x=-inf..inf,y=0..pi`.

use rqmc::{Error, model::text::constant};

pub(crate) struct Domain {
    pub(crate) names: Vec<String>,
    limits: Vec<[f64; 2]>,
}

impl Domain {
    /// The limits as a study reads them, with the digits that give each number back.
    pub(super) fn in_numbers(&self) -> String {
        Vec::from_iter(self.limits.iter().map(|[from, to]| format!("{from:e}..{to:e}"))).join(",")
    }
}

pub(crate) fn parse(text: &str) -> Result<Domain, Error> {
    let refuse = |reason: &str| Error::invalid("limits", reason);
    let mut depth = 0;
    let is_boundary = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    let mut domain = Domain { names: Vec::new(), limits: Vec::new() };
    for side in text.split(is_boundary) {
        let parts =
            side.split_once('=').and_then(|(name, range)| Some((name, range.split_once("..")?)));
        let (name, (from, to)) =
            parts.filter(|(_, (_, to))| !to.starts_with('.')).ok_or_else(|| {
                refuse("write each variable with its limits, as in x=-inf..inf,y=0.5..pi")
            })?;
        let limit = |text| {
            constant(text)
                .map_err(|error| refuse(&format!("a limit must be a constant, and {error}")))
        };
        domain.names.push(name.trim().into());
        domain.limits.push([limit(from)?, limit(to)?]);
    }
    Ok(domain)
}
