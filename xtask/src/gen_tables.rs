//! `cargo xtask gen-tables`. The reader in `qmc-digital` describes the format.

use std::fs;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use rqmc::{
    PointSet,
    lattice::{Lattice, Search},
};

use crate::{figures, process::root};

#[derive(Args)]
pub(crate) struct Arguments {
    /// Write nothing, and fail if a table is stale
    #[arg(long)]
    check: bool,
    /// Search the whole lattice again, which takes minutes, even if its first components are right
    #[arg(long)]
    full: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<String> {
    let read =
        |path| fs::read_to_string(root().join(path)).with_context(|| format!("cannot read {path}"));
    let mut tables = Vec::from(
        [
            (
                "crates/qmc-digital/tables/joe-kuo.bin",
                pack(&read("direction-numbers/new-joe-kuo-6.21201")?)?,
            ),
            ("crates/qmc-digital/tables/LICENSE", read("direction-numbers/LICENSE")?.into_bytes()),
            (
                LATTICE,
                lattice(
                    read(LATTICE).ok().filter(|_| !arguments.full),
                    arguments.check && !arguments.full,
                )?
                .into_bytes(),
            ),
            ("docs/figures/point-sets.svg", figures::point_sets()?.into_bytes()),
            ("docs/figures/halton.svg", figures::halton_permutations()?.into_bytes()),
        ]
        .map(|(path, contents)| (path.to_owned(), contents)),
    );
    // Each package must carry its licences.
    tables
        .push(("crates/rqmc-py/LICENSE-JOE-KUO".into(), read("direction-numbers/LICENSE")?.into()));
    for (name, licence) in
        crate::crates::names().flat_map(|name| [(name, "LICENSE-MIT"), (name, "LICENSE-APACHE")])
    {
        tables.push((format!("crates/{name}/{licence}"), read(licence)?.into()));
    }
    let mut report = String::new();
    for (path, contents) in tables {
        if fs::read(root().join(&path)).is_ok_and(|old| old == contents) {
            continue;
        } else if arguments.check {
            bail!("{path} is stale; run `cargo xtask gen-tables`");
        } else {
            fs::write(root().join(&path), &contents)
                .with_context(|| format!("cannot write {path}"))?;
            report += &format!("wrote {path} ({} bytes)\n", contents.len());
        }
    }
    Ok(report + "All tables, figures and licences are current\n")
}

const LATTICE: &str = "crates/qmc-lattice/tables/embedded.txt";

/// The built-in lattice. No component depends on later ones, so `old` is taken on trust if its
/// first few are right. With `quick`, a wrong one is not searched for in full.
fn lattice(old: Option<String>, quick: bool) -> Result<String> {
    const WEIGHTS: &str = "product:1/j^2";
    let (dim, n, smallest, rechecked) = (1024, 1 << 22, 1 << 6, 8);
    let search = |dim| Search::new(dim, n, WEIGHTS.parse()?).embedded_from(smallest).run();
    let first = search(rechecked)?;
    let is_right = |old: &Lattice| {
        (old.dim(), old.capacity()) == (dim, n) && old.vector().starts_with(first.vector())
    };
    let lattice = match old.and_then(|text| text.parse().ok()).filter(is_right) {
        Some(old) => old,
        None if quick => first,
        None => search(dim)?,
    };
    Ok(format!(
        "{lattice}# From `cargo xtask gen-tables`: criterion sobolev, weights {WEIGHTS}, embedded from {smallest} points\n"
    ))
}

fn pack(text: &str) -> Result<Vec<u8>> {
    let mut bits = Vec::new();
    // After the line of titles, line j describes coordinate j.
    for (number, line) in (1..).zip(text.lines()).skip(1) {
        pack_line(number, line, &mut bits)
            .with_context(|| format!("line {number} of the direction numbers"))?;
    }
    let byte = |bits: &[bool]| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
    Ok(bits.chunks(8).map(byte).collect())
}

fn pack_line(number: u64, line: &str, bits: &mut Vec<bool>) -> Result<()> {
    let mut push = |value: u64, width: u64| {
        ensure!(value >> width == 0, "{value} does not fit in {width} bits");
        bits.extend((0..width).map(|bit| value >> bit & 1 == 1));
        Ok(())
    };
    let fields = line.split_whitespace().map(str::parse).collect::<Result<Vec<u64>, _>>()?;
    let [coordinate, degree @ (1..), inner, ref initial @ ..] = fields[..] else {
        bail!("it needs a coordinate, a positive degree and a polynomial");
    };
    ensure!(coordinate == number, "it is for coordinate {coordinate}");
    ensure!(initial.len() as u64 == degree, "it needs {degree} direction numbers");
    push(degree, 5)?;
    push(inner, degree - 1)?;
    for (k, m) in (0..).zip(initial) {
        ensure!(m % 2 == 1, "the direction number {m} is even");
        push(m / 2, k)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::pack;

    #[test]
    fn bits_are_packed_least_significant_first() {
        // Degree 1; then degree 2, inner coefficient 1 and m_2 / 2 = 1.
        assert_eq!(pack("d s a m\n2 1 0 1\n3 2 1 1 3\n").unwrap(), [0b0100_0001, 0b1100]);
    }

    #[test]
    fn a_damaged_line_is_named() {
        for line in ["3 1 0 1", "2 1 0 2", "2 2 1 1 5", "2 2 1 1", "2 0 0", "2 x"] {
            let error = pack(&format!("d s a m\n{line}\n")).unwrap_err();
            assert!(error.to_string().starts_with("line 2"), "{line}");
        }
    }
}
