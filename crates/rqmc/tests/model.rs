//! Formulas and model files as integrands.

use proptest::{prelude::*, test_runner::RngSeed};
use rqmc::{Integration, model::Model};

#[test]
fn a_formula_gives_the_bits_of_the_same_closure() {
    let model = Model::from_formula("x1 * x2 + sqrt(x3)", 3).unwrap();
    let formula = Integration::new(&model).n(1 << 12).seed(7).run().unwrap();
    let closure = rqmc::integrate(3, |x| x[0] * x[1] + x[2].sqrt()).n(1 << 12).seed(7).run();
    assert_eq!(formula.mean(), closure.unwrap().mean());
    assert!((formula.mean() - 11.0 / 12.0).abs() < 1e-5);
}

#[test]
fn correlated_inputs_have_their_exact_moments() {
    let text = r#"
        [inputs]
        a = "normal(1, 2)"
        b = "normal(-3, 0.5)"
        [correlations]
        a.b = 0.6
        [outputs]
        product = "a * b"
        square = "a^2"
    "#;
    let model = Model::from_toml(text).unwrap();
    let estimate = Integration::new(&model).n(1 << 14).seed(7).run().unwrap();
    // E[ab] is the product of the means plus the covariance.
    let exact = [-3.0 + 0.6 * 2.0 * 0.5, 1.0 + 4.0];
    assert_eq!(estimate.outputs().len(), exact.len());
    for (output, exact) in estimate.outputs().iter().zip(exact) {
        assert!((output.value() - exact).abs() < 1e-3, "{output} is not {exact}");
    }
}

#[test]
fn a_run_without_formulas_says_what_is_missing() {
    for (rest, words) in [("", "has no outputs"), ("simulator.command = ['pump']", "[simulator]")] {
        let model = Model::from_toml(&format!("inputs.a = 'normal(0, 1)'\n{rest}")).unwrap();
        let error = Integration::new(&model).n(4).seed(1).run().unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

const PIECES: &str = r#"(\[inputs\]\n|\[outputs\]\n|\[values\]\n|\[correlations\]\n|[abc] = "(normal|beta|t|categorical)\((1|0,5|a|-1|;|, ){1,3}\)"\n|[cd] = "(a|b|c|\+|\*){1,3}"\n|a\.[ab] = [01]\.5\n|c = 2\n|["=\[é\r]){0,8}"#;

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_text_is_refused_or_has_its_own_shape(rest in PIECES) {
        let text = format!("[inputs]\nz = \"uniform(0, 1)\"\n{rest}");
        if let Ok(model) = Model::from_toml(&text) {
            prop_assert_eq!(&model.input_names()[0], "z");
            let estimate = Integration::new(&model).n(4).seed(1).threads(1).run();
            prop_assert_eq!(estimate.map_or(0, |estimate| estimate.outputs().len()), model.output_names().len());
        }
    }
}
