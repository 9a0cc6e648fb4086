//! Reading and writing parameter files.

use proptest::{prelude::*, test_runner::RngSeed};
use qmc_core::{DigitalSequence, Error, PointSet};
use qmc_digital::{DigitalNet, NetFormat, NetParams};

const DNET: &str = "# dnet\n2 # base\n2\n3\n3\n# columns\n4 2 1\n4 6 5\n";
const PLATTICE: &str = "# plattice\n2\n2\n4\n25\n1\n7\n";
const SOBOLJK: &str = "# soboljk\n2 1 0 1\n3 2 1 1 3\n4 3 1 1 3 1\n";
const SOBOL: &str = "# sobol\n1\n1 3\n1 3 1\n";

fn read(text: &str) -> NetParams {
    text.parse().unwrap()
}

fn columns(net: &DigitalNet) -> Vec<&[u64]> {
    (0..net.dim()).map(|j| net.generator_columns(j).unwrap()).collect()
}

#[test]
fn each_format_gives_its_net() {
    let sobol = DigitalNet::sobol(4).unwrap();
    assert_eq!(columns(&read(SOBOLJK).net(4).unwrap()), columns(&sobol));
    assert_eq!(read(SOBOL), read(SOBOLJK));
    assert_eq!(
        columns(&read(DNET).net(2).unwrap()),
        [&columns(&sobol)[0][..3], &columns(&sobol)[1][..3]]
    );
    assert_eq!(
        columns(&read(PLATTICE).net(1).unwrap()),
        columns(&DigitalNet::polynomial_lattice(2, 25, &[1]).unwrap())
    );
    assert!(matches!(read(DNET).net(3), Err(Error::TooLarge { limit: 2, .. })));
}

#[test]
fn published_variations_load() {
    for (variation, standard) in [
        ("# dnet\n2\n2\n8 # points\n3\n4 2 1\n4 6 5\n", DNET),
        ("d  s  a  m_i\n2\t1\t0\t1 \n3 2 1 1 3\n4 3 1 1 3 1", SOBOLJK),
        (
            "# Merit: 1.5\n# Parameters for a digital net in base 2\n2 # s\n3 # k\n3 # r\n4 2 1\n4 6 5",
            DNET,
        ),
        (
            "# Parameters for a polynomial lattice rule in base 2\n2\n4\n25\n1 # first\n7\n",
            PLATTICE,
        ),
        ("# Parameters for Sobol points, in JK format\n2 1 0 1\n3 2 1 1 3\n4 3 1 1 3 1", SOBOLJK),
        ("# Parameters m_{j,c} for Sobol points\n1\n1 3\n1 3 1", SOBOL),
    ] {
        assert_eq!(read(variation), read(standard), "{variation}");
    }
    let interlaced = read(
        "# Parameters for a polynomial lattice rule in base 2\n1\n2 // Interlacing factor\n2 // n\n4\n25\n1\n7\n",
    );
    assert_eq!((interlaced.dim(), interlaced.interlace()), (2, 2));
    assert_eq!(read(&interlaced.write(NetFormat::Matrices).unwrap()).interlace(), 2);
    let wide = format!("# dnet\n2\n1\n{}\n64\n{}", 1u128 << 64, "9223372036854775808 ".repeat(64));
    assert_eq!(read(&wide).net(1).unwrap().capacity(), 1 << 63);
}

#[test]
fn untidy_files_load_like_clean_ones() {
    for text in [DNET, PLATTICE, SOBOLJK, SOBOL] {
        for ending in ["\r\n", "\r", "\n\n", " \t\r\n \r\n"] {
            assert_eq!(
                read(&format!("\u{feff}{ending}{}", text.to_uppercase().replace('\n', ending))),
                read(text)
            );
        }
    }
}

#[test]
fn what_is_written_reads_back() {
    let faure = DigitalNet::faure(4, Some(9)).unwrap();
    let more = [
        NetParams::sobol(50),
        NetParams::from_net(&faure),
        NetParams::polynomial_lattice(3, 59, &[4, 17]),
    ];
    for parameters in [DNET, PLATTICE].map(read).into_iter().chain(more.map(Result::unwrap)) {
        assert_eq!(read(&parameters.write(parameters.format()).unwrap()), parameters);
        let (dim, as_matrices) =
            (parameters.dim(), read(&parameters.write(NetFormat::Matrices).unwrap()));
        assert_eq!(columns(&as_matrices.net(dim).unwrap()), columns(&parameters.net(dim).unwrap()));
    }
    assert_eq!(read(SOBOLJK).write(NetFormat::Sobol).unwrap(), SOBOL);
    assert!(read("# soboljk\n2 2 1 1 3\n").write(NetFormat::Sobol).is_err());
    assert!(read(DNET).write(NetFormat::PolynomialLattice).is_err());
}

#[test]
fn a_bad_file_names_its_line() {
    for (text, expected) in [
        ("", "line 1: the file is empty"),
        ("\n2\n2\n", "line 2: the file should begin"),
        ("# dnet\n6\n", "line 2: invalid base"),
        ("# dnet\n2\n0\n", "line 3: the dimension is 0"),
        ("# dnet\n2\n2\n\n3\n", "line 5: the file ends before the number of digits"),
        ("# dnet\n2 2\n", "line 2: the base should stand alone"),
        (&DNET.replace("4 6 5", "4 6"), "line 8: this matrix has 2 columns"),
        (
            &DNET.replace("4 2 1", "4 2"),
            "line 7: this matrix has 2 columns, but the header gives 3",
        ),
        (&DNET.replace("4 6 5", "4 8 5"), "line 8: 8 has more than 3 digits"),
        (&DNET.replace("4 6 5", "4 -6 5"), "line 8: \"-6\" is not a whole number"),
        (&DNET.replace("4 6 5\n", ""), "line 7: the header gives 2 coordinates, but 1"),
        (&format!("{DNET}1 1 1\n"), "line 9: the header gives 2 coordinates, but 3"),
        (&PLATTICE.replace("25", "13"), "line 5: the modulus has degree 3"),
        (&PLATTICE.replace('7', "16"), "line 7: the polynomial is 16"),
        (&SOBOLJK.replace("3 2 1 1 3", "3 2 1 1 2"), "line 3: direction number 2 is 2"),
        (&SOBOLJK.replace("3 2 1 1 3\n", ""), "line 3: it is for coordinate 4"),
        (&SOBOL.replace("1 3 1", "1 3"), "line 4: degree 3 needs"),
    ] {
        let message = text.parse::<NetParams>().unwrap_err().to_string();
        assert!(message.starts_with(expected), "{message}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_file_is_refused_or_works(
        text in prop::sample::select(&[DNET, PLATTICE, SOBOLJK, SOBOL]),
        (at, cut) in (any::<prop::sample::Index>(), 0..3usize),
        insert in "[0-9]{0,3}|[0-9]{18,40}|[ \n#é-]",
    ) {
        let (mut text, at) = (text.to_owned(), at.index(text.len()));
        text.replace_range(at..text.len().min(at + cut), &insert);
        match text.parse::<NetParams>() {
            Ok(parameters) => {
                let net = parameters.net(parameters.dim()).unwrap();
                let mut points = vec![0.0; 2 * net.dim()];
                net.fill_rows(net.capacity() - 2, &mut points).unwrap();
                prop_assert!(points.iter().all(|x| (0.0..1.0).contains(x)));
            }
            Err(error) => prop_assert!(matches!(error, Error::Parse { .. }), "{}", error),
        }
    }
}
