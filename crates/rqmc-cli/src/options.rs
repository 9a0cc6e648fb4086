//! The options that commands share, and the parsers of their values.

pub(crate) mod count;
pub(crate) mod domain;
mod family;
mod files;
pub(crate) mod flags;
mod interval;
mod model;
mod names;
mod point_file;
mod study;
mod threads;

pub(crate) use self::{
    family::Family,
    files::FileOptions,
    model::ModelOptions,
    names::find_or_count,
    point_file::PointFile,
    study::{Selection, StudyOptions},
    threads::{ThreadOptions, check_threads},
};
