//! Work that the memory cannot hold is refused with its size.

use std::process::Command;

use crate::text;

#[test]
fn work_past_a_limit_on_memory_is_refused() {
    for arguments in [
        "search polynomial-lattice --dim 2 -n 2^25",
        "search lattice --dim 2 -n 2^27",
        "search lattice --dim 2 -n 2^27 --embedded-from 2^10",
        "search lattice --dim 2 -n 67108859",
        "search sobol --dim 14 -n 2^24 --weights order:1,1,1,1,1,1,1,1,1,1,1,1",
        "integrate --expr x1 -n 1 --replicates 2^24",
        "points --expr sum(x) --dim 30000 -n 4 --method mc --for sensitivity",
    ] {
        let mut command = Command::new("sh");
        command.args(["-c", "ulimit -v 2000000 && exec \"$@\"", "sh", env!("CARGO_BIN_EXE_rqmc")]);
        let output = command.args(arguments.split(' ')).args(["--threads", "2"]).output().unwrap();
        let message = text(&output.stderr);
        let is_refused = output.status.code() == Some(2) && output.stdout.is_empty();
        assert!(
            is_refused && message.contains(" GB, which is more memory"),
            "{arguments}: {message}"
        );
    }
}
