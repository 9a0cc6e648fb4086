//! What stands between a study's points and its model, and the order in which it is applied.

use qmc_core::{Block, Error, Integrand, IntegrandError, Layout, RareOutcome, Sampler};
use qmc_stats::{Adaptation, Antithetic, Density, Preintegrated, SensitivityDesign, TailSampling};

use super::{estimator::Estimator, learnt::Learnt, options::Options};

/// The relative tolerance of pre-integration. It bounds a bias that no interval shows, so it lies
/// well below the sampling error of the usual 2^10 points.
const QUADRATURE_TOLERANCE: f64 = 1e-9;

/// About how many runs one point takes under pre-integration, and for each value of a density. They
/// only size the units of work.
const RUNS_ALONG_A_LINE: u64 = 256;
const RUNS_FOR_A_DENSITY: u64 = 36;

pub(super) struct Pipeline<'a> {
    options: &'a Options,
    adaptation: Option<&'a Adaptation>,
    /// For a sensitivity analysis, the runs that each point stands for.
    design: Option<SensitivityDesign>,
    tails: Option<&'a TailSampling>,
}

impl<'a> Pipeline<'a> {
    pub(super) fn new(
        options: &'a Options,
        inputs: usize,
        learnt: &'a Learnt,
    ) -> Result<Self, Error> {
        let design = match options.estimator {
            Estimator::Sensitivity => Some(options.sensitivity.design(inputs)?),
            _ => None,
        };
        Ok(Self {
            options,
            adaptation: learnt.adaptation.as_ref(),
            design,
            tails: learnt.tails.as_ref(),
        })
    }

    /// The integrand whose values the study sums.
    pub(super) fn apply(
        &'a self,
        model: &'a dyn Integrand,
    ) -> Result<Box<dyn Integrand + 'a>, Error> {
        self.wrap(model, false)
    }

    /// The integrand in which the probe looks for jumps. It differs only under a rotation, and then takes the
    /// model's own points. So the probe finds all that it would without that rotation.
    pub(super) fn apply_for_probe(
        &'a self,
        model: &'a dyn Integrand,
    ) -> Result<Box<dyn Integrand + 'a>, Error> {
        self.wrap(model, true)
    }

    fn wrap(
        &'a self,
        model: &'a dyn Integrand,
        is_for_probe: bool,
    ) -> Result<Box<dyn Integrand + 'a>, Error> {
        let options = self.options;
        if let Some(design) = &self.design {
            return Ok(Box::new(DesignRuns {
                design,
                model,
                flags_failures: options.skips_failures,
            }));
        }
        if let Some(tails) = self.tails {
            return Ok(Box::new(tails.apply(model)));
        }
        let mut integrand: Box<dyn Integrand + 'a> = Box::new(model);
        match self.adaptation {
            Some(adaptation) if is_for_probe => {
                integrand = Box::new(adaptation.apply_for_probe(integrand))
            }
            Some(adaptation) => integrand = Box::new(adaptation.apply(integrand)),
            None => {}
        }
        if options.estimator == Estimator::Density {
            let at = &options.density_at;
            integrand = Box::new(Density::new(integrand, options.output, options.rises_in, at)?);
        }
        if let Some(input) = options.preintegrate {
            let lines = Preintegrated::new(integrand, input, QUADRATURE_TOLERANCE)?;
            integrand = Box::new(lines.guards(options.guards).find_breaks(true));
        }
        if options.is_antithetic {
            integrand = Box::new(Antithetic::new(integrand));
        }
        if options.skips_failures {
            integrand = Box::new(Skipping(integrand));
        }
        Ok(integrand)
    }

    pub(super) fn is_rotated(&self) -> bool {
        self.adaptation.is_some_and(Adaptation::is_rotated)
    }

    /// The points at which the model runs, unless they are moved with weights or spread along lines.
    pub(super) fn points_of_the_model(&self, sampler: &Sampler) -> Option<Sampler> {
        match self.adaptation {
            Some(adaptation) => adaptation.points_of_the_function(sampler),
            None => Some(sampler.clone()),
        }
    }

    /// Makes an error about a value name the point at which the model ran, and not that before a rotation.
    pub(super) fn locate(&self, mut error: Error, sampler: &Sampler, seed: Option<u64>) -> Error {
        if let Error::NonFinite { replicate, index, point, .. } = &mut error
            && self.is_rotated()
        {
            let known = self.points_of_the_model(sampler).zip(seed);
            match known.and_then(|(sampler, seed)| sampler.replicate(seed, *replicate).ok()) {
                Some(points) if points.dim() == point.len() => points.point(*index, point),
                _ => point.clear(),
            }
        }
        error
    }

    /// Whether the model is run once at each point, just where that lies.
    pub(super) fn is_direct(&self) -> bool {
        self.adaptation.is_none() && self.tails.is_none() && self.runs_at_a_point() == 1
    }

    pub(super) fn runs_at_a_point(&self) -> u64 {
        let options = self.options;
        let factors = [
            self.design.as_ref().map(|design| design.runs() as u64),
            self.adaptation.map(|adaptation| adaptation.runs() as u64),
            self.tails.map(|tails| tails.runs() as u64),
            options.preintegrate.map(|_| RUNS_ALONG_A_LINE),
            options.is_antithetic.then_some(2),
            (options.estimator == Estimator::Density)
                .then_some(RUNS_FOR_A_DENSITY * options.density_at.len() as u64),
        ];
        factors.into_iter().flatten().product()
    }
}

