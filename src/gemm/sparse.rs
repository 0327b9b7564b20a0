//! The rows of a product of two indexed sparse operands, each summed into a dense row.

use std::ops::Range;
use std::sync::Mutex;

use ndarray::{ArrayViewMut2, Axis};

use super::mirror::mirror_upper;
use crate::api::monitor::Monitor;
use crate::matrix::Lines;
use crate::simd::entry_dots::{RUN, multiply_add};
use crate::simd::instructions::{prefetch, prefetch_all};
use crate::simd::vectorised;
use crate::{Matrix, Result, memory, threads};

/// The products in a batch of rows, which one thread computes and holds.
const BATCH_PRODUCTS: usize = 1 << 20;

/// What a row costs before its first product, in products.
const ROW_OVERHEAD: usize = 4;

/// The rows of B lie anywhere, so their places and then their entries are fetched this many ahead.
const PLACES_AHEAD: usize = 4;
const ROWS_AHEAD: usize = 2;
/// The processor fetches the rest of a longer row by itself.
const ENTRIES_FETCHED: usize = 48;

/// Overwrites the row-major `out` with a · b. `symmetric` says that b is the transpose of the whole that a is part of.
pub fn fill(a: &Matrix, b: &Matrix, mut out: ArrayViewMut2<f64>, symmetric: bool) {
    let product = SparseProduct::new(a, b).expect("both are sparse");
    let upper_only = symmetric && out.is_square();
    const ROWS_A_TASK: usize = 16;
    let cost = threads::cost_of_pass(out.len()) + a.cost_of_pass();
    threads::map(out.axis_chunks_iter_mut(Axis(0), ROWS_A_TASK).enumerate(), cost, |(band, mut rows)| {
        for (i, row) in (ROWS_A_TASK * band..).zip(rows.rows_mut()) {
            let row = row.into_slice().expect("row-major");
            row.fill(0.0);
            product.add_row(i, if upper_only { i } else { 0 }, row);
        }
    });
    if upper_only {
        mirror_upper(out);
    }
}

/// The product of two sparse operands with all their columns, in time that follows the non-zeros.
pub struct SparseProduct<'s> {
    a: Lines<'s>,
    b: Lines<'s>,
    shape: (usize, usize),
}

/// One row of sums, which is zero between uses.
#[derive(Default)]
pub struct Accumulator {
    sums: Vec<f64>,
    /// The same for one run of terms, once that is needed.
    of_run: Vec<f64>,
}

#[must_use]
pub struct SummedRow<'r> {
    terms: &'r [u32],
    b: Lines<'r>,
    sums: &'r mut [f64],
    products: usize,
}

impl<'r> SummedRow<'r> {
    pub fn values(&self) -> &[f64] {
        self.sums
    }

    /// The column of each product that went into the sums.
    #[inline]
    pub fn touched(&self) -> impl Iterator<Item = u32> + use<'r> {
        let b = self.b;
        self.terms.iter().flat_map(move |&term| b.stored(term as usize).0).copied()
    }

    /// Calls `visit` once, in any order, with each column and value that is not zero, and perhaps with some zeros.
    #[inline]
    pub fn drain(self, mut visit: impl FnMut(u32, f64)) {
        if self.products > self.sums.len() {
            for (column, sum) in (0..).zip(self.sums) {
                visit(column, std::mem::take(sum));
            }
            return;
        }
        for &term in self.terms {
            for &column in self.b.stored(term as usize).0 {
                visit(column, std::mem::take(&mut self.sums[column as usize]));
            }
        }
    }
}

impl<'s> SparseProduct<'s> {
    pub fn new(a: &'s Matrix, b: &'s Matrix) -> Option<Self> {
        Some(Self { a: a.sparse_rows()?, b: b.sparse_rows()?, shape: (a.nrows(), b.ncols()) })
    }

    fn products_in(&self, row: usize) -> usize {
        self.a.stored(row).0.iter().map(|&term| self.b.stored(term as usize).0.len()).sum()
    }

