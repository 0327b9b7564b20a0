//! The best entries of each row of a product that is never held, and whole matrices of distances.
//!
//! An entry's value is computed in one way, however it was found. So the result depends on no screen, tile,
//! thread or other row, and equal columns tie exactly.

mod boxes;
pub mod distances;
mod exact;
mod few;
mod frame;
mod hits;
pub mod pairs;
pub mod pairwise;
mod repeats;
mod room;
mod rule;
mod screen;
mod shortlist;
mod slabs;
mod sparse;
mod tiles;

use exact::Sides;
use room::Room;
pub use rule::Rule;
pub use screen::precisions;
pub use sparse::Zeros;

use crate::api::monitor::Monitor;
use crate::missing::Pairwise;
use crate::product::Operands;
use crate::{Result, SparseRows};

/// Whether the operands are known to hold no NaN or infinity.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Finite {
    Known,
    Unchecked,
}

/// The kept entries of all rows, in consecutive batches. `zeros` is for two sparse operands.
pub fn find(
    operands: &Operands,
    rule: &Rule,
    (finite, zeros): (Finite, Zeros),
    monitor: &Monitor,
) -> Result<Vec<SparseRows>> {
    if operands.pairwise.is_some() {
        return pairwise::search(&Pairwise::new(operands, monitor)?, operands.shape, rule, monitor);
    }
    let (Operands { a, b, shape, .. }, sides) = (operands, &Sides::new(operands));
    let has_boxes = boxes::suits(operands, rule);
    let is_one_sweep =
        !has_boxes && !a.is_sparse() && shape.m <= slabs::FEW_ROWS && (b.is_sparse() || !b.is_prepared());
    let has_few_columns = !has_boxes && !a.is_sparse() && !b.is_sparse() && few::suits(*shape, rule);
    if finite == Finite::Unchecked {
        if !has_few_columns {
            a.check_finite("A", monitor)?;
        }
        if !is_one_sweep && !operands.symmetric {
            b.check_finite("B", monitor)?;
        }
    }
    if rule.floor == f64::NEG_INFINITY
        && (rule.is_distance || zeros == Zeros::Kept || !(a.is_sparse() && b.is_sparse()))
    {
        Room::new(rule.keep).take(shape.m.saturating_mul(rule.top.unwrap_or(shape.p)))?;
    }
    match (a.is_sparse(), b.is_sparse()) {
        _ if has_boxes => boxes::search(sides, rule, monitor),
        _ if is_one_sweep => slabs::of_few_rows(sides, rule, monitor),
        _ if has_few_columns => few::search(sides, rule, monitor),
        (true, true) => sparse::search(sides, rule, zeros, monitor),
        (false, false) => tiles::search(sides, rule, monitor),
        _ => slabs::of_slabs(sides, rule, monitor),
    }
}
