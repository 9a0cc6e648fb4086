//! Lattices that need no vector from the user.

use std::sync::LazyLock;

use qmc_core::{Error, PointSet, Seed};

use crate::{Lattice, lattice::check_dim, modular};

/// `cargo xtask gen-tables` writes this file, and says in it how.
static EMBEDDED: LazyLock<Lattice> = LazyLock::new(|| {
    include_str!("../tables/embedded.txt").parse().expect("the tests read this table")
});

impl Lattice {
    /// A lattice sequence that is good at every power of 2 from 2^6 to 2^22 points, in up to 1024
    /// dimensions. It is in radical-inverse order.
    ///
    /// Its vector comes from an embedded [`Search`](crate::Search) with the product weights 1/j²,
    /// so give the first coordinates to the inputs that matter most.
    ///
    /// # Errors
    ///
    /// If `dim` is 0 or above 1024.
    pub fn embedded(dim: usize) -> Result<Self, Error> {
        let remedy = "search for a longer vector, with `rqmc search lattice` or `Search`";
        Error::check_size(
            "dimension of the built-in lattice",
            dim as u64,
            EMBEDDED.dim() as u64,
            remedy,
        )?;
        Self::new(EMBEDDED.capacity(), &EMBEDDED.vector()[..dim])?.sequence(2)
    }

    /// Korobov's rule, with the vector (1, a, a², ...).
    /// [`Search::korobov`](crate::Search::korobov) finds a good `multiplier` a.
    ///
    /// # Errors
    ///
    /// Those of [`new`](Self::new).
    pub fn korobov(dim: usize, n: u64, multiplier: u64) -> Result<Self, Error> {
        check_dim(dim)?;
        Error::check_size("number of points", n, u64::MAX, "")?;
        if !modular::is_unit(multiplier, n) {
            return Err(Error::invalid(
                "multiplier",
                format!("{multiplier} is not coprime to n = {n}"),
            ));
        }
        Self::new(n, &modular::powers(multiplier, n).take(dim).collect::<Vec<_>>())
    }

    /// The Fibonacci lattice of `n` points in the square, whose vector is 1 and the Fibonacci
    /// number before `n`.
    ///
    /// # Errors
    ///
    /// Unless `n` is a Fibonacci number. The error gives the nearest ones.
    pub fn fibonacci(n: u64) -> Result<Self, Error> {
        let pairs =
            std::iter::successors(Some((1u64, 1u64)), |&(a, b)| Some((b, a.checked_add(b)?)));
        let (before, below) = pairs.take_while(|&(_, size)| size <= n).last().unwrap_or((1, 1));
        if below != n {
            let above =
                before.checked_add(below).map_or(String::new(), |above| format!(" or {above}"));
            let reason = format!(
                "a Fibonacci lattice needs a Fibonacci number, and {n} is none; use {below}{above}"
            );
            return Err(Error::invalid("number of points", reason));
        }
        Self::new(n, &[1, before])
    }

    /// A rule whose components are independent, and uniform on the numbers coprime to `n`.
    ///
    /// Most such rules are nearly as good as searched ones, and a few are very bad. The median of
    /// the estimates from about 11 of them is the rule of Goda and L'Ecuyer, which needs no
    /// weights.
    ///
    /// # Errors
    ///
    /// If `dim` or `n` is 0, or `dim` is above 100000.
    pub fn random(dim: usize, n: u64, seed: Seed) -> Result<Self, Error> {
        check_dim(dim)?;
        Error::check_size("number of points", n, u64::MAX, "")?;
        let (seed, mask) = (seed.named("random-lattice"), u64::MAX >> n.leading_zeros());
        // Over one in 16 draws is a unit below n, whatever n is.
        let component = |j| {
            (0..).map(|k| seed.child(j).word(k) & mask).find(|&a| a < n && modular::is_unit(a, n))
        };
        Self::new(n, &(0..dim as u64).filter_map(component).collect::<Vec<_>>())
    }
}
