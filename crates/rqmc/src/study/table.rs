//! Every option of a study: its name, how its value is read, and what it goes with.
//!
//! A new option takes a field of [`Options`], a row here, and its use in the recipe.

use qmc_core::{Error, find_by_name};
use qmc_stats::{Guards, IntervalKind};

use super::{
    estimator::Estimator::{
        self, Bayesian, Density, Mean, Probability, Sensitivity, Surrogate, Tail,
    },
    options::{IntervalChoice, Options},
    values::Value,
};
use crate::{Permutations, Sampling};

pub(super) struct Row {
    pub(super) name: &'static str,
    read: fn(&mut Options, Value<'_>) -> Result<(), Error>,
    /// `None` if every estimator takes the option.
    restriction: Option<Restriction>,
}

/// The estimators that take an option.
struct Restriction {
    /// How a message speaks of the option.
    description: &'static str,
    estimators: &'static [Estimator],
    /// Whether the option asks for anything. One that is set to its default is never refused.
    is_in_use: fn(&Options) -> bool,
}

/// An option that every estimator takes.
const fn option(name: &'static str, read: fn(&mut Options, Value<'_>) -> Result<(), Error>) -> Row {
    Row { name, read, restriction: None }
}

impl Row {
    const fn only(
        self,
        estimators: &'static [Estimator],
        description: &'static str,
        is_in_use: fn(&Options) -> bool,
    ) -> Self {
        Self { restriction: Some(Restriction { description, estimators, is_in_use }), ..self }
    }

    fn suits(&self, estimator: Estimator) -> bool {
        self.restriction.as_ref().is_none_or(|only| only.estimators.contains(&estimator))
    }
}

/// Stores a value that was read without an error.
fn put<T>(field: &mut T, value: Result<impl Into<T>, Error>) -> Result<(), Error> {
    *field = value?.into();
    Ok(())
}

/// The estimators that average independent replicates, and so share their intervals.
const REPLICATED: &[Estimator] = &[Mean, Probability, Density];
/// The estimators that can raise n until a tolerance is met.
const SEQUENTIAL: &[Estimator] = &[Mean, Probability, Density, Bayesian, Tail];
/// The estimators that fit a Gaussian process.
const KERNELS: &[Estimator] = &[Bayesian, Surrogate];

