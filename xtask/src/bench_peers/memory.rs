//! Peak memory, each time in a process of its own.

use std::{env, fs, process::Command};

use anyhow::{Context, Result};

use crate::process;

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
    Ok(report)
}

pub(crate) fn measure_here(n: u64) -> Result<String> {
    rqmc::integrate(16, |x| x.iter().sum()).n(n).seed(1).threads(1).run()?;
    let status = fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    Ok(line.context("the kernel reports no peak")?.trim_end_matches("kB").to_owned())
}
