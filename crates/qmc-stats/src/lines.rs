//! Integrating one coordinate out in about 30 evaluations, where the model is flat up to a kink or a jump.
//!
//! Most payoffs have that shape along a direction in which they are monotone. Each line is treated in three
//! steps, in the normal score of its coordinate:
//!
//! 1. A [search](search) brackets the *break*, where the flat part ends.
//! 2. A [Gaussian rule](gauss) integrates the smooth part beyond it.
//! 3. Direct values at random places estimate whatever those two parts miss, the bracket included.
//!
//! The last step makes the result unbiased for any function. One of another shape only gives a noisier one.
//! All lines take each step together, so the model gets few calls, each with many points.

mod gauss;
mod search;

use qmc_simd::{normal_tail, one_normal_quantile};

use self::{
    gauss::{Rule, Variable},
    search::{SCAN, Search},
};

/// The most evaluations of a line under [`Effort::FIXED`].
pub(crate) const EVALUATIONS_ON_A_LINE: u64 = 32;

/// A polynomial fits the smooth part if its last coefficient is under this share of that part's size.
/// What it then misses is noise of about a tenth of that on each line, and no bias.
const FITS: f64 = 1e-5;
/// A break further out than this may be only the rounding of an input near the end of its range.
const FARTHEST_BREAK: f64 = 5.5;

/// How much a line may cost.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// The direct values that check it, beside the one in the bracket.
    pub(crate) checks: usize,
    /// The most steps of the search, where a smooth part follows the break.
    pub(crate) steps: usize,
    /// Whether the caller has another method for lines that do not fit, which are then given up early.
    pub(crate) has_fallback: bool,
}

impl Effort {
    /// The scan, the search, the rule, the bracket and the checks add up to [`EVALUATIONS_ON_A_LINE`].
    pub(crate) const FIXED: Self = Self {
        checks: 3,
        steps: EVALUATIONS_ON_A_LINE as usize - SCAN.len() - gauss::NODES - 1 - 3,
        has_fallback: false,
    };
}

/// A point on a line: the number of that line, and the coordinate along it.
#[derive(Clone, Copy)]
pub(crate) struct Site {
    pub(crate) line: usize,
    pub(crate) x: f64,
}

/// The mean of each output along one line.
pub(crate) struct LineMeans {
    pub(crate) means: Vec<f64>,
    /// The variance of each output along the line.
    pub(crate) variances: Vec<f64>,
    pub(crate) has_break: bool,
    /// Whether that break is a kink, and not a jump.
    pub(crate) has_kink: bool,
}

impl LineMeans {
    /// Writes its row of `means`, and that `row` of a block's `variances`, which lie column by column.
    pub(crate) fn write(&self, means: &mut [f64], variances: &mut [f64], row: usize) {
        means.copy_from_slice(&self.means);
        let len = variances.len() / means.len();
        for (column, variance) in variances.chunks_mut(len).zip(&self.variances) {
            column[row] = *variance;
        }
    }
}

/// Gives the outputs at some sites, by rows.
pub(crate) type Evaluate<'a, E> = &'a mut dyn FnMut(&[Site]) -> Result<Vec<f64>, E>;

/// What is known of one line.
struct Line {
    number: usize,
    search: Search,
    /// The rule of the smooth part, with the rows of outputs at its nodes. With none, that part is constant.
    smooth: Option<(Rule, Vec<f64>)>,
}

