//! The size of the next batch, from the times of the earlier ones.
//!
//! A batch is taken to cost a start-up, and then the same time for each row. All of it may be lost
//! in a kill, since a function returns only at its end and a program may buffer its output.

/// The seconds of work that a batch should hold.
const AT_RISK: f64 = 2.0;
/// A batch works at least this many times as long as it takes to start, so that starting takes at
/// most a fifth of all time.
const WORK_PER_START_UP: f64 = 4.0;
/// The most that a batch grows at one step, since a few rows may have been quick by chance. A fast
/// function gets its 4096 rows at the fourth call.
const GROWTH: usize = 16;
/// The same for batches that take over [`AT_RISK`] already, where a wrong guess costs more.
const SLOW_GROWTH: usize = 4;

#[derive(Clone, Copy)]
struct Timing {
    rows: usize,
    seconds: f64,
}

pub(crate) struct Pace {
    rows: usize,
    quickest: Option<Timing>,
    /// The seconds of the start-up, once batches of two sizes have shown them.
    start_up: Option<f64>,
}

impl Default for Pace {
    fn default() -> Self {
        Self { rows: 1, quickest: None, start_up: None }
    }
}

impl Pace {
    /// For rows that are expected to take so many seconds each.
    pub(crate) fn expecting(each_row: f64) -> Self {
        Self { rows: ((AT_RISK / each_row) as usize).max(1), ..Self::default() }
    }

    /// The most rows for the next batch.
    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    /// Takes the time of a batch that has succeeded.
    pub(crate) fn record(&mut self, rows: usize, seconds: f64) {
        let quickest = match self.quickest {
            Some(quickest) if quickest.seconds <= seconds => quickest,
            _ => Timing { rows, seconds },
        };
        self.quickest = Some(quickest);
        if rows > quickest.rows {
            let slope = (seconds - quickest.seconds) / (rows - quickest.rows) as f64;
            self.start_up = Some((quickest.seconds - slope * quickest.rows as f64).max(0.0));
        }
        let start_up = self.start_up.unwrap_or(0.0).min(quickest.seconds);
        let each_row = (seconds - start_up) / rows as f64;
        let mut wanted = (AT_RISK.max(WORK_PER_START_UP * start_up) / each_row) as usize;
        if self.start_up.is_none() {
            // Only a larger batch can tell a slow start-up from slow rows.
            wanted = wanted.max(2 * rows);
        }
        let growth = if seconds > AT_RISK { SLOW_GROWTH } else { GROWTH };
        self.rows = wanted.clamp(1, self.rows.max(growth * rows));
    }
}

#[test]
fn batches_settle_at_a_few_seconds_or_a_few_start_ups() {
    let sizes = |start_up: f64, each_row: f64| {
        let mut pace = Pace::default();
        Vec::from_iter((0..8).map(|_| {
            let rows = pace.rows().min(1024);
            pace.record(rows, start_up + each_row * rows as f64);
            rows
        }))
    };
    assert_eq!(sizes(1e-5, 1e-8)[..4], [1, 16, 256, 1024]);
    assert_eq!(sizes(0.0, 0.125), [1, 16, 16, 16, 16, 16, 16, 16]);
    assert_eq!(sizes(0.0, 60.0), [1, 2, 1, 1, 1, 1, 1, 1]);
    assert_eq!(sizes(8.0, 0.125), [1, 2, 8, 32, 128, 256, 256, 256]);
}
