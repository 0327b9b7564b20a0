//! The microkernel of a full product, in any precision. Its panels are words of 32 bits.

use bytemuck::{cast_slice, cast_slice_mut};
use ndarray::{ArrayView2, ArrayViewMut2, s};

use super::floats::Floats;
use super::integers::{self, Integers, Isa, Rounding};
use super::panels::{Blocks, Norms, Place, Side, WIDEST_PANEL};
use super::{Precision, Real, Store};

#[derive(Clone)]
pub enum Microkernel {
    Integers(Integers),
    Single(Floats<f32>),
    Double(Floats<f64>),
}

impl Precision {
    /// The most terms in a run.
    pub fn run(self) -> usize {
        match self {
            Self::Int8 | Self::Int16 => integers::RUN,
            Self::Single => Floats::<f32>::RUN,
            Self::Double => Floats::<f64>::RUN,
        }
    }
}

impl Microkernel {
    pub const DOUBLE: Self = Self::Double(Floats::PLAIN);

    /// It rounds to the nearest, and takes no norms of floats.
    pub fn plain(precision: Precision) -> Self {
        match precision {
            Precision::Int8 | Precision::Int16 => {
                Self::Integers(Integers::rounding(Isa::best(), precision, Rounding::Nearest, None))
            }
            Precision::Single => Self::Single(Floats::PLAIN),
            Precision::Double => Self::DOUBLE,
        }
    }

    pub fn precision(&self) -> Precision {
        match self {
            Self::Integers(integers) => integers.precision(),
            Self::Single(_) => Precision::Single,
            Self::Double(_) => Precision::Double,
        }
    }

    pub fn run(&self) -> usize {
        if let Self::Integers(integers) = self { integers.run() } else { self.precision().run() }
    }

    /// The words that `lines` lines of `terms` terms are packed into.
    pub fn packed_len(&self, side: Side, lines: usize, terms: usize) -> usize {
        match self {
            Self::Integers(integers) => integers.packed_len(side, lines, terms),
            Self::Single(floats) => floats.packed_len(side, lines, terms),
            Self::Double(floats) => 2 * floats.packed_len(side, lines, terms),
        }
    }

    /// Packs a lines×terms tile, whose rows or columns are contiguous, into `panels`, which start on a
    /// cache line. On the left, it adds each line's squared norm to `line_squares`, which may be empty.
    pub fn pack<S: Real>(
        &self,
        place: Place,
        tile: ArrayView2<S>,
        panels: &mut [u32],
        line_squares: &mut [f64],
    ) -> Norms {
        match self {
            Self::Integers(integers) => integers.pack(place, tile, panels, line_squares),
            Self::Single(floats) => floats.pack(place, tile, cast_slice_mut(panels), line_squares),
            Self::Double(floats) => floats.pack(place, tile, cast_slice_mut(panels), line_squares),
        }
    }

    /// Stores the product of `blocks` in `out`, whose rows are contiguous. Only integers heed [`Blocks::ahead`],
    /// which pays where the arithmetic takes little longer than reading.
    pub fn multiply<O: Real>(&self, out: ArrayViewMut2<O>, store: Store, blocks: Blocks<u32>) {
        fn cast<W: bytemuck::Pod>(Blocks { left, right, terms, ahead }: Blocks<u32>) -> Blocks<W> {
            Blocks { left: cast_slice(left), right: cast_slice(right), terms, ahead }
        }
        match self {
            Self::Integers(integers) => integers.multiply(out, store, blocks),
            Self::Single(floats) => floats.multiply(out, store, cast(blocks)),
            Self::Double(floats) => floats.multiply(out, store, cast(blocks)),
        }
    }

    /// The same, but panels that lie wholly below the diagonal of `out` are left as they are.
    pub fn multiply_upper<O: Real>(&self, mut out: ArrayViewMut2<O>, store: Store, blocks: Blocks<u32>) {
        let width = match self {
            Self::Integers(integers) => integers.panel_lines(),
            Self::Single(floats) => floats.panel_lines(),
            Self::Double(floats) => floats.panel_lines(),
        };
        let line_words = self.packed_len(Side::Right, WIDEST_PANEL, blocks.terms) / WIDEST_PANEL;
        let (rows, columns) = out.dim();
        let mut ahead = blocks.ahead.chunks(blocks.ahead.len().div_ceil(columns.div_ceil(width)).max(1));
        for first in (0..columns).step_by(width) {
            let end = columns.min(first + width);
            let strip = out.slice_mut(s![..end.min(rows), first..end]);
            let (right, ahead) = (&blocks.right[first * line_words..], ahead.next().unwrap_or_default());
            self.multiply(strip, store, Blocks { right, ahead, ..blocks });
        }
    }
}
