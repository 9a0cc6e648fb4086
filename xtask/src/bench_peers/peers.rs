//! Installing and running the other libraries.

use std::{fs, path::PathBuf, process::Command};

use anyhow::{Context, Result};
use rqmc::simd::Level;

use crate::{process, python::environment};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Peer {
    /// One piece of work in `benches/peers/native.c`.
    Native { work: &'static str, name: &'static str },
    /// One piece of work in `benches/peers/time_peer.py`.
    Python { work: &'static str, name: &'static str },
    /// `benches/peers/time_particles.py`.
    Particles,
    /// One of the workloads in `benches/`.
    Rust { work: &'static str, name: &'static str },
}

impl Peer {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Particles => "particles SQMC",
            Self::Native { name, .. } | Self::Python { name, .. } | Self::Rust { name, .. } => name,
        }
    }
}

const HAS_MKL: bool = cfg!(all(target_os = "linux", target_arch = "x86_64"));

/// Whether the CPU has AVX-512 and we may not use it, so that the peers may not either.
fn is_capped() -> bool {
    Level::available().contains(&Level::Avx512) && rqmc::simd::level() != Ok(Level::Avx512)
}

pub(super) struct Peers {
    /// A Python virtual environment, which holds MKL too.
    folder: PathBuf,
    /// Another, since `particles` needs an older NumPy. `None` if it does not install.
    particles: Option<PathBuf>,
}

impl Peers {
    pub(super) fn install() -> Result<Self> {
        let folder = environment(
            "peers",
            &["--requirement", "benches/peers/requirements.txt", "crates/rqmc-py/"],
        )?;
        let peers = Self { folder, particles: environment("particles", &["particles==0.4"]).ok() };
        if HAS_MKL {
            peers.build_native()?;
        }
        Ok(peers)
    }

    fn build_native(&self) -> Result<()> {
        let libraries = self.folder.join("lib");
        // The package has only the name with a version on it.
        let mut files = fs::read_dir(&libraries)?.flatten();
        let mkl = files.find(|file| file.file_name().to_string_lossy().starts_with("libmkl_rt.so"));
        process::run(
            Command::new("cc")
                .args(["-O3", "-ffast-math", "-march=native"])
                // By default the compiler may leave the widest vectors unused.
                .arg("-mprefer-vector-width=512")
                .args(is_capped().then_some("-mno-avx512f"))
                .args(["benches/peers/native.c", "-I"])
                .arg(self.folder.join("include"))
                .arg(mkl.context("the mkl package has no libmkl_rt")?.path())
                .arg(format!("-Wl,-rpath,{}", libraries.display()))
                .args(["-lm", "-o"])
                .arg(self.folder.join("bin/native")),
        )
    }

    /// The peer's best time in seconds, or `None` if it does not run on this kind of machine.
    pub(super) fn time(&self, peer: Peer) -> Result<Option<f64>> {
        let (program, arguments) = match peer {
            Peer::Rust { work, .. } => return Ok(Some(super::time(work)?.0)),
            Peer::Native { .. } if !HAS_MKL => return Ok(None),
            Peer::Particles => match &self.particles {
                Some(folder) => {
                    (folder.join("bin/python"), vec!["benches/peers/time_particles.py".into()])
                }
                None => return Ok(None),
            },
            Peer::Native { work, .. } => (self.folder.join("bin/native"), vec![work.to_owned()]),
            Peer::Python { work, .. } => (
                self.folder.join("bin/python"),
                vec!["benches/peers/time_peer.py".into(), work.into()],
            ),
        };
        let mut command = Command::new(program);
        command
            .args(arguments)
            .env("MKL_THREADING_LAYER", "SEQUENTIAL")
            .env("OMP_NUM_THREADS", "1");
        if is_capped() {
            command.env("MKL_ENABLE_INSTRUCTIONS", "AVX2");
            command.env("NPY_DISABLE_CPU_FEATURES", "X86_V4 AVX512_ICL AVX512_SPR");
        }
        // These would hold NumPy to older kernels than the CPU has.
        command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
        Ok(Some(process::output(&mut command)?.trim().parse()?))
    }
}
