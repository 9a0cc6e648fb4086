//! Fitting the components of a proposal to the pilot points that lie in a tail.

use crate::adaptation::{
    explorer::Sample,
    fitting::{Cloud, Family},
    frame::Frame,
    mixture::{Component, Factor, Mixture, dot, log_sum, squared_distance},
};

/// The most components that are fitted to the points alone, as for an event.
const MOST_COMPONENTS: usize = 8;
/// A point with less than this share of a component is skipped, to save time.
pub(super) const LEAST_POINT_SHARE: f64 = 1e-9;
/// A component with fewer effective points than this stays as it is.
const LEAST_EFFECTIVE_POINTS: f64 = 8.0;
/// Besides its center's direction, a frame has the axes of this many of the center's largest entries. In a
/// factor model, those are the common factors.
const LEADING_AXES: usize = 3;
/// A component widens or narrows at most this many coordinates one by one, since each costs a pass over
/// every point.
const MOST_OWN_AXES: usize = 16;
/// A tail is thin across a coordinate whose mean square there is below this. Noise seldom gives so little.
const THIN_SQUARE: f64 = 0.4;
/// A thin component has this many times that mean square as its variance, so that it holds the edges too.
const THIN_MARGIN: f64 = 1.5;
/// A center nearer than this to the origin gives no direction.
const LEAST_LENGTH: f64 = 1e-6;
/// The least variance towards the tail. At 1/2 or less the weights have an infinite variance. In other
/// directions the least is 1, which keeps the weights bounded.
const LEAST_VARIANCE_ALONG: f64 = 0.7;
/// A heavier tail than this gets no longer components. They already reach where coordinates have no digits.
const MOST_SHAPE: f64 = 0.7;
/// A variance or a sum of squares is above its usual value only if it is so by this many standard errors.
const NOISE_STD_ERRORS: f64 = 2.0;
/// An entry of a center within this many standard errors of 0 may be noise.
const SMALL_STD_ERRORS: f64 = 3.0;

/// The pilot points that stand for a part of a target, each with its share.
pub(super) struct TailCloud<'a> {
    points: Vec<&'a [f64]>,
    shares: Vec<f64>,
}

/// The mixture that suits the points of a sample with these shares, which add up to 1.
pub(super) fn fit(sample: &Sample, shares: &[f64]) -> Mixture {
    let mixture = Cloud::new(&sample.points, shares, Family::Tails).fit(MOST_COMPONENTS);
    TailCloud::new(sample.rows(), shares).refined(mixture)
}

/// Lengthens each component towards a tail of this shape. A power law's excess multiplies the normal density
/// by about exp(shape z² / 2), which the pilots see too little of, and that divides its variance by
/// 1 - shape.
pub(super) fn lengthen(mixture: &mut Mixture, shape: f64) {
    if !shape.is_finite() {
        return;
    }
    let least = (LEAST_VARIANCE_ALONG / (1.0 - shape.clamp(0.0, MOST_SHAPE))).sqrt();
    for Component { center, factor, .. } in &mut mixture.components {
        let along = match factor {
            Factor::Axial { along, .. } => Some(along),
            Factor::Framed(frame) => frame.scales.first_mut(),
            Factor::Triangle(_) => None,
        };
        if let Some(along) = along.filter(|_| dot(center, center).sqrt() >= LEAST_LENGTH) {
            *along = along.max(least);
        }
    }
}

fn axis(dim: usize, number: usize) -> Vec<f64> {
    (0..dim).map(|j| f64::from(j == number)).collect()
}

/// The frame whose first direction leads from the origin to a center.
fn frame_towards(center: &[f64]) -> Frame {
    let dim = center.len();
    let length = dot(center, center).sqrt();
    if length < LEAST_LENGTH {
        return Frame::new([]);
    }
    let mut largest = Vec::from_iter((0..dim).filter(|&j| center[j] != 0.0));
    largest.sort_by(|&a, &b| center[b].abs().total_cmp(&center[a].abs()));
    let towards = Vec::from_iter(center.iter().map(|x| x / length));
    let axes = largest.into_iter().take(LEADING_AXES).map(|number| axis(dim, number));
    Frame::new(std::iter::once(towards).chain(axes))
}

/// The standard deviation for a variance that was measured on `count` effective numbers.
fn scale_unless_noise(variance: f64, count: f64) -> f64 {
    let std_error = (2.0 / count).sqrt();
    if variance > 1.0 + NOISE_STD_ERRORS * std_error { variance.sqrt() } else { 1.0 }
}

/// Sets the small entries of a center to 0, if those of the `mean` of `count` effective points are together
/// no larger than noise. The inputs that do not matter then keep their own coordinates of the points.
fn clear_noise(center: &mut [f64], mean: &[f64], count: f64) {
    let is_small = |mean: f64| mean * mean * count < SMALL_STD_ERRORS.powi(2);
    let small = Vec::from_iter(mean.iter().copied().filter(|&mean| is_small(mean)));
    // For noise alone, this is chi-squared with a degree of freedom for each entry.
    let statistic = dot(&small, &small) * count;
    let freedom = small.len() as f64;
    if statistic < freedom + NOISE_STD_ERRORS * (2.0 * freedom).sqrt() {
        let entries = center.iter_mut().zip(mean);
        entries.filter(|(_, mean)| is_small(**mean)).for_each(|(x, _)| *x = 0.0);
    }
}

