/// What is known of a discrepancy: its value, or two numbers that it certainly lies between.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// The discrepancy of some box.
    pub lower: f64,
    /// No box has more. In many dimensions this is close to 1.
    pub upper: f64,
}

impl Bounds {
    /// The value, if the bounds meet.
    pub fn exact(&self) -> Option<f64> {
        (self.lower == self.upper).then_some(self.lower)
    }

    pub(crate) fn exactly(value: f64) -> Self {
        Self { lower: value, upper: value }
    }
}

/// How much work a search may do, in steps of roughly a nanosecond. Counting steps and not time
/// makes the result the same on every machine. The default is 2^32, which takes some seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget(u64);

impl Budget {
    /// This many steps.
    pub fn steps(steps: u64) -> Self {
        Self(steps)
    }

    /// Takes some steps, or returns `None` and leaves none.
    #[inline]
    pub(crate) fn spend(&mut self, steps: usize) -> Option<()> {
        let left = qmc_core::interrupt::spend(self.0, steps as u64);
        self.0 = left.unwrap_or(0);
        left.map(drop)
    }

    pub(crate) fn part(self, divisor: u64) -> Self {
        Self(self.0 / divisor)
    }

    pub(crate) fn covers(self, steps: f64) -> bool {
        steps <= self.0 as f64
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self(1 << 32)
    }
}
