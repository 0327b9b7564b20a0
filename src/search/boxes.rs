//! The nearest points in few dimensions. The boxes of a k-d ordering rule out most columns unseen.

use std::ops::Range;

use super::exact::{Exact, Sides};
use super::room::Room;
use super::rule::{Offer, Rule};
use super::shortlist::Shortlist;
use crate::api::monitor::Monitor;
use crate::matrix::{RowBuffer, pieces};
use crate::points::{Node, Tree, squared_gap};
use crate::product::Operands;
use crate::simd::point_tiles::LEAF;
use crate::simd::vectorised;
use crate::{Keep, Result, SparseRows, threads};

/// In d dimensions a search opens about this to the d leaves, each as slowly as a screen passes this many columns.
const GROWTH_OF_BOXES: f64 = 2.2;
const COLUMNS_A_LEAF: f64 = 100.0;
const MOST_DIMENSION: usize = 12;

/// Ordering the columns takes as long as comparing them with about this many rows.
const LEAST_ROWS: usize = 64;

/// The best so far are kept in order, which is quick only for a few.
const MOST_KEPT: usize = 256;

const ROWS_A_TASK: usize = 512;

/// Squares here differ from those of the settled distances by far less than this part, and this much for underflow.
const SLACK: f64 = 1e-12;
const LEAST_SQUARE: f64 = 1e-290;

pub fn suits(Operands { a, b, shape, .. }: &Operands, rule: &Rule) -> bool {
    let is_plain = [a, b].iter().all(|side| !side.is_sparse() && !side.may_be_rounded(f64::INFINITY));
    let opened =
        GROWTH_OF_BOXES.powi(shape.n.min(MOST_DIMENSION) as i32) + (rule.top.unwrap_or(0) / LEAF) as f64;
    rule.is_distance
        && rule.keep == Keep::Smallest
        && rule.top.map_or(rule.floor.is_finite(), |top| top <= MOST_KEPT)
        && is_plain
        && shape.n <= MOST_DIMENSION
        && opened * COLUMNS_A_LEAF <= shape.p as f64
        && (shape.m >= LEAST_ROWS || b.is_prepared())
}

struct Search<'s> {
    sides: &'s Sides<'s>,
    rule: &'s Rule,
    tree: &'s Tree,
    scales: &'s [f64],
    room: Room,
}

/// What one row has met so far.
#[derive(Default)]
struct Met {
    /// The least squares, rising.
    least: Vec<f64>,
    /// Each column that was within reach when it was met.
    columns: Vec<(f64, usize)>,
    /// The nodes to open, each with the square of its gap.
    pending: Vec<(usize, f64)>,
    place: Vec<[f64; 2]>,
}

/// For finite sides.
pub fn search(sides: &Sides, rule: &Rule, monitor: &Monitor) -> Result<Vec<SparseRows>> {
    let ([a, b], scales) = (&sides.lines, vec![1.0; sides.lines[0].ncols()]);
    let tree = b.kept([0; 2], monitor, || Tree::new(b, &scales, monitor))?;
    let search = Search { sides, rule, tree: &tree, scales: &scales, room: Room::new(rule.keep) };
    let cost = a.nrows() as f64 * Tree::cost(LEAF * LEAF);
    threads::try_map(pieces(0..a.nrows(), ROWS_A_TASK), cost, |rows| {
        monitor.show("searching", Some(rows.start as f64 / a.nrows() as f64)).and_then(|()| search.rows(rows))
    })
}

impl Search<'_> {
    fn rows(&self, rows: Range<usize>) -> Result<SparseRows> {
        let (Self { sides, rule, .. }, mut met, mut buffer) = (self, Met::default(), RowBuffer::default());
        let mut out = SparseRows::with_capacity(sides.lines[1].nrows(), rows.len() * rule.top.unwrap_or(0));
        let (mut exact, mut offers) = (Exact::new(sides, rule), Vec::new());
        for row in rows {
            let point = sides.lines[0].dense_row(row, &mut buffer);
            let reach = vectorised(
                #[inline(always)]
                || self.meet(row, point, &mut met),
            );
            offers.clear();
            offers
                .extend(met.columns.iter().filter(|it| it.0 <= reach).map(|it| Offer::unknown(it.1 as u32)));
            self.room.take(if rule.top.is_none() { offers.len() } else { 0 })?;
            exact.settle(row, &mut offers);
            let mut list = Shortlist::new(rule);
            offers.iter().for_each(|&offer| list.offer(offer, &mut |_| {}));
            list.end_row(&mut out, &mut |_| {});
        }
        Ok(out)
    }

    /// Gives the square beyond which no column can be kept.
    #[inline(always)]
    fn meet(&self, row: usize, point: &[f64], Met { least, columns, pending, place }: &mut Met) -> f64 {
        let (Self { rule, tree, scales, .. }, widened) =
            (self, |square: f64| square * (1.0 + SLACK) + LEAST_SQUARE);
        let (top, mut reach) = (rule.top.unwrap_or(usize::MAX), widened(rule.floor * rule.floor));
        least.clear();
        columns.clear();
        place.clear();
        place.extend(point.iter().map(|&x| [x; 2]));
        pending.push((0, 0.0));
        while let Some((node, gap)) = pending.pop() {
            let Node { leaves, children } = &tree.nodes[node];
            if gap > reach {
                continue;
            }
            // Of equal points only the first few can be kept, and one of those may be the row's own.
            let is_one_point = tree.bounds(node).iter().all(|[least, most]| least == most);
            if let Some(children) = children.filter(|_| !is_one_point) {
                let [first, second] =
                    children.map(|child| (child, squared_gap(place, tree.bounds(child), scales)));
                pending.extend(if first.1 <= second.1 { [second, first] } else { [first, second] });
                continue;
            }
            for leaf in leaves.clone().take(top / LEAF + 1) {
                let squares = tree.points.squares_from(leaf, point, scales);
                let mut within =
                    (0..LEAF).fold(0u32, |within, lane| within | u32::from(squares[lane] <= reach) << lane);
                while within != 0 {
                    let lane = within.trailing_zeros() as usize;
                    within &= within - 1;
                    let (square, column) = (squares[lane], tree.order.get(leaf * LEAF + lane));
                    let Some(&column) = column.filter(|&&column| square <= reach && !rule.skips(row, column))
                    else {
                        continue;
                    };
                    columns.push((square, column));
                    if rule.top.is_some() && add_in_order(least, square, top) {
                        reach = reach.min(widened(least[top - 1]));
                    }
                }
            }
        }
        reach
    }
}

/// Keeps the least `top`, and says whether there are that many.
#[inline(always)]
fn add_in_order(least: &mut Vec<f64>, square: f64, top: usize) -> bool {
    if least.len() < top {
        least.push(f64::INFINITY);
    }
    // With no branch, since none could be foreseen.
    let mut carried = square;
    for kept in least.iter_mut() {
        (*kept, carried) =
            (if carried < *kept { carried } else { *kept }, if carried > *kept { carried } else { *kept });
    }
    least.len() == top
}
