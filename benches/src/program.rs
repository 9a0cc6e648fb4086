//! The program itself, from its start to its exit.

use std::{
    path::Path,
    process::{Command, Stdio},
};

use rqmc::Error;

use crate::Workload;

const CHECKPOINT: &str = "target/bench.ckpt";
/// A study with a little over a million runs of a simulator.
const MILLION: &str =
    "integrate benches/decks/echo.toml -n 2^17 --replicates 8 --seed 1 --threads 2";
const MILLION_RUNS: usize = 8 << 17;

pub(crate) fn workloads() -> Vec<Workload> {
    let integrate = |name: &str, model: &'static str| {
        Workload::new(format!("program/{name}"), 10 << 20, move || {
            build()
                .map(|()| move || rqmc(&format!("integrate {model} -n 2^20 --seed 1 --threads 1")))
        })
    };
    // Each reads ten million rows in all, so equal times mean that time is linear.
    let estimate = |power: u32| {
        Workload::new(format!("program/estimate-1e{power}"), 10_000_000, move || {
            let (file, n) = (format!("target/rows-1e{power}.csv"), 10u32.pow(power - 1));
            build()?;
            if !root().join(&file).exists() {
                rqmc(&format!(
                    "points --dim 2 --method mc -n {n} --replicates 10 --seed 1 -o {file}"
                ))?;
            }
            Ok(move || {
                (0..10u32.pow(7 - power))
                    .try_for_each(|_| rqmc(&format!("estimate {file} --column x2 -n {n}")))
            })
        })
    };
    let deck_command = |name: &str, runs: usize, threads: u32| {
        format!(
            "integrate benches/decks/{name}.toml -n {} --replicates 2 --seed 1 --threads {threads} --json",
            runs / 2
        )
    };
    let deck = |name: &'static str, runs: usize, threads: u32| {
        let command = deck_command(name, runs, threads);
        Workload::new(format!("program/deck-{name}"), runs, move || {
            let command = command.clone();
            build().map(|()| move || rqmc(&command))
        })
    };
    // Each time, it fills a new checkpoint.
    let store = |name: &str, runs: usize, command: String| {
        Workload::new(format!("program/{name}"), runs, move || {
            let command = command.clone();
            build().map(|()| move || store_anew(&command))
        })
    };
    let resume = Workload::new("program/resume-1e6", MILLION_RUNS, || {
        build()?;
        store_anew(MILLION)?;
        Ok(|| rqmc(&format!("{MILLION} --checkpoint {CHECKPOINT}")))
    });
    // The same processes as those of the decks.
    let xargs = |name: &str, runs: usize, script: &'static str| {
        Workload::new(format!("peer/xargs-{name}"), runs, move || {
            Ok(move || run("sh".as_ref(), &["-c", script]))
        })
    };
    vec![
        deck("trivial", 2048, 2),
        store("deck-checkpoint", 2048, deck_command("trivial", 2048, 2)),
        store("store-1e6", MILLION_RUNS, MILLION.into()),
        resume,
        xargs("trivial", 2048, "yes benches/decks/trivial.txt | head -2048 | xargs -P 2 -n 1 cat"),
        deck("uneven", 512, 8),
        xargs(
            "uneven",
            512,
            "yes '0.005 0.05' | head -256 | xargs -P 8 -n 1 sh -c 'sleep $0; echo $0'",
        ),
        integrate("borehole", "borehole"),
        integrate("borehole.toml", "docs/models/borehole.toml"),
        estimate(6),
        estimate(7),
    ]
}

fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

fn run(program: &Path, arguments: &[&str]) -> Result<(), Error> {
    let status =
        Command::new(program).args(arguments).current_dir(root()).stdout(Stdio::null()).status();
    match status {
        Ok(status) if status.success() => Ok(()),
        other => {
            Err(Error::System { reason: format!("{} {arguments:?}: {other:?}", program.display()) })
        }
    }
}

fn build() -> Result<(), Error> {
    run(
        env!("CARGO").as_ref(),
        &["build", "--quiet", "--release", "--package", "rqmc-cli", "--target-dir", "target"],
    )
}

fn store_anew(arguments: &str) -> Result<(), Error> {
    // There is none the first time.
    let _ = std::fs::remove_file(root().join(CHECKPOINT));
    rqmc(&format!("{arguments} --checkpoint {CHECKPOINT}"))
}

fn rqmc(arguments: &str) -> Result<(), Error> {
    run(&root().join("target/release/rqmc"), &Vec::from_iter(arguments.split(' ')))
}
