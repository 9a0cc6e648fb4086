//! `rqmc params`.

use std::path::PathBuf;

use clap::Args;

use crate::{destination::write_to, failure::Failure, options::Construction};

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
    construction: Construction,
}

pub(crate) fn run(Arguments { format, output, construction }: &Arguments) -> Result<(), Failure> {
    let sampling = construction.sampling(rqmc::Method::Sobol)?;
    let text = sampling.write_parameters(construction.dim(&sampling)?, format.as_deref())?;
    write_to(output.as_deref(), text.len() as u128, |sink| sink(text.as_bytes()))
}
