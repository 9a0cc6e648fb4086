//! The value of `--over`, such as `x=-inf..inf,y=0..pi`.

use rqmc::model::text::constant;

#[derive(Clone)]
pub(crate) struct Domain {
    pub(crate) names: Vec<String>,
    pub(crate) limits: Vec<[f64; 2]>,
}

pub(crate) fn parse(text: &str) -> Result<Domain, String> {
    let mut depth = 0;
    let is_boundary = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    let mut domain = Domain { names: Vec::new(), limits: Vec::new() };
    for side in text.split(is_boundary) {
        let parts =
            side.split_once('=').and_then(|(name, range)| Some((name, range.split_once("..")?)));
        let (name, (from, to)) = parts
            .filter(|(_, (_, to))| !to.starts_with('.'))
            .ok_or("write each variable with its limits, as in x=-inf..inf,y=0.5..pi")?;
        let limit = |text| {
            constant(text).map_err(|error| format!("a limit must be a constant, and {error}"))
        };
        domain.names.push(name.trim().into());
        domain.limits.push([limit(from)?, limit(to)?]);
    }
    Ok(domain)
}
