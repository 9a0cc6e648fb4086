use std::fmt;

use crate::{
    IntegrandError,
    output_names::{CountedFromOne, OutputNames, list_outputs},
};

/// Why a request was refused, or why a run stopped.
///
/// Fields count from 0. Messages count coordinates and outputs from 1, as the program does.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A size is above its limit.
    TooLarge {
        /// What was counted, such as `"dimensions of Sobol' points"`.
        what: &'static str,
        /// The number asked for.
        value: u128,
        /// The largest number that works.
        limit: u128,
        /// What to do instead.
        remedy: &'static str,
    },
    /// Points past the end of a point set were asked for.
    Capacity {
        /// The first index asked for.
        start: u64,
        /// The number of points asked for.
        count: u64,
        /// The number of points in the set.
        capacity: u64,
    },
    /// An argument has a value that makes no sense.
    Invalid {
        /// The argument.
        what: &'static str,
        /// What is wrong with it.
        reason: String,
    },
    /// An option does not apply to the points that it was given with.
    NotApplicable {
        /// The option.
        option: String,
        /// Why it does not apply, and what does.
        reason: String,
    },
    /// A name is not one of the known ones.
    UnknownName {
        /// The kind of thing named, such as `"method"`.
        what: &'static str,
        /// The name as given.
        name: String,
        /// The known name that it most resembles, if any does.
        nearest: Option<String>,
        /// All known names.
        known: Vec<String>,
    },
    /// A file's text is not in the format that it should be.
    Parse {
        /// The line at fault, counted from 1.
        line: usize,
        /// What is wrong with it.
        reason: String,
    },
    /// An exact answer would take too long, so the work was refused or stopped.
    TooMuchWork {
        /// What was asked for.
        what: &'static str,
        /// What is known all the same, and what would be within reach.
        remedy: String,
    },
    /// The integrand gave a NaN or an infinite value.
    NonFinite {
        /// The value.
        value: f64,
        /// Which of the integrand's outputs it was.
        output: usize,
        /// The replicate in which it came up.
        replicate: usize,
        /// The index of the point within that replicate.
        index: u64,
        /// The point, in the unit cube. It is empty if only the values were handed in.
        point: Vec<f64>,
    },
    /// The integrand gave a value outside the bounds that its interval relies on.
    OutOfBounds {
        /// The value.
        value: f64,
        /// The bounds.
        bounds: (f64, f64),
        /// The replicate in which it came up.
        replicate: usize,
        /// The index of the point within that replicate.
        index: u64,
    },
    /// Partial results do not belong together, or to the work that they were given with.
    Mismatch {
        /// What differs, such as `"seed"`.
        what: &'static str,
    },
    /// An estimate was asked for while some of its points have no value.
    Incomplete {
        /// The first replicate with a gap.
        replicate: usize,
        /// The indices of its first gap.
        indices: std::ops::Range<u64>,
    },
    /// Every importance weight is 0.
    ZeroWeights,
    /// The caller stopped the work before it had any result.
    Cancelled,
    /// The integrand's values are finite, but their sum or spread is not.
    Overflow {
        /// Which of the integrand's outputs overflowed.
        output: usize,
    },
    /// The integrand returned an error of its own.
    Integrand {
        /// The replicate in which it failed.
        replicate: usize,
        /// The indices of the block that it was given.
        indices: std::ops::Range<u64>,
        /// The integrand's error.
        source: IntegrandError,
    },
    /// A chain or a set of particles could not go on.
    Step {
        /// The replicate in which it stopped.
        replicate: usize,
        /// The step that failed, counted from 0.
        step: u64,
        /// What went wrong.
        reason: String,
    },
    /// The operating system refused something that the run needs.
    System {
        /// What was refused, and why.
        reason: String,
    },
    /// Something around the computation has failed, such as a file or a simulator.
    #[non_exhaustive]
    Other {
        /// Its [code](Self::code).
        code: &'static str,
        /// What went wrong, and what to do about it.
        message: String,
    },
}

impl Error {
    /// An [`Error::Invalid`].
    pub fn invalid(what: &'static str, reason: impl Into<String>) -> Self {
        Self::Invalid { what, reason: reason.into() }
    }

    /// An [`Error::NotApplicable`].
    pub fn not_applicable(option: impl Into<String>, reason: impl Into<String>) -> Self {
        Self::NotApplicable { option: option.into(), reason: reason.into() }
    }

    /// An [`Error::Other`].
    pub fn other(code: &'static str, message: impl Into<String>) -> Self {
        Self::Other { code, message: message.into() }
    }

