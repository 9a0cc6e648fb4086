//! Expected values under each transform, against closed forms.

use std::f64::consts::PI;

use rqmc::{
    Distribution, Estimate, Integrand, Integration, expectation, expectation_outputs,
    transform::{
        BoxProbability, Brownian, Construction, Factorization, Gaussian, GaussianCopula, Marginals,
        Simplex, Sphere,
    },
};

const INF: f64 = f64::INFINITY;

/// Each exact value lies within five standard errors, and those are below `precision`.
#[track_caller]
fn check(job: Integration<'_>, exact: &[f64], precision: f64) -> Estimate {
    let estimate = job.n(1 << 13).replicates(16).seed(1).run().unwrap();
    assert_eq!(estimate.outputs().len(), exact.len());
    for (output, exact) in estimate.outputs().iter().zip(exact) {
        let is_near =
            (output.mean() - exact).abs() <= 5.0 * output.std_error() + 1e-9 * exact.abs();
        assert!(is_near && output.std_error() <= precision, "{output}, not {exact}");
    }
    estimate
}

#[test]
fn every_construction_prices_a_european_call() {
    for steps in [12, 16] {
        let times = Vec::from_iter((1..=steps).map(|k| k as f64 / steps as f64));
        let payoff = |w: &[f64]| {
            (-0.05f64).exp() * (100.0 * (0.03 + 0.2 * w[steps - 1]).exp() - 100.0).max(0.0)
        };
        let price = |construction, precision| {
            check(
                expectation(Brownian::new(&times, construction).unwrap(), payoff),
                &[10.450583572],
                precision,
            )
        };
        price(Construction::Steps, 3e-2);
        price(Construction::Bridge, 1e-3);
        price(Construction::PrincipalComponents, 3e-3);
    }
}

#[test]
fn a_copula_keeps_its_marginals_and_has_its_rank_correlation() {
    let marginals = Marginals::new([
        Distribution::uniform(0.0, 1.0).unwrap(),
        Distribution::exponential(2.0).unwrap(),
    ]);
    let copula =
        GaussianCopula::new(marginals.clone(), &[1.0, -0.6, -0.6, 1.0], Factorization::Cholesky)
            .unwrap();
    let moments = expectation_outputs(copula, 3, |x, y| {
        y.copy_from_slice(&[x[0], x[1], 12.0 * (x[0] - 0.5) * (0.5 - (-x[1] / 2.0).exp())]);
    });
    check(moments, &[0.5, 2.0, 6.0 / PI * (-0.3f64).asin()], 5e-4);
    let error =
        GaussianCopula::new(marginals, &[1.0, 0.0, 0.0, 4.0], Factorization::Cholesky).unwrap_err();
    assert!(error.to_string().contains("entry (2, 2) is 4.0"));
}

#[test]
fn the_sphere_and_the_simplex_have_their_moments() {
    for width in [2, 3, 4, 7] {
        let (d, last) = (width as f64, width - 1);
        let sphere = expectation_outputs(Sphere::new(width).unwrap(), 4, |x, y| {
            assert!((x.iter().map(|x| x * x).sum::<f64>() - 1.0).abs() < 1e-14);
            y.copy_from_slice(&[
                x[0] + x[last],
                x[last] * x[last],
                x[0].powi(4),
                (x[0] * x[last]).powi(2),
            ]);
        });
        check(sphere, &[0.0, 1.0 / d, 3.0 / (d * (d + 2.0)), 1.0 / (d * (d + 2.0))], 5e-4);
        let simplex = expectation_outputs(Simplex::new(width).unwrap(), 3, |x, y| {
            assert!((x.iter().sum::<f64>() - 1.0).abs() < 1e-14 && x.iter().all(|&x| x >= 0.0));
            y.copy_from_slice(&[x[0], x[last] * x[last], x[0] * x[last]]);
        });
        check(simplex, &[1.0 / d, 2.0 / (d * (d + 1.0)), 1.0 / (d * (d + 1.0))], 1e-4);
    }
    assert!(Sphere::new(1).is_err() && Simplex::new(1).is_err());
}

fn equicorrelated(dim: usize, correlation: f64) -> Gaussian {
    let entries =
        Vec::from_iter((0..dim * dim).map(|k| if k % (dim + 1) == 0 { 1.0 } else { correlation }));
    Gaussian::new(&vec![0.0; dim], &entries, Factorization::default()).unwrap()
}

