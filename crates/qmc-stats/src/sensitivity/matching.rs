//! Checking runs that were made elsewhere against a design, by the values of their inputs.
//!
//! Each run of a point takes some inputs from A and the others from B. That pattern holds for any
//! seed and any distributions, so it needs neither. It also shows which input each run is for.

use super::{
    SensitivityDesign,
    design::{A, B, Design, FIRST_HYBRID},
    hybrid::Hybrid,
};

/// Two copies of a value may differ by this share of the usual distance between A and B, or of their
/// own distance if that is larger. That allows for files with different numbers of digits. A run from
/// another design passes for each of its inputs about once in a hundred times.
const ROUNDING: f64 = 0.01;
/// A change of a standard normal that is smaller than this is the rounding of a factorization.
const NO_CHANGE: f64 = 1e-9;

/// The first value that does not fit a design.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Misfit {
    /// The point, counted through all replicates.
    pub point: usize,
    /// The run of that point which has the value.
    pub run: usize,
    /// The input, counted from 0.
    pub input: usize,
    /// The run of that point whose value it should repeat.
    pub source: usize,
}

/// The values of one input at every run of every point. NaN stands for one that is not known.
struct Column<'a> {
    values: &'a [f64],
    runs: usize,
    /// The median distance between A and B, where they differ.
    usual_distance: f64,
}

impl<'a> Column<'a> {
    fn new(values: &'a [f64], runs: usize) -> Self {
        let distances = values.chunks_exact(runs).map(|point| (point[A] - point[B]).abs());
        let mut distances = Vec::from_iter(distances.filter(|&distance| distance > 0.0));
        distances.sort_by(f64::total_cmp);
        let usual_distance = distances.get(distances.len() / 2).copied().unwrap_or(0.0);
        Self { values, runs, usual_distance }
    }

    fn points(&self) -> impl Iterator<Item = &'a [f64]> {
        self.values.chunks_exact(self.runs)
    }

    /// Whether two runs of a point are known to have different values.
    fn differs(&self, point: &[f64], one: usize, other: usize) -> bool {
        let distance = self.usual_distance.max((point[A] - point[B]).abs());
        (point[one] - point[other]).abs() > ROUNDING * distance
    }

    /// The number of points at which this run has the value of B, and not that of A.
    fn count_from_b(&self, run: usize) -> usize {
        let is_from_b =
            |point: &&[f64]| self.differs(point, run, A) && !self.differs(point, run, B);
        self.points().filter(is_from_b).count()
    }
}

impl SensitivityDesign {
    /// For each run of this design, the run of a table that it is. They differ if the table was made
    /// for the same independent inputs in another order.
    ///
    /// `inputs` has a column for each input, with a value for each run of each point. A column that is
    /// not known is empty, and a single value that is not known is NaN.
    ///
    /// # Errors
    ///
    /// The first value that fits no such table.
    #[doc(hidden)]
    pub fn match_runs(&self, inputs: &[Vec<f64>]) -> Result<Vec<usize>, Misfit> {
        let design = &self.0;
        let columns = Vec::from_iter(inputs.iter().map(|values| Column::new(values, self.runs())));
        let mut order = Vec::from_iter(0..self.runs());
        // With correlations, another order of the inputs has other runs, and not the same ones moved.
        if design.factor.is_none() {
            for (input, place) in places_of_inputs(&columns).into_iter().enumerate() {
                for first in [Some(FIRST_HYBRID), design.first_mirror].into_iter().flatten() {
                    order[first + input] = first + place;
                }
            }
        }
        let misfits = columns
            .iter()
            .enumerate()
            .filter_map(|(input, column)| first_misfit(design, column, input, &order));
        misfits.min_by_key(|misfit| misfit.point).map_or(Ok(order), Err)
    }

    /// Whether a column of a table, in the form of those of [`match_runs`](Self::match_runs), behaves
    /// as an input does: each hybrid repeats A at all points, or B at all points.
    #[doc(hidden)]
    pub fn could_be_input(&self, values: &[f64]) -> bool {
        let column = Column::new(values, self.runs());
        let hybrids = FIRST_HYBRID..FIRST_HYBRID + self.0.dim;
        let is_copied = |run: usize| {
            let repeats = |source| column.points().all(|point| !column.differs(point, run, source));
            repeats(A) || repeats(B)
        };
        values.iter().any(|value| !value.is_nan()) && hybrids.into_iter().all(is_copied)
    }
}

/// The place of each input among those of the table's design: that of the run which takes it from B.
fn places_of_inputs(columns: &[Column<'_>]) -> Vec<usize> {
    let dim = columns.len();
    let mut is_taken = vec![false; dim];
    let mut places = Vec::new();
    for column in columns {
        let counts = (0..dim).map(|place| (column.count_from_b(FIRST_HYBRID + place), place));
        let best = counts.max().filter(|&(count, place)| count > 0 && !is_taken[place]);
        if let Some((_, place)) = best {
            is_taken[place] = true;
        }
        places.push(best.map(|(_, place)| place));
    }
    // Inputs that are constant or not known take the other places, in their order.
    let mut free = (0..dim).filter(|&place| !is_taken[place]);
    let fill =
        |place: Option<usize>| place.or_else(|| free.next()).expect("each input has a place");
    places.into_iter().map(fill).collect()
}

fn first_misfit(
    design: &Design,
    column: &Column<'_>,
    input: usize,
    order: &[usize],
) -> Option<Misfit> {
    let sources = design.hybrids.iter().map(|hybrid| source(design, hybrid, input));
    let copies = order.iter().zip(sources).filter_map(|(&run, source)| Some((run, source?)));
    let copies = Vec::from_iter(copies);
    column.points().enumerate().find_map(|(point, values)| {
        let &(run, source) =
            copies.iter().find(|&&(run, source)| column.differs(values, run, source))?;
        Some(Misfit { point, run, input, source })
    })
}

/// The run, A or B, whose value of an input a hybrid repeats. A correlated input may repeat neither.
fn source(design: &Design, hybrid: &Hybrid, input: usize) -> Option<usize> {
    // An input is a function of a sum of multiples of the normals of the coordinates.
    let multiples =
        design.factor.as_ref().map(|factor| &factor[input * design.dim..][..design.dim]);
    match (hybrid, multiples) {
        (Hybrid::FromB(taken), None) => Some(if taken.contains(&input) { B } else { A }),
        (Hybrid::FromB(taken), Some(multiples)) => {
            let used = multiples.iter().filter(|&&multiple| multiple != 0.0).count();
            match taken.iter().filter(|&&coordinate| multiples[coordinate] != 0.0).count() {
                0 => Some(A),
                from_b => (from_b == used).then_some(B),
            }
        }
        (Hybrid::Along(direction), multiples) => {
            let change: f64 = multiples?.iter().zip(direction).map(|(a, b)| a * b).sum();
            if change.abs() < NO_CHANGE {
                return Some(A);
            }
            // Both vectors have the length 1, so a product of 1 makes them the same.
            (change > 1.0 - f64::EPSILON).then_some(B)
        }
    }
}
