//! A k-d ordering: points are halved along their widest axis until they fill a leaf, and each part has its box.

use std::ops::Range;

use super::{Bounds, Points};
use crate::api::monitor::Monitor;
use crate::matrix::{Form, Matrix};
use crate::simd::point_tiles::{BAND, LEAF};
use crate::{Result, memory, threads};

/// The widest axis of a part is that of so many of its points.
const SAMPLED_POINTS: usize = 24;

/// Finding the side of one point in one halving, in flops of the f64 microkernel.
const COST_OF_A_SIDE: f64 = 500.0;

pub struct Tree {
    /// The number of the point at each place. Of two equal points, the earlier is in no later leaf.
    pub order: Vec<usize>,
    pub points: Points,
    /// The root is first, and each node is followed by its first child.
    pub nodes: Vec<Node>,
    boxes: Vec<[f64; 2]>,
}

pub struct Node {
    pub leaves: Range<usize>,
    pub children: Option<[usize; 2]>,
}

impl Form for Tree {
    fn bytes(&self) -> usize {
        self.points.bytes()
            + size_of_val(&self.order[..])
            + size_of_val(&self.nodes[..])
            + size_of_val(&self.boxes[..])
    }
}

/// Those of the first half, which ends with a band unless it is one leaf.
fn first_leaves(leaves: usize) -> usize {
    if leaves * LEAF <= BAND { 1 } else { (leaves / 2).next_multiple_of(BAND / LEAF) }
}

/// A point's number, with its coordinate along the axis at hand.
type Keyed = (f64, usize);

impl Tree {
    /// What building one takes for so many points.
    pub fn cost(points: usize) -> f64 {
        COST_OF_A_SIDE * points as f64 * (1.0 + (points / LEAF) as f64).log2()
    }

    /// For the finite rows of a dense matrix, whose differences count times `scales`.
    pub fn new(rows: &Matrix, scales: &[f64], monitor: &Monitor) -> Result<Self> {
        monitor.show("ordering the points", None)?;
        memory::require(
            (size_of::<f64>() * rows.nrows() * (2 * rows.ncols() + 4)) as f64,
            "ordering the points",
        )?;
        let (given, mut keyed) =
            (Points::of(rows), Vec::from_iter((0..rows.nrows()).map(|point| (0.0, point))));
        let mut parts = vec![&mut keyed[..]];
        loop {
            parts.retain(|part| part.len() > LEAF);
            if parts.is_empty() {
                break;
            }
            monitor.check()?;
            let cost = COST_OF_A_SIDE * rows.nrows() as f64;
            parts = threads::map(parts, cost, |part| halved(part, &given, scales))
                .into_iter()
                .flatten()
                .collect();
        }
        drop(given);
        let order = Vec::from_iter(keyed.iter().map(|&(_, point)| point));
        let mut tree =
            Self { points: Points::chosen(rows, &order), order, nodes: Vec::new(), boxes: Vec::new() };
        tree.add_node(0..tree.points.leaves());
        Ok(tree)
    }

    fn add_node(&mut self, leaves: Range<usize>) -> usize {
        let (node, dimension) = (self.nodes.len(), self.points.dimension());
        self.nodes.push(Node { leaves: leaves.clone(), children: None });
        if leaves.len() == 1 {
            self.boxes.extend(self.points.bounds(leaves));
            return node;
        }
        self.boxes.resize((node + 1) * dimension, [0.0; 2]);
        let middle = leaves.start + first_leaves(leaves.len());
        let children = [leaves.start..middle, middle..leaves.end].map(|half| self.add_node(half));
        for axis in 0..dimension {
            let [first, second] = children.map(|child| self.bounds(child)[axis]);
            self.boxes[node * dimension + axis] = [first[0].min(second[0]), first[1].max(second[1])];
        }
        self.nodes[node].children = Some(children);
        node
    }

    #[inline(always)]
    pub fn bounds(&self, node: usize) -> &Bounds {
        &self.boxes[node * self.points.dimension()..][..self.points.dimension()]
    }

    /// For each node, the sum over its leaves.
    pub fn totals(&self, of_leaves: &[f64]) -> Vec<f64> {
        let mut totals = vec![0.0; self.nodes.len()];
        for (place, Node { leaves, children }) in self.nodes.iter().enumerate().rev() {
            totals[place] =
                children.map_or(of_leaves[leaves.start], |[first, second]| totals[first] + totals[second]);
        }
        totals
    }
}

fn halved<'p>(part: &'p mut [Keyed], points: &Points, scales: &[f64]) -> [&'p mut [Keyed]; 2] {
    let coordinate = |point: usize, axis: usize| points.leaf(point / LEAF)[axis][point % LEAF];
    let widest = |stride: usize| {
        let width = |axis: usize| {
            let values = part.iter().step_by(stride).map(|&(_, point)| coordinate(point, axis));
            let [least, most] =
                values.fold([f64::MAX, f64::MIN], |[least, most], x| [x.min(least), x.max(most)]);
            ((most - least) * scales[axis], axis)
        };
        (0..points.dimension()).map(width).max_by(|x, y| x.0.total_cmp(&y.0)).expect("a coordinate")
    };
    let (_, axis) =
        Some(widest(part.len() / SAMPLED_POINTS)).filter(|it| it.0 > 0.0).unwrap_or_else(|| widest(1));
    // Adding zero makes −0 and 0 tie.
    part.iter_mut().for_each(|(key, point)| *key = coordinate(*point, axis) + 0.0);
    let middle = LEAF * first_leaves(part.len().div_ceil(LEAF));
    part.select_nth_unstable_by(middle, |x, y| (x.0.total_cmp(&y.0)).then(x.1.cmp(&y.1)));
    part.split_at_mut(middle).into()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::gaussian;

    #[test]
    fn every_point_has_one_place_inside_the_boxes_above_it_and_leaves_are_small() {
        for count in [1, 32, 33, 65, 97, 5000] {
            let rows = gaussian(count, 2, 1).mapv(f64::sin);
            let tree = Tree::new(&(&rows).into(), &[1.0; 2], &Monitor::default()).unwrap();
            let mut numbers = tree.order.clone();
            numbers.sort_unstable();
            assert!(numbers.into_iter().eq(0..count));
            let mut area = 0.0;
            for (node, Node { leaves, children }) in tree.nodes.iter().enumerate() {
                for &point in &tree.order[leaves.start * LEAF..count.min(leaves.end * LEAF)] {
                    assert!(
                        rows.row(point)
                            .iter()
                            .zip(tree.bounds(node))
                            .all(|(x, [least, most])| least <= x && x <= most)
                    );
                }
                if children.is_none() {
                    area += tree.bounds(node).iter().map(|[least, most]| most - least).product::<f64>();
                }
            }
            assert!(area <= 4.0, "{area}");
        }
    }
}
