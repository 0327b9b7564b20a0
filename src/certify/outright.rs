//! The error computed entry by entry, a slab of rows at a time.

use ndarray::{ArrayView2, s};

use super::rows::Rows;
use super::{Budget, Certificate, Span, Written, rounding};
use crate::linalg::{lane_sum, length_of, times_power_of_two};
use crate::matrix::pieces;
use crate::product::Product;
use crate::simd::{Real, vectorised};
use crate::{Result, Shape, memory, threads};

/// A reference matrix and its difference from an answer, as their rows go by.
pub struct Listing<'p> {
    product: &'p Product<'p>,
    /// The reference is within `gamma` times the mass of AB as read, and `lost` on top.
    gamma: f64,
    lost: f64,
    /// How far what the user receives may lie from the answer, in all and in each row.
    unlisted: f64,
    unlisted_by_row: Vec<f64>,
    /// The norms so far.
    reference: f64,
    difference: f64,
    rows: Rows,
}

/// The norms of a row of the reference and of the difference, in scaled units.
#[derive(Clone, Copy, Default)]
pub struct ListedRow {
    pub reference: f64,
    pub difference: f64,
    /// The answer is zero there. That must be known where the row has no mass.
    pub is_blank: bool,
}

impl<'p> Listing<'p> {
    pub fn new(product: &'p Product, budget: Option<Budget>, gamma: f64, lost: f64) -> Self {
        let (unlisted, unlisted_by_row) = (0.0, Vec::new());
        Self {
            product,
            gamma,
            lost,
            unlisted,
            unlisted_by_row,
            reference: 0.0,
            difference: 0.0,
            rows: Rows::new(budget),
        }
    }

    /// The same, where the user receives what may lie as far from `answer` as it says.
    pub fn with_unlisted_rounding(self, answer: &dyn Written) -> Self {
        Self { unlisted: answer.unlisted_rounding(), unlisted_by_row: answer.unlisted_by_row(), ..self }
    }

    /// Takes the next rows from two row-major slabs, of which the second is zero where the answer is.
    /// `entries` gives the entry of the reference and of the answer in scaled units.
    pub fn add<T: Real>(
        &mut self,
        first: ArrayView2<T>,
        second: ArrayView2<T>,
        entries: impl Fn(f64, f64) -> (f64, f64) + Sync + Copy,
    ) {
        let entries = move |x: T, y: T| entries(x.to_f64(), y.to_f64());
        // The rounding of a slab is often zero, and telling that from underflow takes a second visit. The
        // worst case of its sums covers what is missed, unless rows are judged alone.
        let may_underflow = first.as_ptr() == second.as_ptr() && self.product.row_masses.is_none();
        let of_row = |row: usize| {
            let (x, y) = (first.row(row), second.row(row));
            let (x, y) = (x.to_slice().expect("row-major"), y.to_slice().expect("row-major"));
            vectorised(
                #[inline(always)]
                || {
                    let difference = |x, y| entries(x, y).0 - entries(x, y).1;
                    ListedRow {
                        reference: length_of(x, y, |x, y| entries(x, y).0),
                        difference: match may_underflow {
                            true => lane_sum(x, y, |x, y| difference(x, y).powi(2)).sqrt(),
                            false => length_of(x, y, difference),
                        },
                        is_blank: y.iter().all(|y| y.is_zero()),
                    }
                },
            )
        };
        let found = threads::map_each(first.nrows(), threads::cost_of_pass(first.len()), of_row);
        found.into_iter().for_each(|row| self.add_row(row));
    }

    pub fn add_row(&mut self, ListedRow { reference, difference, is_blank }: ListedRow) {
        self.reference = self.reference.hypot(reference);
        self.difference = self.difference.hypot(difference);
        let (product, row) = (self.product, self.rows.seen());
        let computing = rounding::of_row(product, row, self.gamma);
        let slack = computing
            + if computing > 0.0 { self.lost } else { 0.0 }
            + rounding::of_reading_row(product, row);
        // Scaling may have lost an answer that is far below the product.
        let unseen = if is_blank || reference > 0.0 { 0.0 } else { rounding::LOST_FROM_A_ROW };
        let error = self.span(difference, slack + unseen + self.unlisted_by_row.get(row).unwrap_or(&0.0));
        self.rows.see(error, self.span(reference, slack), error.upper - difference);
    }

    fn span(&self, norm: f64, slack: f64) -> Span {
        // A norm that is subnormal has few digits, and each row that is added to it may lose one step.
        let steps = if norm > 0.0 { self.product.shape().m as f64 * 0f64.next_up() } else { 0.0 };
        Span::around(norm, slack + steps + rounding::of_norms(self.product) * norm)
    }

    pub fn certificate(&self) -> Certificate {
        let slack = self.gamma * self.product.mass + self.lost + rounding::of_reading(self.product);
        let error = self.span(self.difference, slack + self.unlisted);
        Certificate::outright(error, self.span(self.reference, slack), self.rows)
    }
}

pub fn measure_outright(
    product: &Product,
    budget: Option<Budget>,
    answer: &dyn Written,
) -> Result<Certificate> {
    list_outright(product, budget, answer, &mut |_, _, _| Ok(()))
}

/// Takes the first row of a slab, that slab of AB in scaled units, and that of the answer in true ones.
pub type SlabVisitor<'a> = dyn FnMut(usize, ArrayView2<f64>, ArrayView2<f64>) -> Result<()> + 'a;

pub fn list_outright(
    product: &Product,
    budget: Option<Budget>,
    answer: &dyn Written,
    visit_slab: &mut SlabVisitor,
) -> Result<Certificate> {
    let (Shape { m, p, .. }, engine) = (product.shape(), product.reference());
    let (height, exponent) = (engine.slab_rows(size_of::<f64>()), -product.exponent);
    let mut written = memory::zeros(height, p);
    let mut computed = memory::zeros(if product.kept_entries().is_some() { 0 } else { height }, p);
    let mut listing =
        Listing::new(product, budget, rounding::reference_gamma(product), 0.0).with_unlisted_rounding(answer);
    for rows in pieces(0..m, height) {
        product.monitor.show("computing the error outright", Some(rows.start as f64 / m as f64))?;
        let mut written = written.slice_mut(s![..rows.len(), ..]);
        answer.fill(rows.clone(), written.view_mut())?;
        let reference = match product.kept_entries() {
            Some(whole) => whole.slice(s![rows.clone(), ..]),
            None => {
                engine.fill(rows.clone(), computed.slice_mut(s![..rows.len(), ..]), &product.monitor)?;
                computed.slice(s![..rows.len(), ..])
            }
        };
        listing.add(reference, written.view(), |x, y| (x, times_power_of_two(y, exponent)));
        visit_slab(rows.start, reference, written.view())?;
    }
    Ok(listing.certificate())
}