#[rustfmt::skip]
const ROWS: &[Row] = &[
    // The size of the run.
    option("n", |o, value| put(&mut o.n, value.count::<u64>())),
    option("start", |o, value| put(&mut o.start, value.count::<u64>())),
    option("replicates", |o, value| put(&mut o.replicates, value.count::<usize>())),
    option("seed", |o, value| put(&mut o.seed, value.count::<u64>())),
    option("threads", |o, value| put(&mut o.threads, value.count::<usize>())),

    // The points.
    option("method", |o, value| put(&mut o.points_mut().method, value.text.parse().map(Some))),
    option("params", |o, value| put(&mut o.points_mut().sampling, Sampling::from_params(value.text))),
    option("randomize", |o, value| put(&mut o.points_mut().randomize, value.text.parse().map(Some))),
    option("order", |o, value| put(&mut o.points_mut().order, value.text.parse().map(Some))),
    option("base", |o, value| put(&mut o.points_mut().base, value.count::<u32>())),
    option("interlace", |o, value| put(&mut o.points_mut().interlace, value.count::<usize>())),
    option("permutations", |o, value| put(&mut o.points_mut().permutations, permutations(value))),
    option("multiplier", |o, value| put(&mut o.points_mut().multiplier, value.count::<u64>())),
    option("pad-after", |o, value| put(&mut o.points_mut().pad_after, value.count::<usize>())),
    option("baker", |o, value| put(&mut o.points_mut().baker, value.switch())),

    // The interval.
    option("level", |o, value| put(&mut o.level, value.number())),
    option("guards", |o, value| put(&mut o.guards, Guards::from_name(value.text))),
    option("interval", |o, value| put(&mut o.interval, Ok(IntervalChoice::Name(value.text.into()))))
        .only(REPLICATED, "a kind of interval", has_other_interval),
    option("bounds", |o, value| put(&mut o.bounds, value.bounds()))
        .only(REPLICATED, "a pair of bounds", |o| o.bounds.is_some()),
    option("median", |o, value| put(&mut o.takes_median, value.switch()))
        .only(REPLICATED, "the median", |o| o.takes_median),

    // Running to a tolerance.
    option("abs-tol", |o, value| put(&mut o.abs_tol, value.number()))
        .only(SEQUENTIAL, "a tolerance", |o| o.abs_tol.is_some()),
    option("rel-tol", |o, value| put(&mut o.rel_tol, value.number()))
        .only(SEQUENTIAL, "a tolerance", |o| o.rel_tol.is_some()),
    option("max-n", |o, value| put(&mut o.max_n, value.count::<u64>()))
        .only(SEQUENTIAL, "a largest n", |o| o.max_n.is_some()),
    option("max-replicates", |o, value| put(&mut o.max_replicates, value.count::<usize>()))
        .only(&[Mean, Probability, Density, Tail], "a largest number of replicates", |o| o.max_replicates.is_some()),
    option("wait-for-hits", |o, value| put(&mut o.waits_for_hits, value.switch()))
        .only(SEQUENTIAL, "waiting for hits", |o| o.waits_for_hits),

    // What becomes of the values. A probability skips no runs, since failures tend to lie in the
    // very event, and leaving them out would hide it.
    option("keep", |o, value| put(&mut o.keeps_values, value.switch()))
        .only(&[Mean], "keeping the values", |o| o.keeps_values),
    option("on-failure", |o, value| put(&mut o.skips_failures, value.failure_policy()))
        .only(&[Mean, Sensitivity], "skipping failed runs", |o| o.skips_failures),

    // Lowering the variance.
    option("controls", |o, value| put(&mut o.controls, value.list(Value::number)))
        .only(&[Mean], "a control variate", |o| !o.controls.is_empty()),
    option("importance", |o, value| put(&mut o.importance, value.importance()))
        .only(&[Mean], "an importance weight", |o| o.importance.is_some()),
    option("antithetic", |o, value| put(&mut o.is_antithetic, value.switch()))
        .only(REPLICATED, "antithetic sampling", |o| o.is_antithetic),
    option("preintegrate", |o, value| put(&mut o.preintegrate, value.place()))
        .only(&[Mean], "pre-integration", |o| o.preintegrate.is_some()),
    option("adapt", |o, value| put(&mut o.adapts, value.switch()))
        .only(&[Mean], "adapting", |o| o.adapts),
    option("over", |o, value| put(&mut o.limits, value.list(Value::limits)))
        .only(&[Mean], "a domain", |o| o.limits.is_some()),

    // The options of one estimator.
    option("group", |o, value| value.list(Value::place).map(|inputs| o.change_sensitivity(|s| s.group(&inputs))))
        .only(&[Sensitivity], "a group of inputs", |o| o.named.contains("group")),
    option("interactions", |o, value| value.count().map(|order| o.change_sensitivity(|s| s.interactions(order))))
        .only(&[Sensitivity], "an order of interactions", |o| o.named.contains("interactions")),
    option("second-order", |o, value| value.switch().map(|on| o.change_sensitivity(|s| s.second_order(on))))
        .only(&[Sensitivity], "a second-order index", |o| o.sensitivity != o.sensitivity.clone().second_order(false)),
    option("density", |o, value| put(&mut o.density_at, value.list(Value::number)))
        .only(&[Density], "a density", |o| !o.density_at.is_empty()),
    option("rises-in", |o, value| put(&mut o.rises_in, value.place()))
        .only(&[Density], "an input to condition on", |o| o.named.contains("rises-in")),
    option("output", |o, value| put(&mut o.output, value.place()))
        .only(&[Density], "a choice of output", |o| o.named.contains("output")),
    option("quantiles", |o, value| put(&mut o.quantiles, value.list(Value::number)))
        .only(&[Tail], "a far quantile", |o| !o.quantiles.is_empty()),
    option("shortfall", |o, value| put(&mut o.shortfalls, value.list(Value::number)))
        .only(&[Tail], "a far shortfall", |o| !o.shortfalls.is_empty()),
    option("smoothness", |o, value| value.count().map(|order| o.change_cubature(|c| c.smoothness(order))))
        .only(KERNELS, "a kernel's smoothness", |o| o.named.contains("smoothness")),
    option("periodization", |o, value| value.periodization().map(|kind| o.change_cubature(|c| c.periodization(kind))))
        .only(KERNELS, "a periodization", |o| o.named.contains("periodization")),
    option("weight", |o, value| value.number().map(|weight| o.change_cubature(|c| c.weight(weight))))
        .only(KERNELS, "a kernel's weight", |o| o.named.contains("weight")),
    option("full-bayes", |o, value| value.switch().map(|on| o.change_cubature(|c| c.full_bayes(on))))
        .only(&[Bayesian], "a full Bayesian posterior", |o| o.named.contains("full-bayes")),
];