impl<'a> TailCloud<'a> {
    pub(super) fn new(points: impl Iterator<Item = &'a [f64]>, shares: &[f64]) -> Self {
        let pairs = points.zip(shares.iter().copied());
        let (points, shares) = pairs.filter(|&(_, share)| share > LEAST_POINT_SHARE).unzip();
        Self { points, shares }
    }

    /// One round of expectation and maximization, after which each component has a frame.
    pub(super) fn refined(&self, mut mixture: Mixture) -> Mixture {
        let mut parts = vec![Vec::with_capacity(self.points.len()); mixture.components.len()];
        let mut densities = mixture.densities();
        for (point, share) in self.points.iter().zip(&self.shares) {
            let logs = densities.logs(point);
            let total = log_sum(logs.iter().copied());
            for (own, log) in parts.iter_mut().zip(logs) {
                own.push(share * libm::exp(log - total));
            }
        }
        for (component, mut own) in mixture.components.iter_mut().zip(parts) {
            let weight: f64 = own.iter().sum();
            if weight.is_normal() {
                component.weight = weight;
                own.iter_mut().for_each(|part| *part /= weight);
                Self::new(self.points.iter().copied(), &own).refit(component);
            }
        }
        mixture
    }

    fn effective_size(&self) -> f64 {
        dot(&self.shares, &self.shares).recip()
    }

    /// The mean of some function of each coordinate.
    fn means(&self, transform: impl Fn(&mut [f64])) -> Vec<f64> {
        let mut means = vec![0.0; self.points[0].len()];
        let mut terms = means.clone();
        for (point, share) in self.points.iter().zip(&self.shares) {
            terms.copy_from_slice(point);
            transform(&mut terms);
            means.iter_mut().zip(&terms).for_each(|(mean, term)| *mean += share * term);
        }
        means
    }

    /// Moves and stretches a component, as far as the points give evidence for that.
    fn refit(&self, component: &mut Component) {
        let count = self.effective_size();
        if count < LEAST_EFFECTIVE_POINTS {
            return;
        }
        let center = &mut component.center;
        let dim = center.len();
        let mean = self.means(|_| {});
        // This is the estimator of James and Stein: noise alone would give the step this squared length.
        let noise = dim as f64 / count;
        let trust = (1.0 - noise / squared_distance(&mean, center)).max(0.0);
        center.iter_mut().zip(&mean).for_each(|(x, mean)| *x += trust * (mean - *x));
        clear_noise(center, &mean, count);

        let mut frame = frame_towards(center);
        let variances = self.means(|point| {
            point.iter_mut().zip(&*center).for_each(|(x, center)| *x -= center);
            frame.to_own_coordinates(point);
            point.iter_mut().for_each(|x| *x *= *x);
        });
        let (leading, others) = variances.split_at(frame.scales.len());
        for (number, (scale, &variance)) in frame.scales.iter_mut().zip(leading).enumerate() {
            *scale = match number {
                0 => variance.max(LEAST_VARIANCE_ALONG).sqrt(),
                _ => scale_unless_noise(variance, count),
            };
        }
        if !others.is_empty() {
            let variance = others.iter().sum::<f64>() / others.len() as f64;
            frame.across = scale_unless_noise(variance, count * others.len() as f64);
        }
        component.factor = Factor::Framed(frame);
    }

    /// A component that is thin across the coordinates which stay near 0 in the tail, as the normals behind
    /// a small chi-squared do. It is `None` if there are no such coordinates.
    pub(super) fn thin(&self) -> Option<Component> {
        let count = self.effective_size();
        let squares = self.means(|point| point.iter_mut().for_each(|x| *x *= *x));
        let dim = squares.len();
        let thin = Vec::from_iter((0..dim).filter(|&j| squares[j] < THIN_SQUARE));
        if count < LEAST_EFFECTIVE_POINTS || !(1..=MOST_OWN_AXES).contains(&thin.len()) {
            return None;
        }
        let mean = self.means(|_| {});
        let mut center = mean.clone();
        clear_noise(&mut center, &mean, count);
        thin.iter().for_each(|&j| center[j] = 0.0);
        let length = dot(&center, &center).sqrt();
        let towards = (length >= LEAST_LENGTH).then(|| center.iter().map(|x| x / length).collect());
        let mut frame = Frame::new(towards.into_iter().chain(thin.iter().map(|&j| axis(dim, j))));
        for (scale, &j) in frame.scales.iter_mut().rev().zip(thin.iter().rev()) {
            *scale = (THIN_MARGIN * squares[j]).sqrt().max(LEAST_LENGTH);
        }
        Some(Component { weight: 1.0, center, factor: Factor::Framed(frame), tail: 0.0 })
    }

    /// One component at the origin, for a tail that surrounds it. Its frame has the coordinates that
    /// spread further than a standard normal does.
    pub(super) fn surrounding(&self) -> Component {
        let count = self.effective_size();
        let squares = self.means(|point| point.iter_mut().for_each(|x| *x *= *x));
        let dim = squares.len();
        let scales = Vec::from_iter(squares.iter().map(|&each| scale_unless_noise(each, count)));
        let wide = Vec::from_iter((0..dim).filter(|&j| scales[j] > 1.0));
        if wide.len() > MOST_OWN_AXES {
            let variance = squares.iter().sum::<f64>() / dim as f64;
            return Component::standard(dim, variance.max(1.0).sqrt());
        }
        let mut frame = Frame::new(wide.iter().map(|&j| axis(dim, j)));
        frame.scales = wide.iter().map(|&j| scales[j]).collect();
        Component { factor: Factor::Framed(frame), ..Component::standard(dim, 1.0) }
    }
}
