//! `rqmc params`.

use std::path::PathBuf;

use clap::Args;

use crate::{
    failure::Failure,
    options::Family,
    writers::destination::{check_apart, write_to},
};

#[derive(Args)]
#[command(after_help = "\
Examples:
  rqmc params --method niederreiter --base 4 --dim 8 -o net.txt
  rqmc params --params rule.txt --format dnet")]
pub(crate) struct Arguments {
    /// dnet, plattice, soboljk, sobol or lattice [default: the one that suits the method]
    #[arg(long)]
    format: Option<String>,

    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    family: Family,
}

pub(crate) fn run(Arguments { format, output, family }: &Arguments) -> Result<(), Failure> {
    check_apart(&[output.as_deref()], &family.files())?;
    let sampling = family.sampling(rqmc::Method::Sobol)?;
    let text = sampling.to_params(family.dim(&sampling)?, format.as_deref())?;
    write_to(output.as_deref(), text.len() as u128, |sink| sink(text.as_bytes()))
}
