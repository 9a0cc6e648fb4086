use qmc_core::{DigitalSequence, Error, check_range};

use super::{BUDGET, Projection, check_coordinates, macwilliams, rank};

/// The exact t-value of the first n = b^m points of a net, in the given coordinates (from 0).
///
/// It is the least t for which every elementary interval of volume b^(t-m) holds b^t points, so
/// smaller is better. It is found from the ranks of the matrices' rows, which is quick in few
/// dimensions, or from the MacWilliams identity, which is quick for few points. The cost of the
/// first is not known in advance, so it runs until it has taken as long as the second would.
///
/// ```
/// use qmc_digital::{DigitalNet, t_value};
///
/// let sobol = DigitalNet::sobol(5)?;
/// assert_eq!(t_value(&sobol, 1024, &[0, 1, 2, 3, 4])?, 3);
/// assert_eq!(t_value(&sobol, 1024, &[1, 2])?, 1);
/// # Ok::<(), qmc_core::Error>(())
/// ```
///
/// # Errors
///
/// Unless the coordinates are distinct and have generator matrices in one base, and `n` is a power
/// of that base within the capacity. [`Error::TooMuchWork`], with a lower bound, after some seconds
/// of work if neither way can finish.
pub fn t_value<P: DigitalSequence + ?Sized>(
    points: &P,
    n: u64,
    coordinates: &[usize],
) -> Result<u32, Error> {
    check_coordinates(points, coordinates.iter().copied())?;
    check_range(0, n, points.capacity())?;
    let Some(net) = Projection::new(points, n, coordinates) else {
        return Err(match Projection::new(points, 1, coordinates) {
            Some(net) => {
                let reason = format!(
                    "a t-value needs a power of the base, {}, and {n} is none",
                    net.field.order()
                );
                Error::invalid("number of points", reason)
            }
            None => Error::not_applicable("a t-value", "it needs generator matrices in one base"),
        });
    };
    within(&net, BUDGET)
}

fn within(net: &Projection<'_>, budget: u64) -> Result<u32, Error> {
    let cost = macwilliams::cost(net);
    rank::t_value(net, cost.min(budget)).or_else(|at_least| {
        let by_identity = (cost <= budget).then(|| macwilliams::t_value(net)).flatten();
        by_identity.ok_or_else(|| Error::TooMuchWork {
            what: "the exact t-value",
            remedy: format!("it is at least {at_least}; take fewer points or coordinates"),
        })
    })
}

#[cfg(test)]
mod tests {
    use qmc_core::Seed;

    use super::*;
    use crate::DigitalNet;

    /// The least t for which counting finds b^t points in every elementary interval.
    fn by_counting(net: &DigitalNet, m: u32, dim: usize) -> u32 {
        let (radix, base) = (net.radix(0), u64::from(net.radix(0).base()));
        let words: Vec<Vec<u64>> =
            (0..base.pow(m)).map(|i| (0..dim).map(|j| net.word(i, j)).collect()).collect();
        let balanced = |sides: &[u32]| {
            let mut counts = vec![0; base.pow(sides.iter().sum()) as usize];
            for point in &words {
                let cell = |cell, (word, &k): (&u64, &u32)| {
                    cell * base.pow(k) + word / (radix.cells() / base.pow(k))
                };
                counts[point.iter().zip(sides).fold(0, cell) as usize] += 1;
            }
            counts.iter().all(|&count| count == counts[0])
        };
        let shapes = (0..(m + 1).pow(dim as u32)).map(|code| {
            (0..dim as u32).map(|j| code / (m + 1).pow(j) % (m + 1)).collect::<Vec<_>>()
        });
        let failures = shapes.filter(|sides| sides.iter().sum::<u32>() <= m && !balanced(sides));
        failures.map(|sides| m + 1 - sides.iter().sum::<u32>()).max().unwrap_or(0)
    }

    #[test]
    fn both_ways_equal_counting_on_random_matrices() {
        let mut seen = std::collections::HashSet::new();
        for (base, m) in [(2, 0), (2, 1), (2, 7), (3, 4), (4, 4), (5, 3), (8, 3), (9, 3)] {
            for trial in 0..24 {
                let (seed, dim) = (Seed::new(base.into()).child(trial), 1 + trial as usize % 4);
                let column = |j, c| seed.child(j).below(c, u64::from(base).pow(m + 1)).into();
                let matrices: Vec<Vec<u128>> = (0..dim as u64)
                    .map(|j| (0..m.into()).map(|c| column(j, c)).collect())
                    .collect();
                let net = DigitalNet::from_columns(base, m + 1, &matrices).unwrap();
                let projection =
                    Projection::new(&net, u64::from(base).pow(m), &[0, 1, 2, 3][..dim]).unwrap();
                let t = by_counting(&net, m, dim);
                assert_eq!(rank::t_value(&projection, BUDGET), Ok(t), "base {base}, trial {trial}");
                assert_eq!(
                    macwilliams::t_value(&projection),
                    Some(t),
                    "base {base}, trial {trial}"
                );
                seen.insert(t);
            }
        }
        assert!(seen.len() > 5);
    }

    #[test]
    fn both_ways_agree_in_many_dimensions() {
        let (sobol, all) = (DigitalNet::sobol(300).unwrap(), Vec::from_iter(0..300));
        for (m, dim) in [(14, 12), (13, 40), (12, 300)] {
            let net = Projection::new(&sobol, 1 << m, &all[..dim]).unwrap();
            assert_eq!(macwilliams::t_value(&net), rank::t_value(&net, BUDGET).ok());
        }
    }

    #[test]
    fn a_spent_budget_is_an_error_with_a_true_bound() {
        let sobol = DigitalNet::sobol(10).unwrap();
        let net = Projection::new(&sobol, 1 << 20, &Vec::from_iter(0..10)).unwrap();
        let at_least = rank::t_value(&net, 10_000).unwrap_err();
        assert!(at_least <= within(&net, BUDGET).unwrap());
        assert!(
            within(&net, 10_000).unwrap_err().to_string().contains(&format!("at least {at_least}"))
        );
    }
}
