use std::str::FromStr;

use qmc_core::Error;

/// How much each set u of coordinates matters: γ_u = Γ_|u| Π_{j∈u} γ_j.
///
/// | Text | Weights |
/// |---|---|
/// | `product:1/j^2`, `product:0.7,0.5,0.2` | γ_j, with all Γ = 1 |
/// | `order:1,0.5,0.1` | Γ_l, with all γ = 1; a list is 0 past its end |
/// | `pod:l!:1/j^2` | Γ_l, and then γ_j |
///
/// A sequence is a list, or factors joined by `*` and `/`. A factor is a number, `j`, `j^p`, `j!`,
/// `j!^p` or `c^j`, with `l` as another name for `j`. One number alone is a constant sequence.
#[derive(Clone, Debug, PartialEq)]
pub struct Weights {
    coordinates: Sequence,
    /// `None` for product weights.
    orders: Option<Sequence>,
}

#[derive(Clone, Debug, PartialEq)]
enum Sequence {
    List(Vec<f64>),
    /// scale · ratio^j · j^power · j!^factorial.
    Formula {
        scale: f64,
        ratio: f64,
        power: f64,
        factorial: f64,
    },
}

const ONES: Sequence = Sequence::Formula { scale: 1.0, ratio: 1.0, power: 0.0, factorial: 0.0 };

/// The weights of the first coordinates. Γ_l is `factors[l - 1]` times the first l `growths`:
/// split like this, l! does not overflow.
pub(crate) struct Resolved {
    pub(crate) coordinates: Vec<f64>,
    /// Both are empty for product weights, and end at the last order that counts.
    pub(crate) factors: Vec<f64>,
    pub(crate) growths: Vec<f64>,
}

impl Weights {
    /// Product weights γ_1, γ_2, ...
    ///
    /// # Errors
    ///
    /// If one is negative or not finite.
    pub fn product(coordinates: &[f64]) -> Result<Self, Error> {
        Ok(Self { coordinates: Sequence::list(coordinates)?, orders: None })
    }

    /// Order-dependent weights Γ_1, Γ_2, ... Higher orders have weight 0.
    ///
    /// # Errors
    ///
    /// If one is negative or not finite.
    pub fn order_dependent(orders: &[f64]) -> Result<Self, Error> {
        Ok(Self { coordinates: ONES, orders: Some(Sequence::list(orders)?) })
    }

    /// Product and order-dependent (POD) weights.
    ///
    /// # Errors
    ///
    /// If one is negative or not finite.
    pub fn pod(orders: &[f64], coordinates: &[f64]) -> Result<Self, Error> {
        Ok(Self {
            coordinates: Sequence::list(coordinates)?,
            orders: Some(Sequence::list(orders)?),
        })
    }

    /// γ_1 to γ_dim.
    ///
    /// # Errors
    ///
    /// If a list is shorter than that, or a formula overflows.
    pub fn coordinates(&self, dim: usize) -> Result<Vec<f64>, Error> {
        let values = self.coordinates.first(dim)?;
        if values.len() < dim {
            return Err(invalid(format!("there are {} for {dim} coordinates", values.len())));
        }
        Ok(values)
    }

    /// Γ_1 to at most Γ_dim, or `None` for product weights.
    ///
    /// # Errors
    ///
    /// If a formula overflows.
    pub fn orders(&self, dim: usize) -> Result<Option<Vec<f64>>, Error> {
        self.orders.as_ref().map(|orders| orders.first(dim)).transpose()
    }

    /// The number of orders, if they are given as a list.
    pub(crate) fn listed_orders(&self) -> Option<usize> {
        if let Some(Sequence::List(list)) = &self.orders { Some(list.len()) } else { None }
    }

    pub(crate) fn resolve(&self, dim: usize) -> Result<Resolved, Error> {
        let (factors, growths) = match self.orders {
            None => (Vec::new(), Vec::new()),
            Some(Sequence::List(ref list)) => {
                (list[..list.len().min(dim)].to_vec(), vec![1.0; list.len().min(dim)])
            }
            Some(Sequence::Formula { scale, ratio, power, factorial }) => (
                Sequence::Formula { scale, ratio: 1.0, power, factorial: 0.0 }.first(dim)?,
                Sequence::Formula { scale: ratio, ratio: 1.0, power: factorial, factorial: 0.0 }
                    .first(dim)?,
            ),
        };
        Ok(Resolved { coordinates: self.coordinates(dim)?, factors, growths })
    }
}

