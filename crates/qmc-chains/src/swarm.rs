//! What arrays and filters share: sorted particles, and a fresh point for each at every step.

use std::sync::Arc;

use qmc_core::{Block, Error, Layout, Radix, Sampler, Warning};
use qmc_stats::Plan;
use qmc_transform::{Dealer, Draws};

use crate::{
    Source,
    order::Order,
    replicate::{Replicate, blocks},
    settings, sorted_net,
    source::Kind,
};

/// From all the states to a key for each.
type Keys<'a> = dyn Fn(&[f64]) -> Vec<f64> + Sync + 'a;

pub(crate) type SortKey<'a> = Option<Box<Keys<'a>>>;

/// The keys of states of `dim` entries, from a function of one state.
pub(crate) fn key_of_each<'a>(dim: usize, key: impl Fn(&[f64]) -> f64 + Sync + 'a) -> SortKey<'a> {
    Some(Box::new(move |states| states.chunks(dim).map(&key).collect()))
}

/// Sorts the states by the user's key if there is one, and otherwise along the Hilbert curve.
pub(crate) fn sort(
    order: &mut Order,
    states: &[f64],
    dim: usize,
    key: &SortKey<'_>,
) -> Result<(), &'static str> {
    let Some(key) = key else {
        order.sort(states, dim);
        return Ok(());
    };
    let keys = key(states);
    (keys.len() * dim == states.len() && keys.iter().all(|key| key.is_finite()))
        .then(|| order.sort(&keys, 1))
        .ok_or("a sort key is not finite")
}

/// The points of every step, in order of a leading coordinate.
#[derive(Clone)]
pub(crate) struct Feed {
    sampler: Sampler,
    dealer: Dealer,
    pub(crate) n: usize,
    /// Whether the points bring that coordinate. If not, they are in order already, and that of
    /// point i is uniform between i / n and (i + 1) / n.
    has_lead: bool,
    /// The seed and the replicate that each step's points are taken from.
    place: Place,
}

type Place = Arc<dyn Fn(Replicate, u64) -> (u64, usize) + Send + Sync>;

/// The points of one step.
pub(crate) enum Batch {
    InOrder(Box<dyn qmc_core::PointSet>),
    /// Row by row, each with its leading coordinate.
    Sorted(Vec<f64>),
}

impl Feed {
    /// `needs_lead` says whether independent points must have the leading coordinate too.
    pub(crate) fn new(
        plan: &Plan,
        source: &Source,
        dealer: Dealer,
        needs_lead: bool,
    ) -> Result<Self, Error> {
        let n = plan.given_n().unwrap_or(1 << 12);
        Error::check_size("number of particles", n, 1 << 28, "use more replicates")?;
        let has_lead = match source.0 {
            Kind::Quasi => false,
            Kind::Independent => needs_lead,
            _ => true,
        };
        // Past the last dimension of Sobol' points, draws are independent.
        let dim = dealer.dim().min(21200);
        let sampler = match source.0 {
            Kind::Quasi => sorted_net::sampler(dim, n)?,
            _ => source.sampler(dim + usize::from(has_lead), n)?,
        };
        let place: Place = Arc::new(|replicate, step| (replicate.seed.word(step), 0));
        Ok(Self { sampler, dealer: dealer.with_dim(dim), n: n as usize, has_lead, place })
    }

    /// Refuses particles with `dim` entries that the memory cannot hold, in one replicate on each thread.
    pub(crate) fn check_memory(&self, dim: usize, plan: &Plan) -> Result<(), Error> {
        // The states and their parents, and a weight, a leading coordinate, a key and a place to sort in.
        let own = 2 * dim + 4;
        // Points that must be sorted are held twice.
        let points = if self.has_lead { 2 * self.sampler.dim() } else { 0 };
        let at_once = settings::threads(plan).min(settings::replicates(plan)?);
        let bytes = ((own + points) * size_of::<f64>()) as u128 * self.n as u128 * at_once as u128;
        let what = format!("a run of {} particles", self.n);
        qmc_core::check_memory(&what, bytes, "take fewer particles, or fewer threads")
    }

