use std::str::FromStr;

use qmc_core::{Error, find_by_name};

/// What a [`Study`](super::Study) finds out about its model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Estimator {
    /// The mean of each output.
    Mean,
    /// The probability that the one output is below 0, however small that is: see
    /// [`Adaptation::for_event`](crate::stats::Adaptation::for_event).
    Probability,
    /// Sobol' indices: see [`Sensitivity`](crate::stats::Sensitivity).
    Sensitivity,
    /// The density of one output at some values: see [`Density`](crate::stats::Density).
    Density,
    /// The mean from one replicate: see [`BayesianCubature`](crate::stats::BayesianCubature).
    Bayesian,
    /// A quick stand-in for the model: see [`Surrogate`](crate::stats::Surrogate).
    Surrogate,
    /// Far quantiles and shortfalls of each output, at the probabilities in the options `quantiles`
    /// and `shortfall`: see [`Tail`](crate::Tail).
    Tail,
}

impl Estimator {
    /// Every estimator.
    pub const ALL: &[Self] = &[
        Self::Mean,
        Self::Probability,
        Self::Sensitivity,
        Self::Density,
        Self::Bayesian,
        Self::Surrogate,
        Self::Tail,
    ];

    /// The name that it is parsed from.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mean => "mean",
            Self::Probability => "probability",
            Self::Sensitivity => "sensitivity",
            Self::Density => "density",
            Self::Bayesian => "bayesian",
            Self::Surrogate => "surrogate",
            Self::Tail => "tail",
        }
    }

    /// How a message speaks of it.
    pub(super) fn description(self) -> &'static str {
        match self {
            Self::Mean => "a mean",
            Self::Probability => "a probability",
            Self::Sensitivity => "a sensitivity analysis",
            Self::Density => "a density",
            Self::Bayesian => "Bayesian cubature",
            Self::Surrogate => "a surrogate",
            Self::Tail => "a far tail",
        }
    }
}

impl FromStr for Estimator {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        find_by_name("estimator", name, Self::ALL.iter().copied(), |estimator| estimator.name())
    }
}
