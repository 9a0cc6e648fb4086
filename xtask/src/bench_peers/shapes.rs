//! A grid of times, with a column for each shape of work.

use std::collections::HashMap;

use anyhow::Result;
use rqmc_benches::shapes::SHAPES;

use crate::text_table::TextTable;

pub(super) fn report(rounds: u8) -> Result<String> {
    let names = Vec::from_iter(rqmc_benches::workloads().into_iter().map(|work| work.name));
    let mut times = HashMap::new();
    for _ in 0..rounds {
        for name in names.iter().filter(|name| name.starts_with("shape/")) {
            let (seconds, units) = super::time(name)?;
            let best = times.entry(name.as_str()).or_insert(f64::INFINITY);
            *best = best.min(1e9 * seconds / units as f64);
        }
    }
    let first = format!("/{}", SHAPES[0].0);
    let works = names.iter().flat_map(|name| name.strip_prefix("shape/")?.strip_suffix(&first));
    let rows = works.map(|work| {
        let cell = |shape: &str| times.get(format!("shape/{work}/{shape}").as_str());
        let cells = SHAPES
            .map(|(shape, ..)| cell(shape).map_or(String::new(), |time| format!("{time:.2}")));
        [work.to_owned()].into_iter().chain(cells).collect()
    });
    let titles =
        Vec::from_iter(["ns for each value"].into_iter().chain(SHAPES.map(|shape| shape.0)));
    Ok(TextTable::new(&titles, rows).markdown())
}
