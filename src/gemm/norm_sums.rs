//! What a product sees of its operands and of itself while it packs and stores them.

use crate::simd::panels::Norms;

/// Sums of squares. Each is added up in an order that follows from the shape alone.
#[derive(Default)]
pub struct Tally {
    /// Of A and of B, for each run of terms.
    pub runs: Vec<[Norms; 2]>,
    /// Of each band of rows of C.
    pub bands: Vec<f64>,
    /// Where a report is wanted: of each row of A and of C, since [`Tally::end_slab`].
    pub rows: Option<[Vec<f64>; 2]>,
    /// The first of those rows.
    top: usize,
    /// The row with the most of A for its part of C, which is where rounding weighs most, and that ratio.
    pub weakest_row: (usize, f64),
}

impl Tally {
    pub fn with_rows() -> Self {
        Self { rows: Some(Default::default()), ..Self::default() }
    }

    pub fn product(&self) -> f64 {
        self.bands.iter().sum()
    }

    pub fn add_run(&mut self, side: usize, run: usize, norms: Norms) {
        self.runs.resize(self.runs.len().max(run + 1), Default::default());
        self.runs[run][side].add(norms);
    }

    pub fn add_band(&mut self, band: usize, squares: f64) {
        self.bands.resize(self.bands.len().max(band + 1), 0.0);
        self.bands[band] += squares;
    }

    /// Adds to the rows from `first` on, of A if `matrix` is 0 and of C if it is 1.
    pub fn add_rows(&mut self, matrix: usize, first: usize, squares: &[f64]) {
        if let Some(rows) = self.rows.as_mut().map(|rows| &mut rows[matrix]) {
            rows.resize(rows.len().max(first - self.top + squares.len()), 0.0);
            rows[first - self.top..].iter_mut().zip(squares).for_each(|(sum, more)| *sum += more);
        }
    }

    /// Forgets the rows so far, but for the weakest.
    pub fn end_slab(&mut self) {
        let Some([of_a, of_c]) = &mut self.rows else { return };
        for (a, c) in of_a.drain(..).zip(of_c.drain(..)) {
            if a > self.weakest_row.1 * c {
                self.weakest_row = (self.top, a / c);
            }
            self.top += 1;
        }
    }
}
