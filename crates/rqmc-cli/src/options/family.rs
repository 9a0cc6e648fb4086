//! The options that choose points, for the commands that do not randomize them.

use std::path::PathBuf;

use clap::Args;
use rqmc::{Error, Estimator, Method, Sampling};

use super::{
    flags::{Flag, Section},
    study::{Selection, StudyOptions},
};
use crate::failure::Failure;

struct Construction;

impl Selection for Construction {
    const ESTIMATOR: Estimator = Estimator::Mean;

    fn has(flag: &Flag) -> bool {
        flag.section == Section::Family
    }
}

/// Which points to construct.
#[derive(Args)]
pub(crate) struct Family {
    #[command(flatten)]
    options: StudyOptions<Construction>,
}

impl Family {
    /// `usual` is the method when neither an option nor a file names one.
    pub(crate) fn sampling(&self, usual: Method) -> Result<Sampling, Failure> {
        let mut study = self.options.study(&[])?;
        if !study.is_set("method") && !study.is_set("params") {
            study.set("method", usual.name())?;
        }
        Ok(study.sampling()?)
    }

    /// The files that these options read.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        self.options.files(None)
    }

    pub(crate) fn dim(&self, sampling: &Sampling) -> Result<usize, Error> {
        self.options.dim_of(sampling)
    }
}
