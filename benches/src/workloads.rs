use std::{
    fmt,
    hint::black_box,
    time::{Duration, Instant},
};

use rqmc::{
    Block, Error, Guards, Integration, Layout, Method, Order, PointSet, Randomization, Randomize,
    Sampling, Seed,
    digital::DigitalNet,
    discrepancy::{L2, Sample},
    lattice::{NetSearch, Search},
    scramble::LinearMatrix,
    simd, testfns,
};

use crate::{answers, program, rotation, shapes, simulation, table1};

const DIM: usize = 16;
const POINTS: usize = 1 << 20;
const VALUES: usize = DIM * POINTS;
/// Points in a block that fits the first-level cache.
const BLOCK: usize = 256;

/// Does the work once, and says how long it took.
pub type Run = Box<dyn FnMut() -> Result<Duration, Error>>;

/// A named piece of work, with its set-up kept out of the timing.
pub struct Workload {
    /// Such as `sobol-lms/block`.
    pub name: String,
    /// How many coordinates, values or evaluations one run makes.
    pub units: u64,
    prepare: Box<dyn Fn() -> Result<Run, Error>>,
}

impl Workload {
    pub(crate) fn new<R>(
        name: impl Into<String>,
        units: usize,
        prepare: impl Fn() -> Result<R, Error> + 'static,
    ) -> Self
    where
        R: FnMut() -> Result<(), Error> + 'static,
    {
        let prepare = Box::new(move || {
            let mut work = prepare()?;
            Ok(Box::new(move || time(&mut work)) as Run)
        });
        Self { name: name.into(), units: units as u64, prepare }
    }

    /// Allocates and sets up.
    ///
    /// # Errors
    ///
    /// If the workload is ill-defined.
    pub fn prepare(&self) -> Result<Run, Error> {
        (self.prepare)()
    }
}

fn time(work: impl FnOnce() -> Result<(), Error>) -> Result<Duration, Error> {
    let start = Instant::now();
    work().map(|()| start.elapsed())
}

impl fmt::Debug for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// Every workload. Points are 2^20 in 16 dimensions, on one thread, unless the name says otherwise.
pub fn workloads() -> Vec<Workload> {
    let sobol = |randomize| Sampling::new(Method::Sobol).randomize(randomize);
    let mut all = stores();
    all.extend(points("sobol-lms", sobol(Randomize::LinearMatrix)));
    all.extend(points("sobol-shift", sobol(Randomize::Shift)));
    all.extend(points("sobol-nus", sobol(Randomize::Nested)));
    all.extend(points("sobol-nus-stored", sobol(Randomize::StoredNested)));
    all.extend(points("sobol-hashed", sobol(Randomize::Hashed)));
    all.extend(points("halton-permute", Method::Halton.into()));
    all.extend(points("faure-lms", Method::Faure.into()));
    all.extend(points("lhs", Method::LatinHypercube.into()));
    all.extend(points("lattice", Method::Lattice.into()));
    all.extend(points("lattice-linear", Sampling::new(Method::Lattice).order(Order::Linear)));
    all.extend([sobol_burley(), t_value()]);
    all.extend([
        lattice_search("cbc/s100-n1048573", 1_048_573, 1),
        lattice_search("cbc/s100-n1048576", 1 << 20, 1),
        lattice_search("search/lattice", 1 << 16, 1),
        polynomial_search("search/polynomial", 1 << 16),
        polynomial_search("search/polynomial-n2^20", 1 << 20),
        lattice_search("two-threads/cbc", 1_048_573, 2),
    ]);
    all.extend([
        discrepancy("discrepancy/l2-star", L2::Star, 1),
        discrepancy("discrepancy/centered", L2::Centered, 1),
        discrepancy("two-threads/centered", L2::Centered, 2),
    ]);
    all.extend(points("mc", Method::MonteCarlo.into()));
    all.extend([
        kernel("normal-quantile", simd::normal_quantile),
        kernel("ln", simd::ln),
        kernel("exp", simd::exp),
        kernel("sin", simd::sin),
        kernel("cos", simd::cos),
        kernel("normal-cdf", simd::normal_cdf),
        sobol_normals(),
    ]);
    // The direction numbers are unpacked inside the timing, as they are in SciPy's constructor.
    all.push(Workload::new("scramble/21201", 1, || {
        Ok(|| {
            black_box(LinearMatrix.randomize(DigitalNet::sobol(21201)?, Seed::new(black_box(1)))?);
            Ok(())
        })
    }));
    all.extend(integrals());
    all.extend(answers::workloads());
    all.extend(simulation::workloads());
    all.extend(rotation::workloads());
    all.extend(program::workloads());
    all.extend(shapes::workloads());
    for threads in [1, 2] {
        all.push(Workload::new(format!("table1/{threads}"), 1, move || {
            Ok(move || table1::compute(1, Some(threads)).map(|rows| drop(black_box(rows))))
        }));
    }
    all
}

/// The limit for any way of making points: writing a constant to the same memory.
fn stores() -> Vec<Workload> {
    fn store(out: &mut [f64]) {
        let value = black_box(0.3);
        simd::vectorize(
            #[inline(always)]
            || out.fill(value),
        );
        black_box(out);
    }
    let block = Workload::new("stores/block", VALUES, || {
        let mut block = Block::new();
        Ok(move || {
            (0..POINTS / BLOCK).for_each(|_| store(block.reshape(BLOCK, DIM, Layout::Rows)));
            Ok(())
        })
    });
    let array = Workload::new("stores/array", VALUES, || {
        let mut array = vec![0.0; VALUES];
        Ok(move || {
            store(&mut array);
            Ok(())
        })
    });
    vec![block, array]
}

