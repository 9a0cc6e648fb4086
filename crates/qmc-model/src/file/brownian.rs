//! A Brownian path as a model file writes it: `brownian(steps = 52, time = 1)`.

use qmc_transform::Construction;

use super::{
    distribution::{
        arguments::{name_and_value, texts},
        closing,
    },
    spelling,
};
use crate::{formula::Formulas, names::fold};

const USAGE: &str = "write a path as brownian(steps = 52, time = 1), with nothing around it; \
                     shift and scale it in a formula under [values]";
const PARAMETERS: [&str; 3] = ["steps", "time", "construction"];

/// Up to this many steps, a path is built from its principal components unless the file says otherwise.
/// Their cost grows with the square of the steps, and beyond this it outweighs their gain over the bridge,
/// which is a factor of 2.4 in the variance of an Asian call.
const USUAL_COMPONENTS: usize = 256;

/// Standard Brownian motion at equally spaced times, of which the last is `time`.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Motion {
    pub(super) steps: usize,
    pub(super) time: f64,
    pub(super) construction: Construction,
}

impl Motion {
    /// Whether the first bracket of the text follows the word `brownian`.
    pub(super) fn is_named_in(text: &str) -> bool {
        let Some((before, _)) = text.split_once('(') else { return false };
        let word = before.trim_end().rsplit(|c: char| !c.is_alphanumeric() && c != '_').next();
        word.is_some_and(|word| word.eq_ignore_ascii_case("brownian"))
    }

    /// Each number is a formula in the `constants`.
    pub(super) fn parse(text: &str, constants: &mut Formulas) -> Result<Self, String> {
        let (name, rest) = text.trim().split_once('(').ok_or(USAGE)?;
        let is_alone = name.trim_end().eq_ignore_ascii_case("brownian")
            && closing(rest).is_some_and(|end| end + 1 == rest.len());
        let list = rest.strip_suffix(')').filter(|_| is_alone).ok_or(USAGE)?;
        let texts = texts("brownian", list)?;
        let [steps, time, construction] = arrange(&texts)?;
        let steps = steps.filter(|steps| !steps.is_empty()).ok_or(USAGE)?;
        let steps = constants.count(steps).map_err(|reason| format!("in steps, {reason}"))?;
        let time = time.map_or(Ok(1.0), |time| constants.constant(time))?;
        if !(time > 0.0 && time.is_finite()) {
            return Err(format!("its time is {time:?}, and must be positive and finite"));
        }
        let construction = match construction {
            Some(name) => {
                let construction = fold(name.trim_matches(['"', '\''])).parse();
                construction.map_err(|error: qmc_core::Error| error.to_string())?
            }
            None if steps <= USUAL_COMPONENTS => Construction::PrincipalComponents,
            None => Construction::Bridge,
        };
        Ok(Self { steps, time, construction })
    }

    /// Checkpoints hold a digest of this, so it must never change.
    pub(super) fn spelling(&self) -> String {
        let Self { steps, time, construction } = self;
        format!("brownian[{steps}, {}, {}]", spelling::number(*time), construction.name())
    }
}

/// The text of each of the [`PARAMETERS`]. One without a name has its place.
fn arrange(texts: &[String]) -> Result<[Option<&str>; 3], String> {
    let mut arranged = [None; 3];
    for (place, text) in texts.iter().enumerate() {
        let (name, value) = name_and_value(text);
        let place = match name {
            Some(name) => PARAMETERS.iter().position(|parameter| *parameter == name),
            None => Some(place),
        };
        match place.and_then(|place| arranged.get_mut(place)) {
            Some(slot @ None) => *slot = Some(value),
            _ => return Err(format!("the parameters of brownian are ({})", PARAMETERS.join(", "))),
        }
    }
    Ok(arranged)
}
