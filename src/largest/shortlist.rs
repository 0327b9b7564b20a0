//! The entries of one row that may yet be kept.

use super::Keep;
use super::keep::Offer;
use crate::SparseRows;

/// A list is pruned once it has this many more than twice the entries wanted.
const SLACK: usize = 40;

pub struct Shortlist {
    offers: Vec<Offer>,
    keep: Keep,
    /// No entry below this value can be kept, nor one equal to it past this column.
    floor: (f64, u32),
}

impl Shortlist {
    pub fn new(keep: Keep) -> Self {
        Self { offers: Vec::new(), keep, floor: (keep.threshold, u32::MAX) }
    }

    pub fn floor(&self) -> f64 {
        self.floor.0
    }

    pub fn len(&self) -> usize {
        self.offers.len()
    }

    #[inline]
    pub fn offer_exact(&mut self, column: u32, value: f64) {
        self.offer(Offer::exact(column, value), &mut |_| {});
    }

    /// `settle` makes offers exact. It is called if the limits leave too many in doubt.
    #[inline]
    pub fn offer(&mut self, offer: Offer, settle: &mut dyn FnMut(&mut [Offer])) {
        if !is_above(&offer, self.floor) {
            return;
        }
        self.offers.push(offer);
        if let Some(top) = self.keep.top.filter(|top| self.offers.len() >= 2 * top + SLACK) {
            self.prune();
            if self.offers.len() > top + (top + SLACK) * 3 / 4 {
                self.settle(settle);
            }
        }
    }

    /// Raises the floor to what `top` entries are sure to reach, and drops all that cannot.
    pub fn prune(&mut self) {
        if let Some(top) = self.keep.top.filter(|&top| self.offers.len() >= top) {
            let by_rank = |x: &Offer, y: &Offer| y.lower.total_cmp(&x.lower).then(x.column.cmp(&y.column));
            let last = *self.offers.select_nth_unstable_by(top - 1, by_rank).1;
            if is_above(&Offer { upper: last.lower, ..last }, self.floor) {
                self.floor = (last.lower, last.column);
            }
        }
        self.offers.retain(|offer| is_above(offer, self.floor));
    }

    /// Leaves just the entries that would be kept if no more came.
    pub fn settle(&mut self, settle: &mut dyn FnMut(&mut [Offer])) {
        self.offers.sort_unstable_by_key(|offer| offer.is_exact);
        let in_doubt = self.offers.partition_point(|offer| !offer.is_exact);
        settle(&mut self.offers[..in_doubt]);
        self.prune();
    }

    /// Ends a row of `out` with the entries, which must be exact, and starts afresh.
    pub fn drain_into(&mut self, out: &mut SparseRows) {
        self.prune();
        self.offers.sort_unstable_by_key(|offer| offer.column);
        self.offers.drain(..).for_each(|offer| out.push(offer.column, offer.upper));
        out.end_row();
        self.floor = (self.keep.threshold, u32::MAX);
    }
}

#[inline(always)]
fn is_above(offer: &Offer, (value, column): (f64, u32)) -> bool {
    offer.upper > value || offer.upper == value && offer.column <= column
}
