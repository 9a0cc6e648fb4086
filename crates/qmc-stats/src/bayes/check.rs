//! Whether the values could have come from the Gaussian process that was fitted to them.
//!
//! If they did, each Fourier power over its eigenvalue is exponential, with one mean. The error of
//! the estimate is the coefficient at frequency 0, which cannot be seen. But the frequencies with
//! the least eigenvalues are much like it, and they can.
//!
//! The thresholds are judgements that trade missed misfits against needlessly wide intervals.
//! `cargo xtask study honesty --only bayes` checks the coverage that they give.

/// The number of frequencies that stand in for 0. More would steady their mean, but be less like it.
const STAND_INS: usize = 16;
/// For a small n, the stand-ins are at most one in this many of the frequencies.
const STAND_IN_ONE_IN: usize = 8;
/// The values are too rough if the stand-ins' mean ratio is this many times the usual one. For 16
/// exponential ratios, that is four standard deviations out.
const MOST_STAND_IN_RATIO: f64 = 2.0;
/// The limit on the logarithm of the mean ratio, less the mean logarithm. For an exponential law that is
/// Euler's constant, 0.58, and this leaves a margin of about 0.4.
const MOST_DISPERSION_ON_LATTICE: f64 = 1.0;
/// A net's coefficients are real, which adds ln 2 to the dispersion.
const MOST_DISPERSION_ON_NET: f64 = 1.7;
/// The least slope of the logarithm of the ratio against that of the eigenvalue. It is 0 for a true fit.
const LEAST_SLOPE: f64 = -0.15;
/// The safety factor on the standard error from the stand-ins, which are few and only roughly alike.
const MARGIN: f64 = 1.5;

/// How the values fail to fit the kernel.
pub(super) struct Misfit {
    /// A standard error that does not rest on the kernel, in the unit of the values.
    pub(super) std_error: f64,
    /// Whether the stand-ins have clearly more power than the kernel says.
    pub(super) is_too_rough: bool,
}

/// Compares the powers of the values with the kernel's eigenvalues. Returns `None` if they fit.
pub(super) fn misfit(powers: &[f64], eigenvalues: &[f64], is_net: bool) -> Option<Misfit> {
    let n = powers.len();
    // On a lattice, half of the frequencies mirror the others.
    let mut frequencies = Vec::from_iter(1..=if is_net { n - 1 } else { n / 2 });
    let count = STAND_INS.min(n / STAND_IN_ONE_IN).max(1);
    frequencies.select_nth_unstable_by(count - 1, |&a, &b| {
        eigenvalues[a].total_cmp(&eigenvalues[b]).then(a.cmp(&b))
    });
    let all = &frequencies[..];
    let stand_ins = &frequencies[..count];
    let mean = |over: &[usize], term: &dyn Fn(usize) -> f64| {
        over.iter().map(|&k| term(k)).sum::<f64>() / over.len() as f64
    };
    let ratio = |k: usize| powers[k] / eigenvalues[k];
    let usual = mean(all, &ratio);
    let most_dispersion = if is_net { MOST_DISPERSION_ON_NET } else { MOST_DISPERSION_ON_LATTICE };
    let dispersion = libm::log(usual) - mean(all, &|k| libm::log(ratio(k)));
    let is_too_rough = mean(stand_ins, &ratio) > MOST_STAND_IN_RATIO * usual;
    // If the integrand is rougher than the kernel, the ratios rise as the eigenvalues fall.
    let center = mean(all, &|k| libm::log(eigenvalues[k]));
    let offset = |k: usize| libm::log(eigenvalues[k]) - center;
    let slope =
        mean(all, &|k| offset(k) * libm::log(ratio(k))) / mean(all, &|k| offset(k) * offset(k));
    let std_error = MARGIN * mean(stand_ins, &|k| powers[k]).sqrt() / n as f64;
    (is_too_rough || slope < LEAST_SLOPE || dispersion > most_dispersion)
        .then_some(Misfit { std_error, is_too_rough })
}
