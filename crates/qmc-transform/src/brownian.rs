use std::collections::VecDeque;

use qmc_core::{Block, Error, Layout};

use crate::{
    Factorization, Gaussian, Transform,
    covariance::{self, Rows},
    transform::{check_length, coordinates, rebuild},
};

/// The order in which a [`Brownian`] path is filled in. All give paths of the same distribution.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Construction {
    /// Each coordinate makes one step. All then matter alike, which is RQMC's worst case.
    Steps,
    /// The first coordinate sets the end, the next the middle, and so on. It costs no more.
    #[default]
    Bridge,
    /// The first coordinates carry all the variance that they can. A path of d times costs d².
    PrincipalComponents,
}

impl Construction {
    /// Every construction.
    pub const ALL: &[Self] = &[Self::Steps, Self::Bridge, Self::PrincipalComponents];

    /// The name that it parses from.
    pub fn name(self) -> &'static str {
        match self {
            Self::Steps => "steps",
            Self::Bridge => "bridge",
            Self::PrincipalComponents => "pca",
        }
    }
}

impl std::str::FromStr for Construction {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        qmc_core::find_by_name("construction", name, Self::ALL, |choice| choice.name()).copied()
    }
}

/// Brownian motion from 0, at given times.
///
/// With several assets, a vector holds them all at the first time, then all at the second, and so
/// on.
///
/// ```
/// use qmc_transform::{Brownian, Construction, Transform};
///
/// let months: Vec<f64> = (1..=12).map(|month| f64::from(month) / 12.0).collect();
/// let pair = Brownian::correlated(&months, 2, &[1.0, 0.5, 0.5, 1.0], Construction::Bridge)?;
/// assert_eq!(pair.width(), 24);
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Brownian {
    times: usize,
    in_time: InTime,
    /// The root of the assets' covariance, unless there is just one standard motion.
    across: Option<Rows>,
    /// For each term in time and each of the assets' factors, the coordinate that drives it.
    sources: Vec<usize>,
}

#[derive(Clone, Debug)]
enum InTime {
    Fills(Vec<Fill>),
    Matrix(Rows),
}

/// The value at one time, given two that are known.
#[derive(Clone, Copy, Debug)]
struct Fill {
    at: usize,
    /// Each with its weight. One that is missing has the weight 0.
    known: [(usize, f64); 2],
    deviation: f64,
}

impl Brownian {
    /// One standard motion: its variance at time t is t.
    ///
    /// # Errors
    ///
    /// Unless there are 1 to 2^20 finite times in order, from 0 on. Principal components take at
    /// most 2048.
    pub fn new(times: &[f64], construction: Construction) -> Result<Self, Error> {
        Error::check_size("number of times", times.len() as u64, 1 << 20, "use a coarser grid")?;
        let before = |k: usize| if k == 0 { 0.0 } else { times[k - 1] };
        if let Some(k) = (0..times.len()).find(|&k| !(before(k)..f64::INFINITY).contains(&times[k]))
        {
            let reason = format!(
                "time {} is {:?}, and must be finite and at least {:?}",
                k + 1,
                times[k],
                before(k)
            );
            return Err(Error::invalid("times", reason));
        }
        let in_time = match construction {
            Construction::Steps => {
                InTime::Fills((0..times.len()).map(|k| step(times, k.checked_sub(1), k)).collect())
            }
            Construction::Bridge => InTime::Fills(bridge(times)),
            Construction::PrincipalComponents => {
                covariance::check_dim(times.len())?;
                let entries =
                    Vec::from_iter(times.iter().flat_map(|s| times.iter().map(|t| t.min(*s))));
                InTime::Matrix(covariance::factor(
                    &entries,
                    times.len(),
                    Factorization::PrincipalComponents,
                )?)
            }
        };
        Ok(Self { times: times.len(), in_time, across: None, sources: Vec::new() })
    }

    /// Several motions, whose covariance at time t is t times this matrix, given row by row.
    ///
    /// # Errors
    ///
    /// Those of [`new`](Self::new) and [`Gaussian::new`], and for over 2^20 values in a path.
    pub fn correlated(
        times: &[f64],
        assets: usize,
        covariance: &[f64],
        construction: Construction,
    ) -> Result<Self, Error> {
        let kind = match construction {
            Construction::Steps => Factorization::Cholesky,
            _ => Factorization::PrincipalComponents,
        };
        let (one, across) =
            (Self::new(times, construction)?, covariance::factor(covariance, assets, kind)?);
        let dim = assets * times.len();
        Error::check_size("number of values in a path", dim as u64, 1 << 20, "use a coarser grid")?;
        let mut sources = Vec::from_iter(0..dim);
        if let InTime::Matrix(in_time) = &one.in_time {
            let [of_term, of_factor] = [in_time, &across].map(|rows| {
                Vec::from_iter(
                    (0..rows.len()).map(|k| rows.iter().map(|row| row[k] * row[k]).sum::<f64>()),
                )
            });
            let variance = |k: usize| of_term[k / assets] * of_factor[k % assets];
            let mut order = sources.clone();
            order.sort_by(|&a, &b| variance(b).total_cmp(&variance(a)));
            order.into_iter().enumerate().for_each(|(rank, k)| sources[k] = rank);
        }
        Ok(Self { across: Some(across), sources, ..one })
    }

