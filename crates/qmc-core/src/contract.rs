//! Checks that a point set or a randomization keeps the promises of its trait.
//!
//! Call these from your tests. They are deterministic, and look at a few thousand points: at the
//! start, around powers of two and at the very end of the set.

use std::fmt;

use crate::{Balance, DigitalSequence, Error, PointSet, Sampler, point_set::narrow};

/// The first broken promise that a check found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation(String);

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Violation {}

impl From<Error> for Violation {
    fn from(error: Error) -> Self {
        Self(format!("a valid request failed: {error}"))
    }
}

macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err(Violation(format!($($message)*)));
        }
    };
}

/// Checks that points lie in [0, 1) and depend on their index alone, that every way of filling
/// gives the same bits, and that requests past the end are refused.
///
/// # Errors
///
/// The first violation found.
pub fn check_point_set<P: PointSet + ?Sized>(points: &P) -> Result<(), Violation> {
    let (dim, capacity) = (points.dim(), points.capacity());
    require!(dim > 0, "the dimension is 0");
    require!(capacity > 0, "the capacity is 0");
    if let Balance::Powers(base) = points.balance() {
        require!(base >= 2, "the balanced sizes are powers of {base}");
    }
    for (start, count) in windows(points) {
        check_window(points, start, count)?;
    }
    let beyond = [(capacity, 1), (capacity - 1, 2), (capacity.saturating_sub(2), 4), (u64::MAX, 2)];
    for (start, count) in beyond {
        let results = fill_each_way(points, start, count * dim);
        require!(
            results.iter().all(|result| matches!(result, Err(Error::Capacity { .. }))),
            "{count} points from index {start} of {capacity} gave no capacity error"
        );
    }
    require!(
        dim == 1 || fill_each_way(points, 0, dim - 1).iter().all(Result::is_err),
        "a buffer too short for one point was accepted"
    );
    fill_each_way(points, capacity, 0).into_iter().try_for_each(|result| Ok(result?))
}

/// [`check_point_set`], and also that words agree with points and with each other.
///
/// # Errors
///
/// The first violation found.
pub fn check_digital_sequence<P: DigitalSequence + ?Sized>(points: &P) -> Result<(), Violation> {
    check_point_set(points)?;
    let dim = points.dim();
    for (start, count) in windows(points) {
        let rows = random_access(points, start, count, f64::NAN);
        for j in 0..dim {
            let radix = points.radix(j);
            let mut words = vec![u64::MAX; count];
            points.fill_words(start, j, &mut words);
            for (i, &filled) in words.iter().enumerate() {
                let index = start + i as u64;
                let (word, x) = (points.word(index, j), rows[i * dim + j]);
                let place = format_args!("coordinate {} of point {index}", j + 1);
                require!(word < radix.cells(), "the word of {place} has too many digits");
                require!(filled == word, "fill_words and word differ at {place}");
                require!(
                    (x - radix.midpoint(word)).abs() <= 0.5 / radix.cells() as f64 + f64::EPSILON,
                    "{place} is {x}, but its digits give {}",
                    radix.exact(word)
                );
                require!(
                    !points.is_centered() || x == radix.midpoint(word),
                    "{place} is not the midpoint of its cell, though is_centered says so"
                );
                require!(
                    !points.is_digitwise(j) || is_digitwise_at(points, index, j),
                    "{place} is not made digit by digit, though is_digitwise says so"
                );
                require!(
                    agrees_with_columns(points, index, j),
                    "generator_columns do not give the word of {place}"
                );
            }
        }
    }
    Ok(())
}

