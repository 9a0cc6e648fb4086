//! Project tasks: `cargo xtask --help`.

mod api;
mod bench_peers;
mod crates;
mod examples;
mod figures;
mod fuzz;
mod gen_tables;
mod install;
mod manual;
mod platforms;
mod process;
mod python;
mod reproduce_table;
mod study;
mod test;
mod text_table;

use std::io::{self, Write};

use clap::Parser;

/// Project tasks. They are built with optimization.
#[derive(Parser)]
#[command(name = "cargo xtask", bin_name = "cargo xtask")]
enum Task {
    /// Run every test, at every SIMD level that this machine has
    Test,
    /// Build each crate alone, with no features and with all, and check what it depends on
    CheckCrates,
    /// Check that no public item or feature of the released libraries is removed or changed
    CheckApi(api::Arguments),
    /// Check that the released examples are unchanged, and print the same (a step of test)
    CheckExamples(examples::Arguments),
    /// Run the manual's examples, and check that it shows what they print (a step of test)
    CheckManual(manual::Arguments),
    /// Build the manual as a site, and check its links
    Manual,
    /// Test for 64-bit ARM under emulation, and compile for Windows, macOS and WebAssembly
    CheckPlatforms(platforms::Arguments),
    /// Fuzz each parser, under a cap on time and memory
    Fuzz(fuzz::Arguments),
    /// Package everything, and install it in an empty folder in each way that users can
    CheckInstall,
    /// Make the tables and licence files that the crates ship, and the figures in the docs
    GenTables(gen_tables::Arguments),
    /// Recompute Table 1 of Owen's survey, beside the published figures
    ReproduceTable(reproduce_table::Arguments),
    /// Recompute a claim of the survey, beside the measured figure
    Study(study::Arguments),
    /// Time rqmc and its peers in one run, and print the ratios
    BenchPeers(bench_peers::Arguments),
    /// Integrate this many points and print the peak memory in kB (a step of bench-peers)
    #[command(hide = true)]
    PeakMemory { n: u64 },
}

fn main() -> anyhow::Result<()> {
    let report = match Task::parse() {
        Task::Test => test::run(),
        Task::CheckCrates => crates::run(),
        Task::CheckApi(arguments) => api::run(&arguments),
        Task::CheckExamples(arguments) => examples::run(&arguments),
        Task::CheckManual(arguments) => manual::run_check(&arguments),
        Task::Manual => manual::build(),
        Task::CheckPlatforms(arguments) => platforms::run(&arguments),
        Task::Fuzz(arguments) => fuzz::run(&arguments),
        Task::CheckInstall => install::run(),
        Task::GenTables(arguments) => gen_tables::run(&arguments),
        Task::ReproduceTable(arguments) => reproduce_table::run(&arguments),
        Task::Study(arguments) => study::run(&arguments),
        Task::BenchPeers(arguments) => bench_peers::run(&arguments),
        Task::PeakMemory { n } => bench_peers::memory::measure_here(n),
    }?;
    match io::stdout().write_all(report.as_bytes()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => Ok(outcome?),
    }
}