/// Copies the outputs of one run, and adds the logarithm of a weight: 0 if all of them are finite,
/// and otherwise -∞. Self-normalized weights then give the means of the runs that succeed. Returns
/// whether the run has failed.
pub(super) fn weigh_by_success(outputs: &[f64], row: &mut [f64]) -> bool {
    let has_failed = outputs.iter().any(|value| !value.is_finite());
    row.fill(0.0);
    if has_failed {
        row[outputs.len()] = f64::NEG_INFINITY;
    } else {
        row[..outputs.len()].copy_from_slice(outputs);
    }
    has_failed
}

/// An integrand whose runs may fail, with one more output that gives those the weight 0.
struct Skipping<F>(F);

impl<F: Integrand> Integrand for Skipping<F> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let mut own = Block::new();
        own.evaluate(&self.0, points)?;
        values.reshape(own.len(), self.outputs(), Layout::Rows);
        for (row, outputs) in values.rows().zip(own.rows()) {
            weigh_by_success(outputs, row);
        }
        values.set_averaged(own.evaluations(), Vec::new());
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.0.outputs() + 1
    }

    fn rare_outcomes(&self) -> Vec<RareOutcome> {
        self.0.rare_outcomes()
    }

    fn layout(&self) -> Layout {
        self.0.layout()
    }
}

/// The integrand whose outputs at a point of a sensitivity design are the model's at each of that
/// point's runs.
struct DesignRuns<'a> {
    design: &'a SensitivityDesign,
    model: &'a dyn Integrand,
    /// A tally takes only finite values. So if runs may fail, each value is followed by a flag, which
    /// is 1 where the value was not finite.
    flags_failures: bool,
}

impl Integrand for DesignRuns<'_> {
    fn dim(&self) -> usize {
        2 * self.model.dim()
    }

    fn evaluate(&self, pairs: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        // A point of s inputs expands into about s² values, so a block may have to go in parts of 32 MB.
        const MOST_VALUES: usize = 1 << 22;
        let dim = self.dim();
        let outputs = self.outputs();
        let each_point = self.design.runs() * self.model.dim();
        if each_point > MOST_VALUES {
            // The runs are held by rows and by columns.
            let bytes = 2 * (each_point * size_of::<f64>()) as u128;
            qmc_core::check_memory("one point of this design", bytes, "take fewer inputs")?;
        }
        let len = (MOST_VALUES / each_point).max(1);
        let rows = values.reshape(pairs.len(), outputs, Layout::Rows).chunks_mut(len * outputs);
        let mut points = Block::new();
        let mut runs = Block::new();
        for (part, rows) in pairs.values(Layout::Rows).chunks(len * dim).zip(rows) {
            points.reshape(part.len() / dim, dim, Layout::Rows).copy_from_slice(part);
            self.design.expand(&mut points);
            runs.evaluate(self.model, &mut points)?;
            let found = runs.values(Layout::Rows);
            if !self.flags_failures {
                rows.copy_from_slice(found);
                continue;
            }
            for (flagged, &value) in rows.chunks_mut(2).zip(&*found) {
                flagged.copy_from_slice(&if value.is_finite() { [value, 0.0] } else { [0.0, 1.0] });
            }
        }
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.design.runs() * self.model.outputs() * (1 + usize::from(self.flags_failures))
    }
}
