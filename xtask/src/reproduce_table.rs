//! `cargo xtask reproduce-table`.

use anyhow::Result;
use clap::{Args, ValueEnum};
use rqmc::stats::Plan;
use rqmc_benches::table1;
use serde::Serialize;

use crate::text_table::TextTable;

/// The RQMC variance, the Monte Carlo variance and their ratio, as the survey prints them.
#[rustfmt::skip]
const PUBLISHED: [[f64; 3]; 20] = [
    [7.50e-06, 7.93e-02, 1.06e+04], [6.06e-11, 1.26e-04, 2.08e+06], [1.63e-10, 1.92e-06, 1.18e+04],
    [7.99e-06, 2.72e-05, 3.40e+00], [8.18e-07, 2.29e-01, 2.80e+05],

    [3.85e-07, 1.00e-02, 2.60e+04], [3.42e-13, 1.61e-05, 4.70e+07], [4.37e-12, 2.38e-07, 5.44e+04],
    [1.23e-07, 3.41e-06, 2.78e+01], [1.33e-08, 2.83e-02, 2.13e+06],

    [1.06e-09, 1.25e-03, 1.18e+06], [6.38e-18, 2.00e-06, 3.13e+11], [9.27e-15, 2.96e-08, 3.20e+06],
    [3.49e-09, 4.28e-07, 1.23e+02], [1.70e-12, 3.52e-03, 2.07e+09],

    [1.95e-11, 1.56e-04, 7.99e+06], [9.19e-22, 2.49e-07, 2.72e+14], [4.21e-17, 3.71e-09, 8.81e+07],
    [9.15e-11, 5.35e-08, 5.85e+02], [2.18e-16, 4.41e-04, 2.02e+12],
];

#[derive(Args)]
pub(crate) struct Arguments {
    /// The seed [default: drawn from the system, and reported]
    #[arg(long, value_name = "K")]
    seed: Option<u64>,
    /// The number of threads, which changes no figure [default: all cores]
    #[arg(long, value_name = "T")]
    threads: Option<usize>,
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Markdown,
    Latex,
    Csv,
    Json,
}

#[derive(Serialize)]
struct Row {
    function: String,
    n: u64,
    rqmc_variance: f64,
    mc_variance: f64,
    ratio: f64,
    published_rqmc_variance: f64,
    published_mc_variance: f64,
    published_ratio: f64,
}

impl Row {
    fn cells(&self, number: impl Fn(f64) -> String) -> Vec<String> {
        let ours = [self.rqmc_variance, self.mc_variance, self.ratio];
        let published =
            [self.published_rqmc_variance, self.published_mc_variance, self.published_ratio];
        let numbers = ours.into_iter().chain(published).map(number);
        [self.function.clone(), self.n.to_string()].into_iter().chain(numbers).collect()
    }
}

pub(crate) fn run(arguments: &Arguments) -> Result<String> {
    let seed = arguments.seed.into_iter().fold(Plan::new(), Plan::seed).seed_or_fresh()?;
    let started = std::time::Instant::now();
    let rows = compute(seed, arguments.threads)?;
    eprintln!("seed {seed}, {:.2} s", started.elapsed().as_secs_f64());
    render(&rows, arguments.format)
}

fn compute(seed: u64, threads: Option<usize>) -> Result<Vec<Row>> {
    let rows = table1::compute(seed, threads)?.into_iter().zip(PUBLISHED);
    let join = |(ours, published): (table1::Row, [f64; 3])| Row {
        function: ours.function,
        n: ours.n,
        rqmc_variance: ours.rqmc_variance,
        mc_variance: ours.mc_variance,
        ratio: ours.mc_variance / ours.rqmc_variance,
        published_rqmc_variance: published[0],
        published_mc_variance: published[1],
        published_ratio: published[2],
    };
    Ok(rows.map(join).collect())
}

/// The geometric mean of our RQMC variances over the published ones, and the largest relative
/// difference in the Monte Carlo column.
fn agreement(rows: &[Row]) -> (f64, f64) {
    let logs = rows.iter().map(|row| (row.rqmc_variance / row.published_rqmc_variance).ln());
    let gaps = rows.iter().map(|row| (row.mc_variance / row.published_mc_variance - 1.0).abs());
    ((logs.sum::<f64>() / rows.len() as f64).exp(), gaps.fold(0.0, f64::max))
}

fn render(rows: &[Row], format: Format) -> Result<String> {
    let titles =
        ["Function", "n", "RQMC", "MC", "Ratio", "Survey RQMC", "Survey MC", "Survey ratio"];
    let table = TextTable::new(&titles, rows.iter().map(|row| row.cells(|x| format!("{x:.2e}"))));
    Ok(match format {
        Format::Text => {
            let (geometric_mean, gap) = agreement(rows);
            format!(
                "Variance of the mean of 10 replicates of n points\n\n{}\n\
                 The MC column is within {:.1}% of the survey's.\n\
                 The RQMC column is {geometric_mean:.2} times the survey's, as a geometric mean.\n\
                 Each RQMC cell is one draw of a heavy-tailed estimate, and can move by a factor of \
                 1000 with the seed.\n",
                table.aligned(),
                100.0 * gap,
            )
        }
        Format::Markdown => table.markdown(),
        Format::Latex => table.latex(),
        Format::Csv => {
            let lines = rows.iter().map(|row| row.cells(|x| format!("{x:e}")).join(",") + "\n");
            let header = "function,n,rqmc_variance,mc_variance,ratio,\
                          published_rqmc_variance,published_mc_variance,published_ratio\n";
            header.to_owned() + &lines.collect::<String>()
        }
        Format::Json => serde_json::to_string_pretty(rows)? + "\n",
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_agrees_with_the_survey_in_every_format() {
        let rows = compute(1, None).unwrap();
        assert_eq!(rows.len(), 20);
        for row in &rows {
            // Both figures have a sampling error of about 2% at n = 2^10, and three digits.
            let allowed = 4.0 * 0.02 * (1024.0 / row.n as f64).sqrt() + 0.005;
            let gap = row.mc_variance / row.published_mc_variance - 1.0;
            assert!(gap.abs() < allowed, "{} at {}: {gap}", row.function, row.n);
        }
        // Twelve reruns with SciPy gave 0.8 to 2.5. A wrong rate would give hundreds.
        let (geometric_mean, _) = agreement(&rows);
        assert!((0.4..5.0).contains(&geometric_mean), "{geometric_mean}");

        let all =
            Format::value_variants().iter().map(|&format| render(&rows[..2], format).unwrap());
        insta::assert_snapshot!(all.collect::<Vec<_>>().join("\n"));
    }
}
