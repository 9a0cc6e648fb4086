//! The choices that have a name in Rust and on the command line.

use std::{fmt, str::FromStr};

use qmc_core::{Error, find_by_name};

/// Declares an enum from one table of variants, names and descriptions.
macro_rules! named_choices {
    ($(#[$meta:meta])* $type:ident, $what:literal; $($variant:ident = $name:literal: $text:literal,)*) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $type {
            $(#[doc = concat!("`", $name, "`: ", $text, ".")] $variant,)*
        }

        impl $type {
            /// Every choice.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name that it prints as and parses from.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// What it is, in a few words.
            pub fn description(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }

        impl FromStr for $type {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self, Error> {
                find_by_name($what, name, Self::ALL.iter().copied(), |choice| choice.name())
            }
        }
    };
}

named_choices! {
    /// A family of points.
    Method, "method";
    Sobol = "sobol": "Sobol' points, in up to 21201 dimensions",
    Halton = "halton": "Halton points, for which any n will do",
    Hammersley = "hammersley": "i/n followed by Halton points, for a fixed n",
    VanDerCorput = "van-der-corput": "one coordinate, in any base",
    Faure = "faure": "Faure points, in a base of at least the dimension",
    Niederreiter = "niederreiter": "Niederreiter points, in any prime-power base",
    DigitalNet = "digital-net": "a net from the matrices in a parameter file",
    PolynomialLattice = "polynomial-lattice": "a polynomial lattice rule from a parameter file",
    Lattice = "lattice": "a rank-1 lattice: built in, or from a parameter file",
    Korobov = "korobov": "a lattice with the vector 1, a, a^2, ..., for a fixed n",
    Fibonacci = "fibonacci": "the lattice in the square for a Fibonacci number n",
    RandomLattice = "random-lattice": "a new lattice in each replicate, for a fixed n and the median",
    Kronecker = "kronecker": "multiples of the roots of the primes, for which any n will do",
    LatinHypercube = "lhs": "a Latin hypercube, for a fixed n",
    MonteCarlo = "mc": "independent points, that is, plain Monte Carlo",
}

named_choices! {
    /// A way to randomize a [`Method`].
    Randomize, "randomization";
    LinearMatrix = "lms": "linear matrix scramble with digital shift",
    Nested = "nus": "nested uniform scramble, which has lighter tails",
    StoredNested = "nus-stored": "the same, with its permutations stored for a fixed n",
    Hashed = "hashed": "a fast approximation to the nested scramble",
    Coarse = "coarse": "Suzuki's coarse scramble, which has a small worst case",
    Permute = "permute": "a random permutation for each digit",
    DigitalShift = "digital-shift": "the same random digits added to every point",
    Shift = "shift": "the same random vector added to every point, modulo 1",
    None = "none": "the points as they are, which give no error bar",
}

named_choices! {
    /// The order of the points. The first 2^m are the same set in each.
    ///
    /// Like every enum here it may grow, so a `match` needs a wildcard:
    ///
    /// ```compile_fail,E0004
    /// fn is_gray(order: rqmc::Order) -> bool {
    ///     match order { rqmc::Order::Natural | rqmc::Order::Linear => false, rqmc::Order::Gray => true }
    /// }
    /// ```
    Order, "order";
    Natural = "natural": "by the digits of the index",
    Gray = "gray": "by the Gray code of the index, as in SciPy; for base-2 nets",
    Linear = "linear": "point i is i a / n, for a fixed n; for lattices",
}
