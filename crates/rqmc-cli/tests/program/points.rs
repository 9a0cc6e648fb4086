use std::{io::Read, process::Stdio};

use rqmc::{PointSet, Sampling};

use crate::{command, csv_rows, json, stdout, succeed, text, transcript};

#[test]
fn small_tables() {
    let commands = [
        "points --dim 2 -n 4 --randomize none",
        "points --dim 2 -n 4 --randomize none --order gray",
        "points --dim 1 -n 4 --randomize none --start 4294967294",
        "points --dim 2 -n 2 --replicates 2 --seed 7",
        "points otl-circuit -n 1 --seed 7",
    ];
    insta::assert_snapshot!(transcript(&commands, 0));
}

#[test]
fn csv_round_trips_to_the_library_s_points() {
    let mut expected = vec![0.0; 3 * 50_000];
    Sampling::default()
        .sampler(3, None)
        .unwrap()
        .replicate(7, 0)
        .unwrap()
        .fill_rows(5, &mut expected)
        .unwrap();
    assert!(csv_rows(&stdout("points --dim 3 -n 50000 --start 5 --seed 7")).concat() == expected);
    assert_eq!(csv_rows(&stdout("points --dim 21201 -n 2 --seed 7")).concat().len(), 2 * 21201);
}

#[test]
fn they_are_the_points_that_integrate_uses() {
    let rows = csv_rows(&stdout("points otl-circuit -n 64 --replicates 3 --seed 9"));
    let report = json("integrate otl-circuit -n 64 --replicates 3 --seed 9");
    for (r, rows) in rows.chunks(64).enumerate() {
        let voltage = |(row, i): (&Vec<f64>, u32)| {
            let [replicate, index, rb1, rb2, rf, rc1, rc2, beta] = row[..] else {
                panic!("{row:?}")
            };
            assert_eq!((replicate, index), (r as f64, i.into()));
            let k = beta * (rc2 + 9.0);
            ((12.0 * rb2 / (rb1 + rb2) + 0.74) * k + 11.35 * rf + 0.74 * rf * k / rc1) / (k + rf)
        };
        let mean = rows.iter().zip(0..).map(voltage).sum::<f64>() / 64.0;
        assert!(
            (mean - report["results"][0]["replicate_means"][r].as_f64().unwrap()).abs() < 1e-13
        );
    }
}

#[test]
fn a_drawn_seed_is_reported() {
    let output = succeed(&mut command("points --dim 2 -n 4"));
    let seed = text(&output.stderr).strip_prefix("seed: ").unwrap();
    assert_eq!(text(&output.stdout), stdout(&format!("points --dim 2 -n 4 --seed {seed}")));
}

/// The table would take petabytes, so this also shows that it is streamed.
#[test]
fn a_closed_pipe_ends_quietly() {
    let mut command = command("points --dim 4 -n 2^50 --seed 1");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 1000]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), text(&output.stderr)), (Some(0), ""));
}
