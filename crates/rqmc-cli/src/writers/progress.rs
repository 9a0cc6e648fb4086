use std::{ops::ControlFlow, time::Duration};

use indicatif::{ProgressBar, ProgressStyle};

/// A bar on standard error. It shows only on a terminal, once the work has taken a second, and is
/// gone when dropped.
pub(crate) struct Bar(ProgressBar);

impl Bar {
    pub(crate) fn new(doing: &str) -> Self {
        let style =
            ProgressStyle::with_template(&format!("{doing} {{bar:40}} {{percent}}%, {{eta}} left"));
        Self(
            ProgressBar::no_length()
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())),
        )
    }

    pub(crate) fn show(&self, done: u64, planned: u64) {
        if !self.0.is_hidden() && self.0.elapsed() > Duration::from_secs(1) {
            let is_first = self.0.length().is_none();
            self.0.update(|state| {
                state.set_len(planned);
                state.set_pos(done);
            });
            // What was done before, perhaps by an earlier run, says nothing of the pace.
            if is_first {
                self.0.reset_eta();
            }
        }
    }

    /// A function that moves this bar, for a library's `run_with_progress`.
    pub(crate) fn watcher(&self) -> impl Fn(rqmc::Progress) -> ControlFlow<()> + Sync {
        let is_hidden = self.0.is_hidden();
        move |progress| {
            if !is_hidden {
                self.show(progress.done, progress.planned);
            }
            ControlFlow::Continue(())
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
