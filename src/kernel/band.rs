//! A band of targets that makes tiles of entries. Coordinates are taken from its own centre, so they keep their digits.

use super::Kernel;
use crate::certify::kernel::EntryError;
use crate::memory::Scratch;
use crate::points::Points;
use crate::simd::instructions::prefetch_all;
use crate::simd::point_tiles::{self, BAND, LEAF, Row};
use crate::simd::profile::Exponential;
use crate::simd::vectorised;

pub struct Band<'k, T> {
    kernel: &'k Kernel,
    pub bounds: Vec<[f64; 2]>,
    centre: Vec<f64>,
    /// Of each target from the centre, in length scales.
    squares: Row<f64>,
    targets: Scratch,
    sources: Vec<[T; LEAF]>,
}

/// So many rows, which hold whatever was there.
pub fn rows_in<T: Exponential>(scratch: &mut Scratch, count: usize) -> &mut [Row<T>] {
    scratch.room(count * BAND).as_chunks_mut().0
}

impl<'k, T: Exponential> Band<'k, T> {
    pub fn new(kernel: &'k Kernel, points: &Points, band: usize) -> Self {
        let leaves = band * BAND / LEAF..(band + 1) * BAND / LEAF;
        let bounds = points.bounds(leaves.clone());
        let centre = Vec::from_iter(bounds.iter().map(|[least, most]| least + (most - least) / 2.0));
        let (mut squares, mut targets) = ([0.0; BAND], Scratch::default());
        let rows = rows_in::<T>(&mut targets, centre.len());
        for (first, leaf) in (0..).step_by(LEAF).zip(leaves) {
            for (axis, values) in points.leaf(leaf).iter().enumerate() {
                for (lane, x) in (first..).zip(values) {
                    let placed = (x - centre[axis]) * kernel.scales[axis];
                    rows[axis][lane] = T::from_f64(placed);
                    squares[lane] += placed * placed;
                }
            }
        }
        Self { kernel, bounds, squares, targets, sources: vec![[T::zero(); LEAF]; centre.len()], centre }
    }

    /// Overwrites `tile` with the entries against one leaf of `sources`.
    pub fn fill(&mut self, sources: &Points, leaf: usize, tile: &mut [Row<T>]) {
        let next = sources.leaf(leaf).as_ptr_range().end;
        prefetch_all(next.cast::<f64>(), LEAF * self.centre.len());
        let axes =
            self.sources.iter_mut().zip(sources.leaf(leaf)).zip(self.centre.iter().zip(&self.kernel.scales));
        vectorised(
            #[inline(always)]
            || {
                for ((placed, values), (centre, scale)) in axes {
                    // Otherwise the compiler vectorises across the axes, with gathers.
                    let (values, centre, scale) = (*std::hint::black_box(values), *centre, *scale);
                    for lane in 0..LEAF {
                        placed[lane] = T::from_f64((centre - values[lane]) * scale);
                    }
                }
            },
        );
        point_tiles::squares(self.targets.held(self.centre.len() * BAND).as_chunks().0, &self.sources, tile);
        self.kernel.profile.apply(tile[..LEAF].as_flattened_mut());
    }

    /// Of the entries of one target.
    pub fn error(&self, lane: usize) -> EntryError {
        EntryError::of_differences::<T>(self.centre.len()).about_a_centre(self.squares[lane].sqrt())
    }
}
