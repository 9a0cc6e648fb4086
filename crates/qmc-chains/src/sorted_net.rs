use qmc_core::{DigitalSequence, Error, Randomization, Sampler, Seed};
use qmc_digital::DigitalNet;
use qmc_scramble::LinearMatrix;

/// Scrambled Sobol' points in order of their first coordinate, and without it.
///
/// That coordinate is a triangular map of the digits of the index. So its inverse can be put into
/// the other generator matrices, and the points come out in order with nothing to sort.
pub(crate) fn sampler(dim: usize, n: u64) -> Result<Sampler, Error> {
    let (sobol, m) = (DigitalNet::sobol(dim + 1)?, n.next_power_of_two().ilog2().max(1) as usize);
    Sampler::from_fn(move |seed: Seed| {
        let inverse =
            Vec::from_iter((0..m).rev().map(|k| (seed.named("order").word(k as u64) | 1) << k));
        let matrix = |j: usize| {
            let columns = &sobol.generator_columns(j).unwrap_or_default()[..m];
            let column = |index: &u64| {
                columns
                    .iter()
                    .zip(0..)
                    .fold(0, |sum, (column, k)| sum ^ ((index >> k & 1) * column))
            };
            Vec::from_iter(inverse.iter().map(column).map(u128::from))
        };
        LinearMatrix.randomize(
            DigitalNet::from_columns(2, 52, &Vec::from_iter((1..=dim).map(matrix)))?,
            seed,
        )
    })
}
