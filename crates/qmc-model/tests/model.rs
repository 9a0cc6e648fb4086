//! Models from text, against exact values.

use std::time::Duration;

use qmc_core::{Block, Error, Integrand, Layout};
use qmc_model::Model;

fn block(row: &[f64]) -> Block {
    let mut block = Block::new();
    block.reshape(1, row.len(), Layout::Rows).copy_from_slice(row);
    block
}

fn outputs_at(model: &Model, point: &[f64]) -> Vec<f64> {
    let mut values = Block::new();
    model.evaluate(&mut block(point), &mut values).unwrap();
    values.values(Layout::Rows).to_vec()
}

#[test]
fn a_file_gives_its_inputs_and_outputs_in_the_order_written() {
    let text = r#"
        [inputs]
        width = "uniform(2, top)"
        "box height" = "normal(10, 1)"
        [values]
        top = 4
        area = "width * box_height"
        [outputs]
        volume = "area * top"
        large = "volume > 99"
    "#;
    let model = Model::from_toml(text).unwrap();
    assert_eq!(model.input_names(), ["width", "box height"]);
    assert_eq!(model.output_names(), ["volume", "large"]);
    assert_eq!((model.dim(), model.outputs(), model.is_correlated()), (2, 2, false));
    let mut inputs = block(&[0.25, 0.5]);
    model.to_inputs(&mut inputs).unwrap();
    assert_eq!(inputs.values(Layout::Rows), [2.5, 10.0]);
    assert_eq!(outputs_at(&model, &[0.25, 0.5]), [100.0, 1.0]);
}

#[test]
fn a_formula_takes_the_coordinates_as_they_are() {
    let model = Model::from_formula("sum(j * x^2)", 3).unwrap();
    assert_eq!(outputs_at(&model, &[0.5, 0.25, 0.75]), [0.25 + 0.125 + 1.6875]);
    assert!(matches!(model.to_inputs(&mut block(&[0.5])), Err(Error::Invalid { .. })));
    assert!(model.evaluate(&mut block(&[0.5; 4]), &mut Block::new()).is_err());
    assert!(matches!(Model::from_formula("x4", 3), Err(Error::Invalid { what: "formula", .. })));
    assert!(matches!(Model::from_formula("x1", 1 << 17), Err(Error::TooLarge { .. })));
}

#[test]
fn a_simulator_is_plain_data() {
    let text = "inputs.a = 'normal(0, 1)'\n[simulator]\ncommand = ['pump', 3]\nbatch = '2^4'";
    let model = Model::from_toml(&format!("{text}\ntimeout = '1,5'")).unwrap();
    let settings = model.simulator().unwrap();
    assert_eq!(settings.command(), ["pump", "3"]);
    assert_eq!((settings.batch(), settings.timeout()), (16, Some(Duration::from_millis(1500))));
    assert!(settings.clone().with_batch(0).is_err());
    assert!(settings.clone().with_timeout(f64::NAN).is_err());
}

/// The labels are those in the checkpoints that release 0.1.0 wrote for these models.
#[test]
fn digests_never_change() {
    let inputs = "[inputs]\na = 'Normal(0; 0,5)'\nb = 'gamma(k, 4)'\n[values]\nk = 2.5\n";
    let file = |rest| Model::from_toml(&format!("{inputs}{rest}")).unwrap();
    for (model, label) in [
        (Model::from_formula("x1 * exp(x2)", 2).unwrap(), "0564726f9068bff2"),
        (file("[correlations]\nb.a = 0.25\n[outputs]\ny = 'a * b + k'"), "2a1f309aaa3d5000"),
        (file("[simulator]\ncommand = ['cat', '-']\nbatch = 8"), "268044ceea5d81f1"),
    ] {
        assert_eq!(format!("{:016x}", model.digest()), label, "{model:?}");
    }
}

/// Between them, these models hold each way in which a number enters a digest. The labels are those that
/// `Debug` gave, which spelt the numbers up to release 0.2.0.
#[test]
fn digests_keep_the_spelling_of_every_number() {
    let cases = [
        ("a = 'uniform(-0.0, 1e16)'\nb = 'uniform(1e-4, 9999999999999998)'", "3464cf7beed6f8af"),
        ("a = 'normal(1 / 3, 9.9e-5)'\nb = 'normal(-1.5e300, 1e-300)'", "abc169ed4573222b"),
        ("a = [1, 2.5, -3e-7, 1e21]\nb = 7", "96566bf5bc7caac1"),
        (
            "a = 'truncate(normal(0, 1), low = 0)'\nb = 'truncate(normal(0, 1), high = 1e-5)'",
            "dad855af163ee85d",
        ),
        ("a = '215 - 6e-9 * student_t(24)'", "4f257b4bb56a7bb1"),
        (
            "a = 'normal(0, 1)'\nb = 'normal(0, 1)'\n[rank_correlations]\na.b = -1e-6",
            "7db07d502ade4f02",
        ),
    ];
    for (inputs, label) in cases {
        let model = Model::from_toml(&format!("[inputs]\n{inputs}")).unwrap();
        assert_eq!(format!("{:016x}", model.digest()), label, "{inputs}");
    }
}

#[test]
fn a_mistake_in_a_long_statistic_is_shown_as_it_was_written() {
    let text = "inputs.u = 'uniform(0, 1)'\noutputs.y = 'u'\n\
                statistics.s = 'mean(y) + mean(y^2) + mean(y^3) + mean(y^4) + mean(y^5) + y'";
    let message = Model::from_toml(text).unwrap_err().to_string();
    assert!(message.contains("mean(y^4) + mean(y^5) + y\n"), "{message}");
}
