//! What a product sees of its operands and of itself while it packs and stores them.

use crate::simd::panels::{Norms, Side};

/// Sums of squares. Each is added up in an order that follows from the shape alone.
#[derive(Default)]
pub struct NormSums {
    /// Of A and of B, for each run of terms.
    pub runs: Vec<[Norms; 2]>,
    /// Of each band of rows of C.
    bands: Vec<f64>,
    /// Those of the latest slab, if they are wanted.
    pub rows: Option<RowSums>,
}

/// For the consecutive rows from `top` on. A list is empty if nothing was seen for it.
#[derive(Default)]
pub struct RowSums {
    pub top: usize,
    /// Of the rows of A, of their steps in each run, and of the rows of C.
    pub entries: Vec<f64>,
    pub steps: Vec<f64>,
    pub product: Vec<f64>,
}

impl NormSums {
    pub fn new(with_rows: bool) -> Self {
        Self { rows: with_rows.then(RowSums::default), ..Self::default() }
    }

    pub fn product(&self) -> f64 {
        self.bands.iter().sum()
    }

    /// Of all the runs of one side.
    pub fn total(&self, side: Side) -> Norms {
        let mut total = Norms::default();
        self.runs.iter().for_each(|run| total.add(run[side as usize]));
        total
    }

    pub fn start_slab(&mut self, top: usize) {
        self.rows.iter_mut().for_each(|rows| *rows = RowSums { top, ..RowSums::default() });
    }

    pub fn add_run(&mut self, side: usize, run: usize, norms: Norms) {
        self.runs.resize(self.runs.len().max(run + 1), Default::default());
        self.runs[run][side].add(norms);
    }

    pub fn add_band(&mut self, band: usize, squares: f64) {
        self.bands.resize(self.bands.len().max(band + 1), 0.0);
        self.bands[band] += squares;
    }

    pub fn add_rows(&mut self, more: &RowSums) {
        let Some(RowSums { top, entries, steps, product }) = &mut self.rows else { return };
        let lists = [(entries, &more.entries), (steps, &more.steps), (product, &more.product)];
        for (sums, squares) in lists.into_iter().filter(|(_, squares)| !squares.is_empty()) {
            let first = more.top - *top;
            sums.resize(sums.len().max(first + squares.len()), 0.0);
            sums[first..].iter_mut().zip(squares).for_each(|(sum, square)| *sum += square);
        }
    }
}
