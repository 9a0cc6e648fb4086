//! A block reads the same in both layouts.

use qmc_core::{Block, Layout};

#[test]
fn rows_and_columns_agree_for_every_shape() {
    let mut block = Block::new();
    for (len, width) in [(0, 3), (1, 1), (1, 4), (5, 1), (7, 3), (64, 9), (2, 2)] {
        let values = block.reshape(len, width, Layout::Rows);
        assert_eq!(values.as_ptr() as usize % 64, 0);
        values.iter_mut().zip(0..).for_each(|(x, k)| *x = f64::from(k));
        for (j, column) in block.columns().enumerate() {
            assert!(column.iter().copied().eq((0..len).map(|i| (i * width + j) as f64)));
        }
        assert!(block.rows().flatten().map(|x| *x).eq((0..len * width).map(|k| k as f64)));
    }
}
