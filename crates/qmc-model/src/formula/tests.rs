use proptest::{prelude::*, test_runner::RngSeed};
use qmc_core::{Block, Layout};

use super::Formulas;

const POINT: [f64; 3] = [0.25, 2.0, -3.0];

/// The value of a formula at [`POINT`], which is put in the last of enough rows to need two runs.
fn value(text: &str) -> Result<f64, String> {
    let mut formulas = Formulas::new(&["x1", "x2", "pipe radius"].map(String::from));
    formulas.output_formula(text)?;
    let mut inputs = Block::new();
    let mut values = Block::new();
    inputs.reshape(300, 3, Layout::Rows)[897..].copy_from_slice(&POINT);
    formulas.compile().run(&mut inputs, &mut values);
    Ok(values.values(Layout::Rows)[299])
}

#[test]
fn precedence_names_and_functions() {
    for (text, wanted) in [
        ("-x2^2", -4.0),
        ("2^3^2", 512.0),
        ("x2**-x2", 0.25),
        ("x1*1e-3", 0.00025),
        ("8 / x2 / 2 - 1 - 1", 0.0),
        ("1 + 2 × 3 − .5E+1", 2.0),
        ("x[3]^3 + x[3]^x2 + x1^0.5 + x1^-1.5 + x1^-2", 6.5),
        ("Pipe_Radius % x2 + `pipe radius` + X_1", -1.75),
        ("0 < x1 < 1 and not x2 >= 3 || 0", 1.0),
        ("(3 > x2 > 1) + (1 < x2 < 1.5) + (x2 == 2) + (x2 != 2)", 2.0),
        ("if(x1 > 1, ln(-x1), max(x1, x2, -1) + MIN(x1, 0))", 2.0),
        ("a = x2 + 1; b = a * a; a = b - 1; a * b", 72.0),
        ("sum(x) + prod(j * x)", -9.75),
        ("sum(i, 1, dim, sum(k, i + 1, dim, x[i] * x[k]))", -6.25),
        ("sum(j, if(j > 1, x[j] - x[j - 1], 0))", -3.25),
        (
            "normcdf(x2) + norminv(x1) + normpdf(x2)",
            0.9772498680518208 - 0.6744897501960817 + 0.05399096651318806,
        ),
        ("sin(pi * x1)^2 + log(e) + atan2(x2, x2) * 4 / PI + hypot(x[3], 4) + gamma(x2 + 2)", 13.5),
        ("floor(-x1) + ceil(x1) + round(x2 + 0.5) + sign(x[3]) + abs(x[3]) + log2(x1)", 3.0),
    ] {
        assert!((value(text).unwrap() - wanted).abs() < 1e-14, "{text}: {:?}", value(text));
    }
}

#[test]
fn a_failed_step_is_never_hidden() {
    for text in [
        "N < 1",
        "max(N, 0)",
        "min(0, N)",
        "if(N, 1, 1)",
        "N^0",
        "1^N",
        "0 and N",
        "not N",
        "sign(N)",
        "x[3]^x1",
    ] {
        assert!(value(&format!("N = sqrt(x[3]); {text}")).unwrap().is_nan(), "{text}");
    }
}

#[test]
fn errors_point_at_their_place() {
    let texts = [
        "x1 +",
        "2x1",
        "(x1",
        "x1 + x4",
        "0,5 * x1",
        "sinn(x1)",
        "ln(x1, 2)",
        "x1 $ 2",
        "1.2.3",
        "x1 = 2",
        "x[4]",
        "x[x1]",
        "sum(x1, x2)",
        "sum(j, 1, x1, j)",
        "é + ñ",
        "",
    ];
    insta::assert_snapshot!(texts.map(|text| value(text).unwrap_err() + "\n").concat());
}

#[test]
fn limits_are_far_off_and_quick() {
    assert_eq!(value(&("(".repeat(200) + "x2" + &")".repeat(200))), Ok(2.0));
    assert_eq!(value(&("x2+".repeat(20_000) + "0")), Ok(40_000.0));
    for (text, words) in [
        ("(".repeat(100_000), "nest"),
        ("-".repeat(100_000), "nest"),
        ("2^".repeat(100_000), "nest"),
        ("1+".repeat(1 << 20), "bytes"),
        ("sum(j, 1, 1e14, j)".into(), "millions"),
        ("sum(".repeat(30) + "1" + &")".repeat(30), "millions"),
    ] {
        assert!(value(&text).unwrap_err().contains(words));
    }
}

/// A formula in full brackets, and its value by plain arithmetic.
fn tree() -> impl Strategy<Value = (String, f64)> {
    let leaf = prop_oneof![
        (0..3usize).prop_map(|j| (format!("x[{}]", j + 1), POINT[j])),
        (1..9u8).prop_map(|k| (k.to_string(), k.into()))
    ];
    leaf.prop_recursive(7, 100, 2, |inner| {
        (inner.clone(), inner, 0..6).prop_map(|((left, a), (right, b), operator)| match operator {
            0 => (format!("({left} + {right})"), a + b),
            1 => (format!("({left} - {right})"), a - b),
            2 => (format!("({left} * {right})"), a * b),
            3 => (format!("({left} / (1 + {right}^2))"), a / (1.0 + b * b)),
            4 => (format!("max({left}, -{right})"), a.max(-b)),
            _ => (
                format!("if({left} < {right}, {right}, 2 * {left})"),
                if a < b { b } else { 2.0 * a },
            ),
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn formulas_equal_plain_arithmetic((text, wanted) in tree()) {
        prop_assert_eq!(value(&text), Ok(wanted));
    }

    #[test]
    fn any_text_gives_a_value_or_a_place(text in r"(x1|x\[|\]|j|sum\(|if\(|1e|[-+*/^()<=,;.02 `é]){0,14}") {
        prop_assert!(value(&text).err().is_none_or(|error| error.ends_with('^')));
    }
}

#[test]
fn products_of_powers_share_an_exponential_and_keep_their_values() {
    for (text, wanted) in [
        ("3 * x1^0.25 * x2^1.5 / x1^-0.75 * x[3]", -9.0 * 0.25 * 8f64.sqrt()),
        ("x[3] / x2^0.3 / x2^0.7", -1.5),
        ("(x1 - 0.25)^0.3 * x2^0.3", 0.0),
    ] {
        assert!((value(text).unwrap() - wanted).abs() <= 1e-15 * wanted.abs(), "{text}");
    }
    assert!(value("x[3]^0.3 * x[3]^0.7").unwrap().is_nan());
}
