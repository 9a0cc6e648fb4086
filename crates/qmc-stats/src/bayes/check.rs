//! Whether the values could have come from the Gaussian process that was fitted to them.
//!
//! If they did, each Fourier power over its eigenvalue is exponential, with one mean. The error of
//! the estimate is the coefficient at frequency 0, which cannot be seen. But the frequencies with
//! the least eigenvalues are much like it, and they can.

/// The frequencies that stand in for 0, unless n is small.
const STAND_INS: usize = 16;

pub(super) struct Misfit {
    /// A standard error that does not rest on the kernel, in the unit of the values.
    pub(super) std_error: f64,
    /// Whether the stand-ins have clearly more power than the kernel says.
    pub(super) is_too_rough: bool,
}

/// `None` if the values fit.
pub(super) fn misfit(powers: &[f64], eigenvalues: &[f64], is_net: bool) -> Option<Misfit> {
    let n = powers.len();
    // On a lattice, half of the frequencies mirror the others.
    let mut frequencies = Vec::from_iter(1..=if is_net { n - 1 } else { n / 2 });
    let count = STAND_INS.min(n / 8).max(1);
    frequencies.select_nth_unstable_by(count - 1, |&a, &b| {
        eigenvalues[a].total_cmp(&eigenvalues[b]).then(a.cmp(&b))
    });
    let (all, stand_ins) = (&frequencies[..], &frequencies[..count]);
    let mean = |over: &[usize], term: &dyn Fn(usize) -> f64| {
        over.iter().map(|&k| term(k)).sum::<f64>() / over.len() as f64
    };
    let ratio = |k: usize| powers[k] / eigenvalues[k];
    let usual = mean(all, &ratio);
    // For an exponential law this is Euler's constant, 0.58. A net's coefficients are real, which adds ln 2.
    let most_dispersion = if is_net { 1.7 } else { 1.0 };
    let dispersion = libm::log(usual) - mean(all, &|k| libm::log(ratio(k)));
    let is_too_rough = mean(stand_ins, &ratio) > 2.0 * usual;
    // If the integrand is rougher than the kernel, the ratios rise as the eigenvalues fall.
    let center = mean(all, &|k| libm::log(eigenvalues[k]));
    let offset = |k: usize| libm::log(eigenvalues[k]) - center;
    let slope =
        mean(all, &|k| offset(k) * libm::log(ratio(k))) / mean(all, &|k| offset(k) * offset(k));
    // The margin allows for the stand-ins being few, and only roughly alike.
    let std_error = 1.5 * mean(stand_ins, &|k| powers[k]).sqrt() / n as f64;
    (is_too_rough || slope < -0.15 || dispersion > most_dispersion)
        .then_some(Misfit { std_error, is_too_rough })
}
