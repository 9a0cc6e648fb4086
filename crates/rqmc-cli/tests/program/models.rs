use crate::{
    csv_rows,
    folder::{Folder, assert_near},
    json,
};

#[test]
fn formulas_have_their_means() {
    for (formula, exact) in [
        ("exp(-x1^2) --dim 1", 0.746824132812),
        ("2^3^2 --dim 1", 512.0),
        ("x1*1e-3", 0.0005),
        ("-2", -2.0),
        ("prod(2*x) --dim 5", 1.0),
        ("-x3", -0.5),
    ] {
        assert_near(&json(&format!("integrate --seed 1 --expr {formula}"))["results"][0], exact);
    }
    let failure = Folder::new().failure("integrate --expr sqrt(x2-x1) --seed 1", 1);
    let inputs =
        Vec::from_iter(failure.split(['=', ',', ';']).flat_map(|word| word.trim().parse::<f64>()));
    assert!(failure.contains("f is NaN") && inputs[0] > inputs[1], "{failure}");
}

#[test]
fn the_example_files_have_their_answers() {
    let folder = Folder::new();
    let [file, built_in] = ["borehole.toml", "borehole"].map(|model| {
        folder.json(&format!("integrate {model} --seed 1 -n 4096"))["results"][0]["estimate"]
            .as_f64()
            .unwrap()
    });
    assert!((file / built_in - 1.0).abs() < 1e-14);
    assert_eq!(
        folder.stdout("points borehole.toml -n 8 --seed 1"),
        folder.stdout("points borehole -n 8 --seed 1")
    );

    let results = &folder.json("integrate portfolio.toml --seed 1")["results"];
    assert_near(&results[0], 0.6 * 0.07f64.exp() + 0.4 * 0.0218f64.exp() - 1.0);
    assert_near(&results[2], (0.0918f64 - 0.3 * 0.2 * 0.06).exp());
    assert_eq!(results[1]["name"], "chance of loss");
    assert!(
        folder.json("sensitivity portfolio.toml -n 256")["warnings"][0]
            .as_str()
            .unwrap()
            .contains("correlated")
    );
}

#[test]
fn every_distribution_can_be_written() {
    let laws = [
        ("uniform(0, 2*pi)", std::f64::consts::PI),
        ("Normal (3, k)", 3.0),
        ("truncated-normal(0, 1, 0, inf)", 0.797884560803),
        ("LogNormal(0, 0.5)", 0.125f64.exp()),
        ("log_uniform(1, e)", 1f64.exp() - 1.0),
        ("exponential(k)", 2.0),
        ("gamma(2,5; 4)", 10.0),
        ("chi squared(3)", 3.0),
        ("beta(2,5)", 2.0 / 7.0),
        ("student_t(5)", 0.0),
        ("weibull(0.5, 1)", 2.0),
        ("gumbel(0, 1)", 0.577215664902),
        ("triangular(0, 1, max(5, k))", 2.0),
        ("poisson(4)", 4.0),
        ("binomial(10, 0.3)", 3.0),
        ("bernoulli(0.25)", 0.25),
        ("categorical(1, 0, 3)", 1.5),
    ];
    let inputs =
        String::from_iter(laws.iter().zip(0..).map(|((law, _), k)| format!("z{k} = '{law}'\n")));
    let outputs = String::from_iter((0..laws.len()).map(|k| format!("y{k} = 'z{k}'\n")));
    let report = Folder::new()
        .write("m.toml", format!("[inputs]\n{inputs}[values]\nk = 2\n[outputs]\n{outputs}"))
        .json("integrate m.toml --seed 1 -n 4096");
    laws.iter().enumerate().for_each(|(k, (_, mean))| assert_near(&report["results"][k], *mean));
}

const MODEL: &str = "[inputs]\n\"größe a\" = \"normal(1.5, 2)\"\nb = \"uniform(0, 1)\"\n[outputs]\ny = \"größe_a * b\"\n";

#[test]
fn every_way_of_saving_gives_the_same_result() {
    let folder = Folder::new();
    let run = |bytes: &[u8]| {
        folder.write("m.toml", bytes).json("integrate m.toml -n 64 --seed 1")["results"].take()
    };
    let wide = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    let plain = run(MODEL.as_bytes());
    for bytes in [
        format!("\u{feff}{MODEL}").into_bytes(),
        wide(&format!("\u{feff}{MODEL}")),
        wide(MODEL),
        MODEL.chars().map(|c| c as u8).collect(),
        MODEL.replace('\n', "\r\n\r\n").into(),
        MODEL.replace('\n', "\r").replace(" = ", "\t=\t").into(),
        MODEL.replace("1.5, 2", "1,5; 2").into(),
        MODEL.replace("\"größe_a * b\"", "“GRÖßE_A*B”").into(),
        format!("My model, version 2\n\n{}", MODEL.replace("[inputs]", "[ Inputs ]")).into(),
        format!("format = 1\n{MODEL}").into(),
    ] {
        assert_eq!(run(&bytes), plain);
    }
}