fn chance(x: &Gaussian, lower: &[f64], upper: &[f64]) -> Integration<'static> {
    Integration::new(BoxProbability::normal(x, lower, upper).unwrap())
}

#[test]
fn normal_probabilities() {
    check(chance(&equicorrelated(2, 0.5), &[-INF; 2], &[0.0; 2]), &[1.0 / 3.0], 1e-6);
    check(chance(&equicorrelated(2, 0.0), &[-INF; 2], &[0.25, 1.0]), &[0.5037184216], 1e-15);
    check(chance(&equicorrelated(20, 0.5), &[0.0; 20], &[INF; 20]), &[1.0 / 21.0], 5e-5);
    // By mpmath's quadrature over the common factor.
    check(
        chance(&equicorrelated(5, 0.3), &[-1.0, 0.5, -INF, -2.0, 1.0], &[2.0, 1.5, 0.0, INF, 1.1]),
        &[0.00198741908918],
        1e-8,
    );
    // A tail of 1e-30 keeps three digits.
    check(chance(&equicorrelated(3, 0.5), &[9.0; 3], &[10.0; 3]), &[3.52619439118e-30], 3.5e-33);
}

#[test]
fn singular_empty_and_unbounded_boxes() {
    // x3 = 1 + x1 + x2, and x4 = 2.
    let entries = [[1.0, 0.0, 1.0, 0.0], [0.0, 1.0, 1.0, 0.0], [1.0, 1.0, 2.0, 0.0], [0.0; 4]];
    let x =
        Gaussian::new(&[0.0, 0.0, 1.0, 2.0], &entries.concat(), Factorization::Cholesky).unwrap();
    check(chance(&x, &[0.0, -INF, 1.0, 2.0], &[INF, 0.0, INF, 2.0]), &[0.125], 1e-6);
    check(chance(&x, &[0.0, 0.0, -INF, -INF], &[INF, INF, 1.0, INF]), &[0.0], 0.0);
    check(chance(&x, &[-INF; 4], &[INF, INF, INF, 1.0]), &[0.0], 0.0);
    check(chance(&x, &[-INF; 4], &[INF; 4]), &[1.0], 0.0);
    check(
        chance(&equicorrelated(3, 1.0), &[-1.0, -INF, -3.0], &[2.0, 1.0, INF]),
        &[0.682689492137],
        1e-15,
    );
    for (lower, upper) in
        [(&[1.0; 4][..], &[0.0; 4][..]), (&[f64::NAN; 4], &[0.0; 4]), (&[0.0; 3], &[1.0; 4])]
    {
        assert!(BoxProbability::normal(&x, lower, upper).is_err());
    }
}

#[test]
fn student_probabilities() {
    let student = |x: Gaussian, freedom, lower: &[f64], upper: &[f64]| {
        Integration::new(BoxProbability::student_t(&x, freedom, lower, upper).unwrap())
    };
    // Cauchy's distribution; an orthant, which is the normal's; and mpmath's quadrature.
    check(student(equicorrelated(1, 0.0), 1.0, &[-1.0], &[INF]), &[0.75], 1e-6);
    check(student(equicorrelated(4, 0.5), 2.5, &[0.0; 4], &[INF; 4]), &[0.2], 1e-5);
    check(student(equicorrelated(3, 0.0), 4.0, &[-1.0; 3], &[2.0; 3]), &[0.476358245818], 1e-6);
    check(student(equicorrelated(2, 0.0), INF, &[-INF; 2], &[0.25, 1.0]), &[0.5037184216], 1e-15);
    assert!(BoxProbability::student_t(&equicorrelated(1, 0.0), 0.0, &[0.0], &[1.0]).is_err());
}

#[test]
fn the_order_of_the_entries_does_not_matter() {
    let x = equicorrelated(6, 0.6);
    let upper = [3.0, 2.0, 1.0, 0.0, -1.0, -2.0];
    let reversed = Vec::from_iter(upper.into_iter().rev());
    let [a, b] = [&upper[..], &reversed]
        .map(|upper| chance(&x, &[-INF; 6], upper).n(256).seed(1).run().unwrap());
    assert!((a.mean() / b.mean() - 1.0).abs() < 1e-12 && a.std_error() < 1e-3 * a.mean());
    assert_eq!(BoxProbability::normal(&x, &[-INF; 6], &upper).unwrap().dim(), 5);
}
