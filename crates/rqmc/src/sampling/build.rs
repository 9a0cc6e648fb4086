//! From options to points: construct, scramble, interlace, shift, fold, pad.

use std::sync::Arc;

use qmc_core::{DigitalSequence, Error, PointSet, Randomization, Sampler, Seed};
use qmc_digital::{DigitalNet, Halton, Hammersley, Interlaced};
use qmc_lattice::{Baker, Lattice};
use qmc_scramble::{
    Coarse, DigitalShift, Hashed, Independent, LatinHypercube, LinearMatrix, Nested, Padded,
    Permute, Shift, StoredNested,
};

use super::{DEFAULT_N, Sampling, check_simd_level, lattices};
use crate::{Method, Order, Permutations, Randomize};

type Digits = Box<dyn DigitalSequence>;
type Points = Box<dyn PointSet>;

type Make = Box<dyn Fn(Seed) -> Result<Points, Error> + Send + Sync>;

pub(super) fn sampler(sampling: &Sampling, dim: usize, n: Option<u64>) -> Result<Sampler, Error> {
    check(sampling)?;
    let (own, baker) = (sampling.pad_after.map_or(dim, |own| own.min(dim)), sampling.baker);
    let is_fixed = sampling.randomization() == Some(Randomize::None);
    if is_fixed && sampling.pad_after.is_some() {
        return Err(Error::not_applicable("padding", "it is random, and these points are not"));
    }
    let make = maker(sampling, own, n)?;
    let finish = move |seed| -> Result<Points, Error> {
        let points = if baker { Box::new(Baker::new(make(seed)?)) } else { make(seed)? };
        Ok(if own < dim { Box::new(Padded::new(points, dim, seed)?) } else { points })
    };
    if is_fixed { Sampler::unrandomized(finish(Seed::new(0))?) } else { Sampler::from_fn(finish) }
}

/// The function from a seed to the method's randomized points.
fn maker(sampling: &Sampling, dim: usize, n: Option<u64>) -> Result<Make, Error> {
    let size = n.unwrap_or(DEFAULT_N);
    Ok(match (sampling.method, sampling.randomization()) {
        (Method::LatinHypercube, _) => {
            Box::new(move |seed| Ok(Box::new(LatinHypercube::new(dim, size, seed)?)))
        }
        (_, None) => Box::new(move |seed| Ok(Box::new(Independent::new(dim, seed)?))),
        (Method::RandomLattice, _) => Box::new(move |seed| {
            Ok(Box::new(Shift.randomize(Lattice::random(dim, size, seed)?, seed)?))
        }),
        (method, Some(randomize)) if lattices::applies(method) => {
            let points = Arc::new(lattices::points(sampling, dim, n)?);
            Box::new(move |seed| match randomize {
                Randomize::None => Ok(Box::new(Arc::clone(&points))),
                _ => Ok(Box::new(Shift.randomize(Arc::clone(&points), seed)?)),
            })
        }
        (_, Some(randomize)) => {
            let (components, order) =
                (Arc::new(components(sampling, dim, size)?), sampling.interlace_order());
            Box::new(move |seed| randomized(Arc::clone(&components), randomize, order, size, seed))
        }
    })
}

pub(super) fn digital_sequence(sampling: &Sampling, dim: usize, n: u64) -> Result<Digits, Error> {
    check_plain(sampling)?;
    interlaced(components(sampling, dim, n)?, sampling.interlace_order())
}

/// [`check`], for uses that take the construction alone.
pub(super) fn check_plain(sampling: &Sampling) -> Result<(), Error> {
    if sampling.pad_after.is_some() || sampling.baker {
        return Err(Error::not_applicable(
            "padding or folding",
            "it is no part of the construction",
        ));
    }
    check(sampling)
}

/// Refuses each option that the method has no use for.
fn check(sampling: &Sampling) -> Result<(), Error> {
    use Method::{
        Faure, Halton, Hammersley, Korobov, Kronecker, LatinHypercube, MonteCarlo, Niederreiter,
        VanDerCorput,
    };
    check_simd_level()?;
    let method = sampling.method;
    let (is_random, is_additive) =
        (matches!(method, LatinHypercube | MonteCarlo), lattices::applies(method));
    let mirrors_digits = matches!(method, Halton | Hammersley | VanDerCorput);
    let is_net = !is_random && !mirrors_digits && !is_additive;
    let takes_base = matches!(method, Faure | Niederreiter | VanDerCorput);
    let scrambles = !matches!(sampling.randomize, None | Some(Randomize::Shift | Randomize::None));
    let refusals = [
        (sampling.randomize.is_some() && is_random, "a randomization", "are random already"),
        (
            sampling.randomize == Some(Randomize::None) && method == Method::RandomLattice,
            "no randomization",
            "are always shifted",
        ),
        (scrambles && is_additive, "a scramble", "have no digits; use the randomization shift"),
        (sampling.order == Order::Gray && !is_net, "Gray order", "are not a net in base 2"),
        (
            sampling.order == Order::Linear && (!is_additive || method == Kronecker),
            "linear order",
            "are not a lattice",
        ),
        (sampling.interlace_order() != 1 && !is_net, "interlacing", "are not a net in one base"),
        (
            sampling.base.is_some() && !takes_base,
            "a base",
            "have no choice of one; faure and niederreiter do",
        ),
        (
            sampling.permutations.is_some() && !mirrors_digits,
            "a fixed permutation",
            "take none; halton does",
        ),
        (
            sampling.multiplier.is_some() && method != Korobov,
            "a multiplier",
            "take none; korobov does",
        ),
    ];
    match refusals.into_iter().find(|&(refused, ..)| refused) {
        Some((_, option, reason)) => {
            Err(Error::not_applicable(option, format!("{method} points {reason}")))
        }
        None => Error::check_size(
            "order of interlacing",
            sampling.interlace_order() as u64,
            52,
            "a word has no more digits",
        ),
    }
}

