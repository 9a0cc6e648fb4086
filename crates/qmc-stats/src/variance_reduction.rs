//! Integrands and estimators that lower the variance. Controls and weights are part of the engine.

mod antithetic;
mod density;
mod multilevel;
mod preintegrated;

pub use self::{
    antithetic::Antithetic,
    density::Density,
    multilevel::{Multilevel, MultilevelEstimate},
    preintegrated::Preintegrated,
};