#[test]
fn mistakes_name_their_line() {
    let folder = Folder::new();
    let mistakes = [
        ("normal(1.5, 2)", "normal(1,5, 2)"),
        ("normal(1.5, 2)", "normal(1.5, -2)"),
        ("normal(1.5, 2)", "nromal(1.5, 2)"),
        ("normal(1.5, 2)", "categorical(0,5, 0,5)"),
        ("\"uniform(0, 1)\"", "uniform(0, 1)"),
        ("* b", "* c"),
        ("y =", "b ="),
        ("[outputs]", "[output]"),
        ("[inputs]\n", "format = 2\n[inputs]\n"),
        ("[inputs]\n", ""),
        ("[outputs]", "[correlations]\n'b, größe a' = 1.5\n[outputs]"),
        ("[outputs]\ny = \"größe_a * b\"", "[simulator]\ncommand = 'python3 pump.py'"),
        ("[outputs]\ny = \"größe_a * b\"", ""),
    ];
    let messages = mistakes.map(|(old, new)| {
        folder.write("m.toml", MODEL.replace(old, new)).failure("integrate m.toml", 2)
    });
    let usage = [
        "integrate",
        "integrate borehole.toml --dim 3",
        "integrate borehole --timeout 5",
        "integrate --expr sum(x)",
        "compare borehole --methods sobol:none",
        "points --dim 1 -n 4 --plot p.svg",
    ];
    insta::assert_snapshot!(
        messages.concat()
            + &usage.map(|arguments| folder.failure(&format!("{arguments} --seed 1"), 2)).concat()
    );
}

#[test]
fn names_stay_text() {
    let folder = Folder::new();
    folder.write("m.toml", "[inputs]\n'=1+1' = 'uniform(0, 1)'\n'<b>&\"x\", y' = 'uniform(1, 2)'\n[outputs]\n'</text>' = 'x[1] * x[2]'");
    let csv = folder.stdout("points m.toml -n 4 --seed 1 --plot points.svg");
    assert!(csv.starts_with("'=1+1,\"<b>&\"\"x\"\", y\"\n") && csv_rows(&csv).len() == 4);
    assert_eq!(
        folder.json("sensitivity m.toml -n 64 --plot indices.svg")["results"][0]["name"],
        "</text>"
    );
    folder.stdout("compare m.toml -n 64 --plot convergence.svg");
    for svg in ["points.svg", "indices.svg", "convergence.svg"].map(|name| folder.read(name)) {
        assert!(
            svg.contains("&lt;")
                && !svg.contains("<b>")
                && svg.matches("<text").count() == svg.matches("</text>").count()
        );
    }
    assert_eq!(folder.read("points.svg").matches("<circle").count(), 4);
}

#[test]
fn compare_finds_the_rates_and_admits_a_tie() {
    let folder = Folder::new();
    let report = folder.json("compare --expr x1*exp(x2) -n 2^12 --replicates 60 --seed 1");
    let methods = report["methods"].as_array().unwrap();
    // Monte Carlo, the nested scramble, and the lattice without and with folding. In two
    // dimensions a factor of ln n takes about 0.15 off each order.
    for (k, rate, slack) in [(0, -1.0, 0.15), (2, -2.9, 0.25), (3, -1.85, 0.2), (4, -3.8, 0.5)] {
        assert!((methods[k]["rate"].as_f64().unwrap() - rate).abs() < slack, "{}", methods[k]);
    }
    let variance = methods[0]["rows"][6]["variance"].as_f64().unwrap() * 4096.0;
    assert!(methods.len() == 6 && (0.5..1.7).contains(&(variance / 0.32672)));
    assert_eq!(report["best"]["baker"], true);
    let jump = folder
        .json("compare --expr sum(x)>16 --dim 32 --methods mc,sobol:lms,sobol:nus -n 256 --seed 1");
    assert!(jump["recommendation"].as_str().unwrap().contains("cannot be told apart from (sobol"));
    let constant = folder.json("compare --expr -2 -n 64 --plot flat.svg");
    assert!(
        constant["methods"][0]["rate"].is_null() && constant["ties"].as_array().unwrap().len() == 5
    );
    assert!(
        folder.json("compare --expr x1 --dim 1025 -n 2 --replicates 4")["warnings"][0]
            .as_str()
            .unwrap()
            .contains("lattice, shift is left out")
    );
    assert!(folder.stdout("completions bash").contains("--checkpoint"));
}