    /// The same construction as a matrix, with `drift` added, to [align](Gaussian::aligned) it or
    /// to price a [`BasketCall`](crate::BasketCall) on it.
    ///
    /// # Errors
    ///
    /// Unless the drift has a finite entry for each value of a path, and those are at most 2048.
    pub fn to_gaussian(&self, drift: &[f64]) -> Result<Gaussian, Error> {
        let dim = self.dim();
        check_length("the drift", drift.len(), dim)?;
        covariance::check_dim(dim)?;
        let mut block = Block::new();
        block.reshape(dim, dim, Layout::Columns).iter_mut().step_by(dim + 1).for_each(|z| *z = 1.0);
        self.apply_to_normals(&mut block)?;
        Gaussian::from_rows(drift, block.columns().map(|row| row.to_vec()).collect())
    }

    /// [`apply`](Transform::apply), for a block that holds independent standard normals already.
    ///
    /// # Errors
    ///
    /// Unless the block has a column for each value of a path.
    pub fn apply_to_normals(&self, block: &mut Block) -> Result<(), Error> {
        check_length("the normals", block.width(), self.dim())?;
        let (len, dim) = (block.len(), self.dim());
        // The assets at one time lie side by side, and move through time as one long column.
        let run = len * dim / self.times;
        if let Some(across) = &self.across {
            rebuild(block, dim, |normals, out| {
                let mut factors = vec![0.0; run];
                for (sources, out) in self.sources.chunks(across.len()).zip(out.chunks_mut(run)) {
                    for (source, factor) in sources.iter().zip(factors.chunks_mut(len)) {
                        factor.copy_from_slice(&normals[source * len..][..len]);
                    }
                    qmc_simd::combine(across, &factors, len, out);
                }
            });
        }
        rebuild(block, dim, |normals, out| match &self.in_time {
            InTime::Matrix(rows) => qmc_simd::combine(rows, normals, run, out),
            InTime::Fills(fills) => qmc_simd::vectorize(
                #[inline(always)]
                || {
                    for (fill, new) in fills.iter().zip(normals.chunks_exact_mut(run)) {
                        fill.apply(new, out);
                    }
                },
            ),
        });
        Ok(())
    }
}

impl Fill {
    #[inline(always)]
    fn apply(&self, new: &mut [f64], path: &mut [f64]) {
        let (run, [(left, left_weight), (right, right_weight)]) = (new.len(), self.known);
        for ((z, left), right) in new.iter_mut().zip(&path[left * run..]).zip(&path[right * run..])
        {
            *z = left_weight * left + right_weight * right + self.deviation * *z;
        }
        path[self.at * run..][..run].copy_from_slice(new);
    }
}

/// The value at `at`, given only an earlier one or the start. A value that is missing is read from
/// the place that is about to be filled, where there is still a 0.
fn step(times: &[f64], from: Option<usize>, at: usize) -> Fill {
    let (start, left) = from.map_or((0.0, (at, 0.0)), |from| (times[from], (from, 1.0)));
    Fill { at, known: [left, (at, 0.0)], deviation: (times[at] - start).sqrt() }
}

fn bridge(times: &[f64]) -> Vec<Fill> {
    let last = times.len() - 1;
    let (mut fills, mut gaps) = (vec![step(times, None, last)], VecDeque::from([(0, last)]));
    while let Some((first, right)) = gaps.pop_front() {
        if first < right {
            let (at, left) = ((first + right - 1) / 2, first.checked_sub(1));
            let start = left.map_or(0.0, |left| times[left]);
            let share = (times[at] - start) / (times[right] - start).max(f64::MIN_POSITIVE);
            let known = [left.map_or((at, 0.0), |left| (left, 1.0 - share)), (right, share)];
            fills.push(Fill { at, known, deviation: (share * (times[right] - times[at])).sqrt() });
            gaps.extend([(first, at), (at + 1, right)]);
        }
    }
    fills
}

impl Transform for Brownian {
    fn dim(&self) -> usize {
        self.times * self.across.as_ref().map_or(1, Vec::len)
    }

    fn apply(&self, block: &mut Block) -> Result<(), Error> {
        qmc_simd::normal_quantile(coordinates(block, self.dim())?);
        self.apply_to_normals(block)
    }

    fn apply_to_scores(&self, block: &mut Block) -> Result<(), Error> {
        self.apply_to_normals(block)
    }
}
