//! The values of a tile, or of a few entries of a row, in the bits of the f64 kernel.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};

use super::keep::Offer;
use crate::Matrix;
use crate::linalg::Store;
use crate::linalg::floats::Floats;
use crate::linalg::packed::{Blocks, Kernel, Place, Side, aligned};
use crate::matrix::{Tiles, pieces};

const KERNEL: Floats<f64> = Floats::KERNEL;

/// Scattered columns are gathered this many at a time.
const GATHERED: usize = 32;

/// One thread's means of computing entries of A · B, from A and Bᵀ.
pub struct Exact<'s> {
    sides: &'s [Matrix<'s>; 2],
    tiles: [Vec<f64>; 2],
    panels: [Vec<f64>; 2],
    gathered: Array2<f64>,
}

impl<'s> Exact<'s> {
    pub fn new(sides: &'s [Matrix<'s>; 2]) -> Self {
        Self { sides, tiles: Default::default(), panels: Default::default(), gathered: Array2::zeros((0, 0)) }
    }

    pub fn fill(&mut self, [rows, columns]: [Range<usize>; 2], mut out: ArrayViewMut2<f64>) {
        let ([a, b], [for_a, for_b]) = (self.sides, &mut self.tiles);
        for terms in pieces(0..a.width(), KERNEL.run()) {
            let tiles =
                [a.tile(rows.clone(), terms.clone(), for_a), b.tile(columns.clone(), terms.clone(), for_b)];
            add_run(&mut self.panels, tiles, terms.start, out.view_mut());
        }
    }

    /// Makes these `offers` of `row` exact.
    pub fn settle(&mut self, row: usize, offers: &mut [Offer]) {
        let ([a, b], [for_a, for_b]) = (self.sides, &mut self.tiles);
        if self.gathered.is_empty() {
            self.gathered = Array2::zeros((GATHERED, KERNEL.run()));
        }
        for offers in offers.chunks_mut(GATHERED) {
            let mut values = Array2::zeros((1, offers.len()));
            for terms in pieces(0..a.width(), KERNEL.run()) {
                let mut right = self.gathered.slice_mut(s![..offers.len(), ..terms.len()]);
                for (mut line, offer) in right.rows_mut().into_iter().zip(&*offers) {
                    let column = offer.column as usize;
                    line.assign(&b.tile::<f64>(column..column + 1, terms.clone(), for_b).row(0));
                }
                let left = a.tile(row..row + 1, terms.clone(), for_a);
                add_run(&mut self.panels, [left.view(), right.view()], terms.start, values.view_mut());
            }
            offers
                .iter_mut()
                .zip(values)
                .for_each(|(offer, value)| *offer = Offer::exact(offer.column, value));
        }
    }
}

fn add_run(
    [left, right]: &mut [Vec<f64>; 2],
    tiles: [ArrayView2<f64>; 2],
    first_term: usize,
    out: ArrayViewMut2<f64>,
) {
    let terms = tiles[0].ncols();
    let [left, right] = [(Side::Left, left), (Side::Right, right)].map(|(side, buffer)| {
        let tile = tiles[side as usize];
        let panels = aligned(buffer, KERNEL.packed_len(side, tile.nrows(), terms));
        KERNEL.pack(Place { side, first_line: 0, first_term }, tile, panels, &mut []);
        &*panels
    });
    let store = if first_term == 0 { Store::Replace } else { Store::Add };
    KERNEL.multiply(out, store, Blocks { left, right, terms, ahead: &[] });
}
