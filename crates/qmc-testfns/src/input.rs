/// The distribution of one input of a model.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Input {
    /// Between these two ends.
    Uniform(f64, f64),
    /// With this mean and standard deviation.
    Normal(f64, f64),
    /// With this mean and standard deviation of its logarithm.
    LogNormal(f64, f64),
}

impl Input {
    pub(crate) fn named(inputs: &[(&str, Self)]) -> Vec<(String, Self)> {
        inputs.iter().map(|&(name, input)| (name.to_owned(), input)).collect()
    }

    /// Replaces each probability with its quantile.
    #[inline(always)]
    pub(crate) fn invert(self, column: &mut [f64]) {
        let (offset, scale) = match self {
            Self::Uniform(low, high) => (low, high - low),
            Self::Normal(mean, deviation) | Self::LogNormal(mean, deviation) => {
                qmc_simd::normal_quantile(column);
                (mean, deviation)
            }
        };
        for x in &mut *column {
            *x = offset + scale * *x;
        }
        if let Self::LogNormal(..) = self {
            qmc_simd::exp(column);
        }
    }
}
