//! Hands arbitrary bytes to each parser, by way of the command that a user would give.
//!
//! Any error is a pass. The fuzzer looks for a panic, a hang or a flood of memory. No command here can
//! start a simulator, since the fuzzer would choose which program that is.

use std::{cell::RefCell, fs, path::Path, sync::Arc};

use clap::{Command, CommandFactory, FromArgMatches};
use rqmc::{
    Error, Estimator, Integration, Study,
    model::Model,
    stats::{Plan, Tally, Unit},
};
use rqmc_run::Checkpoint;

use crate::Cli;

/// In these commands, `FILE` is a file of the bytes and `TEXT` is the bytes themselves.
fn commands(parser: &str) -> &'static [&'static str] {
    match parser {
        "formula" => &["integrate --expr TEXT --dim 3 -n 4 --seed 1"],
        "options" => &[
            "integrate --expr x --over TEXT -n 4 --seed 1",
            "merit --dim 3 -n 64 --weights TEXT",
            "points --dim 1 -n 1 --seed 1 --start TEXT",
        ],
        "model" => &["points FILE -n 2 --seed 1"],
        "params" => &["points --params FILE --dim 2 -n 4 --seed 1", "params --params FILE"],
        "permutations" => &["points --method halton --permutations FILE --dim 2 -n 4 --seed 1"],
        "points" => {
            &["discrepancy FILE --kind centered --replicate 1", "discrepancy FILE --kind l2-star"]
        }
        "results" => &[
            "estimate FILE --column x2",
            "summarize --results FILE --column x2 --on-failure skip",
            "sensitivity ishigami --results FILE --column x2",
            "sensitivity ishigami --saltelli FILE --results FILE --column 1",
        ],
        "checkpoint" => &["integrate ishigami -n 8 --replicates 3 --checkpoint FILE"],
        _ => &[],
    }
}

thread_local! {
    /// Building this takes longer than most of the commands do.
    static PARSER: RefCell<Command> = RefCell::new(Cli::command());
}

fn run(command: &str, file: &Path, text: &str) -> bool {
    let file = file.to_string_lossy();
    let words = command.split(' ').map(|word| match word {
        "FILE" => &file,
        "TEXT" => text,
        word => word,
    });
    PARSER
        .with_borrow_mut(|parser| {
            parser.try_get_matches_from_mut(["rqmc"].into_iter().chain(words))
        })
        .and_then(|matches| Cli::from_arg_matches(&matches))
        .is_ok_and(|cli| cli.command.run(Cli::command).is_ok())
}

/// Reads the single runs in a checkpoint, as only a simulator or a function does.
fn replay(file: &Path) -> Result<(), Error> {
    let mut model = rqmc_run::Model::from_function(Arc::new(rqmc::integrand(2, |x| x[0])), true);
    let mut study = Study::new(Estimator::Mean);
    study.set("n", "4")?.set("replicates", "2")?.set("guards", "off")?.set("on-failure", "skip")?;
    rqmc_run::run(&study, &mut model, None, Some(&Checkpoint::open(file)?), &()).map(drop)
}

/// What the library reads, beyond what the commands reach.
fn by_library(parser: &str, bytes: &[u8], file: &Path) -> bool {
    let text = String::from_utf8_lossy(bytes);
    match parser {
        "formula" => Model::from_formula("x1", 3)
            .is_ok_and(|model| model.event(&text, model.output_names()).is_ok()),
        "model" => Model::from_text(&text).is_ok_and(|model| {
            let _ = model.statistics(model.output_names());
            let _ = model.outputs_from(&["fc".into()]);
            Integration::new(&model).n(4).seed(1).run().is_ok()
        }),
        #[cfg(fuzzing)]
        "simulator" => rqmc_run::read_as_simulator(bytes),
        "checkpoint" => {
            fs::write(file, bytes).expect("the folder can be written to");
            replay(file).is_ok()
        }
        // A checkpoint's digest keeps changed tallies from reaching their own checks.
        "tally" => {
            let _ = (serde_json::from_str::<Plan>(&text), serde_json::from_str::<Unit>(&text));
            serde_json::from_str::<Tally>(&text).is_ok_and(|mut tally| {
                let _ = (tally.progress(), tally.estimate(), tally.clone().merge(&tally));
                tally.units(64).is_ok_and(|units| units.take(4).count() <= 4)
            })
        }
        _ => false,
    }
}

/// Whether anything took the bytes for sound input.
fn feed(parser: &str, bytes: &[u8], folder: &Path) -> bool {
    let file = folder.join("input.toml");
    let text = String::from_utf8_lossy(bytes);
    let mut is_taken = by_library(parser, bytes, &file);
    for command in commands(parser) {
        if command.contains("FILE") {
            fs::write(&file, bytes).expect("the folder can be written to");
        }
        is_taken |= run(command, &file, &text);
    }
    is_taken
}

#[cfg(fuzzing)]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let parser = std::env::var("RQMC_PARSER").expect("the task names a parser");
    feed(&parser, bytes, Path::new("."));
});

#[test]
fn each_parser_is_reached() {
    let folder = tempfile::tempdir().unwrap();
    for (parser, sound) in [
        ("formula", "x1 + 1"),
        ("options", "product:0.5"),
        ("model", "[inputs]\nu = 'uniform(0, 1)'\n"),
        ("params", "# sobol\n1\n"),
        ("permutations", "0 1\n0 2 1\n"),
        ("points", "0.5,0.25\n"),
        ("results", "replicate,index,x2\n0,0,1\n1,0,2\n"),
        ("checkpoint", ""),
    ] {
        assert!(feed(parser, sound.as_bytes(), folder.path()), "{parser}");
        assert!(!feed(parser, b"{{unknown}}", folder.path()), "{parser}");
    }
}
