use qmc_core::{DigitalSequence, Error, Radix, check_range};
use qmc_digital::t_value;
use twofloat::TwoFloat;

use crate::{Weights, merit, subset_sum::SubsetSum, weights::Resolved};

/// A figure of merit for a digital net. Smaller is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NetCriterion {
    /// P_2: a weighted sum over the dual net, which bounds the variance under a digital shift.
    ///
    /// For an order of interlacing d above 1, it is Goda's bound on the error for d derivatives (2015),
    /// which LatNet Builder calls IA_d.
    P2,
    /// The largest t-value of a projection, times its weight. A list of weights by order says how many
    /// coordinates a projection may have, and otherwise that is 3.
    TValue,
}

/// The most projections whose t-values are found for one net.
const MOST_PROJECTIONS: usize = 1 << 18;
/// With a higher order, a word has too few digits for the rate to show.
const MOST_ORDER: usize = 8;

impl NetCriterion {
    /// Every criterion.
    pub const ALL: &[Self] = &[Self::P2, Self::TValue];

    /// The name that it parses from.
    pub fn name(self) -> &'static str {
        match self {
            Self::P2 => "p2",
            Self::TValue => "t-value",
        }
    }

    /// The figure of merit of the first `n` points of a net. `components` are its coordinates before they
    /// are interlaced by `order`, which is 1 for a plain net.
    ///
    /// # Errors
    ///
    /// Unless `n` is a power of the base and the weights fit, or if the work would take hours.
    pub fn merit(
        self,
        components: &dyn DigitalSequence,
        order: usize,
        n: u64,
        weights: &Weights,
    ) -> Result<f64, Error> {
        self.check_order(order)?;
        check_range(0, n, components.capacity())?;
        let dim = components.dim() / order;
        if self == Self::TValue {
            let mut worst = 0.0f64;
            for (set, weight) in projections(weights, dim)? {
                worst = worst.max(weight * f64::from(t_value(components, n, &set)?));
            }
            return Ok(worst);
        }
        let (weights, radix) = (weights.resolve(dim)?, components.radix(0));
        let is_net = (0..components.dim())
            .all(|j| components.radix(j) == radix && components.generator_columns(j).is_some());
        if !is_net
            || n.checked_ilog(radix.base().into()).map(|m| u64::from(radix.base()).pow(m))
                != Some(n)
        {
            let reason = "it needs a net in one base, and an n that is a power of that base";
            return Err(Error::not_applicable("the criterion p2", reason));
        } else if order > 1 && radix != Radix::BINARY {
            return Err(Error::not_applicable(
                "the criterion p2",
                "an interlaced net must be in base 2",
            ));
        } else if merit::work(n, &weights) * order as u128 > 1 << 36 {
            let remedy = "take fewer points or coordinates".into();
            return Err(Error::TooMuchWork { what: "this figure of merit", remedy });
        }
        dual_sum(components, &Kernel::new(radix, order), n, &weights)
    }

    pub(crate) fn check_order(self, order: usize) -> Result<(), Error> {
        if self == Self::TValue && order > 1 {
            return Err(Error::not_applicable(
                "the criterion t-value",
                "an interlaced net takes p2",
            ));
        }
        Error::check_size(
            "order of interlacing",
            order as u64,
            MOST_ORDER as u64,
            "a word has too few digits",
        )
    }
}

impl std::str::FromStr for NetCriterion {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        qmc_core::find_by_name("criterion for a net", name, Self::ALL, |choice| choice.name())
            .copied()
    }
}

/// The kernel of one component, which depends only on how many digits its word has.
pub(crate) struct Kernel {
    base: u64,
    pub(crate) order: usize,
    by_length: Vec<f64>,
    /// A coordinate's kernel is this times Π (1 + its components' kernels) - 1.
    pub(crate) scale: f64,
}

impl Kernel {
    pub(crate) fn new(radix: Radix, order: usize) -> Self {
        let (base, d) = (f64::from(radix.base()), order as f64);
        let at = |length: usize| {
            // The power of the base just below the coordinate.
            let lead = if length == 0 {
                0.0
            } else {
                libm::pow(base, length as f64 - 1.0 - radix.digits() as f64)
            };
            if order == 1 {
                return base - base * (base + 1.0) * lead;
            }
            (1.0 - libm::pow(lead, d - 1.0) * (libm::exp2(d) - 1.0))
                / (libm::exp2(d / 2.0 + 1.0) * (libm::exp2(d - 1.0) - 1.0))
        };
        let scale = if order == 1 { 1.0 } else { libm::exp2(d * (d - 0.5)) };
        Self {
            base: radix.base().into(),
            order,
            by_length: (0..=radix.digits()).map(at).collect(),
            scale,
        }
    }

    #[inline]
    pub(crate) fn at(&self, word: u64) -> f64 {
        let highest =
            if self.base == 2 { word.checked_ilog2() } else { word.checked_ilog(self.base) };
        self.by_length[highest.map_or(0, |digit| digit as usize + 1)]
    }
}

fn dual_sum(
    components: &dyn DigitalSequence,
    kernel: &Kernel,
    n: u64,
    weights: &Resolved,
) -> Result<f64, Error> {
    const BATCH: u64 = 1024;
    let (mut total, mut size) = (TwoFloat::from(0.0), 0.0);
    for first in (0..n).step_by(BATCH as usize) {
        let len = BATCH.min(n - first) as usize;
        let (mut sum, mut words, mut values) =
            (SubsetSum::new(weights, len), vec![0; len], vec![0.0; len]);
        for j in 0..weights.coordinates.len() {
            values.fill(0.0);
            for component in j * kernel.order..(j + 1) * kernel.order {
                components.fill_words(first, component, &mut words);
                values
                    .iter_mut()
                    .zip(&words)
                    .for_each(|(value, &word)| *value += kernel.at(word) * (1.0 + *value));
            }
            values.iter_mut().for_each(|value| *value *= kernel.scale);
            sum.push(j, &values);
        }
        sum.totals(&mut values);
        for value in values {
            (total, size) = (total + value, size + value.abs());
        }
    }
    let total = f64::from(total);
    if !size.is_finite() {
        Err(merit::overflow())
    } else if total < 100.0 * f64::EPSILON * size {
        Err(Error::invalid(
            "criterion",
            "p2 is too small to resolve for this net; take fewer points",
        ))
    } else {
        Ok(total / n as f64)
    }
}

/// The sets of coordinates that have a weight, with that weight, in order of their last coordinate.
pub(crate) fn projections(weights: &Weights, dim: usize) -> Result<Vec<(Vec<usize>, f64)>, Error> {
    let largest = weights.listed_orders().unwrap_or(3).min(dim);
    let (coordinates, orders) = (weights.coordinates(dim)?, weights.orders(largest)?);
    let (mut sets, mut open) = (Vec::new(), vec![Vec::new()]);
    for j in 0..dim {
        for k in 0..open.len() {
            let set = [&open[k][..], &[j]].concat();
            let weight = set.iter().map(|&j| coordinates[j]).product::<f64>();
            sets.push((
                set.clone(),
                weight * orders.as_ref().map_or(1.0, |orders| orders[set.len() - 1]),
            ));
            open.extend((set.len() < largest).then_some(set));
        }
        if sets.len() > MOST_PROJECTIONS {
            let remedy = "take fewer coordinates or orders, or the criterion p2".into();
            return Err(Error::TooMuchWork { what: "the t-value of every projection", remedy });
        }
    }
    sets.retain(|(_, weight)| *weight > 0.0);
    Ok(sets)
}
