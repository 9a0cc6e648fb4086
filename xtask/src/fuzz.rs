//! `cargo xtask fuzz`: libFuzzer on each parser, through `crates/rqmc-cli/src/fuzzing.rs`.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Result, ensure};
use clap::builder::PossibleValuesParser;

use crate::process::{self, cargo, root};

const PARSERS: [&str; 10] = [
    "formula",
    "options",
    "model",
    "params",
    "permutations",
    "points",
    "results",
    "checkpoint",
    "tally",
    "simulator",
];

/// The fuzzer starts from the files in these folders, and from [`TEXTS`].
const SAMPLES: [&str; 3] = ["crates/rqmc-cli/tests/data", "crates/rqmc/tests/data", "docs/models"];
const TEXTS: [&str; 13] = [
    "a = sum(j, 1, dim, x[j]^2); if(0 < a < 1 and not x2 > 0.5, norminv(x1), -a % 3)",
    "prod(x) + max(ln(x1), atan2(x2, pi), 1e-3) * lgamma(x3) ** 2",
    "w = [1, 2, 3]; k = range(1, dim); average(cumsum(x * w)[4 - k]) + max(previous(increments(x), 0))",
    "[inputs]\nz = { each = [1, 2], count = 3 }\nW = 'brownian(3, 2, bridge)'\n[correlations]\n\
     z.z = 0.5\n[copula]\ndf = 4\n[outputs]\np = { start = 1, next = 'q * z + p[step - 1]' }\n\
     q = { start = 0, next = 'previous(p) + W', steps = 3 }\n[statistics]\ns = 'last(mean(p))'\n",
    "x=-inf..2*pi",
    "pod:l!:0.9^j/j^2",
    "2^16",
    "1\n433461\n315689\n",
    "fc,note\n1.5D+03,ok\n2,\"a, b\"\n",
    "a 0 1 NA unif\nb 1 2 NA lognorm\n",
    "%eval_id interface x1 x2\n1 NO_ID 0.5 2\n2 NO_ID 0.1 3\n",
    "replicate;index;mixture;x2\n0;0;0;1,5\n0;0;1;2\n0;0;2;3\n0;0;3;1\n0;0;4;2\n",
    // A checkpoint that suits any model. The fuzzer's build checks no digests.
    "{\"rqmc_checkpoint\":2,\"header\":{\"seed\":7}}\n\
     {\"run\":\"10cedfa088542354a18d927ca4839576\",\"results\":[0.5]}\n\
     {\"failed\":\"d93bfae7c50e348110b7bd0c1f3c00db\",\"reason\":\"crashed\"}\n\
     {\"withdrawn\":\"10cedfa088542354a18d927ca4839576\"}\n",
];

/// What `cargo fuzz` gives the compiler, without the sanitizers, which need a nightly one.
const FLAGS: &str = "--cfg fuzzing -Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=4 \
    -Cllvm-args=-sanitizer-coverage-inline-8bit-counters -Cllvm-args=-sanitizer-coverage-pc-table \
    -Cllvm-args=-sanitizer-coverage-trace-compares";

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The parsers to try [default: all]
    #[arg(value_parser = PossibleValuesParser::new(PARSERS))]
    parsers: Vec<String>,
    /// The time for each parser
    #[arg(long, default_value_t = 60)]
    seconds: u32,
}

pub(crate) fn run(arguments: &Arguments) -> Result<String> {
    let folder = root().join("target/fuzz");
    let program = build(&folder)?;
    let is_chosen = |parser: &&str| {
        arguments.parsers.is_empty() || arguments.parsers.contains(&parser.to_string())
    };
    let (mut report, mut has_failed) = (String::new(), false);
    for parser in PARSERS.into_iter().filter(is_chosen) {
        eprintln!("Fuzzing {parser}");
        let own = folder.join(parser);
        seed(&own.join("corpus"))?;
        let status = Command::new(&program)
            .current_dir(&own)
            .env("RQMC_PARSER", parser)
            .env("RAYON_NUM_THREADS", "1")
            .args(["corpus", "-timeout=10", "-rss_limit_mb=2048", "-max_len=8192"])
            // The program's own output is of no interest.
            .args(["-close_fd_mask=3", &format!("-max_total_time={}", arguments.seconds)])
            .stderr(File::create(own.join("log.txt"))?)
            .status()?;
        let log = String::from_utf8_lossy(&fs::read(own.join("log.txt"))?).into_owned();
        has_failed |= !status.success();
        let verdict = if status.success() { "" } else { "FAILED: " };
        report += &format!("{parser}: {verdict}{}\n", log.lines().rfind(is_summary).unwrap_or(""));
    }
    ensure!(!has_failed, "each input that failed is beside its log in target/fuzz\n{report}");
    Ok(report)
}

fn is_summary(line: &&str) -> bool {
    line.starts_with("Done") || line.contains("Test unit written")
}

/// Builds with overflow checks. Naming the target keeps the flags away from build scripts.
fn build(folder: &Path) -> Result<PathBuf> {
    let host = process::output(Command::new("rustc").args(["--print", "host-tuple"]))?;
    process::run(
        cargo()
            .args([
                "build",
                "--quiet",
                "--locked",
                "--package",
                "rqmc-cli",
                "--target",
                host.trim(),
            ])
            .arg("--target-dir")
            .arg(folder)
            .env("RUSTFLAGS", FLAGS)
            .env("CARGO_PROFILE_DEV_OPT_LEVEL", "1"),
    )?;
    Ok(folder.join(host.trim()).join("debug/rqmc"))
}

fn seed(corpus: &Path) -> Result<()> {
    fs::create_dir_all(corpus)?;
    for samples in SAMPLES {
        for entry in fs::read_dir(root().join(samples))? {
            let entry = entry?;
            fs::copy(entry.path(), corpus.join(entry.file_name()))?;
        }
    }
    for (number, text) in TEXTS.iter().enumerate() {
        fs::write(corpus.join(format!("text-{number}")), text)?;
    }
    Ok(())
}