/// The sequence whose coordinates are to be scrambled, and then interlaced into `dim`.
pub(super) fn components(sampling: &Sampling, dim: usize, n: u64) -> Result<Digits, Error> {
    let count = dim.saturating_mul(sampling.interlace_order());
    let net = match (sampling.method, sampling.net_parameters()) {
        (_, Some(parameters)) => parameters.net(count),
        (Method::Sobol, _) => DigitalNet::sobol(count),
        (Method::Faure, _) => DigitalNet::faure(count, sampling.base),
        (Method::Niederreiter, _) => DigitalNet::niederreiter(count, sampling.base.unwrap_or(2)),
        (Method::Halton | Method::VanDerCorput, _) => return Ok(Box::new(halton(sampling, dim)?)),
        (Method::Hammersley, _) if dim <= 1 => return Ok(Box::new(Hammersley::new(dim, n)?)),
        (Method::Hammersley, _) => {
            return Ok(Box::new(Hammersley::from_halton(halton(sampling, dim - 1)?, n)?));
        }
        (method @ (Method::DigitalNet | Method::PolynomialLattice), None) => Err(Error::invalid(
            "method",
            format!("{method} points come from a parameter file, and none was given"),
        )),
        (method, None) => Err(Error::not_applicable(
            format!("the method {method}"),
            "its points are not made of digits",
        )),
    };
    let net = net.map_err(|error| match error {
        Error::TooLarge { value, limit, .. } if count > dim && value == count as u128 => {
            Error::TooLarge {
                what: "dimension times the order of interlacing",
                value,
                limit,
                remedy: "lower one of them",
            }
        }
        error => error,
    })?;
    Ok(Box::new(if sampling.order == Order::Gray { net.gray()? } else { net }))
}

fn halton(sampling: &Sampling, dim: usize) -> Result<Halton, Error> {
    let is_van_der_corput = sampling.method == Method::VanDerCorput;
    if is_van_der_corput {
        Error::check_size(
            "dimension of van der Corput points",
            dim as u64,
            1,
            "use Halton points",
        )?;
    }
    let plain = || {
        if is_van_der_corput {
            Halton::van_der_corput(sampling.base.unwrap_or(2))
        } else {
            Halton::new(dim)
        }
    };
    match &sampling.permutations {
        None => plain(),
        Some(Permutations::Faure) => Ok(plain()?.with_faure_permutations()),
        Some(Permutations::Given(_)) if sampling.base.is_some() => {
            Err(Error::not_applicable("a base", "the length of the permutation sets it"))
        }
        Some(Permutations::Given(given)) => {
            Error::check_size(
                "number of permuted coordinates",
                dim as u64,
                given.len() as u64,
                "give more permutations",
            )?;
            Halton::from_permutations(&given[..dim])
        }
    }
}

fn randomized(
    components: Arc<Digits>,
    randomize: Randomize,
    order: usize,
    n: u64,
    seed: Seed,
) -> Result<Points, Error> {
    let scrambled = match randomize {
        Randomize::LinearMatrix => LinearMatrix.randomize(components, seed),
        Randomize::Nested => Nested.randomize(components, seed),
        Randomize::StoredNested => {
            StoredNested::new(n.min(components.capacity())).randomize(components, seed)
        }
        Randomize::Hashed => Hashed.randomize(components, seed),
        Randomize::Coarse => Coarse.randomize(components, seed),
        Randomize::Permute => Permute.randomize(components, seed),
        Randomize::DigitalShift => DigitalShift.randomize(components, seed),
        Randomize::Shift => {
            return Ok(Box::new(Shift.randomize(interlaced(components, order)?, seed)?));
        }
        Randomize::None => return Ok(interlaced(components, order)?),
    };
    Ok(interlaced(scrambled?, order)?)
}

fn interlaced(points: impl DigitalSequence + 'static, order: usize) -> Result<Digits, Error> {
    Ok(if order == 1 { Box::new(points) } else { Box::new(Interlaced::new(points, order)?) })
}