/// The means along as many lines as there are `offsets`. Each offset must be a uniform random number, and
/// places the checks of its line. A line that was given up has `None`.
pub(crate) fn integrate<E>(
    offsets: &[f64],
    outputs: usize,
    effort: Effort,
    evaluate: Evaluate<'_, E>,
) -> Result<Vec<Option<LineMeans>>, E> {
    let mut model = Model { outputs, evaluate };
    let mut lines = model.scan(offsets.len())?;
    if effort.has_fallback {
        lines.retain(|line| line.search.has_break());
    }
    while model.narrow(&mut lines, effort.steps)? {}
    if effort.has_fallback {
        lines.retain(|line| line.search.bracket()[1].abs() < FARTHEST_BREAK);
    }
    model.fit(&mut lines, Variable::Score)?;
    if effort.has_fallback {
        // A function of a bounded input is often a polynomial in the coordinate itself.
        model.fit(&mut lines, Variable::Coordinate)?;
        lines.retain(Line::fits);
    }

    let direct = model.visit(&lines, |line| line.checks(offsets[line.number], effort.checks))?;
    let mut found = Vec::from_iter(offsets.iter().map(|_| None));
    for (line, direct) in lines.iter().zip(direct) {
        let scores = line.checks(offsets[line.number], effort.checks);
        found[line.number] = Some(line.means(&scores, &direct));
    }
    Ok(found)
}

struct Model<'a, E> {
    outputs: usize,
    evaluate: Evaluate<'a, E>,
}

/// The coordinate with this normal score, strictly inside the unit interval.
fn coordinate(score: f64) -> f64 {
    normal_tail(-score).clamp(f64::MIN_POSITIVE, 1f64.next_down())
}

impl<E> Model<'_, E> {
    fn scan(&mut self, count: usize) -> Result<Vec<Line>, E> {
        let sites = (0..count).flat_map(|line| SCAN.map(|z| Site { line, x: coordinate(z) }));
        let values = (self.evaluate)(&Vec::from_iter(sites))?;
        let scans = values.chunks(SCAN.len() * self.outputs).enumerate();
        Ok(scans
            .map(|(number, scan)| Line { number, search: Search::new(scan), smooth: None })
            .collect())
    }

    /// The rows of outputs of each line, at the scores that it wants. They count from its flat end.
    fn visit(
        &mut self,
        lines: &[Line],
        wanted: impl Fn(&Line) -> Vec<f64>,
    ) -> Result<Vec<Vec<f64>>, E> {
        let mut sites = Vec::new();
        let mut counts = Vec::new();
        for line in lines {
            let scores = wanted(line);
            counts.push(scores.len());
            let site = |z: f64| Site { line: line.number, x: coordinate(line.search.sign * z) };
            sites.extend(scores.into_iter().map(site));
        }
        let values = if sites.is_empty() { Vec::new() } else { (self.evaluate)(&sites)? };
        let mut values = values.into_iter();
        Ok(counts
            .iter()
            .map(|count| values.by_ref().take(count * self.outputs).collect())
            .collect())
    }

    /// Takes one step of each search that is not over, and says whether there was any.
    fn narrow(&mut self, lines: &mut [Line], steps: usize) -> Result<bool, E> {
        let rows = self.visit(lines, |line| Vec::from_iter(line.search.next(steps)))?;
        let mut has_stepped = false;
        for (line, row) in lines.iter_mut().zip(rows) {
            if let Some(score) = line.search.next(steps) {
                line.search.record(score, &row);
                has_stepped = true;
            }
        }
        Ok(has_stepped)
    }

    /// Gives a rule in this variable to each line that does not fit yet.
    fn fit(&mut self, lines: &mut [Line], variable: Variable) -> Result<(), E> {
        for line in lines.iter_mut().filter(|line| !line.fits()) {
            line.smooth = Some((Rule::beyond(line.search.bracket()[1], variable), Vec::new()));
        }
        let rows = self.visit(lines, |line| match &line.smooth {
            Some((rule, values)) if values.is_empty() => rule.scores(),
            _ => Vec::new(),
        })?;
        for (line, rows) in lines.iter_mut().zip(rows) {
            if let Some((_, values)) = &mut line.smooth {
                values.extend(rows);
            }
        }
        Ok(())
    }
}

impl Line {
    fn outputs(&self) -> usize {
        self.search.flat.len()
    }

    /// The values of one output at the nodes of the rule.
    fn column(&self, rows: &[f64], output: usize) -> Vec<f64> {
        rows[output..].iter().step_by(self.outputs()).copied().collect()
    }

