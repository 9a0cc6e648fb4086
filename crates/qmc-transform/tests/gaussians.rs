//! Linear transforms are read off exactly, by setting one normal to 1 and the others to 0.

use qmc_core::{Block, Layout};
use qmc_transform::{Brownian, Construction, Factorization, Gaussian, Transform};
use rand_core::{Rng, SeedableRng};
use rand_pcg::Pcg64;

const KINDS: [Factorization; 2] = [Factorization::Cholesky, Factorization::PrincipalComponents];
const CONSTRUCTIONS: [Construction; 3] =
    [Construction::Steps, Construction::Bridge, Construction::PrincipalComponents];

/// The vector that each coordinate makes alone.
fn responses(transform: &dyn Transform) -> Vec<Vec<f64>> {
    let (dim, mut block) = (transform.dim(), Block::new());
    let points = block.reshape(dim, dim, Layout::Rows);
    points.fill(0.5);
    points.iter_mut().step_by(dim + 1).for_each(|p| *p = 0.8413447460685429);
    transform.apply(&mut block).unwrap();
    block.rows().map(|row| row.to_vec()).collect()
}

fn check_covariance(transform: &dyn Transform, wanted: impl Fn(usize, usize) -> f64) {
    let (responses, dim) = (responses(transform), transform.dim());
    for (i, j) in (0..dim).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let got: f64 = responses.iter().map(|x| x[i] * x[j]).sum();
        let scale = (wanted(i, i) * wanted(j, j)).sqrt().max(1e-3);
        assert!((got - wanted(i, j)).abs() < 1e-11 * scale, "{i}, {j} of {dim}: {got}");
    }
}

fn variances(transform: &dyn Transform) -> Vec<f64> {
    responses(transform).iter().map(|x| x.iter().map(|x| x * x).sum()).collect()
}

fn falls(values: &[f64]) -> bool {
    values.is_sorted_by(|a, b| *a >= b - 1e-12)
}

#[test]
fn both_factors_give_any_covariance_of_any_rank() {
    let mut rng = Pcg64::seed_from_u64(1);
    for case in 0..600 {
        let (dim, rank) = (1 + case % 13, 1 + case % 17);
        // Small integers make repeated rows, repeated eigenvalues and rows of zeros.
        let spread = if case % 2 == 0 { 3 } else { 1001 };
        let mut draw = |_| f64::from(rng.next_u32() % spread) / f64::from(spread / 2) - 1.0;
        let root = Vec::from_iter((0..dim * rank).map(&mut draw));
        let entry = |i, j| (0..rank).map(|k| root[i * rank + k] * root[j * rank + k]).sum::<f64>();
        let entries = Vec::from_iter((0..dim * dim).map(|k| entry(k / dim, k % dim)));
        let [triangular, principal] =
            KINDS.map(|kind| Gaussian::new(&vec![0.0; dim], &entries, kind).unwrap());
        check_covariance(&triangular, entry);
        check_covariance(&principal, entry);
        assert!((0..dim).all(|k| responses(&triangular)[k][..k].iter().all(|&x| x == 0.0)));
        let variances = variances(&principal);
        assert!(
            falls(&variances) && variances.iter().skip(rank).all(|&x| x == 0.0),
            "{variances:?}"
        );
    }
}

/// A seed must give the same vectors in every release, also where eigenvectors are not unique.
#[test]
fn principal_components_are_stable() {
    let equal = [1.0, 0.5, 0.5, 0.5, 1.0, 0.5, 0.5, 0.5, 1.0];
    let gaussian =
        Gaussian::new(&[1.0, 2.0, 3.0], &equal, Factorization::PrincipalComponents).unwrap();
    let mut block = Block::new();
    block.reshape(1, 3, Layout::Rows).copy_from_slice(&[0.9, 0.3, 0.6]);
    gaussian.apply(&mut block).unwrap();
    assert_eq!(
        block.values(Layout::Rows),
        [1.7436196943745754, 3.3244374117052238, 4.071090308569424]
    );
}

