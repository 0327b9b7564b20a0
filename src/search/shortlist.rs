//! The entries of one row that may yet be kept.

use super::rule::{Offer, Rule};
use crate::Keep;
use crate::SparseRows;
use crate::measure::Ties;

/// A list is pruned once it has this many more than twice the entries wanted.
const SLACK: usize = 40;

pub struct Shortlist {
    offers: Vec<Offer>,
    top: Option<usize>,
    ties: Ties,
    keeps_signs: bool,
    floor: Floor,
}

/// What an entry must reach to be kept.
#[derive(Clone, Copy)]
struct Floor {
    score: f64,
    /// One from this score up to that is kept only up to this column.
    least: f64,
    column: u32,
}

impl Floor {
    /// That which the best `top` of `offers` are sure to set.
    fn of(offers: &mut [Offer], top: usize, ties: Ties) -> Self {
        let (better, last, _) = offers.select_nth_unstable_by(top - 1, by_rank);
        let tied = better.iter().filter(|offer| ties.least_with(offer.lower) <= last.lower);
        let column = tied.map(|offer| offer.column).fold(last.column, u32::max);
        Self { score: last.lower, least: ties.least_with(last.lower), column }
    }

    #[inline(always)]
    fn admits(&self, score: f64, column: u32) -> bool {
        score > self.score || score >= self.least && column <= self.column
    }
}

impl Shortlist {
    pub fn new(rule: &Rule) -> Self {
        let floor = Floor { score: rule.floor, least: rule.floor, column: u32::MAX };
        Self {
            offers: Vec::new(),
            top: rule.top,
            ties: rule.ties,
            keeps_signs: rule.keep == Keep::Absolute,
            floor,
        }
    }

    pub fn floor(&self) -> f64 {
        self.floor.least
    }

    pub fn len(&self) -> usize {
        self.offers.len()
    }

    /// `settle` gives offers their values. It is called if the limits leave too many in doubt.
    #[inline]
    pub fn offer(&mut self, offer: Offer, settle: &mut dyn FnMut(&mut [Offer])) {
        if !self.floor.admits(offer.upper, offer.column) {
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
            let floor = Floor::of(&mut self.offers, top, self.ties);
            if floor.score > self.floor.score
                || floor.score == self.floor.score && floor.column < self.floor.column
            {
                self.floor = Floor { least: floor.least.max(self.floor.least), ..floor };
            }
        }
        self.offers.retain(|offer| self.floor.admits(offer.upper, offer.column));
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
            let floor = Floor::of(&mut self.offers, top, self.ties);
            self.offers.retain(|offer| floor.admits(offer.lower, offer.column));
        }
    }

    /// Gives each entry the value of the best that it ties with, and keeps the first.
    fn level_ties(&mut self) {
        self.offers.sort_unstable_by(by_rank);
        let mut best = f64::INFINITY;
        let mut value = f64::NAN;
        for offer in &mut self.offers {
            if value.is_nan() || offer.lower < self.ties.least_with(best) {
                (best, value) = (offer.lower, offer.value);
            }
            // Magnitudes may tie whose signs differ.
            (offer.lower, offer.value) =
                (best, if self.keeps_signs { value.copysign(offer.value) } else { value });
        }
        self.offers.sort_unstable_by(by_rank);
        self.offers.truncate(self.top.unwrap_or(usize::MAX));
    }

    /// Ends a row of `out` with the entries that are kept.
    pub fn end_row(mut self, out: &mut SparseRows, settle: &mut dyn FnMut(&mut [Offer])) {
        self.prune();
        self.settle(settle);
        if self.ties != Ties::Exact {
            self.level_ties();
        }
        self.offers.sort_unstable_by_key(|offer| offer.column);
        self.offers.iter().for_each(|offer| out.push(offer.column, offer.value));
        out.end_row();
    }
}

fn by_rank(x: &Offer, y: &Offer) -> std::cmp::Ordering {
    y.lower.total_cmp(&x.lower).then(x.column.cmp(&y.column))
}
