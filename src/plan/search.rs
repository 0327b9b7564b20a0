//! The search for the smallest k that is certified to meet the budget.
//!
//! Sizes climb a fixed ladder, and at rung j with size K any k up to K may be looked at. Each such
//! look gets 1/((j + 1)(j + 2)K) of the route's share, so the certificate holds however the probes
//! steer the search.

use super::Planner;
use crate::Result;
use crate::certify::Measurement;
use crate::methods::{Candidate, Family};

/// More probes narrow the interval to about this multiple of the estimate.
const ATTAINABLE_MARGIN: f64 = 1.25;

/// Above this k each try costs seconds, so trimming stops within 3% of the least.
const TRIMMED_EXACTLY: usize = 1024;

#[derive(Clone, Copy)]
pub struct Rung {
    index: usize,
    pub size: usize,
    limit: usize,
}

impl Rung {
    pub fn first(size: usize, limit: usize) -> Self {
        Self { index: 0, size: size.min(limit), limit }
    }

    /// Sizes double up to 64 and then go 96, 128, 192, 256 and so on.
    pub fn next(self) -> Option<Self> {
        let size = match self.size {
            size @ ..64 => 2 * size,
            size if size.is_power_of_two() => size + size / 2,
            size => size.next_power_of_two(),
        };
        (self.size < self.limit).then_some(Self { index: self.index + 1, size: size.min(self.limit), ..self })
    }
}

#[derive(Clone, Copy)]
pub struct Search {
    share: f64,
    /// The caller named the method, so pay for an outright error before giving up on a rung.
    insistent: bool,
    /// A small k matters more than time.
    frugal: bool,
}

type Found = (Candidate, Measurement);

impl Search {
    pub fn thorough(frugal: bool) -> Self {
        Self { share: 1.0, insistent: true, frugal }
    }

    pub fn quick(share: f64) -> Self {
        Self { share, insistent: false, frugal: false }
    }

    /// Climbs until the budget is met. If it never is, returns the last candidate.
    pub fn run(self, planner: &mut Planner, family: &mut dyn Family) -> Result<Found> {
        let mut rung = Rung::first(16, family.limit());
        loop {
            if let Some(found) = self.attempt(planner, family, rung)? {
                return Ok(found);
            }
            match rung.next() {
                Some(next) => rung = next,
                None => return planner.settle(family.candidate(rung.size)?, self.share_of(rung)),
            }
        }
    }

    fn share_of(self, rung: Rung) -> f64 {
        self.share / ((rung.index + 1) * (rung.index + 2) * rung.size) as f64
    }

    /// The smallest certified k at this rung, if its largest is certified.
    pub fn attempt(
        self,
        planner: &mut Planner,
        family: &mut dyn Family,
        rung: Rung,
    ) -> Result<Option<Found>> {
        let (share, costs) = (self.share_of(rung), planner.product.costs());
        let tolerance = planner.certifier.tolerance.expect("a search has a budget");
        let step = rung.next().map_or(rung.size, |next| next.size - rung.size);
        let climbing = 2.0 * costs.sweep(step) + costs.factorise(rung.size + step);
        let candidate = family.candidate(rung.size)?;
        let mut error = planner.look(&candidate, share)?;
        while !tolerance.is_met(&error) {
            let last_chance = self.insistent && rung.next().is_none();
            let certifier = &mut planner.certifier;
            let sharpened = if tolerance.is_lost_in_rounding(&error) {
                self.insistent && tolerance.is_likely(&error, 0.5) && certifier.go_outright()
            } else {
                tolerance.is_likely(&error, ATTAINABLE_MARGIN) && certifier.add_probes(climbing)?
            };
            if !(sharpened || last_chance && !tolerance.is_decided(&error) && certifier.go_outright()) {
                return Ok(None);
            }
            error = planner.look(&candidate, share)?;
        }
        let mut found = trim(planner, family, (candidate, error), share)?;
        while self.frugal && self.could_be_smaller(planner, family, &found, share)? {
            if !planner.certifier.add_probes(f64::INFINITY)? {
                break;
            }
            found = trim(planner, family, found, share)?;
        }
        Ok(Some(found))
    }

    /// Whether a tenth fewer terms would probably do, if only the interval were narrower.
    fn could_be_smaller(
        self,
        planner: &Planner,
        family: &mut dyn Family,
        found: &Found,
        share: f64,
    ) -> Result<bool> {
        let smaller = found.0.rank() * 9 / 10;
        if smaller == 0 || planner.certifier.batches().is_empty() {
            return Ok(false);
        }
        let error = planner.look(&family.candidate(smaller)?, share)?;
        Ok(planner.certifier.tolerance.is_some_and(|tolerance| tolerance.is_likely(&error, 1.05)))
    }
}

/// Bisects below a certified candidate.
fn trim(planner: &Planner, family: &mut dyn Family, mut found: Found, share: f64) -> Result<Found> {
    let mut too_small = 0;
    let step = if found.0.rank() > TRIMMED_EXACTLY { found.0.rank() / 32 } else { 1 };
    while found.0.rank() - too_small > step {
        let k = too_small.midpoint(found.0.rank());
        let candidate = family.candidate(k)?;
        let error = planner.look(&candidate, share)?;
        if planner.certifier.is_met(&error) {
            found = (candidate, error);
        } else {
            too_small = k;
        }
    }
    Ok(found)
}
