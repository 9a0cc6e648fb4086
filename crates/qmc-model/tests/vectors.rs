//! Vectors, paths and recurrences, against the same models written out by hand.

use qmc_core::{Block, Integrand, Layout, Seed};
use qmc_model::Model;

const ROWS: usize = 70;

/// Points of the unit cube, enough to fill several vector registers and part of another.
fn points(dim: usize) -> Block {
    let mut block = Block::new();
    for (x, k) in block.reshape(ROWS, dim, Layout::Rows).iter_mut().zip(0..) {
        *x = (Seed::new(1).below(k, 1 << 40) as f64 + 0.5) / (1u64 << 40) as f64;
    }
    block
}

fn row(values: &[f64]) -> Block {
    let mut block = Block::new();
    block.reshape(1, values.len(), Layout::Rows).copy_from_slice(values);
    block
}

fn model(text: &str) -> Model {
    Model::from_toml(text).unwrap_or_else(|error| panic!("{error}"))
}

fn outputs(model: &Model) -> Vec<f64> {
    let mut values = Block::new();
    model.evaluate(&mut points(model.dim()), &mut values).unwrap();
    values.values(Layout::Rows).into()
}

fn inputs(model: &Model) -> Vec<Vec<f64>> {
    let mut block = points(model.dim());
    model.to_inputs(&mut block).unwrap();
    block.rows().map(|row| row.to_vec()).collect()
}

/// One line for each number from 1 to `count`, with `#` for that number and `@` for the one before.
fn lines(count: usize, line: &str) -> String {
    let numbered = |k: usize| line.replace('#', &k.to_string()).replace('@', &(k - 1).to_string());
    (1..=count).map(|k| numbered(k) + "\n").collect()
}

const THREE: &str = "inputs.z = { each = 'normal(0, 1)', count = 3 }\n";
const THREE_BY_HAND: &str =
    "inputs = { a = 'normal(0, 1)', b = 'normal(0, 1)', c = 'normal(0, 1)' }\n";

/// The outputs of these formulas in `a`, `b` and `c`.
fn by_hand(formulas: &[&str]) -> Vec<f64> {
    let lines =
        formulas.iter().zip(1..).map(|(formula, k)| format!("outputs.y{k} = '{formula}'\n"));
    outputs(&model(&format!("{THREE_BY_HAND}{}", String::from_iter(lines))))
}

#[test]
fn formulas_on_vectors_have_the_bits_of_those_written_out() {
    let cases: &[(&str, &[&str])] = &[
        ("2 * z + 1", &["2 * a + 1", "2 * b + 1", "2 * c + 1"]),
        ("-z^2 / range(2, 4)", &["-a^2 / 2", "-b^2 / 3", "-c^2 / 4"]),
        ("abs(z)^[0.3, 2, -1]", &["abs(a)^0.3", "b^2", "1 / abs(c)"]),
        ("if(0 < z < 1 or not z > -1, exp(z), 7)[2]", &["if(0 < b < 1 or not b > -1, exp(b), 7)"]),
        ("max(z, 0, z[1])", &["max(a, 0, a)", "max(b, 0, a)", "max(c, 0, a)"]),
        ("[sum(z), prod(z), average(z)]", &["a + b + c", "a * b * c", "(a + b + c) / 3"]),
        ("[min(z), max(z), last(z), length(z)]", &["min(a, b, c)", "max(a, b, c)", "c", "3"]),
        ("average(z, 1)[3]", &["(c + 1) / 2"]),
        ("cumsum(z)", &["a", "a + b", "a + b + c"]),
        ("cumprod(z)", &["a", "a * b", "a * b * c"]),
        ("cummax(z) - cummin(z)", &["0", "abs(a - b)", "max(a, b, c) - min(a, b, c)"]),
        ("increments(z)", &["a", "b - a", "c - b"]),
        ("previous(z, 9)", &["9", "a", "b"]),
        ("z[4 - range(1, 3)]", &["c", "b", "a"]),
        ("[0, z[[3, 1]]]", &["0", "c", "a"]),
        ("k = range(1, 3); if(k > 1, z[k - 1], 0)", &["0", "a", "b"]),
        ("sum(j, 2, 3, j * z[j])", &["2 * b + 3 * c"]),
        ("sum(j, 1, 2, z^j)[3]", &["c + c^2"]),
        ("sum(sum(j, 1, 2, z * j))", &["(a + a * 2) + (b + b * 2) + (c + c * 2)"]),
        ("sum(z * sum(z))", &["s = a + b + c; a * s + b * s + c * s"]),
        ("sum(Z > 0)", &["(a > 0) + (b > 0) + (c > 0)"]),
        ("sum(x^2) + x[2]", &["a^2 + b^2 + c^2 + b"]),
        ("sum(x * [1, 2, 3])", &["a + b * 2 + c * 3"]),
        ("sum((x - average(x))^2)", &["m = (a + b + c) / 3; (a - m)^2 + (b - m)^2 + (c - m)^2"]),
        ("max(z * sum(x))", &["s = a + b + c; max(a * s, b * s, c * s)"]),
    ];
    for (formula, entries) in cases {
        let found = outputs(&model(&format!("{THREE}outputs.y = '{formula}'")));
        assert_eq!(found, by_hand(entries), "{formula}");
    }
}

