//! Peak memory, each time in a process of its own.

use std::{
    env, fs,
    process::{Command, Stdio},
    thread,
    time::Duration,
};

use anyhow::{Context, Result, ensure};

use crate::process::{self, cargo, root};

pub(super) fn report() -> Result<String> {
    if !cfg!(target_os = "linux") {
        return Ok("\nPeak memory is measured only on Linux.\n".into());
    }
    let mut report = String::from("\nPeak resident memory, 10 replicates (target: under 30 MB):\n");
    for m in [16, 28] {
        let mut command = Command::new(env::current_exe()?);
        command.arg("peak-memory").arg((1u64 << m).to_string());
        let kilobytes: f64 = process::output(&mut command)?.trim().parse()?;
        report += &format!("- n = 2^{m}: {:.1} MB\n", kilobytes * 1024.0 / 1e6);
    }
    Ok(report + &report_checkpoints()?)
}

fn report_checkpoints() -> Result<String> {
    let build =
        ["build", "--quiet", "--release", "--package", "rqmc-cli", "--target-dir", "target"];
    process::run(cargo().args(build))?;
    let mut report = String::from("\nPeak resident memory of the program with a checkpoint:\n");
    for m in [13, 17] {
        let folder = tempfile::tempdir()?;
        let mut command = Command::new(root().join("target/release/rqmc"));
        command.arg("integrate").arg(root().join("benches/decks/echo.toml"));
        command.args(["-n", &format!("2^{m}"), "--replicates", "8", "--threads", "2"]);
        command.arg("--checkpoint").arg(folder.path().join("runs.ckpt"));
        let storing = watch_peak(&mut command)?;
        let resuming = watch_peak(&mut command)?;
        report +=
            &format!("- 8 × 2^{m} runs: {storing:.1} MB to store, {resuming:.1} MB to resume\n");
    }
    Ok(report)
}

/// The peak of another process in megabytes, as of a millisecond or so before its end.
fn watch_peak(command: &mut Command) -> Result<f64> {
    let mut child = command.stdout(Stdio::null()).spawn()?;
    let mut kilobytes = 0.0;
    while let Ok(peak) = peak_of(&child.id().to_string()) {
        kilobytes = peak.trim().parse()?;
        thread::sleep(Duration::from_millis(1));
    }
    ensure!(child.wait()?.success(), "{command:?} failed");
    Ok(kilobytes * 1024.0 / 1e6)
}

pub(crate) fn measure_here(n: u64) -> Result<String> {
    rqmc::integrate(16, |x| x.iter().sum()).n(n).seed(1).threads(1).run()?;
    peak_of("self")
}

/// The peak of a process in kilobytes. One that has ended has none.
fn peak_of(process: &str) -> Result<String> {
    let status = fs::read_to_string(format!("/proc/{process}/status"))?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    Ok(line.context("the kernel reports no peak")?.trim_end_matches("kB").to_owned())
}
