fn main() -> Result<(), rqmc::Error> {
    println!("{}", rqmc::integrate(2, |x| x[0] * x[1].exp()).seed(7).run()?.mean());
    Ok(())
}
