/// A key from which random words and further keys are derived. It has no state to advance.
///
/// Whatever is random takes its bits from a path of keys, such as seed → replicate → scramble →
/// coordinate. So asking for more replicates or coordinates cannot disturb the earlier ones, and
/// work can be done in any order. The derivation is part of the stable interface. It is built for
/// simulation, not for secrets.
///
/// ```
/// use qmc_core::Seed;
///
/// let coordinate = Seed::new(7).named("my scramble").child(3);
/// assert_eq!(coordinate.word(0), Seed::new(7).named("my scramble").child(3).word(0));
/// assert_ne!(coordinate.word(0), coordinate.word(1));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Seed {
    key: [u64; 2],
}

/// 2^64 over the golden ratio: odd, so that multiplying by it is one-to-one.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

// The fractional parts of the roots of 2, 3, 5 and 7. They keep the ways of deriving apart.
const ROOT: [u64; 2] = [0x6a09_e667_f3bc_c908, 0xbb67_ae85_84ca_a73b];
const CHILD: u64 = 0x3c6e_f372_fe94_f82b;
const NAMED: u64 = 0xa54f_f53a_5f1d_36f1;

/// A bijection in which every bit of the input sways every bit of the output, with the constants
/// of Stafford's Mix13.
#[inline(always)]
const fn mix(mut x: u64) -> u64 {
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

impl Seed {
    /// The key for a user's seed. No value is special, and neighbouring values are unrelated.
    pub const fn new(seed: u64) -> Self {
        Self { key: ROOT }.child(seed)
    }

    /// The key of a numbered part, such as a replicate or a coordinate.
    #[inline]
    pub const fn child(self, index: u64) -> Self {
        self.derive(CHILD, index)
    }

    /// The key of a named part. Each randomization names its own, so that two of them can share a
    /// seed and stay independent.
    pub const fn named(self, name: &str) -> Self {
        let bytes = name.as_bytes();
        let mut seed = self.derive(NAMED, bytes.len() as u64);
        let (mut at, mut group) = (0, 0);
        while at < bytes.len() {
            group = group << 8 | bytes[at] as u64;
            at += 1;
            if at % 8 == 0 || at == bytes.len() {
                seed = seed.derive(NAMED, group);
                group = 0;
            }
        }
        seed
    }

    /// 64 uniform random bits. Different indices give independent words.
    #[inline(always)]
    pub const fn word(self, index: u64) -> u64 {
        mix(mix(self.key[0].wrapping_add(index.wrapping_mul(GOLDEN))) ^ self.key[1])
    }

    /// A uniform number below `bound`, from the word at `index`. Its probabilities are off by at most
    /// `bound` / 2^64 of themselves.
    #[inline]
    pub const fn below(self, index: u64, bound: u64) -> u64 {
        ((self.word(index) as u128 * bound as u128) >> 64) as u64
    }

    #[inline]
    const fn derive(self, purpose: u64, index: u64) -> Self {
        let [a, b] = self.key;
        Self {
            key: [
                Self { key: [a, b ^ purpose] }.word(index),
                Self { key: [b, a ^ purpose] }.word(index),
            ],
        }
    }
}
