//! What a mistake in a vector, a path or a recurrence is told, and the limits on their sizes.

use proptest::{prelude::*, test_runner::RngSeed};
use qmc_model::Model;

const INPUTS: &str = "[inputs]\nz = { each = 'normal(0, 1)', count = 3 }\nW = 'brownian(4)'\n";

fn message(rest: &str) -> String {
    Model::from_toml(&format!("{INPUTS}{rest}")).expect_err(rest).to_string()
}

#[test]
fn each_mistake_is_located() {
    let inputs = [
        "v = { each = 'normal(0, 1)' }",
        "v = { each = 'normal(0, 1)', count = 2.5 }",
        "v = { each = 'normal(0, 1)', count = 2, size = 2 }",
        "v = { each = 'normal(0, -1)', count = 2 }",
        "v.w = 'normal(0, 1)'",
        "'z[4]' = 'normal(0, 1)'",
        "B = 'brownian()'",
        "B = '2 * brownian(4)'",
        "B = 'brownian(4) + exp(1)'",
        "B = 'brownian(4, time = 0)'",
        "B = 'brownian(4, drift = 1)'",
        "B = 'brownian(4, construction = fourier)'",
        "[correlations]\nW.z = 0.5",
        "[correlations]\n'z[1], z[4]' = 0.5",
        "[correlations]\nz.z = -0.9",
        "v = { each = 'normal(0, 1)', count = 2 }\n[correlations]\nv.z = 0.5",
        "[units]\nspeed = 'm/s'",
        "[units]\nz = 3",
        "[statistics]\ny = { start = 0, next = 'y + z' }",
    ];
    let values = [
        "y = '1 + z * W'",
        "y = 'if(z > 0, 1, W)'",
        "y = 'z[4]'",
        "y = 'W[0]'",
        "y = 'W[1:2]'",
        "y = 'cumsum(z)[range(2, 4)]'",
        "y = 'z[z[1]]'",
        "y = 'max(z)[1]'",
        "y = 'average(z[1])'",
        "y = 'sum(z[1])'",
        "y = 'mean(z)'",
        "y = 'x + 1'",
        "y = 'range(3, 1)'",
        "y = 'range(5)'",
        "y = 'previous(z)'",
        "y = []",
        "y = { start = 0 }",
        "y = { start = 'z', next = 'y + z' }",
        "y = { start = 0, next = 'y + z +' }",
        "y = { start = 0, next = 'y + 1' }",
        "y = { start = 0, next = 'y + z + W' }",
        "y = { start = 0, next = 'y + z', steps = 4 }",
        "y = { start = 0, next = 'y[step] + z' }",
        "y = { start = 0, next = 'y + 1', steps = 100000 }",
        "y = { start = 0, next = 'v', steps = 2 }\nv = { start = 0, next = 'y', steps = 3 }",
        "y = { start = 0, next = 'v + z' }\nk = 2\nv = { start = 0, next = 'y' }",
    ];
    let values = values.map(|line| format!("[values]\n{line}"));
    let cases = inputs.iter().copied().chain(values.iter().map(String::as_str));
    let shown =
        cases.map(|case| format!("{}\n=> {}\n\n", case.replace("[values]\n", ""), message(case)));
    insta::assert_snapshot!(String::from_iter(shown));
}

#[test]
fn what_is_too_large_is_refused() {
    let doubling = String::from_iter((1..60).map(|k| format!("v{k} = '[v{0}, v{0}]'\n", k - 1)));
    let copies = String::from_iter((1..200).map(|k| format!("v{k} = 'v0'\n")));
    let long = "range(1, 60000)";
    for (rest, words) in [
        ("v = { each = 'normal(0, 1)', count = 1e18 }".into(), "from 1 to 65536"),
        ("v = { each = 'normal(0, 1)', count = 65536 }".into(), "over 65536 inputs"),
        (format!("{} = 'brownian(9)'", "v".repeat(101)), "at most 100 bytes"),
        ("B = 'brownian(1025, construction = pca)'".into(), "construction = bridge"),
        ("v = { each = 1, count = 3000 }\n[correlations]\nv.v = 0.5".into(), "at most 2048"),
        ("[values]\ny = 'range(-9e14, 9e14)'".into(), "at most 65536 entries"),
        (format!("[values]\nv0 = 'z'\n{doubling}"), "at most 65536 entries"),
        (format!("[values]\nv0 = '{long}'\n{copies}"), "millions"),
        (format!("[outputs]\nu = '{long}'\nv = 'u'"), "over 65536 outputs"),
        (format!("[values]\ny = 'sum(j, 1, 60000, max({long} > j))'"), "millions"),
        (format!("[values]\ny = {{ start = 0, next = 'sum({long} > y) + {long}' }}"), "millions"),
        (
            format!("[values]\ny = {{ start = 0, next = '{}y + {long}' }}", "-".repeat(200)),
            "millions",
        ),
    ] {
        let message = message(&rest);
        assert!(message.contains(words), "{message}");
    }
}

/// A vector that is the same in every step must be made only once.
#[test]
fn the_longest_recurrence_fits() {
    let text = "inputs.W = 'brownian(65536)'\n\
                values.y = { start = 0, next = '0.9 * y + increments(W)' }\noutputs.end = 'last(y)'";
    assert_eq!(Model::from_toml(text).unwrap().input_names().len(), 65536);
}

#[test]
fn the_deepest_formulas_fit_the_stack_of_a_thread() {
    for (open, close) in [
        ("0 or 1 and 1 < 1 + 1 * max(z + ", ")^1"),
        ("0 or 1 and 1 < 1 + 1 * sum(j, 1, 1, ", ")^1"),
        ("0 or 1 and 1 < 1 + 1 * [", "][1]^1"),
    ] {
        let formula = |depth: usize| format!("{}z[1]{}", open.repeat(depth), close.repeat(depth));
        let file = |depth| format!("[outputs]\ny = 'sum(z * ({}))'", formula(depth));
        assert!(Model::from_toml(&format!("{INPUTS}{}", file(252))).is_ok());
        assert!(message(&file(253)).contains("nest"));
    }
}

/// Formulas that are well formed, but that mix lengths and kinds at random.
fn formula() -> impl Strategy<Value = String> {
    let leaf = r"z|W|x|j|y|v|step|[0-4]|z\[1\]";
    leaf.prop_recursive(4, 24, 3, |inner| {
        let name = "sum|prod|max|average|cumsum|increments|previous|range|last|length|if|exp";
        prop_oneof![
            (name, prop::collection::vec(inner.clone(), 1..3))
                .prop_map(|(name, arguments)| format!("{name}({})", arguments.join(", "))),
            (inner.clone(), inner, 0..5).prop_map(|(a, b, form)| match form {
                0 => format!("({a})[{b}]"),
                1 => format!("[{a}, {b}]"),
                2 => format!("sum(j, 0, {a}, {b})"),
                3 => format!("({a} < {b})"),
                _ => format!("({a} + {b})"),
            }),
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 5000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_formula_gives_a_model_or_a_line(first in formula(), second in formula()) {
        for rest in [
            format!("y = '{first}'"),
            format!("y = {{ start = 1, next = '{first}' }}"),
            format!("y = {{ start = 1, next = '{first} + v' }}\nv = {{ start = 2, next = '{second}' }}"),
        ] {
            let error = Model::from_toml(&format!("{INPUTS}[outputs]\n{rest}")).err();
            prop_assert!(error.is_none_or(|error| error.to_string().starts_with("line ")));
        }
    }
}
