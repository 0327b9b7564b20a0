//! The entries of one row that may yet be kept.

use super::rule::{Offer, Rule};
use crate::SparseRows;

/// A list is pruned once it has this many more than twice the entries wanted.
const SLACK: usize = 40;

pub struct Shortlist {
    offers: Vec<Offer>,
    top: Option<usize>,
    /// No entry below this score can be kept, nor one equal to it past this column.
    floor: (f64, u32),
}

impl Shortlist {
    pub fn new(rule: &Rule) -> Self {
        Self { offers: Vec::new(), top: rule.top, floor: (rule.floor, u32::MAX) }
    }

    pub fn floor(&self) -> f64 {
        self.floor.0
    }

    pub fn len(&self) -> usize {
        self.offers.len()
    }

    /// `settle` gives offers their values. It is called if the limits leave too many in doubt.
    #[inline]
    pub fn offer(&mut self, offer: Offer, settle: &mut dyn FnMut(&mut [Offer])) {
        if !is_above(&offer, self.floor) {
            return;
        }
        self.offers.push(offer);
        if let Some(top) = self.top.filter(|top| self.offers.len() >= 2 * top + SLACK) {
            self.prune();
            if self.offers.len() > top + (top + SLACK) * 3 / 4 {
                self.settle(settle);
            }
        }
    }

    /// Raises the floor to what `top` entries are sure to reach, and drops all that cannot.
    pub fn prune(&mut self) {
        if let Some(top) = self.top.filter(|&top| self.offers.len() >= top) {
            let last = *self.offers.select_nth_unstable_by(top - 1, by_rank).1;
            if is_above(&Offer { upper: last.lower, ..last }, self.floor) {
                self.floor = (last.lower, last.column);
            }
        }
        self.offers.retain(|offer| is_above(offer, self.floor));
    }

    /// Leaves just the entries that would be kept if no more came.
    fn settle(&mut self, settle: &mut dyn FnMut(&mut [Offer])) {
        self.offers.sort_unstable_by_key(Offer::is_settled);
        let in_doubt = self.offers.partition_point(|offer| !offer.is_settled());
        if in_doubt > 0 {
            settle(&mut self.offers[..in_doubt]);
        }
        self.prune();
        // Entries that only rounding keeps from the threshold cannot raise the floor, so too many may be left.
        if let Some(top) = self.top.filter(|&top| self.offers.len() > top) {
            self.offers.select_nth_unstable_by(top - 1, by_rank);
            self.offers.truncate(top);
        }
    }

    /// Ends a row of `out` with the entries that are kept.
    pub fn end_row(mut self, out: &mut SparseRows, settle: &mut dyn FnMut(&mut [Offer])) {
        self.prune();
        self.settle(settle);
        self.offers.sort_unstable_by_key(|offer| offer.column);
        self.offers.iter().for_each(|offer| out.push(offer.column, offer.value));
        out.end_row();
    }
}

fn by_rank(x: &Offer, y: &Offer) -> std::cmp::Ordering {
    y.lower.total_cmp(&x.lower).then(x.column.cmp(&y.column))
}

#[inline(always)]
fn is_above(offer: &Offer, (value, column): (f64, u32)) -> bool {
    offer.upper > value || offer.upper == value && offer.column <= column
}
