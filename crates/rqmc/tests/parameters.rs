//! Parameter files as others publish them, and what is written for them.

use rqmc::{Estimate, Method, Randomize, Sampling, Warning, lattice::NetSearch};

fn run(sampling: Sampling, n: u64) -> Estimate {
    rqmc::integrate(2, |x| x[0] * (x[0] + x[1]).exp()).method(sampling).n(n).seed(1).run().unwrap()
}

fn read(text: &str) -> Sampling {
    Sampling::from_params(text).unwrap()
}

fn codes(estimate: &Estimate) -> Vec<&str> {
    estimate.warnings().iter().map(Warning::code).collect()
}

#[test]
fn a_written_net_keeps_its_order_of_interlacing() {
    let interlaced = Sampling::default().interlace(2);
    for format in [None, Some("dnet"), Some("soboljk")] {
        let again = read(&interlaced.to_params(2, format).unwrap());
        assert_eq!((again.max_dim(), run(again, 1024)), (Some(2), run(interlaced.clone(), 1024)));
    }
    assert!(
        Sampling::default()
            .to_params(2, Some("dnet"))
            .unwrap()
            .contains("\n4503599627370496 # points\n")
    );
}

#[test]
fn matrices_that_are_interlaced_already_get_a_hint() {
    let file = |sampling: Sampling| {
        let net = rqmc::digital::NetParams::from_net(&sampling.digital_sequence(3, None).unwrap())
            .unwrap();
        read(&net.write(net.format()).unwrap())
    };
    let woven = file(Sampling::default().interlace(2));
    assert_eq!(codes(&run(woven.clone(), 1024)), ["higher_order_lost"]);
    assert!(run(woven.randomize(Randomize::DigitalShift), 1024).warnings().is_empty());
    assert!(run(file(Sampling::default()), 1024).warnings().is_empty());
}

#[test]
fn the_matrices_of_a_rule_for_one_size_warn_at_any_other() {
    let rule = NetSearch::polynomial_lattice(2, 4096, "product:1".parse().unwrap()).run().unwrap();
    let matrices = read(&rule.write("dnet".parse().unwrap()).unwrap());
    assert!(codes(&run(matrices.clone(), 2048)).contains(&"unbalanced_size"));
    assert!(!codes(&run(matrices, 4096)).contains(&"unbalanced_size"));
}

#[test]
fn an_interlaced_rule_reaches_its_higher_rate() {
    let rate = |order| {
        let error = |n| {
            let search = NetSearch::polynomial_lattice(2, n, "product:1".parse().unwrap());
            let rule = search.interlace(order).run().unwrap();
            let job =
                rqmc::integrate(2, |x| x[0] * (x[0] + x[1]).exp()).n(n).replicates(100).seed(1);
            let sampling = read(&rule.write(rule.format()).unwrap()).randomize(Randomize::Hashed);
            job.method(sampling).run().unwrap().std_error()
        };
        (error(1 << 6) / error(1 << 13)).log2() / 7.0
    };
    // In theory these are 1.5 and 2.5, less what logarithms take.
    assert!(rate(1) < 1.6 && rate(2) > 2.0, "{} {}", rate(1), rate(2));
}

#[test]
fn sobol_files_with_a_dimension_and_bare_vectors_load() {
    let plain = run(Sampling::default(), 64);
    for text in [
        "# Parameters for Sobol points, in JK format\n3 # 3 dimensions\n2 1 0 1\n3 2 1 1 3\n",
        "# Parameters m_{j,c} for Sobol points\n3 # 3 dimensions\n1\n1 3\n",
        "# Parameters m_{j,c} for Sobol points\n1\n1 3\n",
    ] {
        assert_eq!((read(text).max_dim(), &run(read(text), 64)), (Some(3), &plain));
    }
    for (n, component) in [(1024, 275), (1021, 374)] {
        let headed = run(read(&format!("# lattice\n2\n{n}\n1\n{component}\n")), n);
        for bare in [format!("1\n{component}\n"), format!("# mine\n1 1\n2\t{component}")] {
            assert_eq!((read(&bare).method(), &run(read(&bare), n)), (Method::Lattice, &headed));
        }
    }
    for (text, line) in [
        ("1 1\n3 5\n", 2),
        ("1\n5\n2 7\n", 3),
        ("1\n0\n", 2),
        ("# Parameters m_{j,c} for Sobol points\n4\n1\n", 3),
    ] {
        assert!(
            Sampling::from_params(text)
                .unwrap_err()
                .to_string()
                .starts_with(&format!("line {line}:"))
        );
    }
}
