//! Reading the value of an option from its text.

use qmc_core::{Error, find_by_name, parse_count};
use qmc_stats::{Importance, Periodization};

/// The text that was given for an option.
#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    /// The option's name, for errors.
    pub(super) option: &'static str,
    pub(super) text: &'a str,
}

impl Value<'_> {
    fn refuse(self, wanted: &str) -> Error {
        Error::invalid(self.option, format!("it is {:?}, and must be {wanted}", self.text))
    }

    /// A whole number that is not negative, such as `2^16`.
    pub(super) fn count<T: TryFrom<u64>>(self) -> Result<T, Error> {
        T::try_from(parse_count(self.option, self.text)?).map_err(|_| self.refuse("smaller"))
    }

    /// The place of an input or an output, from its number, which counts from 1.
    pub(super) fn place(self) -> Result<usize, Error> {
        self.count::<usize>()?.checked_sub(1).ok_or_else(|| self.refuse("counted from 1"))
    }

    pub(super) fn number(self) -> Result<f64, Error> {
        self.text.trim().parse().map_err(|_| self.refuse("a number"))
    }

    pub(super) fn switch(self) -> Result<bool, Error> {
        match self.text.trim() {
            "true" => Ok(true),
            "false" => Ok(false),
            _ => Err(self.refuse("true or false")),
        }
    }

    /// The items between commas. An empty text has none.
    pub(super) fn list<T>(self, read: impl Fn(Self) -> Result<T, Error>) -> Result<Vec<T>, Error> {
        if self.text.trim().is_empty() {
            return Ok(Vec::new());
        }
        self.text.split(',').map(|text| read(Self { text, ..self })).collect()
    }

    /// The least and the largest value of a function.
    pub(super) fn bounds(self) -> Result<(f64, f64), Error> {
        match self.list(Self::number)?[..] {
            [low, high] => Ok((low, high)),
            _ => Err(self.refuse("two numbers, as in 0,1")),
        }
    }

    /// The limits of one variable, such as `0..inf`. A name before them, as in `x=0..1`, is the
    /// model's concern and is passed over.
    pub(super) fn limits(self) -> Result<[f64; 2], Error> {
        let range = self.text.split_once('=').map_or(self.text, |(_, range)| range);
        // In `0...5`, the third dot could belong to either number.
        match range.split_once("..") {
            Some((from, to)) if !to.starts_with('.') => {
                Ok([Self { text: from, ..self }.number()?, Self { text: to, ..self }.number()?])
            }
            _ => Err(self.refuse("two limits, as in -inf..0.5")),
        }
    }

    fn choice<T, const N: usize>(
        self,
        what: &'static str,
        choices: [(&str, T); N],
    ) -> Result<T, Error> {
        find_by_name(what, self.text, choices, |(name, _)| name).map(|(_, choice)| choice)
    }

    /// Whether the policy is to skip the runs that fail.
    pub(super) fn failure_policy(self) -> Result<bool, Error> {
        self.choice("on-failure policy", [("stop", false), ("skip", true)])
    }

    pub(super) fn importance(self) -> Result<Importance, Error> {
        let kinds = [("exact", Importance::Exact), ("self-normalized", Importance::SelfNormalized)];
        self.choice("kind of importance weights", kinds)
    }

    pub(super) fn periodization(self) -> Result<Periodization, Error> {
        let kinds = [
            ("baker", Periodization::Baker),
            ("sine", Periodization::Sine),
            ("none", Periodization::None),
        ];
        self.choice("periodization", kinds)
    }
}
