//! Integrands and estimators that lower the variance. Controls and weights are part of the engine.

mod antithetic;
mod multilevel;
mod preintegrated;

pub use self::{
    antithetic::Antithetic,
    multilevel::{Multilevel, MultilevelEstimate},
    preintegrated::Preintegrated,
};
