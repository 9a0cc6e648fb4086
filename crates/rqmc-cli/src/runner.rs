//! Running a command's studies on its model, with its checkpoint, its samples and a progress bar.

use std::path::Path;

use rqmc::Study;
use rqmc_run::{Checkpoint, Model, Report, SampleFile};

use crate::{failure::Failure, leftovers, options::FileOptions, writers::progress::Bar};

pub(crate) struct Runner {
    checkpoint: Option<Checkpoint>,
    samples: Option<SampleFile>,
}

impl Runner {
    /// Opens the checkpoint, if there is one.
    pub(crate) fn new(checkpoint: Option<&Path>) -> Result<Self, Failure> {
        if checkpoint.is_some() {
            leftovers::watch()?;
        }
        Ok(Self { checkpoint: checkpoint.map(Checkpoint::open).transpose()?, samples: None })
    }

    /// Also checks the path of any samples, and has the study keep its values for them.
    pub(crate) fn with_samples(
        files: &FileOptions,
        model: &Model,
        study: &mut Study,
    ) -> Result<Self, Failure> {
        let checkpoint = files.checkpoint.as_deref();
        let Some(path) = &files.samples else { return Self::new(checkpoint) };
        leftovers::watch()?;
        let samples = SampleFile::new(path, model, checkpoint)?;
        study.set("keep", "true")?;
        Ok(Self { samples: Some(samples), ..Self::new(checkpoint)? })
    }

    /// `doing` is the word beside the progress bar.
    pub(crate) fn run(
        &self,
        study: &Study,
        model: &mut Model,
        event: Option<&str>,
        doing: &str,
    ) -> Result<Report, Failure> {
        Ok(rqmc_run::run(study, model, event, self.checkpoint.as_ref(), &Bar::new(doing))?)
    }

    /// Writes the samples, if they were asked for. `start` is the index of the first point.
    pub(crate) fn save_samples(
        &self,
        model: &Model,
        report: &Report,
        start: u64,
    ) -> Result<(), Failure> {
        if let Some(samples) = &self.samples {
            samples.write(model, report, start)?;
        }
        Ok(())
    }
}