#[test]
fn recurrences_have_the_bits_of_those_written_out() {
    let cases: &[(&str, &[&str])] = &[
        ("y = { start = 1, next = 'y * z' }", &["a", "a * b", "a * b * c"]),
        ("y = { start = 'z[3]', next = 'y + step', steps = 2 }", &["c + 1", "c + 1 + 2"]),
        (
            "y = { start = 0, next = 'd = z - max(z); d' }",
            &["a - max(a, b, c)", "b - max(a, b, c)", "c - max(a, b, c)"],
        ),
        ("y = { start = 0, next = 'cumsum(z) + z[1]' }", &["a + a", "a + b + a", "a + b + c + a"]),
        (
            "y = { start = 0, next = 'sum(z * step)', steps = 2 }",
            &["a + b + c", "a * 2 + b * 2 + c * 2"],
        ),
        (
            "y = { start = 0, next = 'k = y + 1; max(z + k)', steps = 2 }",
            &["max(a, b, c) + 1", "max(a, b, c) + (max(a, b, c) + 1 + 1)"],
        ),
        (
            "y = { start = 1, next = 'y + if(step > 1, y[step - 2], 0)', steps = '2 + 3' }",
            &["1", "2", "3", "5", "8"],
        ),
        // One that is above has taken the step, and one that is below has not.
        (
            "p = { start = 1, next = 'p + q' }\nq = { start = 2, next = 'p * z[1]', steps = 2 }",
            &["3", "3 + 3 * a", "3 * a", "(3 + 3 * a) * a"],
        ),
        (
            "p = { start = 1, next = 'q' }\nq = { start = 2, next = 'previous(p)', steps = 2 }",
            &["2", "1", "1", "2"],
        ),
        (
            "p = { start = 5, next = 'z' }\nq = { start = 0, next = 'p - previous(p)' }",
            &["a", "b", "c", "a - 5", "b - a", "c - b"],
        ),
        (
            "p = { start = 5, next = 'z' }\nq = { start = 0, next = 'q + last(p)', steps = 1 }",
            &["a", "b", "c", "c"],
        ),
        (
            "'my fund' = { start = 5, next = 'my_fund + z' }\ngain = 'increments(my_fund)[1]'",
            &["5 + a", "5 + a + b", "5 + a + b + c", "5 + a - 5"],
        ),
    ];
    for (table, entries) in cases {
        let found = outputs(&model(&format!("{THREE}[outputs]\n{table}")));
        assert_eq!(found, by_hand(entries), "{table}");
    }
}

#[test]
fn a_fund_and_an_option_equal_their_long_forms() {
    let short = model(
        r#"
        [inputs]
        z = { each = "normal(0, 1)", count = "years" }
        [values]
        years = 30
        S = "100 * exp(0.03 * range(1, years) + 0.2 * cumsum(z))"
        fund = { start = 100, next = "max(fund * (1.05 + 0.12 * z) - 5.5, 0)" }
        [outputs]
        call = "max(average(S) - 100, 0)"
        left = "fund[30]"
        "#,
    );
    let long = model(&format!(
        "[inputs]\n{}[values]\nw0 = 0\ntotal0 = 0\nfund0 = 100\n{}{}{}\
         [outputs]\ncall = 'max(total30 / 30 - 100, 0)'\nleft = 'fund30'",
        lines(30, "z# = 'normal(0, 1)'"),
        lines(30, "w# = 'w@ + z#'"),
        lines(30, "total# = 'total@ + 100 * exp(0.03 * # + 0.2 * w#)'"),
        lines(30, "fund# = 'max(fund@ * (1.05 + 0.12 * z#) - 5.5, 0)'"),
    ));
    assert_eq!(outputs(&short), outputs(&long));
}

