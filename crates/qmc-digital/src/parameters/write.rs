use qmc_core::Error;

use super::{Contents, NetFormat, NetParams};
use crate::direction_numbers::{self, DirectionNumbers};

/// The LDData formats have no place for the order of interlacing, so it goes in a comment.
pub(super) const INTERLACE: &str = "interlace by";

fn line(numbers: &[impl ToString]) -> String {
    numbers.iter().map(ToString::to_string).collect::<Vec<_>>().join(" ") + "\n"
}

impl NetParams {
    /// The text of a file in this format.
    ///
    /// # Errors
    ///
    /// [`Error::NotApplicable`] if the format cannot hold these parameters.
    pub fn write(&self, format: NetFormat) -> Result<String, Error> {
        let mut text = format!("# {}\n", format.name());
        if self.interlace > 1 {
            text += &format!("# {INTERLACE} {}\n", self.interlace);
        }
        let dim = self.dim();
        match (format, &self.contents) {
            (NetFormat::Matrices, Contents::Matrices { base, digits, matrices }) => {
                // Published files give the number of points, and QMCPy reads only that.
                let width = matrices[0].len();
                let size = match u128::from(*base).checked_pow(width as u32) {
                    Some(points) => format!("{points} # points"),
                    None => format!("{width} # columns"),
                };
                text += &format!("{base} # base\n{dim} # dimensions\n{size}\n{digits} # digits\n");
                text.extend(matrices.iter().map(|matrix| line(matrix)));
            }
            (NetFormat::Matrices, _) => {
                return Self { interlace: self.interlace, ..Self::from_net(&self.net(dim)?)? }
                    .write(format);
            }
            (
                NetFormat::PolynomialLattice,
                Contents::PolynomialLattice { base, modulus, vector },
            ) => {
                let degree = modulus.ilog((*base).into());
                text += &format!(
                    "{base} # base\n{dim} # dimensions\n{degree} # degree\n{modulus} # modulus\n"
                );
                text.extend(vector.iter().map(|a| line(&[a])));
            }
            (NetFormat::SobolJoeKuo, Contents::Sobol(numbers)) => {
                for (j, DirectionNumbers { inner, initial }) in (2..).zip(numbers) {
                    text += &format!("{j} {} {inner} {}", initial.len(), line(initial));
                }
            }
            (NetFormat::Sobol, Contents::Sobol(numbers)) if has_usual_polynomials(numbers) => {
                text.extend(numbers.iter().map(|numbers| line(&numbers.initial)));
            }
            _ => {
                let (wanted, own) = (format.name(), self.format().name());
                let reason = format!("it cannot hold these parameters; use {own}");
                return Err(Error::not_applicable(format!("the format {wanted}"), reason));
            }
        }
        Ok(text)
    }
}

fn has_usual_polynomials(numbers: &[DirectionNumbers]) -> bool {
    let polynomial = |numbers: &DirectionNumbers| (numbers.initial.len(), numbers.inner);
    let usual = direction_numbers::joe_kuo().take(numbers.len());
    numbers.iter().map(polynomial).eq(usual.map(|usual| polynomial(&usual)))
}
