//! The arguments that name a file of points.

use std::path::PathBuf;

use clap::Args;
use rqmc::discrepancy::Sample;

use crate::{failure::Failure, point_file};

#[derive(Args)]
pub(crate) struct PointFile {
    /// Points of the unit cube, one to a row, as CSV or .npy; - is standard input
    pub(crate) file: PathBuf,

    /// The replicate to take, from a file that has several
    #[arg(long, value_name = "R")]
    replicate: Option<usize>,
}

impl PointFile {
    pub(crate) fn read(&self) -> Result<Sample, Failure> {
        point_file::read(&self.file, self.replicate)
    }
}