#[test]
fn a_matrix_that_is_no_covariance_is_refused() {
    for (entries, words) in [
        (&[1.0, 0.0, 0.0][..], "has 3 entries"),
        (&[1.0, 0.2, 0.3, 1.0], "symmetric"),
        (&[1.0, f64::NAN, 0.3, 1.0], "symmetric"),
        (&[1.0, 0.0, 0.0, -1.0], "entry (2, 2) is -1.0, which is a negative variance"),
        (&[f64::INFINITY, 0.0, 0.0, 1.0], "not finite"),
        (&[1.0, 3.0, 3.0, 4.0], "outside [-1, 1]"),
        (&[0.0, 1e-9, 1e-9, 4.0], "outside [-1, 1]"),
        (&[1.0, 0.9, -0.9, 0.9, 1.0, 0.9, -0.9, 0.9, 1.0], "not positive semi-definite"),
        (&[], "it is 0"),
    ] {
        for kind in KINDS {
            let mean = vec![0.0; entries.len().isqrt()];
            let error = Gaussian::new(&mean, entries, kind).unwrap_err().to_string();
            assert!(error.contains(words), "{error}");
        }
    }
    assert!(Gaussian::new(&[f64::NAN], &[1.0], Factorization::Cholesky).is_err());
}

#[test]
fn variances_of_very_different_sizes_are_kept_or_refused() {
    let scales = [1e9, 1.0, 1e-9];
    let entries = Vec::from_iter(
        (0..9).map(|k| scales[k / 3] * scales[k % 3] * if k % 4 == 0 { 1.0 } else { 0.5 }),
    );
    for kind in KINDS {
        match Gaussian::new(&[0.0; 3], &entries, kind) {
            Ok(gaussian) => {
                let last: f64 = gaussian.factor()[6..].iter().map(|x| x * x).sum();
                assert!((last / 1e-18 - 1.0).abs() < 1e-8);
            }
            Err(error) => assert!(kind != KINDS[0] && error.to_string().contains("Cholesky")),
        }
    }
}

#[test]
fn every_construction_gives_brownian_motion() {
    let months = Vec::from_iter((1..=360).map(|k| f64::from(k) / 12.0));
    let assets = [0.04, 0.03, 0.0, 0.03, 0.09, 0.0, 0.0, 0.0, 0.0];
    for times in [&[2.0][..], &[0.0, 0.1, 0.1, 0.15, 3.0, 3.5, 9.0], &months[..12], &months] {
        for construction in CONSTRUCTIONS {
            let path = Brownian::new(times, construction).unwrap();
            check_covariance(&path, |i, j| times[i.min(j)]);
            let times = &times[..times.len().min(20)];
            let paths = Brownian::correlated(times, 3, &assets, construction).unwrap();
            check_covariance(&paths, |i, j| times[i.min(j) / 3] * assets[i % 3 * 3 + j % 3]);
            let matrix = paths.to_gaussian(&vec![0.0; paths.dim()]).unwrap();
            let pairs = responses(&matrix).concat().into_iter().zip(responses(&paths).concat());
            assert!(pairs.into_iter().all(|(a, b)| (a - b).abs() < 1e-14));
            assert!(construction != CONSTRUCTIONS[2] || falls(&variances(&paths)));
        }
    }
}

#[test]
fn the_bridge_sets_the_end_and_then_the_middle() {
    let responses = responses(&Brownian::new(&[1.0, 2.0, 3.0, 4.0], Construction::Bridge).unwrap());
    let root = 0.5f64.sqrt();
    let wanted =
        [[0.5, 1.0, 1.5, 2.0], [0.5, 1.0, 0.5, 0.0], [root, 0.0, 0.0, 0.0], [0.0, 0.0, root, 0.0]];
    assert!(responses.concat().iter().zip(wanted.concat()).all(|(a, b)| (a - b).abs() < 1e-14));
}

#[test]
fn bad_times_and_blocks_are_refused() {
    for times in [&[][..], &[-1.0], &[1.0, 0.5], &[1.0, f64::NAN], &[f64::INFINITY]] {
        assert!(Brownian::new(times, Construction::Bridge).is_err(), "{times:?}");
    }
    assert!(Brownian::new(&[1.0; 3000], Construction::PrincipalComponents).is_err());
    let (path, mut block) =
        (Brownian::new(&[1.0, 2.0], Construction::Steps).unwrap(), Block::new());
    block.reshape(4, 3, Layout::Rows);
    assert!(path.apply(&mut block).is_err());
    block.reshape(0, 2, Layout::Rows);
    assert!(path.apply(&mut block).is_ok());
}
