//! The progress bar.

use std::{ops::ControlFlow, time::Duration};

use indicatif::{ProgressBar, ProgressStyle};
use rqmc::{Progress, study::Host};

/// A bar on standard error. It shows only on a terminal, once the work has taken a second, and is
/// gone when dropped.
pub(crate) struct Bar {
    bar: ProgressBar,
    is_hidden: bool,
}

impl Bar {
    pub(crate) fn new(doing: &str) -> Self {
        let style =
            ProgressStyle::with_template(&format!("{doing} {{bar:40}} {{percent}}%, {{eta}} left"));
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::no_length().with_style(style);
        Self { is_hidden: bar.is_hidden(), bar }
    }

    pub(crate) fn show(&self, done: u64, planned: u64) {
        if !self.is_hidden && self.bar.elapsed() > Duration::from_secs(1) {
            let is_first = self.bar.length().is_none();
            self.bar.update(|state| {
                state.set_len(planned);
                state.set_pos(done);
            });
            // What was done before, perhaps by an earlier run, says nothing of the pace.
            if is_first {
                self.bar.reset_eta();
            }
        }
    }

    /// A function that moves this bar, for a library's `run_with_progress`.
    pub(crate) fn watcher(&self) -> impl Fn(Progress) -> ControlFlow<()> + Sync {
        |progress| self.progress(progress)
    }

    /// A function that moves this bar, for a reader of files.
    pub(crate) fn mover(&self) -> impl Fn(Progress) {
        |progress| self.show(progress.done, progress.planned)
    }
}

impl Host for Bar {
    fn progress(&self, progress: Progress) -> ControlFlow<()> {
        self.show(progress.done, progress.planned);
        ControlFlow::Continue(())
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