/// Checks replicates with [`check_point_set`], and that they are reproducible, differ from each
/// other, lie strictly inside the cube, and have uniform, independent coordinates.
///
/// A correct randomization fails the statistical part with probability below 1e-6.
///
/// # Errors
///
/// The first violation found.
pub fn check_sampler(sampler: &Sampler) -> Result<(), Violation> {
    require!(sampler.is_randomized(), "the points are not randomized");
    let mut seen = Vec::new();
    for (seed, replicate) in [(0, 0), (0, 1), (1, 0), (u64::MAX, 2)] {
        let points = sampler.replicate(seed, replicate)?;
        let again = sampler.replicate(seed, replicate)?;
        check_point_set(&points)?;
        let mut all = Vec::new();
        for (start, count) in windows(&points) {
            let rows = random_access(&points, start, count, f64::NAN);
            require!(!rows.contains(&0.0), "a randomized coordinate is 0, near index {start}");
            require!(
                rows == random_access(&again, start, count, f64::NAN),
                "the same seed gave different points"
            );
            all.extend(rows);
        }
        require!(!seen.contains(&all), "two replicates are identical");
        seen.push(all);
    }
    check_uniformity(sampler)
}

/// Runs of indices where mistakes tend to show, as (start, count).
fn windows<P: PointSet + ?Sized>(points: &P) -> Vec<(u64, usize)> {
    let capacity = points.capacity();
    let longest = (200_000 / points.dim() as u64).clamp(5, 1100);
    let last = capacity.saturating_sub(longest.min(70));
    [(0, 1100), (1, 1), (3, 70), (250, 530), (65_500, 70), ((1 << 32) - 2, 4), (last, 70)]
        .into_iter()
        .filter(|&(start, _)| start < capacity)
        .map(|(start, count)| (start, longest.min(count).min(capacity - start) as usize))
        .collect()
}

fn random_access<P: PointSet + ?Sized>(points: &P, start: u64, count: usize, old: f64) -> Vec<f64> {
    let mut rows = vec![old; count * points.dim()];
    // Backwards, to catch a set that keeps a cursor.
    for (i, row) in rows.chunks_exact_mut(points.dim()).enumerate().rev() {
        points.point(start + i as u64, row);
    }
    rows
}

fn fill_each_way<P>(points: &P, start: u64, len: usize) -> [Result<(), Error>; 3]
where
    P: PointSet + ?Sized,
{
    [
        points.fill_rows(start, &mut vec![0.0; len]),
        points.fill_columns(start, &mut vec![0.0; len]),
        points.fill_rows_f32(start, &mut vec![0.0; len]),
    ]
}

fn check_window<P>(points: &P, start: u64, count: usize) -> Result<(), Violation>
where
    P: PointSet + ?Sized,
{
    let dim = points.dim();
    let expected = random_access(points, start, count, f64::NAN);
    let again = random_access(points, start, count, 0.25);
    let (mut rows, mut columns) = (vec![f64::NAN; count * dim], vec![f64::NAN; count * dim]);
    let mut singles = vec![f32::NAN; count * dim];
    points.fill_rows(start, &mut rows)?;
    points.fill_columns(start, &mut columns)?;
    points.fill_rows_f32(start, &mut singles)?;
    // The provided method makes whole points, so only some coordinates are tried.
    let mut alone = columns.clone();
    for j in (0..dim).filter(|&j| j < 4 || j + 1 == dim) {
        alone[j * count..][..count].fill(f64::NAN);
        points.fill_coordinate(start, j, &mut alone[j * count..][..count])?;
    }
    let steps: Vec<_> = (0..dim).map(|j| points.additive_steps(j)).collect();
    for (at, &x) in expected.iter().enumerate() {
        let (i, j) = (at / dim, at % dim);
        let place = format_args!("coordinate {} of point {}", j + 1, start + i as u64);
        require!((0.0..1.0).contains(&x), "{place} is {x}, outside [0, 1)");
        require!(
            steps[j].as_ref().is_none_or(|steps| agrees_with_steps(steps, start + i as u64, x)),
            "additive_steps do not give {place}"
        );
        let others = [
            ("a second call of point", again[at], x),
            ("fill_rows", rows[at], x),
            ("fill_columns", columns[j * count + i], x),
            ("fill_coordinate", alone[j * count + i], x),
            ("fill_rows_f32", singles[at].into(), narrow(x).into()),
        ];
        for (way, got, wanted) in others {
            require!(
                got.to_bits() == wanted.to_bits(),
                "{place} is {wanted}, but {way} gave {got}"
            );
        }
    }
    Ok(())
}

