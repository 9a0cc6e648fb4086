//! The label by which saved work knows its study. Users' checkpoints hold labels, so their spelling
//! must never change. A new option adds to it only when that option is in use.

use qmc_core::{Error, Seed};

use super::{estimator::Estimator, options::Options};

/// The caller's label, and then a hash for each thing that changes the values that are summed.
pub(super) fn of(options: &Options, inputs: usize) -> Result<String, Error> {
    let mut hashes = Vec::new();
    let mut add = |definition: String| hashes.push(Seed::new(0).named(&definition).word(0));
    if options.adapts || options.limits.is_some() {
        add(format!("{} {}", spell_limits(options.limits.as_deref()), options.adapts));
    }
    if options.adapts && options.needs_plain_values() {
        add(if options.skips_failures { "unweighted" } else { "for quantiles" }.into());
    }
    if options.is_antithetic {
        add("antithetic".into());
    }
    if let Some(input) = options.preintegrate {
        add(format!("preintegrate {input}"));
    }
    if options.estimator == Estimator::Density {
        let at = Vec::from_iter(options.density_at.iter().map(|&y| spell_number(y))).join(" ");
        add(format!("density {} {} {at}", options.output, options.rises_in));
    }
    if options.estimator == Estimator::Tail {
        let spelled = |all: &[f64]| Vec::from_iter(all.iter().map(|&p| spell_number(p))).join(" ");
        add(format!("tail {}; {}", spelled(&options.quantiles), spelled(&options.shortfalls)));
    }
    if options.estimator == Estimator::Sensitivity {
        hashes.push(options.sensitivity.design(inputs)?.digest());
    }
    let suffix = String::from_iter(hashes.iter().map(|hash| format!(" {hash:016x}")));
    Ok(options.label.clone() + &suffix)
}

fn spell_limits(limits: Option<&[[f64; 2]]>) -> String {
    let Some(limits) = limits else {
        return "None".into();
    };
    let pair = |&[from, to]: &[f64; 2]| format!("[{}, {}]", spell_number(from), spell_number(to));
    format!("Some([{}])", Vec::from_iter(limits.iter().map(pair)).join(", "))
}

/// The shortest digits that give the number back, with a point or an exponent.
fn spell_number(number: f64) -> String {
    if number != 0.0 && !(1e-4..1e16).contains(&number.abs()) {
        format!("{number:e}")
    } else if number.fract() == 0.0 {
        format!("{number}.0")
    } else {
        number.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::spell_limits;

    #[test]
    fn limits_are_spelled_as_in_the_checkpoints_of_release_0_2() {
        let limits = [[-0.0, f64::INFINITY], [1e-4, 9.5e-5], [1e16, -3.0], [0.1, 1e15]];
        assert_eq!(
            spell_limits(Some(&limits)),
            "Some([[-0.0, inf], [0.0001, 9.5e-5], [1e16, -3.0], [0.1, 1000000000000000.0]])"
        );
    }
}
