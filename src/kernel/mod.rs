//! A kernel between two sets of points: its entries as a source, and sums of them that never form the matrix.
//!
//! In a product K·V, the points of the rows are *targets*, those of the columns are *sources*, and V holds *weights*.

mod band;
mod checks;
pub mod dots;
pub mod features;
pub mod landmarks;
pub mod sums;

use std::sync::Arc;

use once_cell::race::OnceBox;

use crate::api::monitor::Monitor;
use crate::certify::kernel::EntryError;
use crate::matrix::{Places, Positions, Source};
use crate::points::{Points, Tree};
use crate::simd::point_tiles::LEAF;
use crate::simd::profile::Exponential;
use crate::simd::vectorised;
use crate::{Dtype, Matrix, Profile, Result};

pub struct Kernel {
    pub profile: Profile,
    /// The reciprocal of each coordinate's length scale.
    pub scales: Vec<f64>,
    /// x and y.
    clouds: [Arc<Cloud>; 2],
}

/// One set of points, and what has been built from it.
pub struct Cloud {
    /// Dense, in row order, and prepared, so that it keeps its forms.
    pub rows: Matrix<'static>,
    /// The least and the largest value of each coordinate.
    pub bounds: Vec<[f64; 2]>,
    points: OnceBox<Points>,
}

impl Cloud {
    pub fn len(&self) -> usize {
        self.rows.nrows()
    }

    pub fn points(&self) -> &Points {
        self.points.get_or_init(|| Box::new(Points::of(&self.rows)))
    }
}

/// A kernel, one way round.
#[derive(Clone, Copy)]
pub struct Oriented<'k> {
    pub kernel: &'k Kernel,
    pub targets: &'k Cloud,
    pub sources: &'k Cloud,
}

impl Oriented<'_> {
    pub fn reversed(self) -> Self {
        Self { targets: self.sources, sources: self.targets, ..self }
    }

    pub fn is_symmetric(self) -> bool {
        std::ptr::eq(self.targets, self.sources)
    }
}

impl Kernel {
    pub fn oriented(&self, is_transposed: bool) -> Oriented<'_> {
        let [targets, sources] = [is_transposed, !is_transposed].map(|side| &*self.clouds[usize::from(side)]);
        Oriented { kernel: self, targets, sources }
    }

    pub fn dimension(&self) -> usize {
        self.scales.len()
    }

    pub fn bytes(&self) -> usize {
        let distinct = &self.clouds[usize::from(self.oriented(false).is_symmetric())..];
        distinct
            .iter()
            .map(|cloud| cloud.rows.held_bytes() + cloud.points.get().map_or(0, Points::bytes))
            .sum()
    }

    pub fn tree(&self, cloud: &Cloud, monitor: &Monitor) -> Result<Arc<Tree>> {
        cloud.rows.kept([0; 2], monitor, || Tree::new(&cloud.rows, &self.scales, monitor))
    }

    /// The diagonal of the box around all the points, in length scales.
    pub fn diameter(&self) -> f64 {
        let axes = self.clouds[0].bounds.iter().zip(&self.clouds[1].bounds).zip(&self.scales);
        axes.map(|((x, y), scale)| ((x[1].max(y[1]) - x[0].min(y[0])) * scale).powi(2)).sum::<f64>().sqrt()
    }

    /// Of an entry that is read as from any other matrix: as a part of itself, and if it is given as zero.
    pub fn errors_of_reading(&self) -> [f64; 2] {
        let may_vanish = self.profile.at(self.diameter().powi(2) * 1.01) == 0.0;
        [
            EntryError::of_differences::<f64>(self.dimension()).relative(),
            if may_vanish { f64::FLOOR } else { 0.0 },
        ]
    }

    /// Making one entry of a tile in `dtype` and adding it to so many sums, in flops of the f64 microkernel.
    pub fn cost_of_an_entry(&self, dtype: Dtype, columns: usize) -> f64 {
        /// An instruction on one lane of f32, and the instructions of an exponential and of a root or a quotient.
        const INSTRUCTION: f64 = 0.8;
        const ROOT: usize = 12;
        let (lanes, exponential) = if dtype == Dtype::F32 { (1.0, 13) } else { (2.0, 19) };
        let of_profile = exponential + if self.profile == Profile::Gaussian { 0 } else { ROOT };
        INSTRUCTION * lanes * (2 * self.dimension() + of_profile + columns + 1) as f64
    }

    /// The same for an entry that is read a line at a time.
    pub fn cost_of_reading(&self) -> f64 {
        3.0 * self.cost_of_an_entry(Dtype::F64, 0)
    }

    /// The squared distance in length scales.
    pub fn square(&self, x: impl Iterator<Item = f64>, y: impl Iterator<Item = f64>) -> f64 {
        x.zip(y)
            .zip(&self.scales)
            .map(|((x, y), scale)| (y - x) * scale)
            .map(|difference| difference * difference)
            .sum()
    }

    /// The entries between a `point` and `others`, from the one at `first` on.
    pub fn line(&self, point: &[f64], others: &Points, first: usize, values: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                let mut done = 0;
                while done < values.len() {
                    let (leaf, lane) = ((first + done) / LEAF, (first + done) % LEAF);
                    let (squares, len) = (
                        others.squares_from(leaf, point, &self.scales),
                        (LEAF - lane).min(values.len() - done),
                    );
                    values[done..][..len].copy_from_slice(&squares[lane..][..len]);
                    done += len;
                }
            },
        );
        self.profile.apply(values);
    }
}

impl Source for Kernel {
    fn read(&self, places: Places, values: &mut [f64]) {
        let (Oriented { targets, sources, .. }, line, positions) = match places {
            Places::InRow(row, positions) => (self.oriented(false), row, positions),
            Places::InColumn(column, positions) => (self.oriented(true), column, positions),
        };
        let (point, others) = (Vec::from_iter(targets.points().point(line)), sources.points());
        match positions {
            Positions::From(first) => self.line(&point, others, first, values),
            Positions::Listed(places) => {
                for (value, &place) in values.iter_mut().zip(places) {
                    *value = self.square(point.iter().copied(), others.point(place));
                }
                self.profile.apply(values);
            }
        }
    }
}