fn agrees_with_steps(steps: &[u64], index: u64, x: f64) -> bool {
    let chosen = steps.iter().take(64).enumerate().filter(|(c, _)| index >> c & 1 == 1);
    let sum = chosen.fold(0u64, |sum, (_, &step)| sum.wrapping_add(step));
    (sum.wrapping_sub((x * 2f64.powi(64)) as u64) as i64).unsigned_abs() <= 1 << 14
}

/// Whether the generator columns, if any, give this word.
///
/// In a field of p^k elements, words add digit by digit in base p, and a multiple below p is a repeated
/// sum. This crate knows no other products, so an index with a larger digit passes.
fn agrees_with_columns<P: DigitalSequence + ?Sized>(points: &P, index: u64, j: usize) -> bool {
    let Some(columns) = points.generator_columns(j) else { return true };
    let base = u64::from(points.radix(j).base());
    let prime = (2..=base.isqrt()).find(|&factor| base.is_multiple_of(factor)).unwrap_or(base);
    let (mut word, mut rest) = (points.word(0, j), index);
    for &column in columns {
        let digit = rest % base;
        if digit >= prime {
            return true;
        } else if prime == 2 {
            word ^= digit * column;
        } else if digit > 0 {
            let places = std::iter::successors(Some(1u64), |place| place.checked_mul(prime));
            let add = |place: u64| {
                (word / place % prime + digit * (column / place % prime)) % prime * place
            };
            word = places.take_while(|&place| place < points.radix(j).cells()).map(add).sum();
        }
        rest /= base;
    }
    rest == 0 && word == points.word(index, j)
}

/// Whether each digit of this word is what that digit of the index gives when it stands alone.
fn is_digitwise_at<P: DigitalSequence + ?Sized>(points: &P, index: u64, j: usize) -> bool {
    let radix = points.radix(j);
    let base = u64::from(radix.base());
    let word = points.word(index, j);
    (0..radix.digits() as u32).all(|k| {
        let (place, weight) = (base.pow(k), radix.cells() / base.pow(k + 1));
        points.word(index / place % base * place, j) / weight % base == word / weight % base
    })
}

/// Follows the first and the last point over many replicates. If their coordinates are uniform and
/// independent, so are the sums and differences of any two, modulo 1.
fn check_uniformity(sampler: &Sampler) -> Result<(), Violation> {
    const REPLICATES: usize = 512;
    // By the Dvoretzky-Kiefer-Wolfowitz inequality, a uniform sample is this far from its
    // distribution with probability below 2 exp(-2 · 512 · 0.152²) = 1e-10. There are up to 8192 samples.
    const DISTANCE: f64 = 0.152;
    let dim = sampler.dim();
    let coordinates = Vec::from_iter((0..dim).filter(|&j| j < 48 || j + 16 >= dim));
    let indices = [0, sampler.capacity() - 1];
    let mut draws = [Vec::new(), Vec::new()];
    for replicate in 0..REPLICATES {
        let points = sampler.replicate(2, replicate)?;
        for (draws, index) in draws.iter_mut().zip(indices) {
            let point = random_access(&points, index, 1, f64::NAN);
            draws.push(coordinates.iter().map(|&j| point[j]).collect::<Vec<_>>());
        }
    }
    for (draws, index) in draws.iter().zip(indices) {
        let uniform = |statistic: &dyn Fn(&[f64]) -> f64| {
            let mut sample: Vec<f64> = draws.iter().map(|x| statistic(x).rem_euclid(1.0)).collect();
            sample.sort_by(f64::total_cmp);
            let ideal = (0..REPLICATES).map(|k| (k as f64 + 0.5) / REPLICATES as f64);
            sample.iter().zip(ideal).all(|(x, ideal)| (x - ideal).abs() < DISTANCE)
        };
        for (a, j) in coordinates.iter().enumerate() {
            require!(uniform(&|x| x[a]), "coordinate {} of point {index} is not uniform", j + 1);
            for (b, k) in coordinates[..a].iter().enumerate() {
                require!(
                    uniform(&|x| x[a] + x[b]) && uniform(&|x| x[a] - x[b]),
                    "coordinates {} and {} of point {index} are not independent",
                    k + 1,
                    j + 1
                );
            }
        }
    }
    Ok(())
}
