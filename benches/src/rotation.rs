//! Normals in 64 dimensions, with a rotation of ten directions and without, for a model that costs nothing.

use std::hint::black_box;

use rqmc::{
    Block, Distribution, Error, Guards, Integrand, IntegrandError, Layout, Sampling,
    stats::{Adaptation, Allowed, Plan},
    transform::{Marginals, Transformed},
};

use crate::Workload;

const DIM: usize = 64;
const POINTS: usize = 1 << 18;

pub(crate) fn workloads() -> Vec<Workload> {
    vec![
        timed("rotation/plain-normals", false, || normals(FirstColumn)),
        timed("rotation/normals", true, || normals(FirstColumn)),
        timed("rotation/through-cube", true, || normals(FirstColumn).map(OnCube)),
    ]
}

fn normals(function: impl Integrand) -> Result<impl Integrand, Error> {
    Ok(Transformed::new(Marginals::new(vec![Distribution::normal(0.0, 1.0)?; DIM]), function))
}

fn timed<F: Integrand + 'static>(
    name: &str,
    is_rotated: bool,
    model: fn() -> Result<F, Error>,
) -> Workload {
    Workload::new(name, DIM * POINTS, move || {
        let sampler = Sampling::default().sampler(DIM, None)?;
        let plan =
            Plan::new().n(POINTS as u64).replicates(1).seed(1).threads(1).guards(Guards::Off);
        let allowed = Allowed {
            weights: false,
            rotation: is_rotated.then_some(&sampler),
            lines: false,
            quantiles: false,
        };
        let adaptation = Adaptation::new().choose(
            &normals(rqmc::integrand(DIM, lookback))?,
            &plan,
            &sampler,
            allowed,
        )?;
        assert_eq!(adaptation.is_rotated(), is_rotated);
        let model = model()?;
        Ok(move || plan.run(&adaptation.apply(&model), &sampler).map(|mean| drop(black_box(mean))))
    })
}

/// The highest place of a random walk. Its gradients have full rank, so its rotation has all ten directions.
fn lookback(steps: &[f64]) -> f64 {
    let places = steps.iter().scan(0.0, |place, step| {
        *place += step;
        Some(*place)
    });
    places.fold(0.0, f64::max)
}

struct FirstColumn;

impl Integrand for FirstColumn {
    fn dim(&self) -> usize {
        DIM
    }

    fn evaluate(&self, normals: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        let len = normals.len();
        values
            .values(Layout::Columns)
            .copy_from_slice(&black_box(normals.values(Layout::Columns))[..len]);
        Ok(())
    }
}

/// A model that takes only points of the cube, as a model file or a Python function does.
struct OnCube<F>(F);

impl<F: Integrand> Integrand for OnCube<F> {
    fn dim(&self) -> usize {
        DIM
    }

    fn evaluate(&self, points: &mut Block, values: &mut Block) -> Result<(), IntegrandError> {
        self.0.evaluate(points, values)
    }
}
