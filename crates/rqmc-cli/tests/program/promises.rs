//! What later releases must keep: stored files, flags and JSON fields. Never edit a file in
//! `data/`, but to add lines to a list.
//!
//! Each line of these lists names what it pins, so their order means nothing and both sides are
//! sorted.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::{folder::Folder, pinned, stdout};

/// Visits each value of a report with its path.
fn leaves(path: &str, value: &Value, visit: &mut dyn FnMut(&str, &Value)) {
    match value {
        Value::Object(fields) => {
            fields.iter().for_each(|(key, value)| leaves(&format!("{path}.{key}"), value, visit))
        }
        Value::Array(items) if !items.is_empty() => {
            items.iter().for_each(|item| leaves(path, item, visit))
        }
        _ => visit(path, value),
    }
}

#[cfg(unix)]
#[test]
fn stored_files_give_the_same_results() {
    let (folder, mut found) = (Folder::stored(), BTreeSet::new());
    let nets = ["dnet", "plattice", "soboljk", "sobol", "lattice", "interlaced"];
    let nets =
        nets.map(|name| format!("integrate keister --dim 3 --params {name}.txt -n 64 --seed 7"));
    let others = [
        "integrate model-1.toml -n 64 --seed 7",
        "integrate simulator-1.toml -n 32 --replicates 2 --seed 7",
        "integrate ishigami --method halton --permutations permutations.txt -n 64 --seed 7",
        "estimate design.csv --column x2",
        "discrepancy design.csv --kind star --replicate 1",
        "discrepancy design.npy --kind star --replicate 1",
        "integrate model-0.2.toml -n 64 --seed 7",
        "integrate deck-0.2.toml -n 16 --replicates 2 --seed 7",
        "integrate keister --dim 3 --params searched-0.2.txt --seed 7",
        "integrate keister --dim 3 --params dnet-0.2.txt -n 64 --seed 7",
        "estimate samples-0.2.csv --column f",
    ];
    for command in nets.iter().map(String::as_str).chain(others) {
        let mut line = format!("{command}:");
        leaves("", &folder.json(command), &mut |path, value| {
            if [".results.estimate", ".value"].contains(&path) {
                line += &format!(" {:.10e}", value.as_f64().unwrap());
            }
        });
        found.insert(line);
    }
    pinned::check(found, BTreeSet::from_iter(include_str!("../data/results.txt").lines()));
}

/// Each file holds a finished run with n = 8, which is extended here.
#[test]
fn checkpoints_of_release_0_2_resume() {
    let folder = Folder::stored();
    for (name, command) in [
        ("integrate", "integrate model-0.2.toml"),
        ("summarize", "summarize ishigami"),
        ("sensitivity", "sensitivity ishigami --second-order"),
        ("adapt", "integrate genz-corner-peak --dim 2 --adapt"),
        ("probability", "probability ishigami --event f>15"),
    ] {
        let (command, file) = (format!("{command} --replicates 2"), format!("{name}-0.2.ckpt"));
        // The seed comes from the file.
        let resumed = folder.json(&format!("{command} -n 16 --checkpoint {file}"));
        let mut numbers = [Vec::new(), Vec::new()];
        let fresh = folder.json(&format!("{command} -n 16 --seed 7 --checkpoint new-{file}"));
        for (report, numbers) in [resumed, fresh].iter().zip(&mut numbers) {
            leaves("", &report["results"], &mut |_, value| numbers.extend(value.as_f64()));
        }
        assert!(!numbers[0].is_empty() && numbers[0].len() == numbers[1].len(), "{name}");
        // Elementary functions may move in their last bits.
        let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * (1.0 + b.abs());
        assert!(numbers[0].iter().zip(&numbers[1]).all(is_close), "{name}: {numbers:?}");
    }
}

#[test]
fn every_command_keeps_its_flags() {
    let help = stdout("--help");
    let commands = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands = commands.map_while(|line| line.split_whitespace().next());
    let mut found = BTreeSet::new();
    let searches = ["search lattice", "search polynomial-lattice", "search sobol"];
    for command in commands.filter(|command| !["help", "search"].contains(command)).chain(searches)
    {
        let help = stdout(&format!("{command} -h"));
        let flags = help
            .lines()
            .flat_map(|line| line.split_whitespace().take_while(|word| word.starts_with('-')));
        found.extend(flags.map(|flag| format!("{command} {}", flag.trim_end_matches(','))));
    }
    pinned::check(found, BTreeSet::from_iter(include_str!("../data/flags.txt").lines()));
}

#[test]
fn every_report_keeps_its_fields() {
    let (folder, mut found) = (Folder::stored(), BTreeSet::new());
    for command in [
        "integrate ishigami -n 64 --seed 7",
        "integrate ishigami -n 64 --adapt --seed 7",
        "estimate design.csv --column x2",
        "summarize claims.toml -n 64 --shortfall 0.9 --density 9 --rises-in 1 --seed 7",
        "summarize claims.toml -n 64 --shortfall 0.999 --adapt --seed 7",
        "probability ishigami --event f>15 -n 64 --seed 7",
        "compare ishigami -n 16 --methods sobol:lms,sobol:nus --seed 7",
        "sensitivity ishigami -n 64 --group 1,2 --seed 7",
        "sensitivity model-1.toml -n 64 --second-order --seed 7",
        "integrate --expr ln(x1-0.5) -n 4 --on-failure skip --seed 7",
        "discrepancy design.csv --kind star --replicate 1",
        "discrepancy design.csv --kind star --replicate 1 --budget 1",
        "search lattice --dim 3 -n 64",
        "search sobol --dim 3 -n 64",
        "search polynomial-lattice --dim 3 -n 64",
        "merit --dim 3 -n 64",
        "t-value --dim 3 -n 64",
        "gain --dim 3 -n 64",
        "list",
    ] {
        let name = command.split(' ').next().unwrap();
        leaves(name, &folder.json(command), &mut |path, _| _ = found.insert(path.into()));
    }
    pinned::check(found, BTreeSet::from_iter(include_str!("../data/fields.txt").lines()));
}
