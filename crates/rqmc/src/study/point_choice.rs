//! The options that choose the points.

use qmc_core::Error;

use crate::{Method, Order, Permutations, Randomize, Sampling};

/// Each option is kept apart until the points are made, so the order of setting them does not matter.
#[derive(Clone, Debug, Default)]
pub(crate) struct PointChoice {
    /// A parameter file's points, or a whole choice that was made in Rust. The others amend it.
    pub(crate) sampling: Option<Sampling>,
    pub(crate) method: Option<Method>,
    pub(crate) randomize: Option<Randomize>,
    pub(crate) order: Option<Order>,
    pub(crate) base: Option<u32>,
    pub(crate) interlace: Option<usize>,
    pub(crate) permutations: Option<Permutations>,
    pub(crate) multiplier: Option<u64>,
    pub(crate) pad_after: Option<usize>,
    pub(crate) baker: Option<bool>,
}

impl PointChoice {
    /// Whether the family of points was chosen, by a name or by a file.
    pub(crate) fn has_method(&self) -> bool {
        self.sampling.is_some() || self.method.is_some()
    }

    /// The choice as one value. `usual` is the method if none was chosen.
    pub(crate) fn sampling(&self, usual: Method) -> Result<Sampling, Error> {
        let mut sampling = match &self.sampling {
            Some(sampling) => sampling.clone(),
            None => Sampling::new(self.method.unwrap_or(usual)),
        };
        if let Some(method) = self.method.filter(|&method| method != sampling.method()) {
            let reason = format!("the parameter file defines {} points", sampling.method());
            return Err(Error::not_applicable(format!("the method {method}"), reason));
        }
        sampling = amended(sampling, self.randomize, Sampling::randomize);
        sampling = amended(sampling, self.order, Sampling::order);
        sampling = amended(sampling, self.base, Sampling::base);
        sampling = amended(sampling, self.interlace, Sampling::interlace);
        sampling = amended(sampling, self.permutations.clone(), Sampling::permutations);
        sampling = amended(sampling, self.multiplier, Sampling::multiplier);
        sampling = amended(sampling, self.pad_after, Sampling::pad_after);
        Ok(amended(sampling, self.baker, Sampling::baker))
    }
}

/// The builder with one more setting, if that has a value.
pub(super) fn amended<B, T>(builder: B, value: Option<T>, set: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => set(builder, value),
        None => builder,
    }
}
