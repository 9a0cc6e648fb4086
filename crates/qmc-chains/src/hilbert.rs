//! The place of a cell along the Hilbert curve, by Skilling's method (2004), for many cells at
//! once.

/// Turns `len` cells into their keys. Both are stored by columns: a cell has a column of `bits`
/// bits for each coordinate, and a key a column for each 32 of its bits, the most significant
/// first.
#[inline(always)]
pub(crate) fn keys(cells: &mut [u32], len: usize, bits: u32, keys: &mut Vec<u32>) {
    let (first, others) = cells.split_at_mut(len);
    for level in (1..bits).rev() {
        let low = (1 << level) - 1;
        // All ones where the bit of this level is set.
        let is_set = |x: u32| (x >> level & 1).wrapping_neg();
        first.iter_mut().for_each(|x| *x ^= low & is_set(*x));
        for column in others.chunks_exact_mut(len) {
            for (x, y) in first.iter_mut().zip(column) {
                let swap = (*x ^ *y) & low & !is_set(*y);
                (*x, *y) = (*x ^ swap ^ (low & is_set(*y)), *y ^ swap);
            }
        }
    }
    keys.clear();
    keys.resize((cells.len() / len * bits as usize).div_ceil(32) * len, 0);
    let planes = (0..bits)
        .rev()
        .flat_map(|level| cells.chunks_exact(len).map(move |column| (level, column)));
    for (place, (level, column)) in planes.enumerate() {
        for (key, x) in keys[place / 32 * len..].iter_mut().zip(column) {
            *key |= (x >> level & 1) << (31 - place % 32);
        }
    }
    // Undo the Gray code: each bit becomes the XOR of itself and all before it.
    let mut carries = vec![0u32; len];
    for column in keys.chunks_exact_mut(len) {
        for (key, carry) in column.iter_mut().zip(&mut carries) {
            *key =
                [1, 2, 4, 8, 16].into_iter().fold(*key, |key, shift| key ^ key >> shift) ^ *carry;
            *carry = (*key & 1).wrapping_neg();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::keys;

    /// All cells, in order of key.
    fn curve(dim: u32, bits: u32) -> Vec<Vec<u32>> {
        let len = 1 << (dim * bits);
        let cell = |i: u32| Vec::from_iter((0..dim).map(|j| i >> (j * bits) & ((1 << bits) - 1)));
        let mut cells =
            Vec::from_iter((0..dim as usize).flat_map(|j| (0..len).map(move |i| cell(i)[j])));
        let mut found = Vec::new();
        keys(&mut cells, len as usize, bits, &mut found);
        let mut order = Vec::from_iter(0..len);
        order.sort_by_key(|&i| found[i as usize]);
        assert!(
            order.iter().zip(0..).all(|(&i, rank)| found[i as usize] >> (32 - dim * bits) == rank)
        );
        order.into_iter().map(cell).collect()
    }

    #[test]
    fn the_curve_visits_every_cell_by_single_steps() {
        let names =
            Vec::from_iter(curve(2, 2).iter().map(|cell| format!("{}{}", cell[0], cell[1])));
        assert_eq!(names.join(" "), "00 10 11 01 02 03 13 12 22 23 33 32 31 21 20 30");
        for (dim, bits) in [(1, 5), (2, 5), (3, 4), (5, 3), (12, 1)] {
            let distance = |pair: &[Vec<u32>]| {
                pair[0].iter().zip(&pair[1]).map(|(a, b)| a.abs_diff(*b)).sum::<u32>()
            };
            assert!(curve(dim, bits).windows(2).all(|pair| distance(pair) == 1));
        }
    }

    /// The curve crosses an aligned cube in one piece, also where keys are longer than a word.
    #[test]
    fn long_keys_keep_neighbours_together() {
        let corner = [0x9e30, 0x1234, 0xfff0, 0x0a5c, 0x7008];
        let cell = |i: usize, j: usize| corner[j] + (i >> (2 * j) & 3) as u32;
        let (mut cells, mut found) =
            (Vec::from_iter((0..5 * 1024).map(|k| cell(k % 1024, k / 1024))), Vec::new());
        keys(&mut cells, 1024, 16, &mut found);
        let mut order = Vec::from_iter(0..1024);
        order.sort_by_key(|&i| [found[i], found[1024 + i], found[2048 + i]]);
        assert!(
            order.windows(2).all(|pair| (0..5)
                .map(|j| cell(pair[0], j).abs_diff(cell(pair[1], j)))
                .sum::<u32>()
                == 1)
        );
    }
}
