//! Sorting many floats, by buckets. That takes about half the time of comparisons alone.

/// Up to this many keys, dealing them into buckets does not pay.
const FEW: usize = 256;
/// More keys than this, 32 MB of them, are sorted in place so that they need no further copy.
const MOST_DEALT: usize = 1 << 22;
/// A round aims at this many keys in each bucket.
const KEYS_PER_BUCKET: usize = 8;
/// It has at most 2 to this power buckets, whose counts then stay in the fastest cache.
const MOST_BUCKET_BITS: u32 = 12;

/// An integer that is ordered as the float is. The map is its own inverse.
pub(super) fn ordered(bits: i64) -> i64 {
    // A negative float falls as its bits rise, so all but its sign bit are flipped.
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

/// Integers compare faster than floats, so the values hold their keys for the while.
pub(super) fn sort(values: &mut [f64]) {
    let flip = |x: &mut f64| *x = f64::from_bits(ordered(x.to_bits() as i64) as u64);
    values.iter_mut().for_each(flip);
    sort_keys(values, &mut Vec::new());
    values.iter_mut().for_each(flip);
}

/// Deals the keys into buckets of equal width, and sorts each. Every round narrows their range at
/// least sixteenfold, so the depth is bounded.
fn sort_keys(keys: &mut [f64], spare: &mut Vec<f64>) {
    let key = |x: &f64| x.to_bits() as i64;
    if keys.len() <= FEW || keys.len() > MOST_DEALT {
        return keys.sort_unstable_by_key(key);
    }
    let mut least = i64::MAX;
    let mut most = i64::MIN;
    for key in keys.iter().map(key) {
        least = least.min(key);
        most = most.max(key);
    }
    // If there is no top bit, all keys are equal.
    let Some(top_bit) = most.abs_diff(least).checked_ilog2() else { return };
    let bucket_bits = (keys.len() / KEYS_PER_BUCKET).ilog2().min(MOST_BUCKET_BITS);
    let shift = (top_bit + 1).saturating_sub(bucket_bits);
    let bucket = |x: &f64| (key(x).wrapping_sub(least) as u64 >> shift) as usize;

    let mut places = vec![0u32; (most.abs_diff(least) >> shift) as usize + 1];
    keys.iter().for_each(|x| places[bucket(x)] += 1);
    // Each count becomes the place at which its bucket starts.
    let mut total = 0;
    for place in &mut places {
        let count = *place;
        *place = total;
        total += count;
    }
    spare.clear();
    spare.extend_from_slice(keys);
    for x in &*spare {
        let place = &mut places[bucket(x)];
        keys[*place as usize] = *x;
        *place += 1;
    }
    // Each place is now the end of its bucket.
    let mut start = 0;
    for end in places {
        if end - start > 1 {
            sort_keys(&mut keys[start as usize..end as usize], spare);
        }
        start = end;
    }
}

#[test]
fn it_sorts_as_comparisons_do() {
    let word = |k: u64| qmc_core::Seed::new(1).word(k);
    let kinds: [&dyn Fn(u64) -> f64; 4] = [
        &|k| f64::from_bits(word(k)),
        &|k| (word(k) % 7) as f64 - 3.0,
        &|k| 1.0 + (word(k) % 999) as f64 * f64::EPSILON,
        &|k| (word(k) as i64 as f64 / 1e18).powi(3),
    ];
    for (make, len) in kinds.into_iter().flat_map(|make| [0, 257, 40_000].map(|len| (make, len))) {
        let mut values = Vec::from_iter((0..len).map(make).filter(|x| x.is_finite()));
        let mut wanted = values.clone();
        wanted.sort_by(f64::total_cmp);
        sort(&mut values);
        assert_eq!(values, wanted);
    }
}
