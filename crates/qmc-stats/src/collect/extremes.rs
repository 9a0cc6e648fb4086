//! The largest and the smallest values of each output, from which its tails are judged.

use super::{Collector, Leaf};

/// The values that are kept at each end.
pub(crate) const DEPTH: usize = 256;

/// Values are screened in tables of this many lanes and rows. Few lanes hold a value that is extreme, so
/// most are passed over after one vectorized comparison.
const LANES: usize = 16;
const ROWS: usize = 16;

#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Extremes {
    /// The number of points that it has seen.
    pub(crate) count: u64,
    /// For each output, its largest values and the negatives of its smallest. Empty at first.
    ends: Vec<[Largest; 2]>,
}

/// The [`DEPTH`] largest values so far, among others that have not yet been thrown out.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(from = "Vec<f64>", into = "Vec<f64>"))]
struct Largest {
    values: Vec<f64>,
    /// A value must be larger than this to matter.
    threshold: f64,
}

impl Largest {
    #[inline]
    fn add(&mut self, value: f64) {
        if value > self.threshold {
            // Adding 0 turns -0 into 0, so the order in which the two came does not show.
            self.values.push(value + 0.0);
            // Pruning only when the list has doubled keeps the mean cost of a value constant.
            if self.values.len() == 2 * DEPTH {
                self.prune();
            }
        }
    }

    #[cold]
    fn prune(&mut self) {
        let (_, last, _) = self.values.select_nth_unstable_by(DEPTH - 1, |a, b| b.total_cmp(a));
        self.threshold = *last;
        self.values.truncate(DEPTH);
    }

    fn sorted(&self) -> Vec<f64> {
        let mut values = self.values.clone();
        values.sort_unstable_by(|a, b| b.total_cmp(a));
        values.truncate(DEPTH);
        values
    }
}

impl From<Vec<f64>> for Largest {
    fn from(values: Vec<f64>) -> Self {
        let mut largest = Self { values: Vec::new(), threshold: f64::NEG_INFINITY };
        values.into_iter().for_each(|value| largest.add(value));
        largest
    }
}

impl From<Largest> for Vec<f64> {
    fn from(largest: Largest) -> Self {
        largest.sorted()
    }
}

impl PartialEq for Largest {
    fn eq(&self, other: &Self) -> bool {
        self.sorted() == other.sorted()
    }
}

impl Extremes {
    /// The largest values of an output, and the negatives of its smallest, each in falling order.
    pub(crate) fn of(&self, output: usize) -> [Vec<f64>; 2] {
        self.ends
            .get(output)
            .map_or_else(Default::default, |ends| ends.each_ref().map(Largest::sorted))
    }

    /// Whether deserialized extremes match this number of outputs.
    #[cfg(feature = "serde")]
    pub(crate) fn fits(&self, outputs: usize) -> bool {
        let depth = self.count.min(DEPTH as u64) as usize;
        let expected = if self.count == 0 { 0 } else { outputs };
        self.ends.len() == expected
            && self.ends.iter().flatten().all(|end| end.values.len() == depth)
    }

    fn make_room(&mut self, outputs: usize) {
        if self.ends.len() < outputs {
            self.ends.resize(outputs, [Vec::new().into(), Vec::new().into()]);
        }
    }
}

/// The largest and the smallest value in each lane.
#[inline(never)]
fn lane_bounds(rows: &[[f64; LANES]]) -> [[f64; LANES]; 2] {
    qmc_simd::vectorize(
        #[inline(always)]
        || {
            let mut highs = [f64::NEG_INFINITY; LANES];
            let mut lows = [f64::INFINITY; LANES];
            for row in rows {
                for lane in 0..LANES {
                    // Unlike `f64::max`, this is one instruction.
                    highs[lane] = if highs[lane] > row[lane] { highs[lane] } else { row[lane] };
                    lows[lane] = if lows[lane] < row[lane] { lows[lane] } else { row[lane] };
                }
            }
            [highs, lows]
        },
    )
}

impl Collector for Extremes {
    fn add(&mut self, leaf: &Leaf<'_>) {
        self.make_room(leaf.moments.len());
        self.count += leaf.len() as u64;
        for ([top, bottom], column) in self.ends.iter_mut().zip(leaf.values.chunks(leaf.len())) {
            let (rows, rest) = column.as_chunks::<LANES>();
            for rows in rows.chunks(ROWS) {
                let [highs, lows] = lane_bounds(rows);
                for lane in 0..LANES {
                    if highs[lane] > top.threshold {
                        rows.iter().for_each(|row| top.add(row[lane]));
                    }
                    if -lows[lane] > bottom.threshold {
                        rows.iter().for_each(|row| bottom.add(-row[lane]));
                    }
                }
            }
            for &value in rest {
                top.add(value);
                bottom.add(-value);
            }
        }
    }

    fn merge(&mut self, other: Self) {
        self.make_room(other.ends.len());
        self.count = self.count.saturating_add(other.count);
        for (ours, theirs) in self.ends.iter_mut().flatten().zip(other.ends.into_iter().flatten()) {
            theirs.values.into_iter().for_each(|value| ours.add(value));
        }
    }

    fn rescale(&mut self, scale: &dyn Fn(f64) -> f64) {
        for end in self.ends.iter_mut().flatten() {
            *end = Vec::from_iter(end.sorted().into_iter().map(scale)).into();
        }
    }
}

#[test]
fn they_are_the_ends_of_the_sorted_values_however_those_were_shared_out() {
    use super::Place;
    use crate::arithmetic::Moments;

    let seed = qmc_core::Seed::new(1);
    let mut values = Vec::from_iter((0..5000).map(|k| seed.below(k, 3000) as f64 - 1500.0));
    let mut parts = [Extremes::default(), Extremes::default()];
    for (k, values) in values.chunks(70).enumerate() {
        let first = Place { replicate: k, index: 0 };
        parts[k % 3 / 2].add(&Leaf { first, values, moments: &[Moments::of(values)] });
    }
    let [mut whole, other] = parts;
    whole.merge(other);
    values.sort_by(f64::total_cmp);
    let [top, bottom] = whole.of(0);
    assert!(top.iter().eq(values.iter().rev().take(DEPTH)));
    assert!(bottom.iter().map(|value| -value).eq(values[..DEPTH].iter().copied()));
    assert_eq!(whole.count, 5000);
}
