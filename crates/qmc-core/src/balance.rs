use crate::Warning;

/// Which runs of a point set have the uniformity that it was built for.
///
/// ```
/// use qmc_core::{Balance, Warning};
///
/// let warnings = Balance::Powers(2).check(0, 1000, 1 << 52);
/// assert_eq!(warnings, [Warning::UnbalancedSize { n: 1000, below: Some(512), above: Some(1024) }]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Balance {
    /// No run is special, as with independent points.
    Any,
    /// Runs of n = b^m points from a multiple of n, for this base b ≥ 2.
    Powers(u32),
    /// Only the whole set.
    Whole,
}

impl Balance {
    /// The largest balanced size up to `n`, in a set of `capacity` points.
    pub fn round_down(self, n: u64, capacity: u64) -> Option<u64> {
        let n = n.min(capacity);
        match self {
            _ if n == 0 => None,
            Self::Powers(base) if base >= 2 => Some(u64::from(base).pow(n.ilog(base.into()))),
            Self::Whole => (n == capacity).then_some(n),
            _ => Some(n),
        }
    }

    /// What is unbalanced about `n` points from index `start`, in a set of `capacity` points.
    pub fn check(self, start: u64, n: u64, capacity: u64) -> Vec<Warning> {
        let below = self.round_down(n, capacity);
        let (above, period) = match (self, below) {
            (Self::Powers(base), Some(below)) if base >= 2 => {
                (below.checked_mul(base.into()).filter(|&above| above <= capacity), below)
            }
            (Self::Whole, _) if capacity > 0 => (Some(capacity), capacity),
            _ => return Vec::new(),
        };
        let mut warnings = Vec::new();
        if below != Some(n) {
            warnings.push(Warning::UnbalancedSize { n, below, above });
        }
        if !start.is_multiple_of(period) {
            let below = start - start % period;
            let above = below.checked_add(period).filter(|&at| at <= capacity.saturating_sub(n));
            warnings.push(Warning::UnbalancedStart { start, below, above });
        }
        warnings
    }
}
