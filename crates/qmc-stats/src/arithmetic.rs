//! Sums that lose almost nothing to rounding, and printing a number beside its error.

pub(crate) mod digits;
mod moments;
mod sum;

pub(crate) use self::{
    moments::Moments,
    sum::{Sum, times_power_of_two},
};
