//! `cargo xtask bench-peers`.

pub(crate) mod memory;
mod peers;
mod shapes;
mod targets;

use std::{
    collections::{HashMap, HashSet},
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use clap::Args;

use self::{
    peers::{Peer, Peers},
    targets::COMPARISONS,
};
use crate::text_table::TextTable;

#[derive(Args)]
pub(crate) struct Arguments {
    /// Run only the rows whose workload name contains this, or one of these with commas between
    #[arg(default_value = "")]
    filter: String,
    /// Time every workload of ours, and no peer
    #[arg(long)]
    alone: bool,
    /// Time some work in 1 to 21201 dimensions and at small and large n, with no peer
    #[arg(long, conflicts_with = "alone")]
    shapes: bool,
    /// The turns that each side gets. A shared machine slows down for seconds at a time
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u8).range(1..))]
    rounds: u8,
}

const T_VALUE: &str = "t-value/s10-m20";

pub(crate) fn run(arguments: &Arguments) -> Result<String> {
    let chosen = |name: &str| arguments.filter.split(',').any(|part| name.contains(part));
    let mut report = format!("SIMD level: {}\n\n", rqmc::simd::level()?.name());
    if arguments.shapes {
        return Ok(report + &shapes::report(arguments.rounds)?);
    }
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
