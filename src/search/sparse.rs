//! The search of two sparse sides, in time that follows their non-zeros.

use std::ops::Range;

use super::exact::{Exact, Sides};
use super::room::Room;
use super::rule::{Offer, Order, Rule};
use super::shortlist::Shortlist;
use crate::api::monitor::Monitor;
use crate::gemm::{Accumulator, SparseProduct};
use crate::matrix::{Form, RowBuffer, RowNorms};
use crate::{Keep, Result, SparseRows};

/// Whether an inner product of zero is an entry. A distance always is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Zeros {
    Kept,
    Dropped,
}

/// The columns from the shortest to the longest.
struct ByNorm(Vec<u32>);

impl Form for ByNorm {
    fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }
}

pub fn search(sides: &Sides, rule: &Rule, zeros: Zeros, monitor: &Monitor) -> Result<Vec<SparseRows>> {
    let ([a, b], columns, room) = (&sides.lines, sides.lines[1].t(), Room::new(rule.keep));
    let product = SparseProduct::new(a, &columns).expect("both are sparse");
    let norms = (rule.is_distance || rule.has_reach()).then(|| b.kept_norms(monitor)).transpose()?;
    let sorted = |norms: &RowNorms| {
        let mut order = Vec::from_iter(0..b.nrows() as u32);
        order.sort_by(|&x, &y| norms.each[x as usize].total_cmp(&norms.each[y as usize]));
        Ok(ByNorm(order))
    };
    let by_norm = norms
        .as_ref()
        .filter(|_| rule.is_distance)
        .map(|norms| b.kept([0; 2], monitor, || sorted(norms)))
        .transpose()?;
    let of_batch = |rows: Range<usize>, sums: &mut Accumulator| {
        let (mut out, mut exact) = (SparseRows::with_capacity(b.nrows(), 0), Exact::new(sides, rule));
        for number in rows {
            let norm = norms.as_ref().map_or(0.0, |_| a.line(number, &mut RowBuffer::default()).norm());
            let mut row =
                Row { number, norm, list: Shortlist::new(rule), exact: &mut exact, rule, product: &product };
            match norms.as_ref().zip(by_norm.as_ref()) {
                Some((norms, by_norm)) => row.offer_distances(sums, &norms.each, &by_norm.0),
                None => row.offer_dots(
                    sums,
                    norms.as_ref().map_or(0.0, |norms| rule.slack([norm, norms.largest])),
                    zeros,
                ),
            }
            row.list.end_row(&mut out, &mut |offers| exact.settle(number, offers));
        }
        room.take(out.values.len()).map(|()| out)
    };
    let mut found = Vec::new();
    product.for_each_batch((monitor, "finding the largest entries"), of_batch, |_, batch| {
        batch.map(|batch| found.push(batch))
    })?;
    Ok(found)
}

struct Row<'r, 's> {
    number: usize,
    norm: f64,
    list: Shortlist,
    exact: &'r mut Exact<'s>,
    rule: &'r Rule,
    product: &'r SparseProduct<'r>,
}

impl Row<'_, '_> {
    #[inline]
    fn offer(&mut self, offer: Offer) {
        if !self.rule.skips(self.number, offer.column as usize) {
            self.list.offer(offer, &mut |offers| self.exact.settle(self.number, offers));
        }
    }

    /// An entry that is computed within `reach` of the threshold may yet be kept.
    fn offer_dots(&mut self, sums: &mut Accumulator, reach: f64, zeros: Zeros) {
        let (rule, product, order) = (self.rule, self.product, Order::new(self.rule.keep));
        let summed = product.sum_row_as_if_dense(self.number, sums);
        // Terms that cancel to zero may hide an entry that reaches the threshold.
        let mut cancelled = Vec::new();
        if rule.floor.is_finite() && rule.floor <= reach && (zeros == Zeros::Dropped || rule.floor > 0.0) {
            cancelled.extend(summed.touched().filter(|&column| summed.values()[column as usize] == 0.0));
            cancelled.sort_unstable();
            cancelled.dedup();
        }
        for column in cancelled {
            match rule.floor > 0.0 {
                true => self.offer(rule.computed(column, 0.0)),
                false => {
                    if let Some(value) = self.exact.hidden_by_cancelling(self.number, column) {
                        self.offer(rule.settled(column, value))
                    }
                }
            }
        }
        if zeros == Zeros::Kept {
            // Ties go to the lower column, and one may be skipped.
            let wanted = rule.top.map_or(usize::MAX, |top| top + 1);
            (0..)
                .zip(summed.values())
                .filter(|(_, sum)| **sum == 0.0)
                .take(wanted)
                .for_each(|(column, _)| self.offer(rule.settled(column, 0.0)));
        }
        let mut floor = self.list.floor() - reach;
        summed.drain(
            #[inline(always)]
            move |column, value| {
                // Zero times a sum that overflowed is NaN, so one comparison lets that through too.
                if order.of(value) + 0.0 * value < floor {
                    return;
                }
                // Whether a sum is zero cannot be predicted, so the compiler must not test that first.
                std::hint::cold_path();
                if value != 0.0 {
                    floor = self.offer_dot(column, value) - reach;
                }
            },
        );
    }

    /// Gives the new floor. Few entries come this far, and the loop over the rest is quick only without it.
    #[cold]
    #[inline(never)]
    fn offer_dot(&mut self, column: u32, value: f64) -> f64 {
        self.offer(self.rule.computed(column, value));
        self.list.floor()
    }

    /// A column that shares no term with the row is the nearer for being shorter, so few of those need a look.
    fn offer_distances(&mut self, sums: &mut Accumulator, norms: &[f64], by_norm: &[u32]) {
        let (rule, product, norm) = (self.rule, self.product, self.norm);
        let limits = |column: u32, dot: f64| {
            let norms = [norm, norms[column as usize]];
            rule.between_limits(column, rule.raw(dot, norms), rule.slack(norms))
        };
        let mut offered = Vec::new();
        product.sum_row(self.number, sums).drain(|column, dot| {
            if dot != 0.0 {
                offered.push(column);
                self.offer(limits(column, dot));
            }
        });
        self.list.prune();
        for place in 0..by_norm.len() {
            let offer = limits(
                by_norm[if rule.keep == Keep::Smallest { place } else { by_norm.len() - 1 - place }],
                0.0,
            );
            if offer.upper < self.list.floor() {
                break;
            }
            if place == 0 {
                offered.sort_unstable();
            }
            if offered.binary_search(&offer.column).is_err() {
                self.offer(offer);
            }
        }
    }
}
