use rqmc::{Summary, model::text::shorten, stats::Indices};

use super::{
    bars::{Bars, Series},
    canvas::{Area, COLORS, Drawn},
};

pub(super) const MOST_PAIRS: usize = 10;

/// Bars for the largest second-order indices.
pub(super) fn panel(area: &Area<'_>, output: &str, inputs: &[String], indices: &Indices) -> Drawn {
    let pairs = (0..inputs.len()).flat_map(|j| (j + 1..inputs.len()).map(move |k| (j, k)));
    let mut pairs: Vec<(usize, usize, &Summary)> =
        pairs.filter_map(|(j, k)| Some((j, k, indices.second_order(j, k)?))).collect();
    let all = pairs.len();
    pairs.sort_by(|a, b| b.2.value().total_cmp(&a.2.value()));
    pairs.truncate(MOST_PAIRS);
    let note = if pairs.len() < all {
        format!(": the {MOST_PAIRS} largest of {all}")
    } else {
        String::new()
    };
    Bars {
        title: format!("Second-order indices of {}{note}", shorten(output)),
        names: pairs
            .iter()
            .map(|&(j, k, _)| shorten(&format!("{}, {}", inputs[j], inputs[k])))
            .collect(),
        series: vec![Series {
            label: "the pair together",
            shares: pairs.iter().map(|pair| pair.2).collect(),
            color: COLORS[5],
        }],
    }
    .draw(area)
}
