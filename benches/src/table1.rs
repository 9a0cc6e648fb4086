//! The computation behind Table 1 of Owen's survey.

use rqmc::{Error, Guards, Integration, Method, testfns};

/// The base-2 logarithms of the table's sample sizes.
pub const SIZES: [u32; 4] = [10, 13, 16, 19];

const REPLICATES: usize = 10;

/// The variance of the estimate of one function's mean, from 10 replicates of n points.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// The function's name.
    pub function: String,
    /// The number of points in a replicate.
    pub n: u64,
    /// S²/R, for scrambled Sobol' points.
    pub rqmc_variance: f64,
    /// s²/(nR), for as many independent points.
    pub mc_variance: f64,
}

/// All 20 rows, by size and then by function. `None` uses every core.
///
/// # Errors
///
/// If the number of threads is absurd.
pub fn compute(seed: u64, threads: Option<usize>) -> Result<Vec<Row>, Error> {
    let mut rows = Vec::new();
    for m in SIZES {
        for function in testfns::emulators() {
            // Each row has its own seed, so that one unlucky scramble does not mark them all.
            let seed = rqmc::Seed::new(seed).word(rows.len() as u64);
            let run = |method: Method| {
                let job =
                    Integration::new(&function).method(method).n(1 << m).replicates(REPLICATES);
                // The table has variances and no intervals, which are all that the guards change.
                let job = job.seed(seed).guards(Guards::Off);
                match threads {
                    Some(threads) => job.threads(threads).run(),
                    None => job.run(),
                }
            };
            rows.push(Row {
                function: function.name().to_owned(),
                n: 1 << m,
                rqmc_variance: run(Method::Sobol)?.std_error().powi(2),
                mc_variance: run(Method::MonteCarlo)?.outputs()[0].monte_carlo_std_error().powi(2),
            });
        }
    }
    Ok(rows)
}
