use qmc_core::{Radix, Seed};
use qmc_digital::Field;

/// Arithmetic on the digits of a base: its field if it has one, and otherwise modulo the base.
#[derive(Clone, Copy)]
pub(crate) enum DigitRing {
    Field(Field),
    Modulo(u32),
}

impl DigitRing {
    pub(crate) fn new(radix: Radix) -> Self {
        Field::new(radix.base()).map_or(Self::Modulo(radix.base()), Self::Field)
    }

    pub(crate) fn add(self, a: u32, b: u32) -> u32 {
        match self {
            Self::Field(field) => field.add(a, b),
            Self::Modulo(base) => (a + b) % base,
        }
    }

    pub(crate) fn mul(self, a: u32, b: u32) -> u32 {
        match self {
            Self::Field(field) => field.mul(a, b),
            Self::Modulo(base) => (u64::from(a) * u64::from(b) % u64::from(base)) as u32,
        }
    }

    /// Whether a square matrix, given by its lines, is invertible. Without a field, only a matrix
    /// of one entry is understood.
    pub(crate) fn is_invertible(self, mut lines: Vec<Vec<u32>>) -> bool {
        let field = match self {
            Self::Field(field) => field,
            Self::Modulo(base) => return greatest_common_divisor(lines[0][0], base) == 1,
        };
        while let Some(line) = lines.pop() {
            let Some(pivot) = line.iter().position(|&entry| entry != 0) else {
                return false;
            };
            for other in &mut lines {
                let factor = other[pivot];
                for (a, &b) in other.iter_mut().zip(&line) {
                    *a = field.sub(field.mul(*a, line[pivot]), field.mul(b, factor));
                }
            }
        }
        true
    }
}

fn greatest_common_divisor(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

/// Independent uniform digits, without end.
pub(crate) fn random_digits(seed: Seed, radix: Radix) -> impl Iterator<Item = u32> {
    (0..).map(move |k| seed.below(k, radix.base().into()) as u32)
}