fn points(name: &str, sampling: Sampling) -> Vec<Workload> {
    let make = move || sampling.sampler(DIM, Some(POINTS as u64))?.replicate(1, 0);
    let mut all = Vec::new();
    for (kind, layout) in [("block", Layout::Rows), ("block-columns", Layout::Columns)] {
        let make = make.clone();
        all.push(Workload::new(format!("{name}/{kind}"), VALUES, move || {
            let (points, mut block) = (make()?, Block::new());
            Ok(move || {
                let mut starts = (0..POINTS as u64).step_by(BLOCK);
                starts
                    .try_for_each(|start| black_box(&mut block).fill(&points, start, BLOCK, layout))
            })
        }));
    }
    let make_again = make.clone();
    all.push(Workload::new(format!("{name}/array"), VALUES, move || {
        let (points, mut array) = (make()?, vec![0.0; VALUES]);
        Ok(move || points.fill_rows(0, black_box(&mut array)))
    }));
    all.push(Workload::new(format!("{name}/array-f32"), VALUES, move || {
        let (points, mut array) = (make_again()?, vec![0.0; VALUES]);
        Ok(move || points.fill_rows_f32(0, black_box(&mut array)))
    }));
    all
}

/// The peer of the hashed scramble, by its fastest call. It has 2^16 points, so it takes 16 seeds.
fn sobol_burley() -> Workload {
    Workload::new("peer/sobol-burley", VALUES, || {
        let mut array = vec![[0.0; 4]; VALUES / 4];
        Ok(move || {
            for (i, row) in (0..).zip(array.chunks_exact_mut(DIM / 4)) {
                (0..).zip(row).for_each(|(set, four)| {
                    *four = sobol_burley::sample_4d(i & 0xffff, set, i >> 16)
                });
            }
            black_box(&mut array);
            Ok(())
        })
    })
}

fn t_value() -> Workload {
    Workload::new("t-value/s10-m20", 1, || {
        let (sobol, all) = (DigitalNet::sobol(10)?, Vec::from_iter(0..10));
        Ok(move || {
            rqmc::digital::t_value(&sobol, black_box(1 << 20), &all).map(|t| _ = black_box(t))
        })
    })
}

fn lattice_search(name: &str, n: u64, threads: usize) -> Workload {
    Workload::new(name, 1, move || {
        let search = Search::new(100, n, "product:0.8^j".parse()?).threads(threads);
        Ok(move || search.run().map(|lattice| drop(black_box(lattice))))
    })
}

fn polynomial_search(name: &str, n: u64) -> Workload {
    Workload::new(name, 1, move || {
        let search = NetSearch::polynomial_lattice(100, n, "product:0.8^j".parse()?).threads(1);
        Ok(move || search.run().map(|rule| drop(black_box(rule))))
    })
}

fn discrepancy(name: &str, kind: L2, threads: usize) -> Workload {
    Workload::new(name, 1, move || {
        let sample =
            Sample::from_point_set(&Sampling::default().sampler(8, None)?.replicate(1, 0)?, 8192)?
                .threads(threads);
        Ok(move || black_box(&sample).l2(kind).map(|value| _ = black_box(value)))
    })
}

/// A kernel on uniform values that stay in the cache, and are copied afresh each time.
fn kernel(name: &str, kernel: fn(&mut [f64])) -> Workload {
    const CACHED: usize = 2048;
    Workload::new(format!("kernel/{name}"), VALUES, move || {
        let points = Sampling::new(Method::MonteCarlo).sampler(1, None)?.replicate(1, 0)?;
        let (mut source, mut block) = (vec![0.0; 16 * CACHED], Block::new());
        points.fill_rows(0, &mut source)?;
        Ok(move || {
            for values in source.chunks(CACHED).cycle().take(VALUES / CACHED) {
                let cached = block.reshape(CACHED, 1, Layout::Columns);
                cached.copy_from_slice(values);
                kernel(black_box(cached));
            }
            Ok(())
        })
    })
}

fn sobol_normals() -> Workload {
    Workload::new("sobol-lms/normals", VALUES, || {
        let (points, mut block) =
            (Sampling::default().sampler(DIM, None)?.replicate(1, 0)?, Block::new());
        Ok(move || {
            for start in (0..POINTS as u64).step_by(BLOCK) {
                block.fill(&points, start, BLOCK, Layout::Columns)?;
                simd::normal_quantile(black_box(block.values(Layout::Columns)));
            }
            Ok(())
        })
    })
}

/// Whole integrals, of 10 replicates of 2^17 points.
fn integrals() -> Vec<Workload> {
    const N: usize = 1 << 17;
    fn run(job: Integration<'_>) -> Result<(), Error> {
        job.n(N as u64).seed(1).threads(1).run().map(|estimate| drop(black_box(estimate)))
    }
    let mut all = vec![Workload::new("integrate/closure", 10 * N, || {
        Ok(|| run(rqmc::integrate(2, |x| x[0] * x[1])))
    })];
    for function in testfns::emulators() {
        // What the guards cost, at the default n.
        for (name, guards) in [("on", Guards::Probe), ("off", Guards::Off)] {
            let (name, function) = (format!("guards-{name}/{}", function.name()), function.clone());
            all.push(Workload::new(name, 10 << 16, move || {
                let function = function.clone();
                Ok(move || {
                    let job = Integration::new(&function).guards(guards).seed(1).threads(1);
                    job.run().map(|estimate| drop(black_box(estimate)))
                })
            }));
        }
        all.push(Workload::new(format!("integrate/{}", function.name()), 10 * N, move || {
            let function = function.clone();
            Ok(move || run(Integration::new(&function)))
        }));
    }
    all
}
