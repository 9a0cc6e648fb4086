//! The same work in few and many dimensions, and with few and many points, to find any cliff.

use std::hint::black_box;

use rqmc::{Integration, Method, PointSet, Randomize, Sampling, testfns};

use crate::Workload;

/// The name of each shape, its dimension, its n and its replicates.
pub const SHAPES: [(&str, usize, usize, usize); 7] = [
    ("s=1", 1, 1 << 22, 4),
    ("s=2", 2, 1 << 22, 2),
    ("s=16", 16, 1 << 20, 1),
    ("s=360", 360, 1 << 16, 1),
    ("s=21201", 21201, 1 << 10, 1),
    ("10000×64", 16, 64, 10_000),
    ("10n", 16, 10 << 20, 1),
];

/// Each is named `shape/WORK/SHAPE`, and includes the making of its replicates.
pub(crate) fn workloads() -> Vec<Workload> {
    let sobol = |randomize| Sampling::new(Method::Sobol).randomize(randomize);
    let methods = [
        ("sobol-lms", sobol(Randomize::LinearMatrix)),
        ("sobol-nus", sobol(Randomize::Nested)),
        ("halton", Method::Halton.into()),
        ("lattice", Method::Lattice.into()),
        ("mc", Method::MonteCarlo.into()),
    ];
    let mut all = Vec::new();
    for (shape, dim, n, replicates) in SHAPES {
        let (name, values) = (|work: &str| format!("shape/{work}/{shape}"), dim * n * replicates);
        for (method, sampling) in methods.clone() {
            // The built-in lattice does not go so far.
            if sampling.method() == Method::Lattice && (dim > 1024 || n > 1 << 22) {
                continue;
            }
            all.push(Workload::new(name(method), values, move || {
                let (sampler, mut array) = (sampling.sampler(dim, None)?, vec![0.5; dim * n]);
                Ok(move || {
                    (0..replicates).try_for_each(|replicate| {
                        sampler.replicate(1, replicate)?.fill_rows(0, black_box(&mut array))
                    })
                })
            }));
        }
        let run = move |job: Integration<'_>| {
            let job = job.n(n as u64).replicates(replicates).seed(1).threads(1);
            job.run().map(|estimate| drop(black_box(estimate)))
        };
        all.push(Workload::new(name("integrate-closure"), values, move || {
            Ok(move || run(rqmc::integrate(dim, |x| x.iter().sum())))
        }));
        all.push(Workload::new(name("integrate-ridge"), values, move || {
            let ridge = testfns::Ridge::Kink.function(dim)?;
            Ok(move || run(Integration::new(&ridge)))
        }));
        all.push(Workload::new(name("simulate"), values, move || {
            let model = move |draws: &mut rqmc::Draws| (0..dim).map(|_| draws.normal()).sum();
            Ok(move || {
                let job = rqmc::simulate(model).n(n as u64).replicates(replicates);
                job.seed(1).threads(1).run().map(|estimate| drop(black_box(estimate)))
            })
        }));
    }
    all
}
