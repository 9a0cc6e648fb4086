//! The runs of a sensitivity analysis that were made elsewhere, checked against their model.

use rqmc::{Block, Error, Layout, Progress, Study, model::Notice};

use crate::{
    errors::bad_file,
    model::Model,
    read::results::{Arranged, ResultFiles, Results},
    reference::{INPUTS_DIFFER, Reference},
};

/// The runs at A and at B come first, and then the one for each input.
const FIRST_HYBRID: usize = 2;
/// Failures may depend on the inputs, so distributions are compared only if at most one run in so many
/// is skipped. That moves them by less than the comparison can see.
const SKIPPED_ONE_IN: u64 = 20;
/// The points of another seed agree with some of this one's by chance, but with under one in so many.
const CHANCE_ONE_IN: usize = 10;

impl ResultFiles {
    /// Reads the design that a sensitivity `study` has for this `model`. The values are as those of
    /// [`table`](Self::table), and are ready for that design to analyse.
    ///
    /// Columns with the names of the inputs show which input each run is for, so the model may list
    /// independent inputs in another order, and Dakota's rows may come in blocks. They are also checked
    /// against the pattern of a design, the model's distributions, and any seed of the study.
    ///
    /// # Errors
    ///
    /// Those of [`estimate`](Self::estimate), and `bad_file` for rows that are not of one design for
    /// this model.
    pub fn runs_of(
        self,
        study: &Study,
        model: &Model,
        progress: &dyn Fn(Progress),
    ) -> Result<(Vec<f64>, Results), Error> {
        model.check_sensitivity()?;
        let mut sensitivity = study.sensitivity().clone();
        if let Some(factor) = model.correlation_factor() {
            sensitivity = sensitivity.correlated(factor);
        }
        let design = sensitivity.design(model.inputs().len())?;
        let is_correlated = model.correlation_factor().is_some();
        // The entries of a Brownian path show no pattern, and no column has the name of a component.
        let (values, mut results, arranged) =
            self.arranged(&design, model.coordinates(), is_correlated, progress)?;
        let points = arranged.rows.len() / design.runs();
        let mut doubt = None;
        if results.skipped.count * SKIPPED_ONE_IN <= arranged.rows.len() as u64 {
            doubt = model.compare_inputs(&arranged.inputs, points)?;
        }
        if doubt.is_none()
            && let Some(seed) = study.seed().filter(|_| !arranged.is_dakotas)
        {
            doubt = compare_with_seed(&arranged, study, seed, model, design.runs())?;
        }
        results.warnings.extend(doubt);
        Ok((values, results))
    }
}

/// Compares the first run of each point with the one that the seed gives. It is an error if only some
/// are the same, and a warning if none is, since the study may just lack the design's other options.
fn compare_with_seed(
    arranged: &Arranged,
    study: &Study,
    seed: u64,
    model: &Model,
    runs: usize,
) -> Result<Option<Notice>, Error> {
    let Arranged { rows, inputs, start, n, .. } = arranged;
    let dim = inputs.len();
    let references = Reference::of_each(model)?;
    let other_points = format!(
        "the inputs in the files are not those of the seed {seed}; give the seed, the method and the \
         model that the design was made with, or no seed"
    );
    let warning = Some((INPUTS_DIFFER, other_points));
    let Ok(sampler) = study.sampler(dim) else { return Ok(warning) };
    if rqmc::check_range(*start, *n as u64, sampler.capacity()).is_err() {
        return Ok(warning);
    }
    // The rows of the first point say which coordinate each input had in the design.
    let coordinates =
        Vec::from_iter(rows[FIRST_HYBRID..][..dim].iter().map(|row| row - FIRST_HYBRID));
    let mut pair = vec![0.0; 2 * dim];
    let mut wanted = Block::new();
    let mut foreign = 0;
    let mut first_foreign = None;
    for replicate in 0..rows.len() / (n * runs) {
        let pairs = sampler.replicate(seed, replicate)?;
        for (offset, index) in (*start..).take(*n).enumerate() {
            pairs.point(index, &mut pair);
            let point = wanted.reshape(1, dim, Layout::Rows);
            point.iter_mut().zip(&coordinates).for_each(|(x, &coordinate)| *x = pair[coordinate]);
            model.to_inputs(&mut wanted)?;
            let row = (replicate * n + offset) * runs;
            let differs = |(j, &value): (usize, &f64)| {
                let found = inputs[j].get(row).copied().unwrap_or(f64::NAN);
                (found - value).abs() > references[j].slack(value)
            };
            if wanted.values(Layout::Rows).iter().enumerate().any(differs) {
                foreign += 1;
                first_foreign.get_or_insert((replicate, index));
            }
        }
    }
    let Some((replicate, index)) = first_foreign else { return Ok(None) };
    let points = rows.len() / runs;
    if (points - foreign) * CHANCE_ONE_IN < points {
        return Ok(warning);
    }
    Err(bad_file(format!(
        "{foreign} of the {points} points do not have the inputs that the seed {seed} gives, and the \
         first is at replicate {replicate}, index {index}; the rows come from different seeds or models"
    )))
}
