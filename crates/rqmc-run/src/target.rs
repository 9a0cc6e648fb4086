//! What a study sums: a model's outputs, with the terms of its statistics or as an event's margin.

use rqmc::{
    Block, Error, Estimator, Integrand, IntegrandError, Layout, RareOutcome, Study,
    model::{Event, Statistics, TextError},
};

use crate::model::Model;

/// What is made of the model's outputs.
pub(crate) enum Derived {
    Nothing,
    Statistics(Statistics),
    Margin(Event),
}

impl Derived {
    /// The model's outputs must have names. If there are statistics, the study is told to report them.
    pub(crate) fn new(
        model: &Model,
        event: Option<&str>,
        study: &mut Study,
    ) -> Result<Self, Error> {
        if let Some(condition) = event {
            let event = match model.parsed() {
                Some(parsed) => parsed.event(condition, model.outputs()),
                None => Event::of_names(condition, model.inputs(), model.outputs()),
            };
            let refuse = |error: TextError| Error::other("invalid", error.to_string());
            return event.map(Self::Margin).map_err(refuse);
        }
        if study.estimator() != Estimator::Mean || study.combines() {
            return Ok(Self::Nothing);
        }
        let Some(statistics) = model.statistics()? else { return Ok(Self::Nothing) };
        if study.auxiliary_outputs() > 0 {
            return Err(Error::not_applicable(
                "a control variate or an importance weight",
                "those must be the last outputs, and the terms of the model's [statistics] follow them",
            ));
        }
        let own = statistics.clone();
        study.combine_after(model.outputs().len(), move |means| own.of(means));
        Ok(Self::Statistics(statistics))
    }

    /// The names of the values that are summed.
    pub(crate) fn columns(&self, model: &Model) -> Vec<String> {
        match self {
            Self::Nothing => model.outputs().into(),
            Self::Statistics(statistics) => [model.outputs(), statistics.terms()].concat(),
            Self::Margin(_) => vec!["the event's margin".into()],
        }
    }

    /// The names of the figures that the study reports.
    pub(crate) fn figures(&self, model: &Model, study: &Study) -> Vec<String> {
        let outputs = model.outputs();
        match self {
            _ if study.estimator() == Estimator::Probability => vec!["probability".into()],
            Self::Statistics(statistics) => [outputs, statistics.names()].concat(),
            _ => outputs[..outputs.len().saturating_sub(study.auxiliary_outputs())].into(),
        }
    }
}

pub(crate) struct Target<'a> {
    pub(crate) model: &'a Model,
    pub(crate) derived: &'a Derived,
}

impl Integrand for Target<'_> {
    fn dim(&self) -> usize {
        self.model.dim()
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        match self.derived {
            Derived::Nothing => self.model.evaluate(points, values)?,
            Derived::Statistics(statistics) => {
                // Each kind of model with statistics leaves its inputs in `points`.
                self.model.evaluate(points, values)?;
                statistics.append_terms(points, values);
            }
            Derived::Margin(event) => {
                let mut inputs = Block::new();
                let rows = inputs.reshape(points.len(), points.width(), Layout::Rows);
                rows.copy_from_slice(points.values(Layout::Rows));
                values.evaluate(self.model, points)?;
                self.model.to_inputs(&mut inputs)?;
                event.to_margin(&mut inputs, values);
            }
        }
        Ok(())
    }

    fn outputs(&self) -> usize {
        match self.derived {
            Derived::Nothing => self.model.outputs().len(),
            Derived::Statistics(statistics) => {
                self.model.outputs().len() + statistics.terms().len()
            }
            Derived::Margin(_) => 1,
        }
    }

    fn rare_outcomes(&self) -> Vec<RareOutcome> {
        self.model.rare_outcomes()
    }

    fn layout(&self) -> Layout {
        self.model.layout()
    }
}
