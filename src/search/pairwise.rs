//! The best entries of a pairwise measure. Tiles bound every entry, and those that may be kept are computed alone.

use super::room::Room;
use super::rule::{Offer, Rule};
use super::shortlist::Shortlist;
use crate::api::monitor::Monitor;
use crate::matrix::pieces;
use crate::missing::{BLOCK, Pairwise, Tile};
use crate::{Dtype, Result, Shape, SparseRows, threads};

/// A tile is of use as a screen if its bounds are within this part of its largest entry.
const SELECTIVE: f64 = 1e-2;

pub fn search(
    pairwise: &Pairwise,
    Shape { m, p, .. }: Shape,
    rule: &Rule,
    monitor: &Monitor,
) -> Result<Vec<SparseRows>> {
    let room = Room::new(rule.keep);
    room.take(m.saturating_mul(rule.top.unwrap_or(0)))?;
    pairwise.make_ready(Dtype::F32)?;
    threads::try_map(pieces(0..m, BLOCK), threads::COSTLY, |rows| {
        monitor.show("searching", Some(rows.start as f64 / m as f64))?;
        let (mut lists, mut entry) =
            (Vec::from_iter(rows.clone().map(|_| Shortlist::new(rule))), pairwise.entries());
        let mut settle = |row: usize, offers: &mut [Offer]| {
            for offer in offers {
                let (value, bound) = entry([row, offer.column as usize]);
                *offer = rule.settled(offer.column, value);
                // No entry whose true value reaches the threshold is lost to its rounding.
                if offer.upper < rule.floor && offer.upper + bound >= rule.floor {
                    offer.upper = rule.floor;
                }
            }
        };
        for columns in pieces(0..p, BLOCK) {
            let (tile, mut offered) =
                (pairwise.tile([rows.start / BLOCK, columns.start / BLOCK], Dtype::F32, &mark_vague)?, 0);
            for (row, list) in rows.clone().zip(&mut lists) {
                let ([values, bounds], before) = (tile.row(row - rows.start), list.len());
                for (column, (&value, &bound)) in columns.clone().zip(values.iter().zip(bounds)) {
                    // The settled value has an error of its own, which is below twice a tile's bound.
                    let (score, width) =
                        (rule.keep.score(value), 3.0 * bound + 2.0 * pairwise.error_alone() * value.abs());
                    if score + width >= list.floor() && !rule.skips(row, column) {
                        let offer = Offer {
                            lower: score - width,
                            upper: score + width,
                            ..Offer::unknown(column as u32)
                        };
                        list.offer(
                            if width.is_finite() { offer } else { Offer::unknown(offer.column) },
                            &mut |offers| settle(row, offers),
                        );
                    }
                }
                offered += list.len().saturating_sub(before);
            }
            room.take(if rule.top.is_none() { offered } else { 0 })?;
        }
        let mut out = SparseRows::with_capacity(p, 0);
        rows.zip(lists).for_each(|(row, list)| list.end_row(&mut out, &mut |offers| settle(row, offers)));
        Ok(out)
    })
}

fn mark_vague(tile: &mut Tile) {
    for row in 0..tile.height {
        let [values, bounds] = tile.row_mut(row);
        let known = values.iter().zip(&*bounds).filter(|(_, bound)| bound.is_finite());
        let most = SELECTIVE * known.fold(0.0, |largest, (value, _)| value.abs().max(largest));
        bounds.iter_mut().filter(|bound| **bound > most).for_each(|bound| *bound = f64::INFINITY);
    }
}