/// No option of the first list goes with any of the second.
struct Conflict {
    options: [&'static [&'static str]; 2],
    reason: &'static str,
}

const CONFLICTS: &[Conflict] = &[
    Conflict {
        options: [&["keep", "importance", "on-failure"], &["over"]],
        reason: "a change of variables moves the runs, and gives them weights of its own",
    },
    Conflict {
        options: [&["importance"], &["adapt"]],
        reason: "a change of variables moves the runs, and may give them weights of its own",
    },
    Conflict {
        options: [&["on-failure"], &["controls", "importance"]],
        reason: "the means that those rely on are not known for the runs that succeed",
    },
    Conflict {
        options: [&["preintegrate"], &["adapt"]],
        reason: "what the pilots learn mixes the input that is integrated out with the others; adapting \
                 alone integrates out the best direction, where that pays",
    },
];

fn has_other_interval(options: &Options) -> bool {
    options.interval.is_some() && !matches!(options.interval_kind(), Ok(IntervalKind::Student))
}

fn permutations(value: Value<'_>) -> Result<Permutations, Error> {
    if value.text.trim().eq_ignore_ascii_case("faure") {
        return Ok(Permutations::Faure);
    }
    Permutations::from_text(value.text)
}

pub(super) fn find(name: &str) -> Result<&'static Row, Error> {
    // Most names are spelled exactly, and comparing them loosely takes longer than a small run.
    match ROWS.iter().find(|row| row.name == name) {
        Some(row) => Ok(row),
        None => find_by_name("option", name, ROWS, |row| row.name),
    }
}

pub(super) fn set(options: &mut Options, name: &str, text: &str) -> Result<(), Error> {
    let row = find(name)?;
    (row.read)(options, Value { option: row.name, text })?;
    options.named.insert(row.name);
    Ok(())
}

/// Refuses options that do not go with the estimator, or with each other.
pub(super) fn check(options: &Options) -> Result<(), Error> {
    let estimator = options.estimator;
    let unsuited = |description: &str| {
        Error::not_applicable(description, format!("{} does not take it", estimator.description()))
    };
    let mut in_use = Vec::new();
    for row in ROWS {
        if let Some(only) = row.restriction.as_ref().filter(|only| (only.is_in_use)(options)) {
            if !row.suits(estimator) {
                return Err(unsuited(only.description));
            }
            in_use.push((row.name, only.description));
        }
    }
    // A function has no text, and so no row.
    if options.combine.is_some() && !REPLICATED.contains(&estimator) {
        return Err(unsuited("a function of the means"));
    }
    if options.takes_median && !matches!(options.interval_kind()?, IntervalKind::Median) {
        return Err(Error::not_applicable("the median", "another kind of interval was named"));
    }
    for conflict in CONFLICTS {
        let used = |names: &[&str]| in_use.iter().find(|(name, _)| names.contains(name));
        if let [Some((_, first)), Some((_, second))] = conflict.options.map(used) {
            let reason = format!("it does not go with {second}, since {}", conflict.reason);
            return Err(Error::not_applicable(*first, reason));
        }
    }
    Ok(())
}

impl Estimator {
    /// The names of the options that it takes.
    pub fn options(self) -> impl Iterator<Item = &'static str> {
        ROWS.iter().filter(move |row| row.suits(self)).map(|row| row.name)
    }

    /// Whether it takes the option with this name.
    pub fn takes(self, name: &str) -> bool {
        find(name).is_ok_and(|row| row.suits(self))
    }
}