    /// Takes each step's points from a replicate of its own, all with this seed.
    pub(crate) fn with_one_seed(self, seed: u64) -> Self {
        let place = move |replicate: Replicate, step| {
            (seed, (((replicate.number as u64) << 32) + step) as usize)
        };
        Self { place: Arc::new(place), ..self }
    }

    /// The coordinates of the first `count` points, by rows, without any leading one.
    pub(crate) fn rows(&self, batch: &Batch, count: usize) -> Result<Vec<f64>, Error> {
        let dim = self.dealer.dim();
        match batch {
            Batch::InOrder(points) => {
                let mut rows = vec![0.0; count * dim];
                points.fill_rows(0, &mut rows).map(|()| rows)
            }
            Batch::Sorted(rows) => {
                Ok(rows.chunks(dim + 1).take(count).flat_map(|row| &row[1..]).copied().collect())
            }
        }
    }

    pub(crate) fn warnings(&self) -> Vec<Warning> {
        self.sampler.balance().check(0, self.n as u64, self.sampler.capacity())
    }

    pub(crate) fn batch(&self, replicate: Replicate, step: u64) -> Result<Batch, Error> {
        let (seed, number) = (self.place)(replicate, step);
        let points = self.sampler.replicate(seed, number)?;
        if !self.has_lead {
            return Ok(Batch::InOrder(points));
        }
        let (width, mut order) = (points.dim(), Order::default());
        let mut rows = vec![0.0; self.n * width];
        points.fill_rows(0, &mut rows)?;
        order.sort(&Vec::from_iter(rows.iter().step_by(width).copied()), 1);
        Ok(Batch::Sorted(
            order.indices().flat_map(|i| &rows[i * width..][..width]).copied().collect(),
        ))
    }

    /// Writes the leading coordinates, which are in order.
    pub(crate) fn leads(&self, batch: &Batch, replicate: Replicate, step: u64, out: &mut [f64]) {
        match batch {
            Batch::Sorted(rows) => out
                .iter_mut()
                .zip(rows.chunks(self.sampler.dim()))
                .for_each(|(lead, row)| *lead = row[0]),
            Batch::InOrder(_) => {
                let (seed, width) = (replicate.seed.named("lead").child(step), 1.0 / self.n as f64);
                qmc_simd::vectorize(
                    #[inline(always)]
                    || {
                        for (lead, i) in out.iter_mut().zip(0u32..) {
                            *lead = (f64::from(i)
                                + Radix::BINARY.midpoint(seed.word(i.into()) >> 12))
                                * width;
                        }
                    },
                );
            }
        }
    }

    /// Runs `model` on each of the first `count` points.
    pub(crate) fn deal(
        &mut self,
        batch: &Batch,
        (replicate, step): (Replicate, u64),
        count: usize,
        block: &mut Block,
        mut model: impl FnMut(usize, &mut Draws),
    ) -> Result<(), Error> {
        let (dim, seed) = (self.dealer.dim(), replicate.seed.named("padding").child(step));
        for range in blocks(count as u64, dim) {
            let (first, len) = (range.start as usize, (range.end - range.start) as usize);
            match batch {
                Batch::InOrder(points) => block.fill(points, range.start, len, Layout::Columns)?,
                Batch::Sorted(rows) => {
                    let out = block.reshape(len, dim, Layout::Rows).chunks_mut(dim);
                    out.zip(rows[first * (dim + 1)..].chunks(dim + 1))
                        .for_each(|(out, row)| out.copy_from_slice(&row[1..]));
                }
            }
            let outcome = self.dealer.deal(block, seed, |row, draws| model(first + row, draws));
            outcome.map_err(|error| replicate.locate(step, error))?;
        }
        Ok(())
    }
}

/// Copies the rows with these indices, one after another.
pub(crate) fn gather(
    from: &[f64],
    dim: usize,
    indices: impl Iterator<Item = usize>,
    out: &mut Vec<f64>,
) {
    out.clear();
    if dim == 1 {
        out.extend(indices.map(|i| from[i]));
    } else {
        indices.for_each(|i| out.extend(from[i * dim..][..dim].iter()));
    }
}
