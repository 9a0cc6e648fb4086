//! Model files with vectors, Brownian paths and recurrences, against closed forms.

use crate::{
    csv_rows,
    folder::{Folder, assert_near},
    json,
};

const EXAMPLE: &str = r#"
[inputs]
z = { each = "normal(0, 1)", count = 30 }      # a vector of independent inputs
W = "brownian(steps = 52, time = 1)"           # a path, built in a good order

[values]
S = "100 * exp(0.03 * range(1, 52) / 52 + 0.2 * W)"
fund = { start = 100, next = "max(fund * (1.05 + 0.12 * z) - 5.5, 0)" }

[outputs]
call = "exp(-0.05) * max(average(S) - 100, 0)"
solvent = "fund[30] > 0"

[units]
call = "EUR"
"#;

fn folder(model: &str) -> Folder {
    let folder = Folder::new();
    folder.write("m.toml", model);
    folder
}

fn number(value: &serde_json::Value) -> f64 {
    value.as_f64().unwrap()
}

/// The logarithm of the geometric average is normal, so Black's formula gives the prices. SciPy
/// evaluated it.
#[test]
fn a_geometric_asian_call_has_its_closed_form() {
    for (steps, construction, exact) in [
        (52, "", 8.373837263),
        (52, ", construction = bridge", 8.373837263),
        (1000, "", 8.2396736171),
    ] {
        let folder = folder(&format!(
            "[inputs]\nW = 'brownian(steps = n, time = 2{construction})'\n\
             [values]\nn = {steps}\nS = '100 * exp(0.03 * 2 * range(1, n) / n + 0.2 * W)'\n\
             [outputs]\ncall = 'exp(-0.1) * max(exp(average(ln(S))) - 100, 0)'"
        ));
        let result = &folder.json("integrate m.toml -n 1024 --seed 1")["results"][0];
        assert_near(result, exact);
        // Monte Carlo's standard error would be 0.11.
        assert!(number(&result["std_error"]) < 0.005, "{result}");
    }
}

/// The exact price, by Fourier inversion with SciPy, is 10.3942. Euler's scheme has a bias of the order
/// of one step, which is allowed for. With the correlation's sign changed, the price is 10.0551.
#[test]
fn hestons_model_has_its_price() {
    let result = &Folder::new().json("integrate heston.toml -n 4096 --seed 1")["results"][0];
    let allowed = 5.0 * number(&result["std_error"]) + 1.0 / 64.0;
    assert!((number(&result["estimate"]) - 10.3942).abs() < allowed, "{result}");
}

#[test]
fn a_file_with_both_kinds_of_vector_agrees_with_the_two_apart() {
    let folder = folder(EXAMPLE);
    let both = folder.json("integrate m.toml -n 4096 --seed 1");
    // The vector z comes first in both files, so its points are the same.
    let pension = folder.json("integrate pension.toml -n 4096 --seed 1");
    assert_eq!(both["results"][1]["estimate"], pension["results"][0]["estimate"]);
    assert_eq!(pension["results"][4]["name"], "left[3]");
    let option = folder.json("integrate asian.toml --seed 1");
    assert_near(&both["results"][0], number(&option["results"][0]["estimate"]));
}

/// This is the exact step of an Ornstein-Uhlenbeck process, whose variance is 1 - 0.64^k after k steps.
#[test]
fn a_recurrence_has_its_moments_and_its_far_tail() {
    let folder = folder(
        "[inputs]\nz = { each = 'normal(0, 1)', count = 4 }\n\
         [outputs]\ny = { start = 5, next = '0.8 * y + 0.6 * z' }\n\
         [statistics]\nvariance = 'mean(y^2) - mean(y)^2'",
    );
    let results = &folder.json("integrate m.toml -n 4096 --seed 1")["results"];
    for k in 1..=4 {
        assert_near(&results[k - 1], 5.0 * 0.8f64.powi(k as i32));
        assert_near(&results[k + 3], 1.0 - 0.64f64.powi(k as i32));
        assert_eq!(results[k + 3]["name"], format!("variance[{k}]"));
    }
    let five_deviations = "probability m.toml --event last(y)>5*0.8^4+5*sqrt(1-0.64^4) --seed 1";
    assert_near(&folder.json(five_deviations)["results"][0], 2.866515718791933e-7);
}

