use qmc_core::{DigitalSequence, Error, Radix, check_range};

use super::{
    BUDGET, Projection, check_coordinates,
    rank::{Binary, Echelon},
};

/// Owen's gain coefficients of the first n points of a digital sequence.
///
/// Under a nested uniform or linear matrix scramble, each Haar component of an integrand adds its
/// Monte Carlo variance times a gain. A component is named by some coordinates, and a level k ≥ 0
/// in each. The largest gain, Γ, bounds how much worse than Monte Carlo any integrand can do.
///
/// ```
/// use qmc_digital::{DigitalNet, Gains};
///
/// let sobol = DigitalNet::sobol(3)?;
/// let gains = Gains::new(&sobol, 64)?;
/// assert_eq!(gains.coefficient(&[(0, 1), (1, 2), (2, 0)])?, 8.0);
/// assert_eq!(gains.largest(&[0, 1, 2])?.value, 8.0);
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Gains<'a, P: ?Sized> {
    points: &'a P,
    n: u64,
    coarse: bool,
}

/// One gain coefficient.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gain {
    /// The ratio to Monte Carlo's variance.
    pub value: f64,
    /// The coordinates of the component, counted from 0, each with its level.
    pub component: Vec<(usize, u32)>,
}

impl<'a, P: DigitalSequence + ?Sized> Gains<'a, P> {
    /// The gains of the first `n` points.
    ///
    /// # Errors
    ///
    /// If `n` is 0 or past the capacity.
    pub fn new(points: &'a P, n: u64) -> Result<Self, Error> {
        Error::check_size("number of points", n, u64::MAX, "")?;
        check_range(0, n, points.capacity())?;
        Ok(Self { points, n, coarse: false })
    }

    /// The gains under the coarse scramble, whose levels count blocks of digits.
    ///
    /// # Errors
    ///
    /// [`Error::NotApplicable`] unless each coordinate has a [degree](DigitalSequence::degree).
    pub fn coarse(self) -> Result<Self, Error> {
        if (0..self.points.dim()).any(|j| self.points.degree(j).is_none_or(|degree| degree == 0)) {
            return Err(Error::not_applicable(
                "the coarse scramble",
                "these points are not built from polynomials",
            ));
        }
        Ok(Self { coarse: true, ..self })
    }

    /// The gain of one component, given as pairs of a coordinate and its level.
    ///
    /// For a base-2 net this takes no time, by the rank formula of Pan and Owen. For other nets
    /// the work grows like n, and for other points like n².
    ///
    /// # Errors
    ///
    /// Unless the coordinates are distinct and exist. [`Error::TooMuchWork`], at once, if n is too
    /// large.
    pub fn coefficient(&self, component: &[(usize, u32)]) -> Result<f64, Error> {
        let coordinates: Vec<usize> = component.iter().map(|&(j, _)| j).collect();
        check_coordinates(self.points, coordinates.iter().copied())?;
        if let Some(net) = Projection::new(self.points, self.n, &coordinates)
            .filter(|net| net.field.order() == 2 && !self.coarse)
        {
            return Ok(by_rank(&net, component));
        }
        let pairs = self.pairs(&coordinates)?;
        let mut alive = pairs.all();
        for (place, &(_, level)) in component.iter().enumerate() {
            alive = pairs.narrow(&alive, place, level);
        }
        Ok(pairs.gain(&alive))
    }

    /// The largest gain of any component in these coordinates. Their number sets the work, which
    /// grows about threefold with each.
    ///
    /// # Errors
    ///
    /// As for [`coefficient`](Self::coefficient), and [`Error::TooMuchWork`], with a lower bound,
    /// after some seconds of searching.
    pub fn largest(&self, coordinates: &[usize]) -> Result<Gain, Error> {
        check_coordinates(self.points, coordinates.iter().copied())?;
        let pairs = self.pairs(coordinates)?;
        let best = Gain { value: -1.0, component: Vec::new() };
        let mut search =
            Search { pairs: &pairs, coordinates, component: Vec::new(), best, steps_left: BUDGET };
        match search.extend(&pairs.all(), 0) {
            Some(()) => Ok(search.best),
            None => Err(Error::TooMuchWork {
                what: "the largest gain",
                remedy: format!(
                    "it is at least {}; take fewer points or coordinates",
                    search.best.value.max(1.0)
                ),
            }),
        }
    }

