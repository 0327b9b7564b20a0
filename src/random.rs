//! Seeded random streams. Each purpose has its own, so probes never depend on what they judge.

use std::ops::Range;

use ndarray::Array2;
use rand::{RngExt, SeedableRng};
pub use rand_chacha::ChaCha8Rng as Rng;
use rand_distr::StandardNormal;

use crate::{memory, threads};

/// Gaussian blocks start at multiples of this many rows.
pub const ROW_BLOCK: usize = 1024;

/// In flops of the f64 microkernel.
const COST_OF_A_GAUSSIAN: f64 = 200.0;

#[derive(Clone, Copy)]
pub enum Purpose {
    Probes = 1,
    Sketch = 2,
    Terms = 3,
    Chain = 4,
    PaperStudy = 5,
    RowSizes = 6,
    Dither = 7,
    Lanczos = 8,
    Directions = 9,
    Landmarks = 10,
}

pub fn stream(seed: u64, purpose: Purpose, place: [usize; 2]) -> Rng {
    let words = [seed, purpose as u64, place[0] as u64, place[1] as u64];
    Rng::from_seed(bytemuck::cast(words.map(u64::to_le_bytes)))
}

/// A block of the endless standard Gaussian matrix that `seed` and `purpose` name.
pub fn gaussian(seed: u64, purpose: Purpose, rows: Range<usize>, columns: Range<usize>) -> Array2<f64> {
    assert!(rows.start.is_multiple_of(ROW_BLOCK));
    let mut values = memory::zeros(rows.len(), columns.len());
    let cost = COST_OF_A_GAUSSIAN * values.len() as f64;
    threads::map(
        values.axis_chunks_iter_mut(ndarray::Axis(0), ROW_BLOCK).enumerate(),
        cost,
        |(block, mut part)| {
            for (mut entries, column) in part.columns_mut().into_iter().zip(columns.clone()) {
                let mut rng = stream(seed, purpose, [rows.start / ROW_BLOCK + block, column]);
                entries.iter_mut().for_each(|entry| *entry = rng.sample(StandardNormal));
            }
        },
    );
    values
}
