//! The search for the smallest k that is certified to meet the budget.
//!
//! Sizes grow through fixed levels until one is certified, and k is then bisected back. At level j, of
//! size K, any k up to K may be measured. Each gets 1/((j + 1)(j + 2)K) of the search's share, and
//! these sum to less than one, so the certificate holds however the probes steer the search.

use super::early_stop::{EarlyStop, Stop};
use super::level::Level;
use super::{Found, Surveyed};
use crate::Result;
use crate::api::spelling::K;
use crate::certify::{Budget, Certificate, RankShares, Share, rounding};
use crate::linalg::roundoff;
use crate::methods::{Candidate, Family};

/// About how far the certified bound of an approximation lies above its true error.
pub const USUAL_MARGIN: f64 = 1.6;

/// More probes narrow the interval to about this multiple of the estimate.
pub const ATTAINABLE_MARGIN: f64 = 1.25;

/// The most probes that are kept narrow it to about this multiple.
const FINEST_MARGIN: f64 = 1.05;

/// An estimate that is lost in rounding may be about twice the true error.
const ROUNDING_MARGIN: f64 = 0.5;

/// Above this k each try costs seconds, so trimming stops within one part in `COARSE_TRIM`.
const TRIMMED_EXACTLY: usize = 1024;
const COARSE_TRIM: usize = 32;

/// A frugal search pays for more probes if they would probably bring k down to this part.
const WORTHWHILE_SAVING: f64 = 0.9;

/// How much a search pays to settle a close call.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// Other routes are waiting, so it pays for probes at most.
    Quick,
    /// The caller named the method, so it pays for an outright error before giving up.
    Thorough,
    /// An answer is at hand, so it pays for nothing but probes, also where they would lower k.
    Sparing,
    /// A small k matters more than time, so it pays for both.
    Frugal,
}

#[expect(clippy::large_enum_variant, reason = "it is matched at once, and never stored")]
pub enum Attempt {
    Certified(Found),
    Missed(Certificate),
}

/// A way to narrow an interval.
enum Sharpening {
    MoreProbes,
    Outright,
}

pub struct Search {
    effort: Effort,
    /// What is left for the levels from `next_level` on.
    share: Share,
    next_level: usize,
}

impl Search {
    pub fn new(effort: Effort, share: Share) -> Self {
        Self { effort, share, next_level: 0 }
    }

    /// A level gets the same share whichever others were skipped, since probes decide on that.
    fn shares_at(&mut self, level: Level) -> RankShares {
        let mut parts =
            (self.next_level..=level.index).map(|index| self.share.take(1.0 / (index + 2) as f64));
        let share = parts.nth(level.index - self.next_level).expect("levels rise");
        self.next_level = level.index + 1;
        share.for_each_rank(level.size)
    }

    /// Grows k until the budget is met or the search stops early. If it is never met, returns the last candidate.
    pub fn run(
        mut self,
        surveyed: &mut Surveyed,
        family: &mut dyn Family,
        mut early_stop: Option<EarlyStop>,
    ) -> Result<Found> {
        let (product, mut level) = (surveyed.product, Level::first(family.limit()));
        loop {
            let shares = self.shares_at(level);
            let error = match self.attempt_with(surveyed, family, level, &shares)? {
                Attempt::Certified(found) => return Ok(found),
                Attempt::Missed(error) => error,
            };
            let stop =
                early_stop.as_mut().and_then(|it| it.after(product, budget(surveyed), level.size, &error));
            let note = match (level.next(), stop) {
                (Some(next), None) => {
                    level = next;
                    continue;
                }
                (Some(_), Some(Stop::TakeAll(needed))) => return self.take_all(surveyed, needed),
                (Some(_), Some(Stop::GiveUp)) => {
                    Some("the search stopped early, as no k is forecast to meet the budget")
                }
                (None, _) => None,
            };
            let mut candidate = surveyed.restored(family.candidate(level.size)?);
            candidate.notes.extend(note.map(String::from));
            return surveyed.settle(candidate, &shares.of(level.size));
        }
    }

    fn take_all(mut self, surveyed: &Surveyed, needed: usize) -> Result<Found> {
        let n = surveyed.product.shape().n;
        let note = format!(
            "the budget needs about {needed} of the {n} terms, so all are kept: finding the least would cost many \
             exact products. Fix the number with {K}, or leave the method to auto"
        );
        let all = Candidate {
            terms: Some(Vec::from_iter(0..n)),
            notes: vec![note],
            ..Candidate::all_terms(surveyed.product)?
        };
        surveyed.settle(all, &self.shares_at(Level::PAST_THE_TOP).of(1))
    }

    /// The smallest certified k at this level, if its largest is certified.
    pub fn attempt(
        &mut self,
        surveyed: &mut Surveyed,
        family: &mut dyn Family,
        level: Level,
    ) -> Result<Attempt> {
        let shares = self.shares_at(level);
        self.attempt_with(surveyed, family, level, &shares)
    }