    fn pairs(&self, coordinates: &[usize]) -> Result<Pairs, Error> {
        let n = u128::from(self.n);
        // In a net, the pairs that hold any one point look like those that hold point 0.
        let is_net = Projection::new(self.points, self.n, coordinates).is_some();
        let (firsts, count, weight) =
            if is_net { (1, n - 1, 1.0) } else { (n, n * (n - 1) / 2, 2.0 / n as f64) };
        if count > 1 << 22 || count * coordinates.len() as u128 > 1 << 28 {
            let remedy = "take fewer points: at most 2^22 of a net, or 2896 of another kind".into();
            return Err(Error::TooMuchWork { what: "these gain coefficients", remedy });
        }
        let mut words = vec![0; self.n as usize];
        let mut columns = Vec::new();
        for &j in coordinates {
            let radix = self.points.radix(j);
            let block = self.points.degree(j).filter(|_| self.coarse).unwrap_or(1);
            self.points.fill_words(0, j, &mut words);
            let pairs = (0..firsts as usize)
                .flat_map(|i| words[i + 1..].iter().zip(std::iter::repeat(words[i])));
            let levels = pairs.map(|(&a, b)| {
                shared_digits(radix, a, b).map_or(u8::MAX, |digits| (digits / block) as u8)
            });
            let apart = -1.0 / (f64::from(radix.base()).powi(block as i32) - 1.0);
            columns.push(Column { levels: levels.collect(), apart });
        }
        Ok(Pairs { columns, count: count as u32, weight })
    }
}

/// How many leading digits two words share, or `None` if they are equal.
fn shared_digits(radix: Radix, a: u64, b: u64) -> Option<u32> {
    if radix == Radix::BINARY {
        return Some(radix.digits() as u32 - 1 - (a ^ b).checked_ilog2()?);
    }
    let mut weight = radix.cells();
    (0..radix.digits() as u32).find(|_| {
        weight /= u64::from(radix.base());
        a / weight != b / weight
    })
}

/// 2^(m - rank) of the rows above the levels, if the sum of the rows at them is in their span.
fn by_rank(net: &Projection<'_>, component: &[(usize, u32)]) -> f64 {
    let (mut stack, mut rank, mut sum) = (Binary::default(), 0, 0);
    for (j, &(_, level)) in component.iter().enumerate() {
        let level = (level as usize).min(Radix::BINARY.digits());
        rank += (0..level).filter(|&r| stack.push(&Binary::row(net.row(j, r)))).count();
        sum ^= Binary::row(net.row(j, level));
    }
    if stack.push(&sum) { 0.0 } else { (1u64 << (net.m - rank)) as f64 }
}

/// The pairs of distinct points. A gain is 1, plus a product over coordinates for each pair: of 1
/// if they share more digits than the level, of -1 / (b - 1) if just as many, and of 0 if fewer.
struct Pairs {
    columns: Vec<Column>,
    count: u32,
    /// The weight of each pair of points in the sum.
    weight: f64,
}

struct Column {
    /// The digits, or blocks of them, that each pair shares. `u8::MAX` stands for all.
    levels: Vec<u8>,
    /// -1 / (b - 1).
    apart: f64,
}

/// The pairs whose product is not yet 0, each with that product.
type Alive = Vec<(u32, f64)>;

impl Pairs {
    fn all(&self) -> Alive {
        (0..self.count).map(|pair| (pair, 1.0)).collect()
    }

    fn narrow(&self, alive: &[(u32, f64)], place: usize, level: u32) -> Alive {
        let (Column { levels, apart }, level) = (&self.columns[place], level.min(64) as u8);
        let kept = alive.iter().filter(|&&(pair, _)| levels[pair as usize] >= level);
        kept.map(|&(pair, product)| {
            (pair, if levels[pair as usize] == level { product * apart } else { product })
        })
        .collect()
    }

    fn gain(&self, alive: &[(u32, f64)]) -> f64 {
        let partial_sums =
            alive.chunks(1024).map(|chunk| chunk.iter().map(|&(_, product)| product).sum::<f64>());
        let gain = 1.0 + self.weight * partial_sums.sum::<f64>();
        // The terms cancel exactly when the points balance the component.
        if gain < 1e-10 { 0.0 } else { gain }
    }
}

struct Search<'a> {
    pairs: &'a Pairs,
    coordinates: &'a [usize],
    component: Vec<(usize, u32)>,
    best: Gain,
    steps_left: u64,
}

impl Search<'_> {
    /// Tries every way to add coordinates from `first` on. Once no pair is alive, all gains are 1.
    fn extend(&mut self, alive: &[(u32, f64)], first: usize) -> Option<()> {
        // Each coordinate triples the work, so a search this deep could never end. Stopping here
        // also bounds its memory.
        if self.component.len() > 24 {
            return None;
        }
        for place in first..self.coordinates.len() {
            for level in 0..=Radix::BINARY.digits() as u32 {
                self.steps_left = self.steps_left.checked_sub(3 * alive.len() as u64 + 50)?;
                let narrowed = self.pairs.narrow(alive, place, level);
                let value = self.pairs.gain(&narrowed);
                self.component.push((self.coordinates[place], level));
                if value > self.best.value + 1e-9 {
                    self.best = Gain { value, component: self.component.clone() };
                }
                if !narrowed.is_empty() {
                    self.extend(&narrowed, place + 1)?;
                }
                self.component.pop();
                if narrowed.is_empty() {
                    break;
                }
            }
        }
        Some(())
    }
}