    /// Has the threads `compute` a few batches of rows each, and hands them to `take` in order, with their first rows.
    pub fn for_each_batch<T: Send>(
        &self,
        (monitor, activity): (&Monitor, &str),
        compute: impl Fn(Range<usize>, &mut Accumulator) -> T + Sync,
        mut take: impl FnMut(usize, T) -> Result<()> + Send,
    ) -> Result<()> {
        const BATCHES_A_THREAD: usize = 4;
        let (batches, accumulator) =
            (self.batches(), || Accumulator { sums: memory::zeroed(self.shape.1), of_run: Vec::new() });
        let spare = Mutex::new(Vec::new());
        let of_batch = |rows: &Range<usize>| {
            let mut sums = spare.lock().expect("no panic holds it").pop().unwrap_or_else(accumulator);
            let batch = compute(rows.clone(), &mut sums);
            spare.lock().expect("no panic holds it").push(sums);
            batch
        };
        for wave in batches.chunks(BATCHES_A_THREAD * threads::count()) {
            monitor.show(activity, Some(wave[0].start as f64 / self.shape.0 as f64))?;
            let computed = threads::map(wave, threads::COSTLY, of_batch);
            wave.iter().zip(computed).try_for_each(|(rows, batch)| take(rows.start, batch))?;
        }
        Ok(())
    }

    /// Consecutive ranges of rows, each of a size that is comfortable to hold.
    fn batches(&self) -> Vec<Range<usize>> {
        let (mut batches, mut start, mut work) = (Vec::new(), 0, 0);
        for row in 0..self.shape.0 {
            work += ROW_OVERHEAD + self.products_in(row);
            if work >= BATCH_PRODUCTS || row + 1 == self.shape.0 {
                batches.push(start..row + 1);
                (start, work) = (row + 1, 0);
            }
        }
        batches
    }

    /// Adds the entries of `row` from `first_column` on to `sums`, term by term. Returns the products that took.
    #[inline]
    fn add_row(&self, row: usize, first_column: usize, sums: &mut [f64]) -> usize {
        let (terms, factors) = self.a.stored(row);
        self.add_terms(terms, factors, 0..terms.len(), first_column, sums, |x, y, sum| x * y + sum)
    }

    /// The same for some `places` in a row of A, with `step` to add each product.
    #[inline(always)]
    fn add_terms(
        &self,
        terms: &[u32],
        factors: &[f64],
        places: Range<usize>,
        first_column: usize,
        sums: &mut [f64],
        step: impl Fn(f64, f64, f64) -> f64,
    ) -> usize {
        let mut products = 0;
        for place in places {
            let (term, x) = (terms[place], factors[place]);
            terms.get(place + PLACES_AHEAD).inspect(|&&later| self.b.prefetch_place(later as usize));
            if let Some(&later) = terms.get(place + ROWS_AHEAD) {
                let (columns, values) = self.b.stored(later as usize);
                let first = columns.len().saturating_sub(ENTRIES_FETCHED);
                prefetch_all(columns[first..].as_ptr(), columns.len() - first);
                prefetch_all(values[first..].as_ptr(), values.len() - first);
                prefetch(values.as_ptr_range().end);
            }
            let (columns, values) = self.b.stored(term as usize);
            // From the end, so that the first column needs no search.
            let entries =
                columns.iter().zip(values).rev().take_while(|(column, _)| **column as usize >= first_column);
            entries.for_each(|(&column, &y)| sums[column as usize] = step(x, y, sums[column as usize]));
            products += columns.len();
        }
        products
    }

    /// The sums of one row, which must then be [drained](SummedRow::drain).
    #[inline]
    pub fn sum_row<'r>(&'r self, row: usize, Accumulator { sums, .. }: &'r mut Accumulator) -> SummedRow<'r> {
        let products = self.add_row(row, 0, sums);
        SummedRow { terms: self.a.stored(row).0, b: self.b, sums, products }
    }

    /// The same in the very bits that dense operands give, which are summed a run at a time.
    pub fn sum_row_as_if_dense<'r>(
        &'r self,
        row: usize,
        Accumulator { sums, of_run }: &'r mut Accumulator,
    ) -> SummedRow<'r> {
        let ((terms, factors), mut products, mut first) = (self.a.stored(row), 0, 0);
        vectorised(
            #[inline(always)]
            || {
                for run in terms.chunk_by(|x, y| *x as usize / RUN == *y as usize / RUN) {
                    let places = first..first + run.len();
                    if first == 0 {
                        products += self.add_terms(terms, factors, places, 0, sums, multiply_add());
                    } else if run.len() == 1 {
                        products += self.add_terms(terms, factors, places, 0, sums, |x, y, sum| x * y + sum);
                    } else {
                        of_run.resize(sums.len(), 0.0);
                        products += self.add_terms(terms, factors, places, 0, of_run, multiply_add());
                        for &column in run.iter().flat_map(|&term| self.b.stored(term as usize).0) {
                            sums[column as usize] += std::mem::take(&mut of_run[column as usize]);
                        }
                    }
                    first += run.len();
                }
            },
        );
        SummedRow { terms, b: self.b, sums, products }
    }
}
