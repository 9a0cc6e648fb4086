//! Single models on which release 0.2 gave a tight, wrong answer, or none.

use std::f64::consts::PI;

use anyhow::Result;
use rqmc::Distribution;

use super::{
    dice::dot,
    events::{any_of, least},
    peaks::{Peak, two_shells},
    problem::{Family, Group::Case, Problem, WHOLE_LINE, beyond, family},
    tails::spread,
    ways::Way::{Adapt, AdaptToTolerance, Plain, Preintegrate, Probability, Ratio, Spread},
};

pub(super) const FAMILIES: &[Family] = &[
    family(Case, "narrow window", &[Preintegrate], |_| {
        let exact = 1.0 - 2.0 * beyond(0.01);
        Problem::of_normals(2, exact, |z| f64::from((0.8 * z[0] + 0.6 * z[1]).abs() < 0.01))
    }),
    family(Case, "any of five sums", &[Probability], |_| any_sum_above(5, 6, 4.5)),
    family(Case, "any of 10 normals", &[Probability], |_| any_sum_above(10, 1, 4.5)),
    family(Case, "any of 50 normals", &[Probability], |_| any_sum_above(50, 1, 5.0)),
    family(Case, "wide and narrow peak", &[Adapt], |_| {
        let wide = Peak { mass: 0.5, center: vec![0.3; 6], deviation: 0.05 };
        let narrow = Peak { mass: 0.5, center: vec![0.7; 6], deviation: 0.025 };
        let exact = wide.mass_in_cube() + narrow.mass_in_cube();
        Problem::on_cube(6, exact, move |x| wide.at(x) + narrow.at(x))
    }),
    family(Case, "shells in 10 dimensions", &[Adapt], |_| two_shells(10, 3.5, 2.0, 0.1)),
    // The value is by nested quadrature.
    family(Case, "Rosenbrock's ridge", &[Adapt, AdaptToTolerance], |_| {
        let link = |x: &[f64]| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2);
        Problem::over([-5.0, 5.0], 4, 2.7632428e-3, move |x| {
            (-x.windows(2).map(link).sum::<f64>()).exp()
        })
    }),
    family(Case, "radial tail in three dimensions", &[Plain], |_| {
        Problem::over(WHOLE_LINE, 3, 4.0 * PI / 3.0, |x| (1.0 + dot(x, x)).powf(-2.5))
    }),
    // Watson's integral is Γ(1/4)⁴ / (4π³).
    family(Case, "Watson's integral", &[Adapt], |_| {
        Problem::over([0.0, PI], 3, 1.3932039296856768, |x| {
            1.0 / (PI.powi(3) * (1.0 - x[0].cos() * x[1].cos() * x[2].cos()))
        })
    }),
    family(Case, "availability", &[Ratio], |_| availability()),
    family(Case, "t with 4 degrees", &[Spread], |_| spread(Distribution::student_t(4.0)?, 2.0)),
    // The variance is Γ(1/5) - Γ(3/5)².
    family(Case, "Fréchet's law", &[Spread], |_| {
        Problem::on_cube(1, 2.3731501580746275f64.sqrt(), |x| (-x[0].ln()).powf(-0.4))
    }),
];

/// The event that any of `count` sums of normals, each scaled to the variance 1, exceeds a limit.
fn any_sum_above(count: usize, terms: usize, limit: f64) -> Result<Problem> {
    let exact = any_of((0..count).map(|_| beyond(limit)));
    Problem::of_normals(count * terms, exact, move |z| {
        least(z.chunks(terms).map(|z| limit - z.iter().sum::<f64>() / (terms as f64).sqrt()))
    })
}

/// The time down has the mean 20 and the standard deviation 30, and the time up the mean 1000 Γ(5/3).
fn availability() -> Result<Problem> {
    let log_variance = 3.25f64.ln();
    let down = Distribution::lognormal(20f64.ln() - log_variance / 2.0, log_variance.sqrt())?;
    let mean_up = 902.7452929509336;
    let inputs = vec![Distribution::weibull(1.5, 1000.0)?, down];
    Problem::of_inputs(inputs, 2, mean_up / (mean_up + 20.0), |times, outputs| {
        outputs[0] = times[0];
        outputs[1] = times[0] + times[1];
    })
}