#[test]
fn hestons_model_equals_a_plain_loop() {
    let heston = model(
        r#"
        [inputs]
        W = "brownian(steps = 16, time = 2)"
        B = "brownian(steps = 16, time = 2)"
        [correlations]
        W.B = -0.7
        [values]
        dt = 0.125
        S = { start = 100, next = "p = max(v, 0); S * exp(-p / 2 * dt + sqrt(p) * increments(W))" }
        v = { start = 0.04, next = "p = max(v, 0); v + 2 * (0.04 - p) * dt + 0.5 * sqrt(p) * (B - previous(B))" }
        [outputs]
        price = "last(S)"
        "#,
    );
    for (row, found) in inputs(&heston).iter().zip(outputs(&heston)) {
        let increment = |path: &[f64], k: usize| path[k] - if k == 0 { 0.0 } else { path[k - 1] };
        let mut price = 100.0;
        let mut variance = 0.04f64;
        for k in 0..16 {
            let positive = variance.max(0.0);
            price *= (-positive / 16.0 + positive.sqrt() * increment(&row[..16], k)).exp();
            variance += (0.04 - positive) / 4.0 + 0.5 * positive.sqrt() * increment(&row[16..], k);
        }
        assert!((found / price - 1.0).abs() < 1e-12, "{found} {price}");
    }
}

/// A path is linear in the normals of its coordinates, so its covariance follows exactly from the
/// paths that one normal makes at a time.
#[test]
fn paths_have_the_covariance_of_brownian_motion() {
    /// Φ(1).
    const ONE_DEVIATION: f64 = 0.8413447460685429;
    for construction in ["", ", construction = bridge", ", \"steps\""] {
        let path = format!("'brownian(5, 2.5{construction})'");
        let model = model(&format!(
            "[inputs]\nW = {path}\nu = 'normal(0, 1)'\nB = {path}\nV = 'brownian(steps = 2)'\n\
             [correlations]\nW.B = 0.6"
        ));
        let mut block = Block::new();
        block.reshape(13, 13, Layout::Rows).fill(0.5);
        block.values(Layout::Rows).iter_mut().step_by(14).for_each(|x| *x = ONE_DEVIATION);
        model.to_inputs(&mut block).unwrap();
        let columns = Vec::from_iter(block.columns().map(|column| column.to_vec()));
        let owners = "WWWWWuBBBBBVV".as_bytes();
        let times = [0.5, 1.0, 1.5, 2.0, 2.5, 1.0, 0.5, 1.0, 1.5, 2.0, 2.5, 0.5, 1.0f64];
        for (i, j) in (0..13).flat_map(|i| (i..13).map(move |j| (i, j))) {
            let correlation = match (owners[i], owners[j]) {
                (first, second) if first == second => 1.0,
                (b'W', b'B') => 0.6,
                _ => 0.0,
            };
            let found: f64 = columns[i].iter().zip(&columns[j]).map(|(a, b)| a * b).sum();
            assert!(
                (found - correlation * times[i].min(times[j])).abs() < 1e-12,
                "{i} {j} {found}"
            );
        }
    }
}

#[test]
fn a_path_leaves_the_other_inputs_and_their_copula_as_they_were() {
    let rest = "b = 'gamma(2, 1)'\n[correlations]\na.b = 0.5\n[copula]\ndf = 3";
    let with = model(&format!("[inputs]\na = 'uniform(0, 1)'\nW = 'brownian(1, 4)'\n{rest}"));
    let without = model(&format!("[inputs]\na = 'uniform(0, 1)'\n{rest}"));
    assert_eq!(with.coordinate_names(), ["copula scale", "a", "W[component 1]", "b"]);
    assert_eq!(with.input_names(), ["a", "W[1]", "b"]);
    let at = |model: &Model, point: &[f64]| {
        let mut block = row(point);
        model.to_inputs(&mut block).unwrap();
        block.values(Layout::Rows).to_vec()
    };
    let [a, path, b] = at(&with, &[0.1, 0.2, 0.975, 0.3])[..] else { panic!() };
    assert_eq!(at(&without, &[0.1, 0.2, 0.3]), [a, b]);
    assert!((path - 2.0 * 1.959963984540054).abs() < 1e-14);

    let rare =
        model("[inputs]\nW = 'brownian(3)'\nfails = { each = 'bernoulli(0.01)', count = 2 }");
    let outcomes = rare.rare_outcomes();
    let places = outcomes.iter().map(|outcome| (outcome.coordinate, &*outcome.input));
    assert_eq!(Vec::from_iter(places), [(3, "fails[1]"), (4, "fails[2]")]);
}

