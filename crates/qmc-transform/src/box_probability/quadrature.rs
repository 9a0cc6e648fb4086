//! Adaptive quadrature over the unit interval, for a function that may be singular at its ends.

/// The positive nodes of Gauss and Legendre's rule of 8 points on [-1, 1], with their weights.
const RULE: [(f64, f64); 4] = [
    (0.1834346424956498, 0.362683783378362),
    (0.525532409916329, 0.31370664587788727),
    (0.7966664774136267, 0.22238103445337448),
    (0.9602898564975363, 0.10122853629037626),
];
/// The coordinate is 1 / (1 + exp(-y)). These values of y bound the first panels.
const EDGES: [f64; 9] = [-36.0, -16.0, -7.0, -2.5, 0.0, 2.5, 7.0, 16.0, 36.0];
const MOST_PANELS: usize = 512;

/// `function` replaces each of some coordinates with its value there. `tolerance` is relative.
pub(super) fn integrate(function: &mut dyn FnMut(&mut [f64]), tolerance: f64) -> f64 {
    let mut rule = |panels: &[[f64; 2]]| {
        let (mut values, mut weights) = (Vec::new(), Vec::new());
        for &[low, high] in panels {
            let half = (high - low) / 2.0;
            for (node, weight) in
                RULE.into_iter().flat_map(|(node, weight)| [(-node, weight), (node, weight)])
            {
                let odds = libm::exp(low + half + half * node);
                values.push(odds / (1.0 + odds));
                weights.push(half * weight * odds / ((1.0 + odds) * (1.0 + odds)));
            }
        }
        function(&mut values);
        let sums = values.chunks(8).zip(weights.chunks(8));
        Vec::from_iter(sums.map(|(values, weights)| crate::covariance::dot(values, weights)))
    };
    let mut panels = Vec::from_iter(EDGES.windows(2).map(|ends| [ends[0], ends[1]]));
    let (mut coarse, mut settled) = (rule(&panels), 0.0);
    // Each panel is halved until its halves agree with it.
    for _ in 0..50 {
        let halves = Vec::from_iter(
            panels.iter().flat_map(|&[a, b]| [[a, a.midpoint(b)], [a.midpoint(b), b]]),
        );
        let (fine, wholes) = (rule(&halves), std::mem::take(&mut coarse));
        let allowed = tolerance * (settled + fine.iter().sum::<f64>());
        panels.clear();
        for ((parts, ends), whole) in fine.chunks(2).zip(halves.chunks(2)).zip(wholes) {
            if (parts[0] + parts[1] - whole).abs() <= allowed || panels.len() >= MOST_PANELS {
                settled += parts[0] + parts[1];
            } else {
                panels.extend_from_slice(ends);
                coarse.extend_from_slice(parts);
            }
        }
        if panels.is_empty() {
            break;
        }
    }
    settled + coarse.iter().sum::<f64>()
}
