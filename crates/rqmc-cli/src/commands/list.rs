//! `rqmc list`.

use clap::Args;
use rqmc::{Integrand, Method, Randomize, testfns};
use serde_json::{Value, json};

use crate::{failure::Failure, writers::destination::print};

#[derive(Args)]
pub(crate) struct Arguments {
    /// Print the lists as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let models = testfns::all();
    let methods = Method::ALL.iter().map(|choice| (choice.name(), choice.description()));
    let randomizations = Randomize::ALL.iter().map(|choice| (choice.name(), choice.description()));
    if arguments.json {
        let entry = |(name, description)| json!({ "name": name, "description": description });
        let models = models.iter().map(|model| {
            json!({
                "name": model.name(),
                "description": model.description(),
                "inputs": model.input_names(),
                "mean": model.mean(),
            })
        });
        let lists = json!({
            "models": models.collect::<Value>(),
            "methods": methods.map(entry).collect::<Value>(),
            "randomizations": randomizations.map(entry).collect::<Value>(),
        });
        return print(&format!("{lists:#}\n"));
    }
    let line = |(name, description): (&str, &str)| format!("  {name:<19} {description}\n");
    let models = models.iter().map(|model| {
        let (description, dim, mean) = (model.description(), model.dim(), model.mean());
        let facts = if model.has_any_dim() {
            format!("any --dim, by default {dim}")
        } else {
            format!("{dim} inputs, mean {mean}")
        };
        line((model.name(), &format!("{description} ({facts})")))
    });
    print(&format!(
        "Models:\n{}\nMethods (--method):\n{}\nRandomizations (--randomize):\n{}",
        models.collect::<String>(),
        methods.map(line).collect::<String>(),
        randomizations.map(line).collect::<String>(),
    ))
}