    /// Whether the part beyond the break is constant, or close to its polynomial.
    fn fits(&self) -> bool {
        let Some((rule, rows)) = &self.smooth else { return self.search.plateau().is_some() };
        self.search.flat.iter().enumerate().all(|(output, flat)| {
            let rises = Vec::from_iter(self.column(rows, output).iter().map(|value| value - flat));
            let size = rule.mean(&Vec::from_iter(rises.iter().map(|rise| rise.abs())));
            size.is_finite() && rule.last_coefficient(&rises).abs() <= FITS * size
        })
    }

    /// The scores of the direct values. The first is in the bracket, and the others are evenly spread in
    /// probability, with one of them at the `offset` itself.
    fn checks(&self, offset: f64, count: usize) -> Vec<f64> {
        let [low, high] = self.search.bracket();
        let spread = (0..count).map(|k| {
            let x = (offset + k as f64 / count as f64).fract().max(f64::EPSILON);
            self.search.sign * one_normal_quantile(x)
        });
        [low + offset * (high - low)].into_iter().chain(spread).collect()
    }

    /// The means, from the `direct` rows of outputs at the `scores` of the checks.
    fn means(&self, scores: &[f64], direct: &[f64]) -> LineMeans {
        let [low, high] = self.search.bracket();
        let mass_beyond = normal_tail(high);
        // The score in the bracket is uniform there, so its value counts with the normal density.
        let density = libm::exp(-scores[0] * scores[0] / 2.0) / std::f64::consts::TAU.sqrt();
        let bracket_weight = (high - low) * density;
        let check_weight = 1.0 / (scores.len() - 1) as f64;

        let mut found = LineMeans {
            means: Vec::new(),
            variances: Vec::new(),
            has_break: self.search.has_break(),
            has_kink: self.search.has_kink(),
        };
        for (output, &flat) in self.search.flat.iter().enumerate() {
            let beyond = self.beyond(output);
            let direct = self.column(direct, output);
            // Everything is measured from the flat value, whose own part then adds nothing.
            let in_bracket = if high > low { direct[0] - flat } else { 0.0 };
            let mut rise = mass_beyond * beyond.mean + bracket_weight * in_bracket;
            let variance = mass_beyond * beyond.mean_square - rise * rise;
            for (&score, value) in scores.iter().zip(direct).skip(1) {
                if score <= low {
                    rise += check_weight * (value - flat);
                } else if score >= high {
                    rise += check_weight * (value - flat - (beyond.at)(score));
                }
            }
            found.means.push(flat + rise);
            found.variances.push(variance.max(0.0));
        }
        found
    }

    /// The fit of one output beyond the break. If the model has no value at a node, the fit is 0 and the
    /// checks carry the whole line, so a run fails only where plain points would.
    fn beyond(&self, output: usize) -> Beyond<'_> {
        let flat = self.search.flat[output];
        let constant = |rise: f64| Beyond {
            mean: rise,
            mean_square: rise * rise,
            at: Box::new(move |_| rise),
        };
        let Some((rule, rows)) = &self.smooth else {
            return constant(self.search.plateau().map_or(0.0, |plateau| plateau[output] - flat));
        };
        let rises = Vec::from_iter(self.column(rows, output).iter().map(|value| value - flat));
        if !rises.iter().all(|rise| rise.is_finite()) {
            return constant(0.0);
        }
        Beyond {
            mean: rule.mean(&rises),
            mean_square: rule.mean(&Vec::from_iter(rises.iter().map(|rise| rise * rise))),
            at: Box::new(move |score| rule.interpolate(&rises, score)),
        }
    }
}

/// How far one output is above its flat value, beyond the break.
struct Beyond<'a> {
    mean: f64,
    mean_square: f64,
    /// Its fitted value at a score.
    at: Box<dyn Fn(f64) -> f64 + 'a>,
}
