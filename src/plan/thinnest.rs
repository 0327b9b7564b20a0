//! Brings the rank of certified factors down toward that of the SVD.
//!
//! A randomised range needs up to three times that rank. So the range is sharpened and given room to
//! spare, and its singular pairs are cut. The cut's error is known exactly, so only the rest is probed.

use super::least_rank::{Attempt, Effort, Search};
use super::level::Level;
use super::{Found, Surveyed};
use crate::certify::Share;
use crate::methods::Family;
use crate::methods::sketch::RangeFinder;
use crate::{ErrorKind, Result};

/// A rank within this many times the least possible, and one more, is left alone.
const NEAR_THE_LEAST: f64 = 1.25;

/// A sharpened range this many times the rank holds nearly all of the leading singular pairs.
const ROOM_TO_SPARE: f64 = 2.5;

/// Takes from a route's `share` what [`thinned`] needs: half, if there are factors to thin.
pub fn take_share(surveyed: &Surveyed, share: &mut Share) -> Share {
    share.take(if surveyed.output.factors { 0.5 } else { 0.0 })
}

/// `best` is what the growth of `finder` has found.
pub fn thinned(
    surveyed: &mut Surveyed,
    finder: &mut RangeFinder,
    mut best: Found,
    share: Share,
) -> Result<Found> {
    if !surveyed.output.factors || !surveyed.certifier.is_met(&best.1) {
        return Ok(best);
    }
    let mut search = Search::new(Effort::Sparing, share);
    let (mut values, rank) = (finder.singular_values(), finder.rank());
    for level in Level::all(finder.limit()).skip_while(|level| level.size < rank) {
        if best.0.rank() as f64 <= NEAR_THE_LEAST * least_rank(surveyed, &values, &best) as f64 + 1.0 {
            break;
        }
        let mut cuts = match finder.grow(level.size).and_then(|()| finder.sharpened(level.size)) {
            Err(error) if error.kind() == ErrorKind::Memory => {
                best.0.notes.push(format!("more memory might give thinner factors: {}", error.marked()));
                break;
            }
            cuts => cuts?,
        };
        values = cuts.norms();
        if let Attempt::Certified(found) = search.attempt(surveyed, &mut cuts, level)?
            && found.0.rank() < best.0.rank()
        {
            best = found;
        }
        if ROOM_TO_SPARE * best.0.rank() as f64 <= level.size as f64 {
            break;
        }
    }
    Ok(best)
}

/// The rank that the budget needs if `values` are all the singular values. The true ones need no less.
fn least_rank(surveyed: &Surveyed, values: &[f64], (_, error): &Found) -> usize {
    let norm = match surveyed.equilibrated {
        Some(_) => values.iter().fold(0.0, |norm: f64, &value| norm.hypot(value)),
        None => error.product_norm,
    };
    let tails = values.iter().rev().scan(0.0, |tail: &mut f64, &value| {
        *tail = tail.hypot(value);
        Some(*tail)
    });
    tails.filter(|&tail| tail > surveyed.allowance(norm)).count()
}
