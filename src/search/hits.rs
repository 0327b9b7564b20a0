//! The entries of a tile that may reach the floor of their row, or of their column.

use super::rule::{Offer, Order, Rule};
use super::screen::{BLOCK, Block};
use crate::simd::vectorised;

/// Entries are tested against their floors this many at once.
const LANES: usize = 16;

/// The row in the tile, and the offer with its column in the tile.
pub type Hit = (usize, Offer);

pub struct Floors {
    /// Of the rows, and of the columns where the tile is mirrored. Elsewhere they are infinite.
    pub scores: [[f64; BLOCK]; 2],
    /// The columns that the tile has.
    pub width: usize,
}

/// Calls `hit` with each column below `width` whose `upper` limit is not below both its floors.
#[inline(always)]
fn for_each_hit(
    width: usize,
    row_floor: f64,
    column_floors: &[f64; BLOCK],
    upper: impl Fn(usize) -> f64,
    mut hit: impl FnMut(usize),
) {
    let mut passes = [0u8; BLOCK];
    for (column, passes) in passes.iter_mut().enumerate() {
        *passes = u8::from(!((upper(column) < row_floor) & (upper(column) < column_floors[column])));
    }
    for (part, passes) in passes.as_chunks::<LANES>().0.iter().enumerate() {
        let mut mask = u128::from_le_bytes(*passes);
        while mask != 0 {
            let column = part * LANES + (mask.trailing_zeros() / u8::BITS) as usize;
            mask &= mask - 1;
            if column < width {
                hit(column);
            }
        }
    }
}

/// Fills `hits` from the screen's `cosines`, unless there are more than `most`.
pub fn screened(
    rule: &Rule,
    cosines: &[f32],
    [rows, columns]: [&Block; 2],
    floors: &Floors,
    most: usize,
    hits: &mut Vec<Hit>,
) -> bool {
    hits.clear();
    let (order, slack) = (rule.raw_order(), rule.slack([rows.size, columns.size]));
    vectorised(
        #[inline(always)]
        || {
            let mut column_floors = floors.scores[1];
            column_floors.iter_mut().for_each(|floor| *floor = rule.raw_floor(*floor));
            for (i, cosines) in cosines.as_chunks::<BLOCK>().0.iter().enumerate() {
                let limits = rows.limits(i, columns, cosines, slack);
                for_each_hit(
                    floors.width,
                    rule.raw_floor(floors.scores[0][i]),
                    &column_floors,
                    #[inline(always)]
                    |j| order.of(limits(j).0) + limits(j).1,
                    #[inline(always)]
                    |j| hits.push((i, rule.between_limits(j as u32, limits(j).0, limits(j).1))),
                );
                if hits.len() > most {
                    return false;
                }
            }
            true
        },
    )
}

/// Fills `hits` from the `values` themselves. One that is within `reach` of the threshold is left in doubt.
pub fn computed(rule: &Rule, values: &[f64], reach: f64, floors: &Floors, hits: &mut Vec<Hit>) {
    hits.clear();
    let order = Order::new(rule.keep);
    vectorised(
        #[inline(always)]
        || {
            for (i, values) in values.as_chunks::<BLOCK>().0.iter().enumerate() {
                for_each_hit(
                    floors.width,
                    floors.scores[0][i],
                    &floors.scores[1],
                    #[inline(always)]
                    // A value that is not finite gives NaN, which passes.
                    |j| order.of(values[j]) + (reach + 0.0 * values[j]),
                    |j| hits.push((i, rule.computed(j as u32, values[j]))),
                );
            }
        },
    );
}

/// For a typical row of a tile with `width` columns: the entries that the screen's `cosines` can neither tell from
/// the best there, nor from the threshold. Ties do not count, since no screen settles them.
pub fn in_doubt(rule: &Rule, cosines: &[f32], [rows, columns]: [&Block; 2], width: usize) -> f64 {
    let (order, slack) = (rule.raw_order(), rule.slack([rows.size, columns.size]));
    let (tile, mut count) = (cosines.as_chunks::<BLOCK>().0, 0);
    for (i, cosines) in tile.iter().enumerate() {
        let limits = rows.limits(i, columns, cosines, slack);
        let entries = (0..width).map(limits).map(|(raw, width)| (order.of(raw), width));
        let best = entries.clone().max_by(|x, y| x.0.total_cmp(&y.0)).expect("a column");
        let floor = rule.raw_floor(rule.floor).max(rule.top.map_or(f64::NEG_INFINITY, |_| best.0 - best.1));
        let may_be_lower = |&(raw, width): &(f64, f64)| rule.top.is_some() || raw - width < floor;
        count += entries
            .filter(|&(raw, width)| raw + width >= floor && raw != best.0)
            .filter(may_be_lower)
            .count();
    }
    count as f64 / tile.len() as f64
}
