//! The same integral by RQMC and by plain Monte Carlo.

use rqmc::Method;

fn main() -> Result<(), rqmc::Error> {
    let f = |x: &[f64]| x[0] * x[1].exp();
    let quasi = rqmc::integrate(2, f).n(1 << 16).seed(7).run()?;
    let plain = rqmc::integrate(2, f).n(1 << 16).seed(7).method(Method::MonteCarlo).run()?;
    println!("exact        {}", (1f64.exp() - 1.0) / 2.0);
    println!("RQMC         {quasi}");
    println!("Monte Carlo  {plain}");
    Ok(())
}
