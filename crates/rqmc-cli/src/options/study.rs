//! A command's [flags](super::flags) of a study, from the command line to [`Study::set`].

use std::{
    ffi::OsString,
    marker::PhantomData,
    path::{Path, PathBuf},
};

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, value_parser};
use rqmc::{Error, Estimator, IntervalKind, Sampler, Sampling, Study};
use rqmc_run::Model;

use super::{
    count, domain,
    flags::{FLAGS, Flag, Kind, Section},
    names::find_or_count,
};
use crate::failure::{Failure, tell};

/// The level of an interval for which none was given.
const USUAL_LEVEL: f64 = 0.95;

/// Which flags a command has.
pub(crate) trait Selection {
    const ESTIMATOR: Estimator;

    /// Whether the command accepts the flag.
    fn has(_flag: &Flag) -> bool {
        true
    }

    /// Whether its help shows the flag. The study refuses those that its estimator does not take.
    fn shows(flag: &Flag) -> bool {
        Self::ESTIMATOR.takes(flag.name)
    }

    /// Changes what is different for this command about the flag with this name.
    fn adjust(_name: &str, arg: Arg) -> Arg {
        arg
    }
}

/// The flags that were given, each with its value.
pub(crate) struct StudyOptions<S> {
    given: Vec<(&'static Flag, OsString)>,
    /// The value of `--dim`, which is the model's concern but is shown among the points' options.
    pub(crate) dim: Option<usize>,
    selection: PhantomData<S>,
}

fn to_arg(flag: &Flag) -> Arg {
    let arg = Arg::new(flag.name).help(flag.help).help_heading(flag.section.heading());
    let arg = if flag.name == "n" { arg.short('n').alias("n") } else { arg.long(flag.name) };
    if flag.kind == Kind::Switch {
        return arg.action(ArgAction::SetTrue);
    }
    let arg = arg.value_name(flag.value_name).value_parser(value_parser!(OsString));
    match flag.kind {
        Kind::Numbers => arg.action(ArgAction::Append).allow_hyphen_values(true),
        Kind::Inputs => arg.action(ArgAction::Append),
        Kind::Domain => arg.allow_hyphen_values(true),
        Kind::File => arg.value_hint(clap::ValueHint::FilePath),
        _ => arg.allow_negative_numbers(true),
    }
}

fn dim_arg() -> Arg {
    Arg::new("dim")
        .long("dim")
        .value_name("S")
        .value_parser(count::parse_usize)
        .allow_negative_numbers(true)
        .help("The number of coordinates, unless a model or a file sets it")
        .help_heading(Section::Family.heading())
}

/// Whether the command chooses points, and so has `--dim`.
fn has_dim<S: Selection>() -> bool {
    FLAGS.iter().any(|flag| flag.section == Section::Family && S::has(flag))
}

impl<S: Selection> Args for StudyOptions<S> {
    fn augment_args(command: Command) -> Command {
        let flags = FLAGS.iter().filter(|flag| S::has(flag));
        let args = flags.map(|flag| S::adjust(flag.name, to_arg(flag).hide(!S::shows(flag))));
        command.args(args).args(has_dim::<S>().then(dim_arg))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<S: Selection> FromArgMatches for StudyOptions<S> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut given = Vec::new();
        for flag in FLAGS.iter().filter(|flag| S::has(flag)) {
            if flag.kind == Kind::Switch {
                given.extend(matches.get_flag(flag.name).then(|| (flag, "true".into())));
                continue;
            }
            let Some(values) = matches.get_many::<OsString>(flag.name) else { continue };
            let values = Vec::from_iter(values.cloned());
            if flag.kind == Kind::Numbers {
                given.push((flag, values.join(",".as_ref())));
            } else {
                given.extend(values.into_iter().map(|value| (flag, value)));
            }
        }
        let dim = if has_dim::<S>() { matches.get_one("dim").copied() } else { None };
        Ok(Self { given, dim, selection: PhantomData })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

/// An input's number from 1, as the study reads it.
fn input_number(text: &str, inputs: &[String]) -> Result<String, Failure> {
    Ok((find_or_count("input", text, inputs)? + 1).to_string())
}

/// The number of an input, or else those of all the coordinates of a vector, with commas between them.
fn input_numbers(text: &str, inputs: &[String]) -> Result<String, Failure> {
    input_number(text, inputs).or_else(|failure| {
        let prefix = format!("{}[", text.trim());
        let own = inputs.iter().zip(1usize..).filter(|(name, _)| name.starts_with(&prefix));
        let numbers = Vec::from_iter(own.map(|(_, number)| number.to_string()));
        if numbers.is_empty() { Err(failure) } else { Ok(numbers.join(",")) }
    })
}

/// Whether this value of a flag names a file to read.
fn is_path(flag: &Flag, value: &OsString) -> bool {
    let is_built_in = flag.name == "permutations" && value.eq_ignore_ascii_case("faure");
    flag.kind == Kind::File && !is_built_in
}

/// Hands one flag's value to the study.
fn set(study: &mut Study, flag: &Flag, value: &OsString, inputs: &[String]) -> Result<(), Failure> {
    let text = value.to_string_lossy();
    let text = match flag.kind {
        Kind::File if is_path(flag, value) => {
            let parse = |contents: &str| study.set(flag.name, contents).map(drop);
            if let ((), Some((_, warning))) = rqmc_run::parse_file(Path::new(value), parse)? {
                tell("warning", warning);
            }
            return Ok(());
        }
        Kind::Input => input_number(&text, inputs)?,
        Kind::Inputs => {
            let numbers = text.split(',').map(|name| input_numbers(name, inputs));
            numbers.collect::<Result<Vec<_>, _>>()?.join(",")
        }
        // The study has the last word on limits that cannot be read here.
        Kind::Domain => domain::parse(&text).map_or(text.into(), |domain| domain.in_numbers()),
        _ => text.into(),
    };
    study.set(flag.name, &text)?;
    Ok(())
}

impl<S: Selection> StudyOptions<S> {
    /// The command's study, for a model with these inputs.
    pub(crate) fn study(&self, inputs: &[String]) -> Result<Study, Failure> {
        self.study_of(S::ESTIMATOR, inputs, |_| true)
    }

    /// A study with only those options whose names are `wanted`.
    pub(crate) fn study_of(
        &self,
        estimator: Estimator,
        inputs: &[String],
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<Study, Failure> {
        let mut study = Study::new(estimator);
        for (flag, value) in self.given.iter().filter(|(flag, _)| is_wanted(flag.name)) {
            set(&mut study, flag, value, inputs)?;
        }
        Ok(study)
    }

    /// The files that these options and the `model` read.
    pub(crate) fn files(&self, model: Option<&Model>) -> Vec<PathBuf> {
        let own = self.given.iter().filter(|(flag, value)| is_path(flag, value));
        own.map(|(_, value)| value.into()).chain(model.into_iter().flat_map(Model::files)).collect()
    }

    /// The value of each use of a flag.
    pub(crate) fn texts(&self, name: &str) -> Vec<String> {
        let uses = self.given.iter().filter(|(flag, _)| flag.name == name);
        uses.map(|(_, value)| value.to_string_lossy().into()).collect()
    }

    pub(crate) fn text(&self, name: &str) -> Option<String> {
        self.texts(name).pop()
    }

    /// The value of a flag that is a whole number. The study must have accepted it.
    pub(crate) fn count(&self, name: &str) -> Option<u64> {
        count::parse(&self.text(name)?).ok()
    }

    /// The values of a flag that has numbers. The study must have accepted them.
    pub(crate) fn numbers(&self, name: &str) -> Vec<f64> {
        self.text(name).unwrap_or_default().split(',').flat_map(|x| x.trim().parse()).collect()
    }

    pub(crate) fn start(&self) -> u64 {
        self.count("start").unwrap_or(0)
    }

    pub(crate) fn threads(&self) -> Option<usize> {
        self.count("threads").map(|threads| threads as usize)
    }

    pub(crate) fn level(&self) -> f64 {
        self.numbers("level").pop().unwrap_or(USUAL_LEVEL)
    }

    /// Whether the estimate is the median of the replicates.
    pub(crate) fn is_median(&self) -> bool {
        let kind = self.text("interval").map(|name| IntervalKind::from_name(&name, None));
        self.text("median").is_some() || matches!(kind, Some(Ok(IntervalKind::Median)))
    }

    /// The dimension, when no model sets it.
    pub(crate) fn dim_of(&self, sampling: &Sampling) -> Result<usize, Error> {
        let dim = self.dim.or(sampling.max_dim());
        dim.ok_or_else(|| Error::invalid("dimension", "give it with --dim"))
    }

    /// The study's points for a model of `dim` inputs, with a warning if they ignore `--seed`.
    pub(crate) fn sampler(&self, study: &Study, dim: usize) -> Result<Sampler, Error> {
        let sampler = study.sampler(dim)?;
        if study.seed().is_some() && !sampler.is_randomized() {
            tell("warning", "--seed has no effect on points that are not randomized");
        }
        Ok(sampler)
    }
}
