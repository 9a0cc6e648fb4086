mod circulant;

use qmc_core::{Block, Error, Layout};

use self::circulant::Circulant;
use crate::{
    Factorization, Transform,
    covariance::{self, Rows},
    transform::{coordinates, rebuild},
};

/// From this many bytes, a block takes long enough to make that asking for its memory first costs nothing.
const LARGE_BLOCK: u128 = 1 << 26;

/// A Gaussian random field with mean 0, whose covariance depends on the distance between two places.
///
/// Each coordinate drives one mode, and the modes come in order of their variance, so the first
/// coordinates matter most. For any other covariance, give its matrix to a [`Gaussian`](crate::Gaussian).
///
/// ```
/// use qmc_transform::{GaussianField, Transform, matern};
///
/// let field = GaussianField::on_grid(&[33, 33], 1.0 / 32.0, matern(1.5, 0.2)?)?.truncated(200)?;
/// assert_eq!((field.dim(), field.width()), (200, 33 * 33));
/// assert!(field.explained() > 0.8);
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct GaussianField {
    modes: Modes,
    /// The variance that each mode carries, in falling order.
    variances: Vec<f64>,
    /// The modes in use.
    dim: usize,
}

#[derive(Clone, Debug)]
enum Modes {
    /// For each place, its multiple of each mode.
    Dense(Rows),
    Fourier(Circulant),
}

/// Matérn's correlation at a distance r: 2^(1-ν) x^ν K_ν(x) / Γ(ν), with x = √(2ν) r / `length`.
///
/// The `smoothness` ν is 1/2 for the exponential correlation, and infinite for the Gaussian one.
///
/// # Errors
///
/// Unless the smoothness is at least 0.05, and the length is positive and finite.
pub fn matern(smoothness: f64, length: f64) -> Result<impl Fn(f64) -> f64, Error> {
    if smoothness.is_nan() || smoothness < 0.05 || !(f64::MIN_POSITIVE..=f64::MAX).contains(&length)
    {
        let reason = format!(
            "its smoothness is {smoothness} and its length {length}; they must be from 0.05 and above 0"
        );
        return Err(Error::invalid("Matérn covariance", reason));
    }
    // It is the mean of exp(-r² / (2 length² G)) for a gamma variable G with the shape ν and the mean 1.
    // In the logarithm of G, the trapezoid rule gives that to rounding.
    let mut nodes = vec![(1.0, 1.0)];
    if smoothness < 1e12 {
        let step = 0.2f64.min(0.5 / smoothness.sqrt());
        let node = |k: i32| {
            let log = f64::from(k) * step;
            (libm::exp(-log), libm::exp(smoothness * (log - libm::expm1(log))))
        };
        let side = |sign: i32| {
            (1..)
                .map(move |k| node(sign * k))
                .take_while(|node| node.1 > 1e-15 && node.0.is_finite())
        };
        nodes.extend(side(1).chain(side(-1)));
    }
    let total: f64 = nodes.iter().map(|node| node.1).sum();
    Ok(move |distance: f64| {
        let exponent = -0.5 * (distance / length).powi(2);
        // The exponential of anything smaller is lost in the sum.
        let terms = nodes.iter().filter(|(inverse, _)| exponent * inverse > -60.0);
        terms.map(|(inverse, weight)| weight * libm::exp(exponent * inverse)).sum::<f64>() / total
    })
}