fn invalid(reason: String) -> Error {
    Error::invalid("weights", reason)
}

impl Sequence {
    fn list(values: &[f64]) -> Result<Self, Error> {
        if let Some((k, value)) =
            (1..).zip(values).find(|(_, value)| !(0.0..=f64::MAX).contains(*value))
        {
            return Err(invalid(format!(
                "weight {k} is {value}, and must be finite and not negative"
            )));
        }
        if values.is_empty() {
            Err(invalid("there are none".into()))
        } else {
            Ok(Self::List(values.to_vec()))
        }
    }

    fn first(&self, count: usize) -> Result<Vec<f64>, Error> {
        let (scale, ratio, power, factorial) = match *self {
            Self::List(ref list) => return Ok(list[..list.len().min(count)].to_vec()),
            Self::Formula { scale, ratio, power, factorial } => (scale, ratio, power, factorial),
        };
        // `libm` rounds alike on every platform, so a search finds the same vector on each.
        let mut running = scale;
        let term = |j: usize| {
            running *= ratio * libm::pow(j as f64, factorial);
            running * libm::pow(j as f64, power)
        };
        let values: Vec<f64> = (1..=count).map(term).collect();
        if count > 0 {
            Self::list(&values)?;
        }
        Ok(values)
    }

    fn parse(text: &str) -> Result<Self, Error> {
        let unreadable = |part: &str| {
            invalid(format!(
                "cannot read {part:?}; write a list such as 0.7,0.5 or a formula such as 1/j^2"
            ))
        };
        let number = |part: &str| {
            part.parse::<f64>().ok().filter(|x| x.is_finite()).ok_or_else(|| unreadable(part))
        };
        if text.contains(',') {
            return Self::list(
                &text
                    .trim_end_matches(',')
                    .split(',')
                    .map(number)
                    .collect::<Result<Vec<_>, _>>()?,
            );
        }
        let (mut scale, mut ratio, mut power, mut factorial) = (1.0, 1.0, 0.0, 0.0);
        let signs = [1.0].into_iter().chain(
            text.matches(['*', '/']).map(|operator| if operator == "*" { 1.0 } else { -1.0 }),
        );
        for (factor, sign) in text.split(['*', '/']).zip(signs) {
            match factor.split_once('^').unwrap_or((factor, "1")) {
                ("j" | "l", exponent) => power += sign * number(exponent)?,
                ("j!" | "l!", exponent) => factorial += sign * number(exponent)?,
                (base, _) if base.starts_with('-') => {
                    return Err(invalid(format!("{base} is negative")));
                }
                (base, "j" | "l") => ratio *= libm::pow(number(base)?, sign),
                (base, "-j" | "-l") => ratio *= libm::pow(number(base)?, -sign),
                (base, exponent) => scale *= libm::pow(number(base)?, sign * number(exponent)?),
            }
        }
        let formula = Self::Formula { scale, ratio, power, factorial };
        formula.first(1).map(|_| formula)
    }
}

impl FromStr for Weights {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let tidy = text.to_lowercase().split_whitespace().collect::<String>().replace("**", "^");
        match tidy.split(':').collect::<Vec<_>>()[..] {
            ["product", coordinates] => {
                Ok(Self { coordinates: Sequence::parse(coordinates)?, orders: None })
            }
            ["order" | "order-dependent", orders] => {
                Ok(Self { coordinates: ONES, orders: Some(Sequence::parse(orders)?) })
            }
            ["pod", orders, coordinates] => Ok(Self {
                coordinates: Sequence::parse(coordinates)?,
                orders: Some(Sequence::parse(orders)?),
            }),
            _ => Err(invalid(format!(
                "{text:?} is none of product:1/j^2, order:1,0.5 or pod:l!:1/j^2 in form"
            ))),
        }
    }
}
