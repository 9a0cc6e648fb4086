//! `Draws` as a generator for the versions of `rand` before 0.10.

#![cfg(any(feature = "rand-08", feature = "rand-09"))]

use rand_core::Rng;

use super::Draws;

/// The methods that both versions have.
macro_rules! forward_words {
    () => {
        #[inline]
        fn next_u32(&mut self) -> u32 {
            Rng::next_u32(self)
        }

        #[inline]
        fn next_u64(&mut self) -> u64 {
            Rng::next_u64(self)
        }

        fn fill_bytes(&mut self, bytes: &mut [u8]) {
            Rng::fill_bytes(self, bytes);
        }
    };
}

#[cfg(feature = "rand-08")]
impl rand_core_06::RngCore for Draws {
    forward_words!();

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), rand_core_06::Error> {
        Rng::fill_bytes(self, bytes);
        Ok(())
    }
}

#[cfg(feature = "rand-09")]
impl rand_core_09::RngCore for Draws {
    forward_words!();
}
