//! Every workload under criterion: `cargo bench -p rqmc-benches -- FILTER`.

use criterion::{Criterion, Throughput};

fn main() -> Result<(), rqmc::Error> {
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    for workload in rqmc_benches::workloads() {
        let mut run = workload.prepare()?;
        let mut group = criterion.benchmark_group(&workload.name);
        group.throughput(Throughput::Elements(workload.units));
        group.bench_function("time", |bencher| {
            bencher
                .iter_custom(|runs| (0..runs).map(|_| run().expect("the workload failed")).sum());
        });
    }
    criterion.final_summary();
    Ok(())
}
