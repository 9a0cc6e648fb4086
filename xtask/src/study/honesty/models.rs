//! Models with known answers. Zk stands for the standard normal that input k gives.

use anyhow::Result;
use rqmc::{Block, Integrand, Layout, model::Model, testfns};
use serde::Serialize;

use self::Family::{Discrete, Heavy, Jump, Kink, Mixture, Peak, Rare, Singular, Smooth};

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(super) enum Family {
    Jump,
    Discrete,
    Rare,
    Kink,
    Singular,
    Heavy,
    Mixture,
    Peak,
    Smooth,
}

impl Family {
    /// Whether a warning is no excuse for a miss.
    pub(super) fn must_cover(self) -> bool {
        matches!(self, Jump | Discrete | Smooth)
    }
}

pub(super) struct Case {
    pub(super) family: Family,
    pub(super) name: String,
    pub(super) integrand: Box<dyn Integrand>,
    pub(super) exact: f64,
}

impl Case {
    /// `exact` is a formula too.
    pub(super) fn new(family: Family, formula: &str, exact: &str) -> Result<Self> {
        let text = (1..10).fold(formula.to_owned(), |text, k| {
            text.replace(&format!("Z{k}"), &format!("norminv(x{k})"))
        });
        let model = Model::from_formula(&text, Model::implied_dim(&text).unwrap_or(8))?;
        let (mut point, mut value) = (Block::new(), Block::new());
        point.reshape(1, 1, Layout::Rows).fill(0.5);
        value.evaluate(&Model::from_formula(exact, 1)?, &mut point).map_err(anyhow::Error::msg)?;
        let exact = value.values(Layout::Rows)[0];
        Ok(Self { family, name: formula.into(), integrand: Box::new(model), exact })
    }

    pub(super) fn built_in(family: Family, function: testfns::TestFunction) -> Self {
        let (name, exact) = (function.name().into(), function.mean());
        Self { family, name, integrand: Box::new(function), exact }
    }

    pub(super) fn is_chosen(&self, word: &str) -> bool {
        self.name.contains(word) || format!("{:?}", self.family).eq_ignore_ascii_case(word)
    }
}

/// A formula with `sum` has 8 inputs.
#[rustfmt::skip]
const TUNED: &[(Family, &str, &str)] = &[
    (Jump, "1e6*(x1<0.03) + 5000 + 1000*Z2", "35000"),
    (Jump, "exp(x2) + (x1<0.1)", "e - 0.9"),
    (Jump, "sum(x^2) + 3*(x8<0.37)", "8/3 + 1.11"),
    (Jump, "(x1<0.13) + 2*(x2>0.71) - 1.5*(x3<0.42) + 9*x4^2", "0.13 + 0.58 - 0.63 + 3"),
    (Jump, "(x1<0.2)*(10 + x2) + x3", "2.6"),
    (Jump, "(x1<0.3)*exp(x2 + x3)", "0.3*(e - 1)^2"),
    (Jump, "100*sin(3*x2) + 5*(x1<0.1)", "100*(1 - cos(3))/3 + 0.5"),
    (Jump, "10*Z2 + 30*(x1<0.06)", "1.8"),
    (Jump, "(x1<0.5001) + x2/2", "0.7501"),
    (Jump, "x1 + x2 < 0.7", "0.245"),
    (Discrete, "1e6*(x1<0.001) + 1000 + 100*Z2", "2000"),
    (Discrete, "floor(6*x1) + x2", "3"),
    (Discrete, "floor(ln(x1)/ln(0.3))", "3/7"),
    (Discrete, "sum(x<0.3)", "2.4"),
    (Discrete, "(x1<0.1)*(x2<0.3)", "0.03"),
    (Rare, "Z1 > 3.09", "normcdf(-3.09)"),
    (Rare, "Z1 + Z2 > 4.4", "normcdf(-4.4/sqrt(2))"),
    (Rare, "Z1 > 6", "normcdf(-6)"),
    (Rare, "max(Z1 - 3, 0)", "normpdf(3) - 3*normcdf(-3)"),
    (Rare, "(x1<0.002)*exp(Z2)", "0.002*exp(0.5)"),
    (Kink, "abs(x1 - x2)", "1/3"),
    (Kink, "max(exp(0.2*Z1 - 0.02) - 1, 0)", "2*normcdf(0.1) - 1"),
    (Singular, "ln(x1)", "-1"),
    (Singular, "sqrt(x1)", "2/3"),
    (Singular, "1/sqrt(x1)", "2"),
    (Singular, "x1^-0.7", "10/3"),
    (Singular, "abs(x1 - 0.3)^-0.4", "(0.3^0.6 + 0.7^0.6)/0.6"),
    (Singular, "1/sqrt(x1 + x2)", "8*(sqrt(2) - 1)/3"),
    (Heavy, "exp(Z1)", "exp(0.5)"),
    (Heavy, "exp(2*Z1)", "exp(2)"),
    (Heavy, "exp((Z1 + Z2 + Z3 + Z4)/2)", "exp(0.5)"),
    (Heavy, "Z1^2 + Z2^2", "2"),
    (Heavy, "max(100*exp(4*Z1 - 8) - 100, 0)", "100*(2*normcdf(2) - 1)"),
    (Mixture, "Z2 + (x1<0.01)*(20 + 5*Z3)", "0.2"),
    (Mixture, "if(x1<0.05, 10*Z2, Z2)^2", "5.95"),
    (Peak, "prod(100*normpdf(100*(x - 0.5)))", "1"),
    (Peak, "1e4*normpdf(100*(x1 - 0.3))*normpdf(100*(x2 - 0.6))", "1"),
    (Peak, "1/(1e-6 + (x1 - 0.4)^2)", "1000*(atan(600) + atan(400))"),
    (Smooth, "x1*exp(x2)", "(e - 1)/2"),
    (Smooth, "prod(0.5 + x)", "1"),
    (Smooth, "x1^2", "1/3"),
    (Smooth, "exp(x1)", "e - 1"),
    (Smooth, "3 + Z1 + 2*Z2 + Z3", "3"),
    (Smooth, "cos(x1 + x2 + x3)", "cos(1.5)*(2*sin(0.5))^3"),
];

