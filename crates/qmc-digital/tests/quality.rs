//! t-values and gains against published figures, and against the definition of a gain.

use qmc_core::{DigitalSequence, Error};
use qmc_digital::{DigitalNet, Gains, Halton, t_value};

fn first(s: usize) -> Vec<usize> {
    (0..s).collect()
}

fn assert_close(got: f64, wanted: f64) {
    assert!((got - wanted).abs() < 1e-9, "{got}, not {wanted}");
}

#[test]
fn t_values_of_sobol_points() {
    let sobol = DigitalNet::sobol(10).unwrap();
    let t = |coordinates: &[usize]| t_value(&sobol, 1024, coordinates).unwrap();
    assert_eq!((1..=10).map(|s| t(&first(s))).collect::<Vec<_>>(), [0, 0, 1, 2, 3, 4, 5, 5, 6, 6]);
    assert_eq!([[0, 2], [0, 3], [1, 2], [3, 4]].map(|pair| t(&pair)), [1, 2, 1, 3]);
    assert_eq!(t_value(&sobol, 1 << 52, &[0, 1]).unwrap(), 0);
}

/// The double sum over all pairs of points.
fn by_definition(points: &impl DigitalSequence, n: u64, component: &[(usize, u32)]) -> f64 {
    let factor = |i, other, &(j, k): &(usize, u32)| {
        let (radix, b) = (points.radix(j), u64::from(points.radix(j).base()));
        let agree = |k| {
            f64::from(u8::from(
                points.word(i, j) / (radix.cells() / b.pow(k))
                    == points.word(other, j) / (radix.cells() / b.pow(k)),
            ))
        };
        (b as f64 * agree(k + 1) - agree(k)) / (b - 1) as f64
    };
    (0..n * n)
        .map(|pair| component.iter().map(|part| factor(pair / n, pair % n, part)).product::<f64>())
        .sum::<f64>()
        / n as f64
}

fn check_all_components(points: &impl DigitalSequence, n: u64, levels: u32) {
    let (gains, dim, mut largest) = (Gains::new(points, n).unwrap(), points.dim(), 0.0);
    for code in 1..(levels + 1).pow(dim as u32) {
        let level = |j: usize| (code / (levels + 1).pow(j as u32) % (levels + 1)).checked_sub(1);
        let component: Vec<_> = (0..dim).filter_map(|j| Some((j, level(j)?))).collect();
        let wanted = by_definition(points, n, &component);
        assert_close(gains.coefficient(&component).unwrap(), wanted);
        largest = wanted.max(largest);
    }
    let found = gains.largest(&first(dim)).unwrap();
    assert_close(found.value, largest);
    assert_close(by_definition(points, n, &found.component), largest);
}

#[test]
fn every_gain_equals_the_sum_over_pairs() {
    check_all_components(&DigitalNet::sobol(4).unwrap(), 32, 6);
    check_all_components(&DigitalNet::sobol(2).unwrap(), 21, 6);
    check_all_components(&DigitalNet::faure(3, Some(4)).unwrap(), 16, 3);
    check_all_components(&Halton::new(3).unwrap(), 20, 6);
}

#[test]
fn largest_gains() {
    let largest = |points: &dyn DigitalSequence, n, s| {
        Gains::new(points, n).unwrap().largest(&first(s)).unwrap().value
    };
    let sobol = DigitalNet::sobol(5).unwrap();
    assert_eq!([1, 2, 3, 4, 5].map(|s| largest(&sobol, 64, s)), [1.0, 2.0, 8.0, 32.0, 32.0]);
    assert_close(largest(&DigitalNet::faure(3, None).unwrap(), 27, 3), 9.0 / 4.0);
}

#[test]
fn halton_gains_peak_where_they_should() {
    let halton = Halton::new(4).unwrap();
    for (s, n, peak) in [(2, 2, 3.0 / 2.0), (3, 10, 9.0 / 5.0), (4, 70, 72.0 / 35.0)] {
        let component: Vec<_> = (0..s).map(|j| (j, 0)).collect();
        let gain = |n| Gains::new(&halton, n).unwrap().coefficient(&component).unwrap();
        assert_close(gain(n), peak);
        assert_close((1..=210).map(gain).fold(0.0, f64::max), peak);
    }
}

#[test]
fn coarse_gains() {
    let sobol = DigitalNet::sobol(1000).unwrap();
    let gains = |n| Gains::new(&sobol, n).unwrap().coarse().unwrap();
    for (s, n, peak) in
        [(2, 2, 2.0), (3, 8, 8.0 / 3.0), (4, 64, 64.0 / 21.0), (5, 512, 512.0 / 147.0)]
    {
        assert_close(
            gains(n).coefficient(&(0..s).map(|j| (j, 0)).collect::<Vec<_>>()).unwrap(),
            peak,
        );
        assert_close(gains(n).largest(&first(s)).unwrap().value, peak);
    }
    for (level, gain) in [(0, 0.0), (1, 6.0 / 7.0), (2, 1.0)] {
        assert_close(gains(16).coefficient(&[(3, level)]).unwrap(), gain);
    }
    // The bound over all n follows from the degrees alone.
    for (s, bound) in [(10, 4.35888), (100, 7.08258), (1000, 9.04935)] {
        let product: f64 =
            (1..s).map(|j| 1.0 / (1.0 - 0.5f64.powi(sobol.degree(j).unwrap() as i32))).product();
        assert!((product - bound).abs() < 1e-5);
    }
}

#[test]
fn bad_questions_are_refused() {
    let (sobol, halton) = (DigitalNet::sobol(3).unwrap(), Halton::new(2).unwrap());
    for (result, expected) in [
        (t_value(&sobol, 1000, &[0]), "1000 is none"),
        (t_value(&sobol, 0, &[0]), "0 is none"),
        (t_value(&sobol, 1 << 53, &[0]), "holds"),
        (t_value(&sobol, 8, &[]), "there are none"),
        (t_value(&sobol, 8, &[1, 1]), "coordinate 2 is given twice"),
        (t_value(&sobol, 8, &[3]), "coordinate 4 is past"),
        (t_value(&halton, 8, &[0, 1]), "in one base"),
    ] {
        assert!(result.as_ref().unwrap_err().to_string().contains(expected), "{result:?}");
    }
    assert!(matches!(
        Gains::new(&halton, 1 << 30).unwrap().largest(&[0, 1]),
        Err(Error::TooMuchWork { .. })
    ));
    assert!(
        Gains::new(&DigitalNet::polynomial_lattice(2, 25, &[1]).unwrap(), 16)
            .unwrap()
            .coarse()
            .is_err()
    );
}
