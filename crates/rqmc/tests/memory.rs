//! Counts the bytes allocated, which is exact. It is alone in its program, as the count is global.

use peak_alloc::PeakAlloc;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

#[test]
fn memory_does_not_grow_with_n() {
    let peak = |n| {
        HEAP.reset_peak_usage();
        let before = HEAP.current_usage();
        rqmc::integrate(4, |x| x[0]).n(n).threads(1).run().unwrap();
        HEAP.peak_usage() - before
    };
    let (small, large) = (peak(1 << 12), peak(1 << 22));
    // The stack of partial sums gains one entry for each doubling.
    assert!(large < small + 2048, "{small} bytes, then {large}");
}
