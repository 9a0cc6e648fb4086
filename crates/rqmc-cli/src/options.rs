//! The options that commands share, and the parsers of their values.

pub(crate) mod count;
pub(crate) mod domain;
mod failures;
mod files;
mod interval;
mod model;
mod names;
mod point_file;
mod points;
mod threads;
mod tolerance;

pub(crate) use self::{
    failures::FailureOptions,
    files::FileOptions,
    interval::IntervalOptions,
    model::ModelOptions,
    names::find_or_count,
    point_file::PointFile,
    points::{Family, PointOptions},
    threads::{ThreadOptions, check_threads},
    tolerance::ToleranceOptions,
};
