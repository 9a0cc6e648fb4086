//! What each workload is held against.

use super::peers::Peer;

/// One of our workloads, the peer that it is held against, and the ratio to reach, if any.
pub(super) type Comparison = (&'static str, Peer, Option<f64>);

const SCIPY_SOBOL: Peer = Peer::Python { work: "sobol", name: "SciPy Sobol" };

pub(super) const COMPARISONS: &[Comparison] = &[
    ("sobol-lms/block", Peer::Mkl { points_per_call: 256 }, Some(2.0)),
    ("sobol-lms/block-columns", Peer::Mkl { points_per_call: 256 }, Some(2.0)),
    ("sobol-lms/block", Peer::Rust { work: "stores/block", name: "plain stores" }, Some(1.0 / 1.5)),
    ("sobol-lms/array", Peer::Mkl { points_per_call: 1 << 20 }, Some(2.0)),
    ("sobol-lms/array", Peer::Rust { work: "stores/array", name: "plain stores" }, Some(1.0 / 1.5)),
    ("mc/array", Peer::Python { work: "uniform", name: "NumPy PCG64" }, None),
    ("sobol-nus/array", SCIPY_SOBOL, Some(1.0 / 1.5)),
    (
        "sobol-hashed/array",
        Peer::Rust { work: "peer/sobol-burley", name: "sobol_burley" },
        Some(5.0),
    ),
    ("halton-permute/array", Peer::Python { work: "halton", name: "SciPy Halton" }, Some(25.0)),
    ("faure-lms/array", SCIPY_SOBOL, Some(1.0)),
    ("lhs/array", Peer::Python { work: "lhs", name: "SciPy LatinHypercube" }, None),
    ("lattice/block", Peer::Rust { work: "sobol-lms/block", name: "rqmc Sobol" }, Some(0.5)),
    ("lattice/array", Peer::Rust { work: "sobol-lms/array", name: "rqmc Sobol" }, Some(0.5)),
    ("lattice-linear/block", Peer::Rust { work: "sobol-lms/block", name: "rqmc Sobol" }, Some(0.5)),
    ("lattice-linear/array", Peer::Rust { work: "sobol-lms/array", name: "rqmc Sobol" }, Some(0.5)),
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
    ("kernel/normal-quantile", Peer::Python { work: "ndtri", name: "SciPy ndtri" }, Some(8.0)),
    ("scramble/21201", Peer::Python { work: "scramble", name: "SciPy Sobol" }, Some(20.0)),
    ("table1/1", Peer::Python { work: "table1", name: "SciPy script" }, Some(10.0)),
    ("table1/2", Peer::Python { work: "table1", name: "SciPy script" }, Some(50.0)),
    ("tolerance/keister", Peer::Python { work: "keister", name: "QMCPy" }, Some(10.0)),
    ("tolerance/asian-call", Peer::Python { work: "asian", name: "QMCPy" }, Some(10.0)),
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
