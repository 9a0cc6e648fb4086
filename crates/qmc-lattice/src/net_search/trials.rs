//! Searches that try some random candidates for each component. Their seed is fixed.

use qmc_core::{DigitalSequence, Error, Seed};
use qmc_digital::{DigitalNet, NetParams, t_value};

use super::{Partial, Reporter, fast::primitive};
use crate::{Weights, merit, net_criterion::projections, search::levels::dot, weights::Resolved};

const CANDIDATES: u64 = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Family {
    Polynomial,
    Sobol,
}

/// A net whose components are replaced one after another.
struct Draft {
    family: Family,
    n: u64,
    /// For a polynomial lattice rule, the modulus and the vector.
    rule: (u64, Vec<u64>),
    chosen: NetParams,
}

impl Draft {
    fn new(family: Family, n: u64, count: usize) -> Result<Self, Error> {
        let rule = (primitive(n).into(), vec![1]);
        let chosen = match family {
            Family::Polynomial => NetParams::polynomial_lattice(2, rule.0, &rule.1)?,
            Family::Sobol => NetParams::sobol(count)?,
        };
        Ok(Self { family, n, rule, chosen })
    }

    /// Keeps the candidate for component `j` that has the least score, and returns the net up to it. `score`
    /// also gets the least so far, and may give up once it is past that.
    fn choose<S: PartialOrd + Copy>(
        &mut self,
        j: usize,
        mut score: impl FnMut(&DigitalNet, Option<S>) -> Result<S, Error>,
    ) -> Result<DigitalNet, Error> {
        if j == 0 {
            return self.chosen.net(1);
        }
        let seed = Seed::new(j as u64).named("net search");
        let mut best: Option<(S, NetParams, u64)> = None;
        for number in 0..CANDIDATES {
            let polynomial = 1 + seed.below(number, self.n - 1);
            let candidate = match self.family {
                Family::Polynomial => NetParams::polynomial_lattice(
                    2,
                    self.rule.0,
                    &[&self.rule.1[..], &[polynomial]].concat(),
                )?,
                Family::Sobol if number == 0 => self.chosen.clone(),
                // Number k is odd, and below 2^k.
                Family::Sobol => self.chosen.clone().with_direction_numbers(j, |k| {
                    seed.child(number).below(k.into(), 1 << k) | 1
                })?,
            };
            let least = best.as_ref().map(|best| best.0);
            let found = score(&candidate.net(j + 1)?, least)?;
            if least.is_none_or(|least| found < least) {
                best = Some((found, candidate, polynomial));
            }
        }
        let (_, chosen, polynomial) = best.expect("there are candidates");
        self.rule.1.push(polynomial);
        self.chosen = chosen;
        self.chosen.net(j + 1)
    }
}

pub(super) fn by_p2(
    family: Family,
    n: u64,
    order: usize,
    weights: &Resolved,
    report: Reporter<'_>,
) -> Result<NetParams, Error> {
    let (count, len) = (order * weights.coordinates.len(), n as usize);
    let (mut draft, mut partial) =
        (Draft::new(family, n, count)?, Partial::new(weights, order, len));
    let (mut words, mut values, mut slopes) = (vec![0; len], vec![0.0; len], vec![0.0; len]);
    for j in 0..count {
        partial.slopes(&mut slopes);
        let mut score = |net: &DigitalNet| {
            net.fill_words(0, j, &mut words);
            values
                .iter_mut()
                .zip(&words)
                .for_each(|(value, &word)| *value = partial.kernel.at(word));
            Some(dot(&values, &slopes))
                .filter(|score| score.is_finite())
                .ok_or_else(merit::overflow)
        };
        let net = draft.choose(j, |net, _| score(net))?;
        // This leaves the chosen component's kernel in `values`.
        score(&net)?;
        partial.push(&values);
        report(j + 1)?;
    }
    Ok(draft.chosen)
}

pub(super) fn by_t_values(
    family: Family,
    n: u64,
    dim: usize,
    weights: &Weights,
    report: Reporter<'_>,
) -> Result<NetParams, Error> {
    let (mut draft, projections) = (Draft::new(family, n, dim)?, projections(weights, dim)?);
    for j in 0..dim {
        let own = Vec::from_iter(projections.iter().filter(|(set, _)| set.last() == Some(&j)));
        // Many candidates share the largest t, so a sum over all the projections breaks the tie.
        draft.choose(j, |net, least| {
            let mut score = (0.0f64, 0.0);
            for (set, weight) in &own {
                let t = f64::from(t_value(net, n, set)?);
                score = (score.0.max(weight * t), score.1 + weight * libm::exp2(t));
                if least.is_some_and(|least| score > least) {
                    break;
                }
            }
            Ok(score)
        })?;
        report(j + 1)?;
    }
    Ok(draft.chosen)
}
