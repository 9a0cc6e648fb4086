use std::{fmt, sync::LazyLock};

/// An instruction set that the kernels are compiled for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Level {
    /// What every CPU of the target has: SSE2 on x86-64, NEON on 64-bit ARM.
    Scalar,
    /// AVX2 with fused multiply-add.
    Avx2,
    /// AVX-512, as in Ice Lake, Zen 4 and later.
    Avx512,
}

impl Level {
    const ALL: [Self; 3] = [Self::Scalar, Self::Avx2, Self::Avx512];

    /// The levels that this CPU can run, lowest first.
    pub fn available() -> Vec<Self> {
        Self::ALL.into_iter().filter(|&level| level <= Self::best()).collect()
    }

    /// The name that `RQMC_SIMD` knows it by.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        }
    }

    fn best() -> Self {
        #[cfg(target_arch = "x86_64")]
        {
            let cpu = fearless_simd::Level::new();
            if cpu.as_avx512().is_some() {
                return Self::Avx512;
            } else if cpu.as_avx2().is_some() {
                return Self::Avx2;
            }
        }
        Self::Scalar
    }

    fn capped(cap: &str) -> Result<Self, UnknownLevel> {
        if cap.is_empty() {
            return Ok(Self::best());
        }
        let known = Self::ALL.into_iter().find(|level| level.name().eq_ignore_ascii_case(cap));
        known.map(|cap| cap.min(Self::best())).ok_or_else(|| UnknownLevel(cap.to_owned()))
    }
}

/// `RQMC_SIMD` is set to something that names no [`Level`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownLevel(String);

impl fmt::Display for UnknownLevel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RQMC_SIMD is {:?}; set it to scalar, avx2 or avx512, or unset it", self.0)
    }
}

impl std::error::Error for UnknownLevel {}

static LEVEL: LazyLock<Result<Level, UnknownLevel>> = LazyLock::new(|| {
    Level::capped(std::env::var_os("RQMC_SIMD").unwrap_or_default().to_string_lossy().trim())
});

/// The level in use: the CPU's best, unless the environment variable `RQMC_SIMD` caps it. The
/// variable is read once.
///
/// # Errors
///
/// If the variable names no level. The kernels then run at [`Level::Scalar`].
pub fn level() -> Result<Level, UnknownLevel> {
    LEVEL.clone()
}

#[inline]
pub(crate) fn current() -> Level {
    *LEVEL.as_ref().unwrap_or(&Level::Scalar)
}

/// Evaluates `$body` with `$simd` bound to the token of the current level.
macro_rules! dispatch {
    ($simd:ident => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        use fearless_simd::Simd as _;
        let level = $crate::level::current();
        let cpu = fearless_simd::Level::new();
        // Unlike `fearless_simd::dispatch!`, this obeys a cap below the build's own target
        // features, and compiles no SSE4.2 copy.
        #[cfg(target_arch = "x86_64")]
        match (level, cpu.as_avx512(), cpu.as_avx2(), cpu.as_sse2()) {
            ($crate::Level::Avx512, Some($simd), _, _) => $simd.vectorize(#[inline(always)] || $body),
            ($crate::Level::Avx2, _, Some($simd), _) => $simd.vectorize(#[inline(always)] || $body),
            (_, _, _, Some($simd)) => $simd.vectorize(#[inline(always)] || $body),
            _ => unreachable!("every x86-64 CPU has SSE2"),
        }
        #[cfg(not(target_arch = "x86_64"))]
        {
            let _ = level;
            fearless_simd::dispatch!(cpu, $simd => $body)
        }
    }};
}
pub(crate) use dispatch;

/// [`dispatch`] for a kernel with fused multiply-adds. At the scalar level they are still single
/// instructions if the CPU has those. An older CPU works out the same bits in software, slowly.
macro_rules! dispatch_fused {
    ($simd:ident => $body:expr) => {
        $crate::level::dispatch!($simd => $crate::level::with_fusing($simd, #[inline(always)] || $body))
    };
}
pub(crate) use dispatch_fused;

#[inline(always)]
pub(crate) fn with_fusing<S: fearless_simd::Simd>(_: S, work: impl FnOnce()) {
    #[cfg(target_arch = "x86_64")]
    if size_of::<S::f64s>() == 16 && std::arch::is_x86_feature_detected!("fma") {
        #[target_feature(enable = "fma")]
        fn compiled_with_fma(work: impl FnOnce()) {
            work();
        }
        #[expect(unsafe_code)]
        // SAFETY: the CPU has the one feature that the function needs, as was just checked.
        return unsafe { compiled_with_fma(work) };
    }
    work();
}

/// Runs `work` compiled for the current [`level`], so that the compiler can vectorize its loops
/// with more than the baseline instructions.
///
/// Mark the closure, and any function that it calls in a loop, `#[inline(always)]`: code that is
/// not inlined stays at the baseline. Results do not depend on the level, because Rust neither
/// reorders nor fuses floating-point operations.
#[inline]
pub fn vectorize<T>(work: impl FnOnce() -> T) -> T {
    dispatch!(_simd => work())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cap_lowers_the_level_and_never_raises_it() {
        assert_eq!(Level::capped("scalar"), Ok(Level::Scalar));
        assert_eq!(Level::capped("AVX2"), Ok(Level::Avx2.min(Level::best())));
        assert_eq!(Level::capped("avx512"), Ok(Level::best()));
        assert_eq!(Level::capped(""), Ok(Level::best()));
        assert!(Level::capped("avx").unwrap_err().to_string().contains("\"avx\""));
    }
}
