//! `cargo xtask bench-peers`.

pub(crate) mod memory;
mod peers;

use std::{
    collections::{HashMap, HashSet},
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use clap::Args;

use self::peers::{Peer, Peers};
use crate::text_table::TextTable;

#[derive(Args)]
pub(crate) struct Arguments {
    /// Run only the rows whose workload name contains this, or one of these with commas between
    #[arg(default_value = "")]
    filter: String,
    /// Time every workload of ours, and no peer
    #[arg(long)]
    alone: bool,
    /// The turns that each side gets. A shared machine slows down for seconds at a time
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u8).range(1..))]
    rounds: u8,
}

/// One of our workloads, the peer that it is held against, and the ratio to reach, if any.
type Comparison = (&'static str, Peer, Option<f64>);

const T_VALUE: &str = "t-value/s10-m20";
const SCIPY_SOBOL: Peer = Peer::Python { work: "sobol", name: "SciPy Sobol" };

const COMPARISONS: &[Comparison] = &[
    ("sobol-lms/block", Peer::Mkl { points_per_call: 256 }, Some(2.0)),
    ("sobol-lms/block-columns", Peer::Mkl { points_per_call: 256 }, Some(2.0)),
    ("stores/block", Peer::Mkl { points_per_call: 256 }, None),
    ("sobol-lms/array", Peer::Mkl { points_per_call: 1 << 20 }, Some(2.0)),
    ("stores/array", Peer::Mkl { points_per_call: 1 << 20 }, None),
    ("mc/array", Peer::Python { work: "uniform", name: "NumPy PCG64" }, None),
    ("sobol-nus/array", SCIPY_SOBOL, Some(1.0 / 1.5)),
    (
        "sobol-hashed/array",
        Peer::Rust { work: "peer/sobol-burley", name: "sobol_burley" },
        Some(5.0),
    ),
    ("halton-permute/array", Peer::Python { work: "halton", name: "SciPy Halton" }, Some(25.0)),
    ("faure-lms/array", SCIPY_SOBOL, Some(1.0)),
    ("lhs/array", Peer::Python { work: "lhs", name: "SciPy LatinHypercube" }, None),
    ("lattice/block", Peer::Rust { work: "sobol-lms/block", name: "rqmc Sobol" }, Some(0.5)),
    ("lattice/array", Peer::Rust { work: "sobol-lms/array", name: "rqmc Sobol" }, Some(0.5)),
    ("lattice-linear/block", Peer::Rust { work: "sobol-lms/block", name: "rqmc Sobol" }, Some(0.5)),
    ("lattice-linear/array", Peer::Rust { work: "sobol-lms/array", name: "rqmc Sobol" }, Some(0.5)),
    ("lattice/array", Peer::Python { work: "lattice", name: "QMCPy Lattice" }, None),
    ("cbc/s100-n1048573", Peer::Python { work: "cbc", name: "SciPy _cbc_lattice" }, Some(3.0)),
    (
        "discrepancy/l2-star",
        Peer::Python { work: "l2-star", name: "SciPy discrepancy" },
        Some(10.0),
    ),
    (
        "discrepancy/centered",
        Peer::Python { work: "centered", name: "SciPy discrepancy" },
        Some(10.0),
    ),
    ("kernel/normal-quantile", Peer::Python { work: "ndtri", name: "SciPy ndtri" }, Some(8.0)),
    ("scramble/21201", Peer::Python { work: "scramble", name: "SciPy Sobol" }, Some(20.0)),
    ("table1/1", Peer::Python { work: "table1", name: "SciPy script" }, Some(10.0)),
    ("table1/2", Peer::Python { work: "table1", name: "SciPy script" }, Some(20.0)),
    ("tolerance/keister", Peer::Python { work: "keister", name: "QMCPy" }, Some(10.0)),
    ("tolerance/asian-call", Peer::Python { work: "asian", name: "QMCPy" }, Some(10.0)),
    ("quantile/gamma", Peer::Python { work: "gamma", name: "SciPy ppf" }, Some(10.0)),
    ("quantile/beta", Peer::Python { work: "beta", name: "SciPy ppf" }, Some(10.0)),
    ("quantile/student-t", Peer::Python { work: "t", name: "SciPy ppf" }, Some(10.0)),
    (
        "probability/normal-20",
        Peer::Python { work: "normal-probability", name: "SciPy multivariate_normal" },
        Some(3.0),
    ),
    (
        "sensitivity/wing-weight",
        Peer::Python { work: "sobol-indices", name: "SciPy sobol_indices" },
        Some(10.0),
    ),
    (
        "simulate/16-normals",
        Peer::Rust { work: "peer/ziggurat", name: "rand_distr, Pcg64" },
        Some(1.0),
    ),
    (
        "array/step",
        Peer::Rust { work: "peer/array-step", name: "3 plain steps and a sort" },
        Some(1.0),
    ),
    (
        "array/step-2d",
        Peer::Rust { work: "peer/array-step-2d", name: "3 plain steps and a sort" },
        Some(1.0),
    ),
    ("sqmc/step", Peer::Particles, Some(5.0)),
    (
        "program/borehole.toml",
        Peer::Rust { work: "program/borehole", name: "the built-in model" },
        Some(0.5),
    ),
    (
        "program/borehole.toml",
        Peer::Python { work: "borehole", name: "NumPy and SciPy" },
        Some(5.0),
    ),
    (
        "program/estimate-1e7",
        Peer::Rust { work: "program/estimate-1e6", name: "10 runs on 1e6 rows" },
        None,
    ),
    ("python/sobol", Peer::Python { work: "fastest-sobol", name: "SciPy or QMCPy" }, Some(2.5)),
    ("python/normals", Peer::Python { work: "normals", name: "SciPy with ndtri" }, Some(6.0)),
    ("python/halton", Peer::Python { work: "halton", name: "SciPy Halton" }, Some(20.0)),
    ("python/borehole", Peer::Python { work: "borehole", name: "NumPy and SciPy" }, None),
];

pub(crate) fn run(arguments: &Arguments) -> Result<String> {
    let chosen = |name: &str| arguments.filter.split(',').any(|part| name.contains(part));
    let mut report = format!("SIMD level: {}\n\n", rqmc::simd::level()?.name());
    if arguments.alone {
        let mut rows = Vec::new();
        for name in
            rqmc_benches::workloads().into_iter().map(|work| work.name).filter(|name| chosen(name))
        {
            let (seconds, units) = time(&name)?;
            rows.push(vec![name, show(seconds, units)]);
        }
        return Ok(report + &TextTable::new(&["Workload", "rqmc"], rows).markdown());
    }

    let (peers, mut footer) = (Peers::install()?, String::new());
    let comparisons: Vec<_> = COMPARISONS.iter().filter(|(name, ..)| chosen(name)).collect();
    let (mut our_times, mut their_times) = (HashMap::new(), HashMap::new());
    for round in 1..=arguments.rounds {
        eprintln!("Round {round} of {}", arguments.rounds);
        let mut timed = HashSet::new();
        for &&(name, peer, _) in &comparisons {
            let (seconds, units) = if name.starts_with("python/") {
                let seconds = peers.time(Peer::Python { work: name, name })?;
                (seconds.context("the package gave no time")?, 1)
            } else {
                time(name)?
            };
            our_times
                .entry(name)
                .and_modify(|(best, _)| *best = seconds.min(*best))
                .or_insert((seconds, units));
            if timed.insert(peer)
                && let Some(seconds) = peers.time(peer)?
            {
                their_times
                    .entry(peer)
                    .and_modify(|best| *best = seconds.min(*best))
                    .or_insert(seconds);
            }
        }
    }
    if chosen(T_VALUE) {
        footer += &format!(
            "\nThe t-value of 2^20 Sobol' points in 10 dimensions (target: under 1 s): {}\n",
            show(time(T_VALUE)?.0, 1)
        );
    }
    let mut rows = Vec::new();
    for &(name, peer, target) in comparisons {
        let ((ours, units), theirs) = (our_times[name], their_times.get(&peer).copied());
        let ratio = theirs.map(|theirs| theirs / ours);
        let verdict = |target: f64| {
            format!(
                "{}×{}",
                (target * 100.0f64).round() / 100.0,
                if ratio >= Some(target) { "" } else { " MISSED" }
            )
        };
        rows.push(vec![
            name.to_owned(),
            show(ours, units),
            peer.name().to_owned(),
            theirs.map_or("not available".into(), |theirs| show(theirs, units)),
            ratio.map_or(String::new(), |ratio| {
                format!("{ratio:.*}×", if ratio < 2.0 { 2 } else { 1 })
            }),
            target.map_or(String::new(), verdict),
        ]);
    }
    let titles = ["Workload", "rqmc", "Peer", "Peer's time", "Ratio", "Target"];
    report += &TextTable::new(&titles, rows).markdown();
    report += &footer;
    if chosen("memory") {
        report += &memory::report()?;
    }
    Ok(report)
}

/// The seconds of a workload's fastest run, as for the peers, and the units that a run makes.
fn time(name: &str) -> Result<(f64, u64)> {
    let workload = rqmc_benches::workloads().into_iter().find(|workload| workload.name == name);
    let workload = workload.with_context(|| format!("there is no workload {name}"))?;
    let mut run = workload.prepare()?;
    let (begun, mut best) = (Instant::now(), Duration::MAX);
    while begun.elapsed() < Duration::from_secs(1) {
        best = best.min(run()?);
    }
    Ok((best.as_secs_f64(), workload.units))
}

/// The time for one unit, to three digits.
fn show(seconds: f64, units: u64) -> String {
    let (value, unit) = match seconds / units as f64 {
        each if each >= 1.0 => (each, "s"),
        each if each >= 1e-4 => (each * 1e3, "ms"),
        each => (each * 1e9, "ns"),
    };
    format!("{value:.*} {unit}", (2.0 - value.log10().floor()).max(0.0) as usize)
}
