use qmc_transform::{Distribution, Marginals};

/// The distribution of one input of a model, in a form that can be a constant.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Input {
    /// Between these two ends.
    Uniform(f64, f64),
    /// A normal input with this mean and standard deviation.
    Normal(f64, f64),
    /// A lognormal input, with this mean and standard deviation of its logarithm.
    LogNormal(f64, f64),
}

#[derive(Clone)]
pub(crate) struct Inputs {
    pub(crate) names: Vec<String>,
    pub(crate) marginals: Marginals,
}

impl Input {
    pub(crate) fn named(inputs: &[(&str, Self)]) -> Inputs {
        let names = inputs.iter().map(|(name, _)| name.to_string()).collect();
        let laws = inputs.iter().map(|(_, input)| input.law());
        Inputs { names, marginals: Marginals::new(laws) }
    }

    /// `dim` of these, named x1, x2, ... for the letter x.
    pub(crate) fn numbered(self, letter: char, dim: usize) -> Inputs {
        let names = Vec::from_iter((1..=dim).map(|j| format!("{letter}{j}")));
        Inputs { names, marginals: Marginals::new(vec![self.law(); dim]) }
    }

    /// The inputs in one row of `columns`. Uniform ones are mapped from their coordinates here, which
    /// saves a pass over the block, and the others are taken as they are.
    #[inline(always)]
    pub(crate) fn row<const N: usize>(
        inputs: &[(&str, Self); N],
        columns: &[&mut [f64]; N],
        i: usize,
    ) -> [f64; N] {
        let mut row = [0.0; N];
        for j in 0..N {
            row[j] = match inputs[j].1 {
                Self::Uniform(low, high) => low + columns[j][i] * (high - low),
                _ => columns[j][i],
            };
        }
        row
    }

    fn law(self) -> Distribution {
        let law = match self {
            Self::Uniform(low, high) => Distribution::uniform(low, high),
            Self::Normal(mean, deviation) => Distribution::normal(mean, deviation),
            Self::LogNormal(mean, deviation) => Distribution::lognormal(mean, deviation),
        };
        law.expect("the constants are valid")
    }
}