#[test]
fn correlations_of_vectors_equal_those_of_their_entries() {
    let vectors = "[inputs]\nm = 'normal(0, 1)'\np = { each = 'gamma(2, 1)', count = 3 }\n\
                   q = { each = [1, 5, 7], count = 3 }\n[correlations]\n";
    let singles = format!(
        "[inputs]\nm = 'normal(0, 1)'\n{}{}[correlations]\n",
        lines(3, "p# = 'gamma(2, 1)'"),
        lines(3, "q# = [1, 5, 7]")
    );
    for (short, long) in [
        ("p.p = 0.3", "p1.p2 = 0.3\np1.p3 = 0.3\np2.p3 = 0.3".into()),
        ("p.q = 0.3", lines(3, "p#.q# = 0.3")),
        ("q.m = 0.3", lines(3, "m.q# = 0.3")),
        ("'p[3], q[1]' = 0.3", "p3.q1 = 0.3".into()),
        ("'p[2]'.p = 0.3", "p2.p1 = 0.3\np2.p3 = 0.3".into()),
    ] {
        let found = inputs(&model(&format!("{vectors}{short}")));
        assert_eq!(found, inputs(&model(&format!("{singles}{long}"))), "{short}");
    }
}

#[test]
fn statistics_and_events_take_vectors() {
    let text = "outputs.y = 'cumsum(z)'\nvalues.w = [1, 2, 4]\n[statistics]\n\
                spread = 'mean(y^2) - mean(y)^2'\ntotal = 'sum(w * mean(y)) + mean(max(z))'";
    let model = model(&format!("{THREE}{text}"));
    assert_eq!(model.output_names(), ["y[1]", "y[2]", "y[3]"]);
    let statistics = model.statistics(model.output_names()).unwrap().unwrap();
    assert_eq!(statistics.names(), ["spread[1]", "spread[2]", "spread[3]", "total"]);
    assert_eq!(statistics.of(&[5.0, 6.0, 10.0, 1.0, 2.0, 3.0, 0.5]), [4.0, 2.0, 1.0, 17.5]);

    let mut inputs = row(&[1.0, 4.0, -2.0]);
    let mut terms = row(&[1.0, 5.0, 3.0]);
    statistics.append_terms(&mut inputs, &mut terms);
    assert_eq!(terms.values(Layout::Rows)[3..], [1.0, 25.0, 9.0, 1.0, 5.0, 3.0, 4.0]);
    for (condition, margin) in [("max(y) > 7", 2.0), ("max(y > 7)", 2.0), ("y[3] < z[2]", -1.0)] {
        let mut values = row(&[1.0, 5.0, 3.0]);
        model.event(condition, model.output_names()).unwrap().to_margin(&mut inputs, &mut values);
        assert_eq!(values.values(Layout::Rows), [margin], "{condition}");
    }
    let error = model.event("y > 7", model.output_names()).unwrap_err().to_string();
    assert!(error.contains("a condition for each entry"), "{error}");
}

#[test]
fn a_simulator_is_sent_entries_and_its_own_make_a_vector() {
    let model = model(
        "inputs.k = { each = 'integer(1, 6)', count = 2 }\nvalues.w = [2.0, 3.5]\n\
         values.total = 'sum(k * w)'\nsimulator.command = ['cat']\n\
         [outputs]\npeak = 'max(y)'\ny = 'y / w'\nboth = 'sum(y)'",
    );
    let sent = [("k[1]", true), ("k[2]", true), ("w[1]", false), ("w[2]", false), ("total", true)];
    assert_eq!(model.parameters(), sent);
    let late = model.outputs_from(&["y[1]", "y[2]", "time"].map(String::from)).unwrap();
    assert_eq!(late.names(), ["time", "peak", "y[1]", "y[2]", "both"]);
    let mut inputs = row(&[1.0, 2.0]);
    assert_eq!(model.to_parameters(&mut inputs).values(Layout::Rows), [1.0, 2.0, 2.0, 3.5, 9.0]);
    let mut values = row(&[8.0, 7.0, 0.5]);
    late.apply(&mut inputs, &mut values);
    assert_eq!(values.values(Layout::Rows), [0.5, 8.0, 4.0, 2.0, 6.0]);
}

