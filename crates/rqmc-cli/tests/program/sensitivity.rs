use crate::{json, transcript};

#[test]
fn ishigami_has_its_exact_indices() {
    let report = json("sensitivity ishigami -n 2^14 --seed 1 --group x1,3");
    let result = &report["results"][0];
    for (key, exact) in
        [("first_order", [0.3139, 0.4424, 0.0]), ("total", [0.5576, 0.4424, 0.2437])]
    {
        for (j, exact) in exact.into_iter().enumerate() {
            assert!((result[key][j].as_f64().unwrap() - exact).abs() < 0.01, "{key} {j}");
            assert!(result[format!("{key}_std_error")][j].as_f64().unwrap() < 0.003);
        }
    }
    assert!((result["mean_dimension"].as_f64().unwrap() - 1.2437).abs() < 0.01);
    assert!((result["groups"][0]["closed"].as_f64().unwrap() - 0.5576).abs() < 0.01);
    assert_eq!(result["superposition_dimension"]["value"], 2);
    assert_eq!(result["truncation_dimension"]["range"], serde_json::json!([3, 3]));
}

#[test]
fn reports() {
    let good = [
        "sensitivity ishigami --seed 1 --group x1,x3",
        "sensitivity wing-weight -n 1000 --seed 1 --interactions 1",
        "sensitivity asian-geometric --dim 4 --construction bridge --seed 1 --replicates 1",
    ];
    let bad = [
        "sensitivity ishigami --group x1,x4",
        "sensitivity mortgage --interactions 3",
        "sensitivity ishigami --construction pca",
        "sensitivity ishigami --level 95",
    ];
    insta::assert_snapshot!(transcript(&good, 0) + &transcript(&bad, 2));
}