impl GaussianField {
    /// A field at up to 2048 `places`, given one after another with `space` coordinates each. The modes are the
    /// principal components, which make the discrete Karhunen-Loève expansion.
    ///
    /// # Errors
    ///
    /// If a place is not finite or is cut short, if there are too many, or if `covariance` is not positive semi-definite.
    pub fn at_places(
        places: &[f64],
        space: usize,
        covariance: impl Fn(f64) -> f64,
    ) -> Result<Self, Error> {
        if space == 0
            || !places.len().is_multiple_of(space)
            || !places.iter().all(|x| x.is_finite())
        {
            return Err(Error::invalid(
                "places",
                format!("each must have {space} finite coordinates"),
            ));
        }
        let (count, place) = (places.len() / space, |i: usize| &places[i * space..][..space]);
        Error::check_size("number of places", count as u64, 2048, "use a grid")?;
        let mut matrix = vec![0.0; count * count];
        for (i, j) in (0..count).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let square: f64 = place(i).iter().zip(place(j)).map(|(a, b)| (a - b) * (a - b)).sum();
            matrix[i * count + j] = covariance(square.sqrt());
            matrix[j * count + i] = matrix[i * count + j];
        }
        let rows = covariance::factor(&matrix, count, Factorization::PrincipalComponents)?;
        let variance = |k: usize| rows.iter().filter_map(|row| row.get(k)).map(|x| x * x).sum();
        Ok(Self {
            variances: (0..count).map(variance).collect(),
            modes: Modes::Dense(rows),
            dim: count,
        })
    }

    /// A field on a grid with so many places along each axis, `spacing` apart. The last axis varies fastest.
    ///
    /// The grid is embedded in a larger periodic one, whose modes are a Fourier transform (Graham, Kuo,
    /// Nuyens, Scheichl and Sloan, 2018). That is exact, but has more modes than the grid has places.
    ///
    /// # Errors
    ///
    /// If the grid is empty, or if the covariance fits no periodic grid of up to 2^24 places.
    /// `out_of_memory` if the system has no room for that grid.
    pub fn on_grid(
        shape: &[usize],
        spacing: f64,
        covariance: impl Fn(f64) -> f64,
    ) -> Result<Self, Error> {
        if !(1..=8).contains(&shape.len())
            || shape.contains(&0)
            || !(f64::MIN_POSITIVE..=f64::MAX).contains(&spacing)
        {
            return Err(Error::invalid(
                "grid",
                "it needs 1 to 8 axes, a place on each, and a positive spacing",
            ));
        }
        let (circulant, variances) = Circulant::new(shape, &|steps| covariance(spacing * steps))?;
        Ok(Self { modes: Modes::Fourier(circulant), dim: variances.len(), variances })
    }

    /// The field of only the first modes, at most `dim` of them.
    ///
    /// # Errors
    ///
    /// If `dim` is 0.
    pub fn truncated(mut self, dim: usize) -> Result<Self, Error> {
        Error::check_size("number of modes", dim as u64, u64::MAX, "")?;
        self.dim = self.dim.min(dim);
        if let Modes::Dense(rows) = &mut self.modes {
            rows.iter_mut().for_each(|row| row.truncate(dim));
        }
        Ok(self)
    }

    /// The share of the field's variance that its modes carry, which is 1 unless it is truncated.
    pub fn explained(&self) -> f64 {
        let total: f64 = self.variances.iter().sum();
        if total > 0.0 { self.variances[..self.dim].iter().sum::<f64>() / total } else { 1.0 }
    }
}

impl Transform for GaussianField {
    fn dim(&self) -> usize {
        self.dim
    }

    fn apply(&self, block: &mut Block) -> Result<(), Error> {
        qmc_simd::normal_quantile(coordinates(block, self.dim)?);
        let len = block.len();
        let bytes = len as u128 * (self.width() * size_of::<f64>()) as u128;
        if bytes > LARGE_BLOCK {
            qmc_core::check_memory("a block of these fields", bytes, "take a coarser grid")?;
        }
        match &self.modes {
            Modes::Dense(rows) => rebuild(block, rows.len(), |normals, out| {
                qmc_simd::combine(rows, normals, len, out)
            }),
            Modes::Fourier(circulant) => {
                let mut fields = Block::new();
                let out = fields.reshape(len, self.width(), Layout::Rows);
                circulant.synthesize(block.values(Layout::Rows), &self.variances[..self.dim], out);
                *block = fields;
            }
        }
        Ok(())
    }

    fn width(&self) -> usize {
        match &self.modes {
            Modes::Dense(rows) => rows.len(),
            Modes::Fourier(circulant) => circulant.width(),
        }
    }
}
