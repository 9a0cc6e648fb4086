//! Warnings must give the nearest good values.

use qmc_core::{Balance, Warning};

#[test]
fn sizes() {
    let size = |n, below, above| vec![Warning::UnbalancedSize { n, below, above }];
    assert_eq!(Balance::Powers(2).check(0, 1024, 1 << 52), []);
    assert_eq!(Balance::Powers(2).check(0, 1, 1 << 52), []);
    assert_eq!(Balance::Powers(2).check(0, 3072, 1 << 52), size(3072, Some(2048), Some(4096)));
    assert_eq!(Balance::Powers(3).check(0, 32, 1 << 52), size(32, Some(27), Some(81)));
    assert_eq!(Balance::Powers(2).check(0, 9, 10), size(9, Some(8), None));
    assert_eq!(Balance::Whole.check(0, 13, 13), []);
    assert_eq!(Balance::Whole.check(0, 8, 13), size(8, None, Some(13)));
    assert_eq!(Balance::Any.check(17, 1000, 2000), []);
}

#[test]
fn starts() {
    let start = |start, below, above| vec![Warning::UnbalancedStart { start, below, above }];
    assert_eq!(Balance::Powers(2).check(48, 16, 64), []);
    assert_eq!(Balance::Powers(2).check(17, 16, 64), start(17, 16, Some(32)));
    assert_eq!(Balance::Powers(2).check(33, 16, 50), start(33, 32, None));
}

#[test]
fn extreme_arguments_do_not_panic() {
    for balance in [Balance::Any, Balance::Whole, Balance::Powers(0), Balance::Powers(u32::MAX)] {
        for [start, n, capacity] in [[0; 3], [u64::MAX; 3], [u64::MAX, 1, 0], [1, u64::MAX, 1]] {
            assert!(balance.check(start, n, capacity).len() <= 2);
        }
    }
}
