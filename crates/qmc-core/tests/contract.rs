//! The checker must catch each kind of mistake, and pass what is right.

use std::sync::atomic::{AtomicU64, Ordering};

use qmc_core::{
    DigitalSequence, Error, PointSet, Radix, Sampler, Seed,
    contract::{check_digital_sequence, check_point_set, check_sampler},
};

struct Points<F>(F);

impl<F: Fn(u64, &mut [f64]) + Send + Sync> PointSet for Points<F> {
    fn dim(&self) -> usize {
        2
    }
    fn capacity(&self) -> u64 {
        1 << 40
    }
    fn point(&self, index: u64, out: &mut [f64]) {
        self.0(index, out);
    }
}

fn complaint(point: impl Fn(u64, &mut [f64]) + Send + Sync) -> String {
    check_point_set(&Points(point)).unwrap_err().to_string()
}

#[test]
fn bad_points_are_caught() {
    check_point_set(&Points(|i, x: &mut [f64]| x.fill(i as f64 / 2f64.powi(40)))).unwrap();
    assert!(complaint(|i, x| x.fill((i + 1) as f64 / 2f64.powi(40))).contains("is 1, outside"));
    assert!(complaint(|_, x| x[0] = 0.5).contains("coordinate 2 of point 0 is NaN"));
    let cursor = AtomicU64::new(0);
    let stateful = complaint(|_, x| x.fill(cursor.fetch_add(1, Ordering::Relaxed) as f64 * 1e-9));
    assert!(stateful.contains("a second call"), "{stateful}");
}

#[derive(PartialEq)]
enum Flaw {
    None,
    NarrowIndex,
    NoCapacityCheck,
    WrongWords,
    WrongColumns,
}

struct VanDerCorput(Flaw, Vec<u64>);

impl PointSet for VanDerCorput {
    fn dim(&self) -> usize {
        1
    }
    fn capacity(&self) -> u64 {
        1 << 52
    }
    fn point(&self, index: u64, out: &mut [f64]) {
        out[0] = Radix::BINARY.exact(index.reverse_bits() >> 12);
    }
    fn fill_rows(&self, start: u64, out: &mut [f64]) -> Result<(), Error> {
        if self.0 != Flaw::NoCapacityCheck {
            qmc_core::count_points(self, start, out.len())?;
        }
        let mask = if self.0 == Flaw::NarrowIndex { u32::MAX.into() } else { u64::MAX };
        (0..).zip(out.chunks_mut(1)).for_each(|(i, x)| self.point(start.wrapping_add(i) & mask, x));
        Ok(())
    }
}

impl DigitalSequence for VanDerCorput {
    fn radix(&self, _: usize) -> Radix {
        Radix::BINARY
    }
    fn word(&self, index: u64, _: usize) -> u64 {
        index.reverse_bits() >> if self.0 == Flaw::WrongWords { 13 } else { 12 }
    }
    fn generator_columns(&self, _: usize) -> Option<&[u64]> {
        Some(&self.1[usize::from(self.0 == Flaw::WrongColumns)..])
    }
}

#[test]
fn bad_overrides_are_caught() {
    let check =
        |flaw| check_digital_sequence(&VanDerCorput(flaw, (0..52).rev().map(|c| 1 << c).collect()));
    check(Flaw::None).unwrap();
    for (flaw, expected) in [
        (Flaw::NarrowIndex, "point 4294967296"),
        (Flaw::NoCapacityCheck, "no capacity error"),
        (Flaw::WrongWords, "its digits give"),
        (Flaw::WrongColumns, "generator_columns"),
    ] {
        let message = check(flaw).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn bad_randomizations_are_caught() {
    fn uniform(seed: Seed, index: u64) -> f64 {
        Radix::BINARY.midpoint(seed.word(index) >> 12)
    }
    let check = |point: fn(Seed, u64) -> [f64; 2]| {
        let make =
            move |seed| Ok(Points(move |i, x: &mut [f64]| x.copy_from_slice(&point(seed, i))));
        check_sampler(&Sampler::from_fn(make).unwrap()).map_err(|violation| violation.to_string())
    };
    check(|seed, i| [uniform(seed, 2 * i), uniform(seed, 2 * i + 1)]).unwrap();
    assert!(check(|seed, i| [uniform(seed, i); 2]).unwrap_err().contains("not independent"));
    assert!(check(|seed, i| [uniform(seed, i).powi(2); 2]).unwrap_err().contains("not uniform"));
    assert!(check(|_, i| [uniform(Seed::new(1), i); 2]).unwrap_err().contains("identical"));
    assert!(check(|seed, i| [uniform(seed, i), 0.0]).unwrap_err().contains("is 0"));
}

/// Five coordinates that are all 0, under a shift that `share` can make two of them share.
struct Shifted(Seed, fn(usize) -> usize);

impl PointSet for Shifted {
    fn dim(&self) -> usize {
        5
    }
    fn capacity(&self) -> u64 {
        4
    }
    fn point(&self, _: u64, out: &mut [f64]) {
        (0..5).for_each(|j| out[j] = Radix::BINARY.midpoint(self.0.word(self.1(j) as u64) >> 12));
    }
}

#[test]
fn any_two_coordinates_that_share_a_shift_are_caught() {
    let check =
        |share| check_sampler(&Sampler::from_fn(move |seed| Ok(Shifted(seed, share))).unwrap());
    check(|j| j).unwrap();
    let complaint = check(|j| if j == 3 { 2 } else { j }).unwrap_err().to_string();
    assert!(complaint.contains("coordinates 3 and 4"), "{complaint}");
}

/// Van der Corput's points in any base, with matrices that may be wrong.
struct Inverse(Radix, Vec<u64>);

impl PointSet for Inverse {
    fn dim(&self) -> usize {
        1
    }
    fn capacity(&self) -> u64 {
        u64::from(self.0.base()).pow(self.1.len() as u32)
    }
    fn point(&self, index: u64, out: &mut [f64]) {
        out[0] = self.0.exact(self.word(index, 0));
    }
}

impl DigitalSequence for Inverse {
    fn radix(&self, _: usize) -> Radix {
        self.0
    }
    fn word(&self, index: u64, _: usize) -> u64 {
        let base = u64::from(self.0.base());
        self.0.pack(
            std::iter::successors(Some(index), |rest| Some(rest / base))
                .map(|rest| (rest % base) as u32),
        )
    }
    fn generator_columns(&self, _: usize) -> Option<&[u64]> {
        Some(&self.1)
    }
}

#[test]
fn wrong_matrices_are_caught_in_any_base() {
    for base in [2, 3, 4, 5, 9] {
        let radix = Radix::new(base).unwrap();
        let mut points =
            Inverse(radix, (1..=3).map(|k| radix.cells() / u64::from(base).pow(k)).collect());
        check_digital_sequence(&points).unwrap();
        points.1[2] += 1;
        assert!(
            check_digital_sequence(&points).unwrap_err().to_string().contains("generator_columns")
        );
    }
}
