use qmc_digital::{DigitalNet, PointSet};
use qmc_scramble::{LinearMatrix, Randomization, Seed};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut rows = vec![0.0; 2 << 16];
    LinearMatrix.randomize(DigitalNet::sobol(2)?, Seed::new(7))?.fill_rows(0, &mut rows)?;
    println!("{}", rows.chunks(2).map(|x| x[0] * x[1].exp()).sum::<f64>() / 65536.0);
    Ok(())
}