    fn attempt_with(
        &self,
        surveyed: &mut Surveyed,
        family: &mut dyn Family,
        level: Level,
        shares: &RankShares,
    ) -> Result<Attempt> {
        let (share, candidate) = (&shares.of(level.size), surveyed.restored(family.candidate(level.size)?));
        let mut error = surveyed.measure(&candidate, share)?;
        while !surveyed.certifier.is_met(&error) {
            match self.sharpening(surveyed, level, &error) {
                Some(Sharpening::MoreProbes) => surveyed.certifier.double_probes()?,
                Some(Sharpening::Outright) => surveyed.certifier.go_outright(),
                None => return Ok(Attempt::Missed(error)),
            }
            error = surveyed.measure(&candidate, share)?;
        }
        let mut cuts = Cuts { family, shares, largest_square: f64::INFINITY };
        cuts.learn_from(surveyed, &candidate, &error);
        let mut found = cuts.trim(surveyed, (candidate.clone(), error))?;
        while matches!(self.effort, Effort::Sparing | Effort::Frugal)
            && cuts.probes_would_lower_k(surveyed, &found)?
        {
            surveyed.certifier.double_probes()?;
            cuts.learn_from(surveyed, &candidate, &surveyed.measure(&candidate, share)?);
            found = cuts.trim(surveyed, found)?;
        }
        Ok(Attempt::Certified(found))
    }

    /// What is worth trying on a level whose `error` is not certified, before going on.
    fn sharpening(&self, surveyed: &Surveyed, level: Level, error: &Certificate) -> Option<Sharpening> {
        let (budget, costs) = (budget(surveyed), surveyed.product.costs());
        surveyed.certifier.probes()?;
        let step = level.next().map_or(level.size, |next| next.size - level.size);
        let growing = 2.0 * costs.sweep(step) + costs.factorise(level.size + step);
        let lost_in_rounding = budget.is_lost_in_rounding(error);
        if !lost_in_rounding
            && budget.is_likely(error, ATTAINABLE_MARGIN)
            && surveyed.certifier.can_double_probes(growing)
        {
            return Some(Sharpening::MoreProbes);
        }
        let rounding_hides_it = lost_in_rounding && budget.is_likely(error, ROUNDING_MARGIN);
        let last_chance = level.next().is_none() && !budget.is_decided(error);
        (matches!(self.effort, Effort::Thorough | Effort::Frugal) && (rounding_hides_it || last_chance))
            .then_some(Sharpening::Outright)
    }
}

fn budget(surveyed: &Surveyed) -> Budget {
    surveyed.certifier.budget.expect("a search has a budget")
}

/// The candidates below a certified one.
struct Cuts<'f> {
    family: &'f mut dyn Family,
    shares: &'f RankShares,
    /// A limit on ‖AB‖². Less a candidate's gain, it limits that candidate's squared error.
    largest_square: f64,
}

impl Cuts<'_> {
    fn learn_from(&mut self, surveyed: &Surveyed, candidate: &Candidate, error: &Certificate) {
        if let Some(gain) = rounding::gain(surveyed.product, candidate) {
            let square = gain.upper + error.absolute.upper.powi(2);
            let rounded_up = square + roundoff::gamma(2) * (gain.upper.abs() + square);
            self.largest_square = self.largest_square.min(rounded_up);
        }
    }

    fn measure(&mut self, surveyed: &Surveyed, k: usize) -> Result<Found> {
        let mut candidate = surveyed.restored(self.family.candidate(k)?);
        if let Some(gain) = rounding::gain(surveyed.product, &candidate) {
            let limit = (self.largest_square - gain.lower).sqrt();
            candidate.ceiling = candidate.ceiling.min(limit + roundoff::gamma(2) * limit);
        }
        surveyed.measure(&candidate, &self.shares.of(k)).map(|error| (candidate, error))
    }

    /// Whether a smaller k would probably be certified with more probes, and there is room for them.
    fn probes_would_lower_k(&mut self, surveyed: &Surveyed, found: &Found) -> Result<bool> {
        let smaller = (WORTHWHILE_SAVING * found.0.rank() as f64) as usize;
        if smaller == 0 || !surveyed.certifier.can_double_probes(f64::INFINITY) {
            return Ok(false);
        }
        Ok(budget(surveyed).is_likely(&self.measure(surveyed, smaller)?.1, FINEST_MARGIN))
    }

    /// Bisects below `found`.
    fn trim(&mut self, surveyed: &Surveyed, mut found: Found) -> Result<Found> {
        let mut too_small = 0;
        let step = if found.0.rank() > TRIMMED_EXACTLY { found.0.rank() / COARSE_TRIM } else { 1 };
        while found.0.rank() - too_small > step {
            let k = too_small.midpoint(found.0.rank());
            match self.measure(surveyed, k)? {
                cut if surveyed.certifier.is_met(&cut.1) => found = cut,
                _ => too_small = k,
            }
        }
        Ok(found)
    }
}