/// These were written after the rules were fixed.
#[rustfmt::skip]
const HELD_OUT: &[(Family, &str, &str)] = &[
    (Jump, "if(x3<0.62, 20 + x1, 5*x2^2)", "0.62*20.5 + 0.38*5/3"),
    (Jump, "exp(-x1*x1) - 0.02*(x2>0.85)", "sqrt(pi)/2*erf(1) - 0.003"),
    (Jump, "sum(norminv(x)) + 200*(x5>0.9973)", "0.54"),
    (Jump, "(0.21<x1<0.26)*(100 + Z2)", "5"),
    (Jump, "1000*(x1<0.5)*(x2<0.07) + x3^3", "35.25"),
    (Jump, "sign(Z1 - 1.2) + sin(x2)", "1 - 2*normcdf(1.2) + 1 - cos(1)"),
    (Jump, "exp(0.2*Z1)*(Z1>0.5)", "exp(0.02)*normcdf(-0.3)"),
    (Discrete, "if(x1<0.2, 10, if(x1<0.9, 16, 25))*(9 + 2*x2)", "157"),
    (Discrete, "round(2*Z1 + 0.5)^2", "4.25 + 1/12"),
    (Discrete, "ceil(3*x1)*ceil(5*x2)", "6"),
    (Discrete, "500*(x1<0.02) + 3000*(x2<0.004) - 40*ln(x3)", "62"),
    (Rare, "Z1^2 + Z2^2 > 14", "exp(-7)"),
    (Rare, "x1*x2*x3 < 1e-5", "1e-5*(1 - ln(1e-5) + ln(1e-5)^2/2)"),
    (Rare, "max(-ln(x1) - ln(x2) - 8, 0)", "10*exp(-8)"),
    (Kink, "max(x1, x2, x3)", "0.75"),
    (Kink, "min(-ln(x1), 3)", "1 - exp(-3)"),
    (Singular, "(x1*x2)^-0.4", "1/0.36"),
    (Singular, "ln(abs(x1 - x2))", "-1.5"),
    (Singular, "1/(3 - cos(pi*x1) - cos(pi*x2) - cos(pi*x3))", "0.505462019717326"),
    (Heavy, "ln(x1)^4", "24"),
    (Heavy, "x2*(1 - x1)^(-1/1.2)", "3"),
    (Heavy, "exp(1.5*Z1) - 3*exp(Z2)", "exp(1.125) - 3*exp(0.5)"),
    (Mixture, "if(x1<0.97, Z2, 8 + exp(Z3))", "0.03*(8 + exp(0.5))"),
    (Mixture, "-ln(x2)*if(x1<0.005, 200, 1)", "1.995"),
    (Peak, "8000*normpdf(20*x1 - 10)*normpdf(20*x2 - 8)*normpdf(20*x3 - 12)", "1"),
    (Peak, "x2 + 300*normpdf(300*(x1 - 0.77))", "1.5"),
    (Smooth, "(1 + x1 + x2 + x3)^3", "17.5"),
    (Smooth, "1/(1 + x1 + x2)", "3*ln(3) - 4*ln(2)"),
    (Smooth, "sin(Z1 + 1)*x2", "sin(1)*exp(-0.5)/2"),
    (Smooth, "exp(-sum(x^2))", "(sqrt(pi)/2*erf(1))^8"),
];

fn cases(rows: &[(Family, &str, &str)]) -> Result<Vec<Case>> {
    rows.iter().map(|&(family, formula, exact)| Case::new(family, formula, exact)).collect()
}

/// The models that the rules were tuned on, with those of the survey's Table 1.
pub(super) fn tuned() -> Result<Vec<Case>> {
    let table = testfns::emulators().into_iter().map(|function| Case::built_in(Smooth, function));
    Ok(cases(TUNED)?.into_iter().chain(table).collect())
}

pub(super) fn held_out() -> Result<Vec<Case>> {
    cases(HELD_OUT)
}