    /// A short name for this kind of error, for programs to test. The wording of a message may
    /// change between releases, but its code does not.
    ///
    /// ```
    /// let error = qmc_core::Error::check_size("number of points", 0, 1024, "").unwrap_err();
    /// assert_eq!(error.code(), "invalid");
    /// ```
    pub fn code(&self) -> &'static str {
        match self {
            Self::TooLarge { .. } => "too_large",
            Self::Capacity { .. } => "capacity",
            Self::Invalid { .. } => "invalid",
            Self::NotApplicable { .. } => "not_applicable",
            Self::UnknownName { .. } => "unknown_name",
            Self::Parse { .. } => "parse",
            Self::TooMuchWork { .. } => "too_much_work",
            Self::NonFinite { .. } => "non_finite",
            Self::OutOfBounds { .. } => "out_of_bounds",
            Self::Mismatch { .. } => "mismatch",
            Self::Incomplete { .. } => "incomplete",
            Self::ZeroWeights => "zero_weights",
            Self::Cancelled => "cancelled",
            Self::Overflow { .. } => "overflow",
            Self::Integrand { .. } => "model_failed",
            Self::Step { .. } => "step_failed",
            Self::System { .. } => "system",
            Self::Other { code, .. } => code,
        }
    }

    /// Checks that a size lies in `1..=limit`.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for 0, and [`Error::TooLarge`] above the limit.
    pub fn check_size(
        what: &'static str,
        value: u64,
        limit: u64,
        remedy: &'static str,
    ) -> Result<(), Self> {
        if value == 0 {
            Err(Self::invalid(what, "it is 0, and must be at least 1"))
        } else if value > limit {
            Err(Self::TooLarge { what, value: value.into(), limit: limit.into(), remedy })
        } else {
            Ok(())
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, &CountedFromOne)
    }
}

impl Error {
    /// Writes the message, with these names for any outputs. This serves the Python package, and may
    /// change in any release.
    #[doc(hidden)]
    pub fn write(&self, f: &mut dyn fmt::Write, names: &dyn OutputNames) -> fmt::Result {
        match self {
            Self::TooLarge { what, value, limit, remedy } => {
                write!(f, "the {what} can be at most {limit}, and {value} was asked for; {remedy}")
            }
            Self::Capacity { start, count, capacity } => write!(
                f,
                "the point set holds {capacity} points, too few for {count} from index {start}; \
                 take fewer points, start earlier, or use a larger point set"
            ),
            Self::Invalid { what, reason } => write!(f, "invalid {what}: {reason}"),
            Self::NotApplicable { option, reason } => {
                write!(f, "{option} does not apply: {reason}")
            }
            Self::UnknownName { what, name, nearest, known } => {
                write!(f, "there is no {what} named {name:?}; ")?;
                if let Some(nearest) = nearest {
                    write!(f, "did you mean {nearest:?}? ")?;
                }
                let lead = if nearest.is_some() { "The" } else { "the" };
                write!(f, "{lead} choices are {}", known.join(", "))
            }
            Self::Parse { line, reason } => write!(f, "line {line}: {reason}"),
            Self::TooMuchWork { what, remedy } => write!(f, "{what} would take too long; {remedy}"),
            Self::NonFinite { value, output, replicate, index, point } => {
                const SHOWN: usize = 32;
                write!(
                    f,
                    "{} of the integrand is {value} at index {index} of replicate {replicate}",
                    list_outputs(&[*output], names),
                )?;
                if !point.is_empty() {
                    write!(f, ", the point {:?}", &point[..point.len().min(SHOWN)])?;
                }
                if point.len() > SHOWN {
                    write!(f, " (the first {SHOWN} of {} coordinates)", point.len())?;
                }
                f.write_str("; it must be finite at every point")
            }
            Self::OutOfBounds { value, bounds: (low, high), replicate, index } => write!(
                f,
                "the integrand is {value} at index {index} of replicate {replicate}, outside its \
                 bounds [{low}, {high}]; widen them, or use Student's t"
            ),
            Self::Mismatch { what } => {
                write!(f, "these results are from another plan, with a different {what}")
            }
            Self::Incomplete { replicate, indices } => write!(
                f,
                "the work is not finished: indices {indices:?} of replicate {replicate} are missing"
            ),
            Self::ZeroWeights => {
                f.write_str("all importance weights are 0, so the proposal has missed the target")
            }
            Self::Cancelled => f.write_str("the run was cancelled"),
            Self::Overflow { output } => write!(
                f,
                "the values of {} are too large to add up; scale the integrand down",
                list_outputs(&[*output], names)
            ),
            Self::Integrand { replicate, indices, source } => write!(
                f,
                "the integrand failed on indices {indices:?} of replicate {replicate}: {source}"
            ),
            Self::Step { replicate, step, reason } => {
                write!(f, "at step {step} of replicate {replicate}, {reason}")
            }
            Self::System { reason } => f.write_str(reason),
            Self::Other { message, .. } => f.write_str(message),
        }
    }
}

// The integrand's error is part of the message, so it is not repeated as a `source`.
impl std::error::Error for Error {}
