use std::{fmt, sync::Arc};

use crate::{Balance, Error, PointSet, Seed};

/// A way to turn a point set of type `P` into a random one.
///
/// Each point of the result must be uniform on the cube and lie strictly inside it, and the result
/// must depend on nothing but the arguments. Bounds on `P` say what a randomization applies to.
/// Keep the implementation generic: references and [`Arc`]s to point sets are point sets too, and
/// a [`Sampler`] passes an `Arc`.
pub trait Randomization<P> {
    /// The randomized points.
    type Output: PointSet;

    /// Randomizes `points`. Pass a reference to keep the original.
    ///
    /// # Errors
    ///
    /// [`Error::NotApplicable`] if the points do not fit in a way that their type cannot show,
    /// such as their base.
    fn randomize(&self, points: P, seed: Seed) -> Result<Self::Output, Error>;
}

type Make = dyn Fn(Seed) -> Result<Box<dyn PointSet>, Error> + Send + Sync;

/// A source of independent replicates of a point set. Cloning is cheap.
///
/// This is what estimators take, whatever the points and the randomization are.
#[derive(Clone)]
pub struct Sampler {
    make: Arc<Make>,
    shape: Shape,
    randomized: bool,
}

/// What all replicates have in common.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Shape {
    dim: usize,
    capacity: u64,
    balance: Balance,
}

impl Shape {
    fn of(points: &dyn PointSet) -> Self {
        Self { dim: points.dim(), capacity: points.capacity(), balance: points.balance() }
    }
}

impl Sampler {
    /// Replicates made by randomizing `points`.
    ///
    /// # Errors
    ///
    /// Those of [`from_fn`](Self::from_fn).
    pub fn new<P, R>(points: P, randomization: R) -> Result<Self, Error>
    where
        P: PointSet + 'static,
        R: Randomization<Arc<P>, Output: 'static> + Send + Sync + 'static,
    {
        let points = Arc::new(points);
        Self::from_fn(move |seed| randomization.randomize(Arc::clone(&points), seed))
    }

    /// Replicates made by a function of the seed, for points that are random from the start.
    ///
    /// # Errors
    ///
    /// One trial replicate is made at once. Its error is returned, or [`Error::Invalid`] if it has
    /// no coordinates.
    pub fn from_fn<P, F>(make: F) -> Result<Self, Error>
    where
        P: PointSet + 'static,
        F: Fn(Seed) -> Result<P, Error> + Send + Sync + 'static,
    {
        let make: Arc<Make> = Arc::new(move |seed| Ok(Box::new(make(seed)?)));
        let shape = Shape::of(&*make(Seed::new(0))?);
        if shape.dim == 0 {
            return Err(Error::invalid("point set", "its dimension is 0, and must be at least 1"));
        }
        Ok(Self { make, shape, randomized: true })
    }

    /// The points as they are. Estimates from them have no error bar.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the points have no coordinates.
    pub fn unrandomized(points: impl PointSet + 'static) -> Result<Self, Error> {
        let points = Arc::new(points);
        Ok(Self { randomized: false, ..Self::from_fn(move |_| Ok(Arc::clone(&points)))? })
    }

    /// The points of one replicate, counted from 0: the ones that an estimate with this seed uses.
    ///
    /// # Errors
    ///
    /// The randomization's, or [`Error::Invalid`] if replicates differ in dimension, capacity or
    /// balance.
    pub fn replicate(&self, seed: u64, replicate: usize) -> Result<Box<dyn PointSet>, Error> {
        let points = (self.make)(Seed::new(seed).child(replicate as u64))?;
        let shape = Shape::of(&*points);
        if shape != self.shape {
            let reason = format!("one replicate has {:?} and another {shape:?}", self.shape);
            return Err(Error::invalid("sampler", reason));
        }
        Ok(points)
    }

    /// The same replicates, each passed through a `map` that keeps its dimension, capacity and balance.
    #[doc(hidden)]
    #[must_use]
    pub fn map(
        &self,
        map: impl Fn(Box<dyn PointSet>) -> Box<dyn PointSet> + Send + Sync + 'static,
    ) -> Self {
        let make = Arc::clone(&self.make);
        Self { make: Arc::new(move |seed| make(seed).map(&map)), ..*self }
    }

    /// The dimension of each replicate.
    pub fn dim(&self) -> usize {
        self.shape.dim
    }

    /// The number of points in each replicate.
    pub fn capacity(&self) -> u64 {
        self.shape.capacity
    }

    /// Which runs of each replicate are balanced.
    pub fn balance(&self) -> Balance {
        self.shape.balance
    }

    /// Whether replicates differ.
    pub fn is_randomized(&self) -> bool {
        self.randomized
    }
}

impl fmt::Debug for Sampler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sampler")
            .field("shape", &self.shape)
            .field("randomized", &self.randomized)
            .finish_non_exhaustive()
    }
}