#[test]
fn names_from_before_there_were_vectors_keep_their_meaning() {
    let same = |names: [&str; 3], formula: &str, wanted: &str| {
        let lines = names.map(|name| format!("inputs.'{name}' = 'normal(0, 1)'\n")).concat();
        let found = outputs(&model(&format!("{lines}outputs.y = '{formula}'")));
        assert_eq!(found, by_hand(&[wanted]), "{formula}");
    };
    same(["range", "average", "step"], "range * average - step", "a * b - c");
    same(["p", "q", "r"], "sum(p)", "a + a + a");
    same(["p", "q", "r"], "sum(j, 1, 2, x[j + 1] * j)", "b + c * 2");
    same(["p", "q", "r"], "sum(j, 2, 1, undefined) + prod(x)", "a * b * c");
    same(["p", "x", "r"], "x[1] + X[3] + x", "a + c + b");
    same(["x[1]", "x[2]", "p"], "sum(x) + x[3] + `x[2]`", "a + b + c + c + b");
    same(["e[1]", "k[1]", "p"], "sum(e) + sum(sum(k, 1, 2, k))", "e + e + e + 9");
    same(["p[1]", "p[2]", "P"], "p + sum(p)", "c + (c + c + c)");
}

#[test]
fn a_declared_vector_may_be_called_x_or_e() {
    for name in ["x", "e"] {
        let text = format!(
            "inputs.a = 'normal(0, 1)'\ninputs.{name} = {{ each = 'normal(0, 1)', count = 2 }}\n\
             outputs.y = '{name}[1] + sum({name}^2)'"
        );
        assert_eq!(outputs(&model(&text)), by_hand(&["b + (b^2 + c^2)"]));
    }
}

#[test]
fn a_size_may_use_any_value_that_depends_on_no_input() {
    let text = "inputs.W = 'brownian(n, years)'\ninputs.z = { each = 1, count = 'length(w)' }\n\
                [values]\nyears = 2\nend = 'last(W)'\nn = '3 * years'\nw = [5, 6]";
    assert_eq!(model(text).input_names()[5..], ["W[6]", "z[1]", "z[2]"]);
    let error = Model::from_toml(&text.replace("(n,", "(end,")).unwrap_err().to_string();
    assert!(error.starts_with("line 1, W: in steps, \"end\" is not defined"), "{error}");
}

#[test]
fn units_are_kept_and_change_no_digest() {
    let text = format!("{THREE}outputs.'net flow' = '2 * z'\n");
    let with = model(&format!("{text}[units]\nNet_Flow = ' m³/s '"));
    assert_eq!([with.unit("net flow[2]"), with.unit("z")], [Some("m³/s"), None]);
    assert_eq!(with.digest(), model(&text).digest());
    let table = model(&format!("{THREE}simulator.command = ['cat']\nunits.result = 'V'"));
    assert_eq!(table.unit("result"), Some("V"));
}

const EVERYTHING: &str = "[inputs]\nz = { each = 'normal(0, 1)', count = 4 }\n\
    W = 'brownian(steps = 4, time = 1)'\nB = 'brownian(4)'\n[correlations]\nz.z = 0.25\nW.B = 0.5\n\
    [copula]\ndf = 6\n[values]\nw = [1, 2]\nf = { start = 7, next = 'f + 9', steps = 3 }";

#[test]
fn each_part_of_a_model_enters_its_digest() {
    let digest = model(EVERYTHING).digest();
    assert_eq!(format!("{digest:016x}"), "495f12a79162c791");
    for (old, new) in [
        ("count = 4", "count = 5"),
        ("normal(0, 1)", "normal(0, 2)"),
        ("time = 1)'\nB = 'brownian(4)", "time = 2)'\nB = 'brownian(4, 2)"),
        ("time = 1)'\nB = 'brownian(4)", "time = 1, bridge)'\nB = 'brownian(4, 1, bridge)"),
        ("z.z", "'z[1]'.z"),
        ("W.B = 0.5", "W.B = 0.6"),
        ("df = 6", "df = 8"),
        ("[1, 2]", "[1, 3]"),
        ("start = 7", "start = 8"),
        ("f + 9", "f + 8"),
        ("steps = 3", "steps = 2"),
    ] {
        assert_ne!(model(&EVERYTHING.replace(old, new)).digest(), digest, "{new}");
    }
    let respelt = EVERYTHING.replace("brownian(4)", "Brownian(4; 1,0; construction = pca)");
    assert_eq!(model(&respelt.replace("f + 9", "f+9")).digest(), digest);
}
