//! What each workload is held against.

use super::peers::Peer;

/// One of our workloads, the peer that it is held against, and the ratio to reach, if any.
pub(super) type Comparison = (&'static str, Peer, Option<f64>);

const SCIPY_SOBOL: Peer = Peer::Python { work: "sobol", name: "SciPy Sobol" };

const fn native(work: &'static str, name: &'static str) -> Peer {
    Peer::Native { work, name }
}

const fn one_core(work: &'static str) -> Peer {
    Peer::Rust { work, name: "one thread" }
}

pub(super) const COMPARISONS: &[Comparison] = &[
    ("table1/1", native("table1", "tuned C"), Some(1.1)),
    ("table1/1", Peer::Python { work: "table1", name: "SciPy in blocks" }, None),
    ("kernel/ln", native("ln", "glibc or MKL"), Some(1.1)),
    ("kernel/exp", native("exp", "glibc or MKL"), Some(1.1)),
    ("kernel/sin", native("sin", "glibc or MKL"), Some(1.0)),
    ("kernel/cos", native("cos", "glibc or MKL"), Some(1.0)),
    ("kernel/normal-cdf", native("cdf", "glibc or MKL"), Some(1.0)),
    ("kernel/normal-quantile", native("quantile", "tuned C or MKL"), Some(1.25)),
    ("sobol-lms/normals", native("normals", "MKL Sobol"), Some(1.25)),
    (
        "rotation/normals",
        Peer::Rust { work: "rotation/plain-normals", name: "plain normals" },
        Some(0.5),
    ),
    (
        "rotation/through-cube",
        Peer::Rust { work: "rotation/plain-normals", name: "plain normals" },
        None,
    ),
    ("table1/2", one_core("table1/1"), Some(1.7)),
    ("two-threads/cbc", one_core("cbc/s100-n1048573"), Some(1.7)),
    ("two-threads/centered", one_core("discrepancy/centered"), Some(1.7)),
    ("sobol-lms/block", native("block", "MKL Sobol"), Some(2.0)),
    ("sobol-lms/block-columns", native("block", "MKL Sobol"), Some(2.0)),
    ("sobol-lms/array", native("array", "MKL Sobol"), Some(2.0)),
    ("mc/array", Peer::Python { work: "uniform", name: "NumPy PCG64" }, None),
    ("sobol-nus/array", SCIPY_SOBOL, Some(1.0 / 1.5)),
    (
        "sobol-hashed/array",
        Peer::Rust { work: "peer/sobol-burley", name: "sobol_burley" },
        Some(4.0),
    ),
    ("halton-permute/array", Peer::Python { work: "halton", name: "SciPy Halton" }, Some(25.0)),
    ("faure-lms/array", SCIPY_SOBOL, Some(1.0)),
    ("lhs/array", Peer::Python { work: "lhs", name: "SciPy LatinHypercube" }, Some(4.0)),
    ("lattice/block", Peer::Rust { work: "sobol-lms/block", name: "rqmc Sobol" }, Some(0.5)),
    ("lattice/array", Peer::Rust { work: "sobol-lms/array", name: "rqmc Sobol" }, Some(0.5)),
    ("lattice/array", Peer::Python { work: "lattice", name: "QMCPy Lattice" }, None),
    ("cbc/s100-n1048573", Peer::Python { work: "cbc", name: "SciPy _cbc_lattice" }, Some(3.0)),
    (
        "discrepancy/l2-star",
        Peer::Python { work: "l2-star", name: "SciPy discrepancy" },
        Some(10.0),
    ),
    (
        "discrepancy/centered",
        Peer::Python { work: "centered", name: "SciPy discrepancy" },
        Some(10.0),
    ),
    ("scramble/21201", Peer::Python { work: "scramble", name: "SciPy Sobol" }, Some(20.0)),
    ("tolerance/keister", Peer::Python { work: "keister", name: "QMCPy" }, Some(10.0)),
    ("tolerance/asian-call", Peer::Python { work: "asian", name: "QMCPy" }, Some(10.0)),
    ("decay/keister", Peer::Python { work: "keister", name: "QMCPy" }, Some(7.0)),
    ("decay/asian-call", Peer::Python { work: "asian", name: "QMCPy" }, Some(7.0)),
    (
        "search/polynomial",
        Peer::Rust { work: "search/lattice", name: "our lattice search" },
        Some(0.5),
    ),
    ("python/surrogate", Peer::Python { work: "surrogate", name: "QMCPy's kernels" }, Some(1.0)),
    ("quantile/gamma", Peer::Python { work: "gamma", name: "SciPy ppf" }, Some(10.0)),
    ("quantile/beta", Peer::Python { work: "beta", name: "SciPy ppf" }, Some(10.0)),
    ("quantile/student-t", Peer::Python { work: "t", name: "SciPy ppf" }, Some(10.0)),
    (
        "probability/normal-20",
        Peer::Python { work: "normal-probability", name: "SciPy multivariate_normal" },
        Some(3.0),
    ),
    (
        "sensitivity/wing-weight",
        Peer::Python { work: "sobol-indices", name: "SciPy sobol_indices" },
        Some(10.0),
    ),
    (
        "simulate/16-normals",
        Peer::Rust { work: "peer/ziggurat", name: "rand_distr, Pcg64" },
        Some(1.0),
    ),
    (
        "array/step",
        Peer::Rust { work: "peer/array-step", name: "3 plain steps and a sort" },
        Some(1.0),
    ),
    (
        "array/step-2d",
        Peer::Rust { work: "peer/array-step-2d", name: "3 plain steps and a sort" },
        Some(1.0),
    ),
    ("sqmc/step", Peer::Particles, Some(5.0)),
    (
        "program/borehole.toml",
        Peer::Rust { work: "program/borehole", name: "the built-in model" },
        Some(0.5),
    ),
    (
        "program/borehole.toml",
        Peer::Python { work: "borehole", name: "NumPy and SciPy" },
        Some(5.0),
    ),
    (
        "program/estimate-1e7",
        Peer::Rust { work: "program/estimate-1e6", name: "10 runs on 1e6 rows" },
        None,
    ),
    (
        "program/deck-trivial",
        Peer::Rust { work: "peer/xargs-trivial", name: "xargs -P 2" },
        Some(1.0 / 1.5),
    ),
    (
        "program/deck-checkpoint",
        Peer::Rust { work: "program/deck-trivial", name: "no checkpoint" },
        Some(1.0 / 1.1),
    ),
    (
        "program/resume-1e6",
        Peer::Rust { work: "program/store-1e6", name: "running and storing" },
        None,
    ),
    ("program/deck-uneven", Peer::Rust { work: "peer/xargs-uneven", name: "xargs -P 8" }, None),
    ("python/sobol", Peer::Python { work: "fastest-sobol", name: "SciPy or QMCPy" }, Some(2.5)),
    ("python/normals", Peer::Python { work: "normals", name: "SciPy with ndtri" }, Some(6.0)),
    ("python/halton", Peer::Python { work: "halton", name: "SciPy Halton" }, Some(20.0)),
    ("python/borehole", Peer::Python { work: "borehole", name: "NumPy and SciPy" }, None),
    ("python/trivial", Peer::Python { work: "bare-loop", name: "a bare loop" }, Some(1.0 / 1.5)),
    (
        "python/rng-queue",
        Peer::Python { work: "numpy-queue", name: "NumPy's generator" },
        Some(0.8),
    ),
    (
        "python/rng-normals",
        Peer::Python { work: "numpy-normals", name: "NumPy's generator" },
        Some(1.0),
    ),
    (
        "python/rng-column",
        Peer::Python { work: "numpy-normals", name: "NumPy's generator" },
        Some(1.0),
    ),
    (
        "python/bivariate",
        Peer::Python { work: "bivariate", name: "SciPy multivariate_normal" },
        Some(1.0),
    ),
    ("python/summary", Peer::Python { work: "quantiles", name: "NumPy quantile" }, Some(1.0)),
];
