use rqmc::{Error, Method, PointSet, Randomize, Sampling};

/// Every pairing that gives random points.
pub(crate) fn samplings() -> Vec<(String, Sampling)> {
    let mut all = Vec::new();
    let rule = "# plattice\n2\n5\n10\n1033\n1\n800\n162\n660\n421\n";
    let matrices = Sampling::new(Method::Faure).base(9).to_params(5, None).unwrap();
    for &method in Method::ALL {
        let plain = match method {
            Method::PolynomialLattice => Sampling::from_params(rule).unwrap(),
            Method::DigitalNet => Sampling::from_params(&matrices).unwrap(),
            // Their default base depends on the dimension.
            Method::Faure => Sampling::new(method).base(5),
            Method::VanDerCorput => Sampling::new(method).base(10).pad_after(1),
            Method::Korobov => Sampling::new(method).multiplier(77),
            Method::Fibonacci => Sampling::new(method).pad_after(2),
            _ => Sampling::new(method),
        };
        if plain.randomization().is_none() {
            all.push((method.to_string(), plain.clone()));
        }
        for &randomize in Randomize::ALL.iter().filter(|&&randomize| randomize != Randomize::None) {
            let sampling = plain.clone().randomize(randomize);
            if !matches!(sampling.sampler(1, None), Err(Error::NotApplicable { .. })) {
                all.push((format!("{method} {randomize}"), sampling));
            }
        }
    }
    let interlaced = |randomize| Sampling::new(Method::Sobol).interlace(2).randomize(randomize);
    all.push(("interlaced lms".into(), interlaced(Randomize::LinearMatrix)));
    all.push(("interlaced nus".into(), interlaced(Randomize::Nested)));
    all.push(("lattice baker".into(), Sampling::new(Method::Lattice).baker(true)));
    all
}

/// For the methods that are built for one size.
pub(crate) fn size(sampling: &Sampling) -> u64 {
    if sampling.method() == Method::Fibonacci { 377 } else { 300 }
}

pub(crate) fn rows(sampling: &Sampling, dim: usize, n: usize, replicate: usize) -> Vec<f64> {
    let mut rows = vec![0.0; dim * n];
    sampling
        .sampler(dim, Some(size(sampling)))
        .unwrap()
        .replicate(7, replicate)
        .unwrap()
        .fill_rows(0, &mut rows)
        .unwrap();
    rows
}