#[test]
fn a_formula_takes_its_inputs_as_a_vector() {
    for (formula, exact) in
        [("max(x)", 0.8), ("average(x^2)", 1.0 / 3.0), ("sum(x*range(1,dim))", 5.0)]
    {
        let report = json(&format!("integrate --expr {formula} --dim 4 --seed 1"));
        assert_near(&report["results"][0], exact);
    }
    let results = &json("integrate --expr cumsum(x) --dim 3 --seed 1")["results"];
    assert_eq!(results[2]["name"], "f[3]");
    assert_near(&results[2], 1.5);
}

const LINEAR: &str = "[inputs]\nz = { each = 'normal(0, 1)', count = 2 }\n\
                      W = 'brownian(4, time = 5, construction = bridge)'\n\
                      [outputs]\ny = 'sum([1, 2] * z) + last(W)'";

/// The variance is 1 + 4 + 5, and the first component of a bridge is its end.
#[test]
fn sensitivity_goes_by_components_and_groups_by_vectors() {
    let folder = folder(LINEAR);
    let check = |report: &serde_json::Value| {
        assert_eq!(report["inputs"][1], "z[2]");
        assert_eq!(report["inputs"][2], "W[component 1]");
        for (j, exact) in [0.1, 0.4, 0.5, 0.0, 0.0, 0.0].into_iter().enumerate() {
            assert!((number(&report["results"][0]["total"][j]) - exact).abs() < 0.02, "{report}");
        }
    };
    let report = folder.json("sensitivity m.toml -n 1024 --seed 1 --group z --group W");
    check(&report);
    for group in report["results"][0]["groups"].as_array().unwrap() {
        assert!((number(&group["total"]) - 0.5).abs() < 0.02, "{group}");
    }

    let design = folder.stdout("points m.toml --for sensitivity -n 256 --seed 1");
    let header = "replicate,index,mixture,z[1],z[2],W[1],W[2],W[3],W[4]";
    assert_eq!(design.lines().next(), Some(header));
    let rows = design.lines().skip(1).zip(csv_rows(&design));
    let rows = rows.map(|(line, row)| format!("{line},{}\n", row[3] + 2.0 * row[4] + row[8]));
    folder.write("runs.csv", format!("{header},y\n{}", String::from_iter(rows)));
    check(&folder.json("sensitivity m.toml --results runs.csv --column y --seed 1"));

    assert!(folder.failure("sensitivity heston.toml", 2).contains("declare independent paths"));
}

#[test]
fn samples_of_a_vector_output_can_be_read_again() {
    let folder = Folder::new();
    folder.stdout("summarize pension.toml -n 64 --seed 1 --samples runs.csv");
    let read = folder.json("estimate runs.csv --column left[2]");
    let run = folder.json("integrate pension.toml -n 64 --seed 1");
    let means = [&read["results"][0], &run["results"][3]].map(|result| number(&result["estimate"]));
    assert!((means[0] / means[1] - 1.0).abs() < 1e-14, "{means:?}");
}

#[test]
fn a_checkpoint_resumes_and_knows_its_recurrence() {
    let folder = folder(EXAMPLE);
    folder.stdout("integrate m.toml -n 64 --seed 1 --checkpoint m.ckpt");
    let resume = "integrate m.toml -n 256 --checkpoint m.ckpt";
    let fresh = folder.json("integrate m.toml -n 256 --seed 1");
    assert_eq!(folder.json(resume)["results"], fresh["results"]);
    folder.write("m.toml", EXAMPLE.replace("start = 100", "start = 90"));
    assert_eq!(folder.error_code(resume, 2), "checkpoint_refused");
}

#[cfg(unix)]
#[test]
fn simulators_are_sent_vectors() {
    let inputs = "[inputs]\nk = { each = 'integer(1, 6)', count = 2 }\n[values]\nw = '10 * k'\n";
    let table = "[simulator]\ncommand = ['sed', '1s/k/a/g;1s/w/b/g']\n[outputs]\ny = 'sum(b - a)'";
    let folder = folder(&format!("{inputs}{table}"));
    let results = &folder.json("integrate m.toml -n 64 --seed 1")["results"];
    assert_eq!(results[3]["name"], "b[2]");
    assert_near(&results[4], 63.0);

    let deck = "[simulator]\ncommand = ['cat', 'deck']\ntemplates = 'deck'\nread.y = 'y=(\\S+)'";
    folder.write("m.toml", format!("{inputs}{deck}"));
    folder.write("deck", "y={{w[2]}} ({{k}}) [{{ w, }}]");
    let shown = folder.stdout("try m.toml --at k[1]=2 --at k[2]=5");
    assert!(shown.contains("y=50 (2 5) [20,50]"), "{shown}");
}
