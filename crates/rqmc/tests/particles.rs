//! Arrays, filters and walks against exact answers.

use std::f64::consts::TAU;

use rqmc::{
    Method, Sampling, Summary, Warning,
    chains::{Array, Filter, Source, Step, WalkOnSpheres},
    stats::Plan,
};

fn plan() -> Plan {
    Plan::new().n(1024).replicates(40).seed(1)
}

#[track_caller]
fn check(output: &Summary, exact: f64, bias: f64) -> f64 {
    assert!(
        (output.mean() - exact).abs() < 4.0 * output.std_error() + bias,
        "{output}, not {exact}"
    );
    output.std_error()
}

#[test]
fn an_array_handles_stopping_times_with_any_points() {
    // A fair game from 3 lasts 3 × 7 rounds before it reaches 0 or 10.
    let game = Array::new(&[3.0], |_, x, draws| {
        x[0] += draws.choice(&[-1.0, 1.0]);
        if x[0] == 0.0 || x[0] == 10.0 { Step::Stop(1.0) } else { Step::Continue(1.0) }
    });
    let error = |source: Source| check(&game.run(&plan(), source).unwrap().outputs()[0], 21.0, 0.0);
    let plain = error(Source::INDEPENDENT);
    for source in
        [Source::QUASI, Sampling::default().into(), Method::Lattice.into(), Method::Halton.into()]
    {
        assert!(error(source.clone()) < plain / 3.0, "{source:?}");
    }
    let unbalanced = game.run(&plan().n(1000), Source::QUASI).unwrap();
    assert!(matches!(unbalanced.warnings(), [Warning::UnbalancedSize { .. }]));
}

#[test]
fn states_of_several_entries_are_sorted_along_the_curve_or_by_a_key() {
    let array = || {
        Array::new(&[0.0; 3], |time, x, draws| {
            x.iter_mut().for_each(|x| *x += draws.normal());
            if time < 9 { Step::Continue(0.0) } else { Step::Stop(x.iter().sum::<f64>().powi(2)) }
        })
    };
    let runs = [
        array().run(&plan(), Source::INDEPENDENT),
        array().run(&plan(), Source::QUASI),
        array().sort_by(|x| x.iter().sum()).run(&plan(), Source::QUASI),
    ];
    let [plain, curve, keyed] = runs.map(|run| check(&run.unwrap().outputs()[0], 30.0, 0.0));
    assert!(curve < plain / 2.0 && keyed < curve, "{plain}, {curve}, {keyed}");
}

const OBSERVATIONS: [f64; 10] = [0.5, -0.3, 1.2, 0.8, -1.0, 0.1, 0.4, -0.6, 1.5, 0.2];

#[test]
fn the_filter_matches_kalmans() {
    // Each entry is a copy of the model, and the weights are far below the least `f64`.
    for (dim, gain) in [(1, 8.0), (2, 3.0)] {
        let filter = Filter::new(dim, 10, |time, z, draws| {
            z.iter_mut().for_each(|z| *z = 0.9 * *z + draws.normal());
            z.iter().map(|z| -((OBSERVATIONS[time] - z).powi(2) + TAU.ln()) / 2.0).sum::<f64>()
                - 1000.0
        });
        let errors =
            [Source::INDEPENDENT, Source::QUASI, Sampling::default().into()].map(|source| {
                let filtered = filter.run(&plan(), source).unwrap();
                assert_eq!(filtered.means().len(), 10);
                check(&filtered.means().next().unwrap()[0], 0.25, 0.0);
                check(&filtered.means().last().unwrap()[dim - 1], 0.40742323, 0.0);
                check(filtered.log_likelihood(), -15.48899892 * dim as f64 - 1e4, 0.0)
            });
        assert!(errors[1].max(errors[2]) < errors[0] / gain, "{errors:?}");
    }
}

#[test]
fn the_likelihood_is_unbiased_even_with_two_particles() {
    let filter = Filter::new(1, 3, |_, x, draws| {
        x[0] += draws.uniform();
        if x[0] < 1.0 { 0.0 } else { -2.0 }
    });
    // The sum of k uniforms is below 1 with the chance 1/k!.
    let exact = 1.0 / 6.0 + (-2f64).exp() / 3.0 + (-4f64).exp() / 2.0;
    let filtered = filter.run(&plan().n(2).replicates(40_000), Source::QUASI).unwrap();
    let mean =
        filtered.log_likelihood().replicate_means().iter().map(|log| log.exp()).sum::<f64>() / 4e4;
    assert!((mean - exact).abs() < 4.0 * 0.3 / 200.0, "{mean}, not {exact}");
}

#[test]
fn walks_solve_poissons_equation_in_a_ball() {
    for dim in [1, 2, 3, 5] {
        // u = x0 + |x|² has the Laplacian 2 dim.
        let (mut start, length) =
            (vec![0.0; dim], |x: &[f64]| x.iter().map(|x| x * x).sum::<f64>().sqrt());
        start[0] = 0.3;
        let walk = WalkOnSpheres::new(&start, |x| 1.0 - length(x), |x| x[0] / length(x) + 1.0)
            .laplacian(2.0 * dim as f64);
        let runs = [
            walk.run(&plan(), Source::INDEPENDENT),
            walk.run(&plan(), Source::QUASI),
            walk.run_array(&plan(), Source::QUASI),
        ];
        let [plain, quasi, array] = runs.map(|run| check(&run.unwrap().outputs()[0], 0.39, 3e-4));
        assert!(quasi.max(array) < plain, "{dim}: {plain}, {quasi}, {array}");
    }
}

#[test]
fn particles_that_go_wrong_say_where() {
    let array = |advance: fn(u64, &mut [f64]) -> Step| {
        Array::new(&[1.0], move |time, x, _| advance(time, x))
            .max_steps(50)
            .run(&plan(), Source::QUASI)
            .map(drop)
    };
    let filter = |log: f64| {
        Filter::new(1, 5, move |time, _, _| if time == 3 { log } else { 0.0 })
            .run(&plan(), Source::QUASI)
            .map(drop)
    };
    let walk = |distance: f64| {
        WalkOnSpheres::new(&[0.0], move |_| distance, |_| 0.0).run(&plan(), Source::QUASI).map(drop)
    };
    for (outcome, words) in [
        (array(|_, _| Step::Continue(0.0)), "1024 chains have not stopped"),
        (array(|_, _| Step::Stop(f64::NAN)), "a cost is NaN"),
        (
            array(|_, x| Step::Continue(std::mem::replace(&mut x[0], f64::NAN))),
            "entry 1 of the state is NaN",
        ),
        (filter(f64::NEG_INFINITY), "at step 3 of replicate 0, all weights are 0"),
        (filter(f64::NAN), "NaN or +∞"),
        (filter(f64::INFINITY), "NaN or +∞"),
        (Filter::new(1, 0, |_, _, _| 0.0).run(&plan(), Source::QUASI).map(drop), "number of times"),
        (walk(-1.0), "distance to the boundary is -1"),
        (walk(1.0), "has not reached the boundary"),
    ] {
        let error = outcome.unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
