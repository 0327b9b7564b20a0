//! The packed kernel in f32 and f64. faer's reaches only about 0.85 of OpenBLAS on a full product.

use std::marker::PhantomData;

use ndarray::{ArrayView2, ArrayViewMut2};
use pulp::Simd;

use super::convert::{Factors, copy_row, read};
use super::lanes::{InRegisters, Lanes, dispatch, panel_width};
use super::panels::{
    Blocks, CHUNK, Norms, PanelProduct, Panels, Place, ROWS, Side, Stored, WIDEST_PANEL, column_of_panel,
    for_each_panel, left_panel, multiply_panels, part_of_panel,
};
use super::transpose::{Rows, transpose};
use super::{Real, Store};
use crate::memory::Scratch;

/// The summed length of a run, in bytes: a left panel takes 12 KiB of the first cache.
const RUN_BYTES: usize = 2048;

#[derive(Clone)]
pub struct Floats<T> {
    /// A run is summed in stretches of this many terms, which are then added up. Short ones round less.
    stretch: usize,
    /// For each term of a run, the roundings that its products meet. Empty if no norms are wanted.
    roundings: Vec<T>,
}

impl<T: Real> Floats<T> {
    pub const RUN: usize = RUN_BYTES / size_of::<T>();
    pub const PLAIN: Self = Self { stretch: Self::RUN, roundings: Vec::new() };

    pub fn in_stretches_of(stretch: usize) -> Self {
        Self { stretch, roundings: Vec::new() }
    }

    /// The kernel that also takes [`Norms`], for `terms` terms in all. Each product meets `outside`
    /// roundings before and after its run.
    pub fn with_norms(terms: usize, stretch: usize, outside: usize) -> Self {
        let (terms, mut roundings) = (terms.min(Self::RUN), Vec::new());
        let stretches = terms.div_ceil(stretch);
        for place in 0..stretches {
            // Without fused instructions a product is rounded once before it is added.
            let later = stretches - place + outside + 1;
            let within = (1..=stretch.min(terms - place * stretch)).rev();
            roundings.extend(within.map(|sums| T::from_f64((sums + later) as f64)));
        }
        roundings.resize(terms.next_multiple_of(CHUNK), T::zero());
        Self { stretch, roundings }
    }

    /// The most that [`with_norms`](Self::with_norms) gives a term.
    pub fn most_roundings(terms: usize, stretch: usize, outside: usize) -> f64 {
        let terms = terms.min(Self::RUN);
        (stretch.min(terms) + terms.div_ceil(stretch) + outside + 1) as f64
    }

    /// What it gives a term on average.
    pub fn mean_roundings(terms: usize, stretch: usize, outside: usize) -> f64 {
        let terms = terms.min(Self::RUN);
        (stretch.min(terms) + terms.div_ceil(stretch)) as f64 / 2.0 + (outside + 2) as f64
    }
}

/// The words from one left line to the next.
fn left_stride(terms: usize) -> usize {
    terms.next_multiple_of(CHUNK)
}

impl<T: Real> Floats<T> {
    pub fn panel_lines(&self) -> usize {
        dispatch(PanelLines(PhantomData::<T>))
    }

    pub fn packed_len(&self, side: Side, lines: usize, terms: usize) -> usize {
        match side {
            Side::Left => lines * left_stride(terms),
            Side::Right => lines.next_multiple_of(WIDEST_PANEL) * terms,
        }
    }

    pub fn pack<S: Real>(
        &self,
        place: Place,
        tile: ArrayView2<S>,
        panels: &mut [T],
        line_squares: &mut [f64],
    ) -> Norms {
        dispatch(Pack {
            side: place.side,
            tile: tile.view(),
            panels,
            roundings: &self.roundings,
            line_squares,
        })
    }

    pub fn multiply<O: Real>(&self, mut out: ArrayViewMut2<O>, store: Store, blocks: Blocks<T>) {
        dispatch(Multiply { out: out.view_mut(), store, blocks, stretch: self.stretch });
    }
}

struct PanelLines<T>(PhantomData<T>);

impl<T: Real> InRegisters for PanelLines<T> {
    type Output = usize;

    fn run<S: Simd, const VECTORS: usize>(self, _: S) -> usize {
        panel_width::<T, S>(VECTORS)
    }
}

struct Pack<'a, S, T> {
    side: Side,
    tile: ArrayView2<'a, S>,
    panels: &'a mut [T],
    roundings: &'a [T],
    line_squares: &'a mut [f64],
}

/// Rows that must be transposed are copied this many at a time, which stay in the first cache.
const TRANSPOSED_AT_ONCE: usize = 8;

impl<S: Real, T: Real> InRegisters for Pack<'_, S, T> {
    type Output = Norms;

    #[inline(always)]
    fn run<V: Simd, const VECTORS: usize>(mut self, simd: V) -> Norms {
        let (width, (lines, terms)) = (panel_width::<T, V>(VECTORS), self.tile.dim());
        let packed = match self.side {
            Side::Left => {
                self.copy_left(simd);
                self.panels[..lines * left_stride(terms)].chunks_exact(left_stride(terms))
            }
            Side::Right => {
                self.copy_right(simd, width);
                self.panels[..lines.next_multiple_of(width) * terms].chunks_exact(width * terms)
            }
        };
        let mut total = Norms::default();
        for (place, words) in packed.enumerate().filter(|_| !self.roundings.is_empty()) {
            let vectors = bytemuck::cast_slice(words);
            let norms = match self.side {
                Side::Left => squares_of_line::<T, V>(simd, vectors, self.roundings),
                Side::Right => squares_of_panel::<T, V, VECTORS>(simd, vectors.as_chunks().0, self.roundings),
            };
            if let Some(square) = self.line_squares.get_mut(place) {
                *square += norms.entries;
            }
            total.add(norms);
        }
        total
    }
}

impl<S: Real, T: Real> Pack<'_, S, T> {
    #[inline(always)]
    fn copy_left(&mut self, simd: impl Simd) {
        let (stored, (lines, terms)) = (Stored::new(self.tile), self.tile.dim());
        let (stride, mut scratch) = (left_stride(terms), Scratch::default());
        for (line, words) in self.panels.chunks_exact_mut(stride).take(lines).enumerate() {
            words[stride - CHUNK..].fill(T::zero());
            if stored.are_lines {
                copy_row(simd, words, stored.row(line), Factors::None);
            }
        }
        if !stored.are_lines {
            // A cache line of each line is written at a time.
            let copies = scratch.room::<T>(CHUNK * lines);
            for first in (0..terms).step_by(CHUNK) {
                for (term, copy) in (first..terms).zip(copies.chunks_exact_mut(lines)) {
                    copy_row(simd, copy, stored.row(term), Factors::None);
                }
                let to = Rows { words: &mut self.panels[first..], stride };
                transpose(Rows { words: copies, stride: lines }, to, [CHUNK.min(terms - first), lines]);
            }
        }
    }

    #[inline(always)]
    fn copy_right(&mut self, simd: impl Simd, width: usize) {
        let (stored, (lines, terms)) = (Stored::new(self.tile), self.tile.dim());
        let (full, panel_len) = (lines / width, width * terms);
        self.panels[full * panel_len..lines.div_ceil(width) * panel_len].fill(T::zero());
        if stored.are_lines {
            let (mut scratch, together) = (Scratch::default(), TRANSPOSED_AT_ONCE.min(width));
            let copies = scratch.room::<T>(together * terms);
            for first in (0..lines).step_by(together) {
                for (line, copy) in (first..lines).zip(copies.chunks_exact_mut(terms)) {
                    copy_row(simd, copy, stored.row(line), Factors::None);
                }
                let to = Rows {
                    words: &mut self.panels[first / width * panel_len + first % width..],
                    stride: width,
                };
                transpose(Rows { words: copies, stride: terms }, to, [together.min(lines - first), terms]);
            }
            return;
        }
        for term in 0..terms {
            let (most, rest) = stored.row(term).split_at(full * width);
            for (panel, part) in most.chunks_exact(width).enumerate() {
                copy_row(simd, &mut self.panels[panel * panel_len + term * width..], part, Factors::None);
            }
            if !rest.is_empty() {
                copy_row(simd, &mut self.panels[full * panel_len + term * width..], rest, Factors::None);
            }
        }
    }
}

#[inline(always)]
fn squares_of_line<T: Real, S: Simd>(simd: S, line: &[T::Vector<S>], roundings: &[T]) -> Norms {
    let zero = T::zero().splat(simd);
    let (mut plain, mut weighted) = (zero, zero);
    for (&x, weights) in line.iter().zip(roundings.chunks_exact(panel_width::<T, S>(1))) {
        let square = T::mul_add(simd, [x, x, zero]);
        plain = <T as Lanes>::add(simd, [square, plain]);
        weighted = T::mul_add(simd, [square, read(weights), weighted]);
    }
    Norms { entries: T::sum(simd, plain), weighted: T::sum(simd, weighted), ..Norms::default() }
}

#[inline(always)]
fn squares_of_panel<T: Real, S: Simd, const VECTORS: usize>(
    simd: S,
    panel: &[[T::Vector<S>; VECTORS]],
    roundings: &[T],
) -> Norms {
    let zero = T::zero().splat(simd);
    let (mut plain, mut weighted) = (zero, zero);
    for (row, weight) in panel.iter().zip(roundings) {
        let mut square = zero;
        for &x in row {
            square = T::mul_add(simd, [x, x, square]);
        }
        plain = <T as Lanes>::add(simd, [square, plain]);
        weighted = T::mul_add(simd, [square, weight.splat(simd), weighted]);
    }
    Norms { entries: T::sum(simd, plain), weighted: T::sum(simd, weighted), ..Norms::default() }
}

struct Multiply<'a, T, O> {
    out: ArrayViewMut2<'a, O>,
    store: Store,
    blocks: Blocks<'a, T>,
    stretch: usize,
}

impl<T: Real, O: Real> InRegisters for Multiply<'_, T, O> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const VECTORS: usize>(self, simd: S) {
        let Self { out, store, blocks: Blocks { left, right, terms, .. }, stretch } = self;
        let (lines, right) = (out.nrows(), bytemuck::cast_slice(right).as_chunks().0);
        multiply_panels::<_, _, VECTORS>(
            out,
            store,
            &Block::<T, S, VECTORS, VECTORS> { simd, left, lines, right, terms, stretch },
        );
    }
}

/// Of the `VECTORS` in each row of a right panel, the first `USED` are multiplied.
struct Block<'a, T: Lanes, S: Simd, const VECTORS: usize, const USED: usize> {
    simd: S,
    left: &'a [T],
    lines: usize,
    right: &'a [[T::Vector<S>; VECTORS]],
    terms: usize,
    stretch: usize,
}

impl<T: Real, O: Real, S: Simd, const VECTORS: usize> Panels<O> for Block<'_, T, S, VECTORS, VECTORS> {
    const LANES: usize = panel_width::<T, S>(1);

    #[inline(always)]
    fn multiply<const USED: usize>(&self, out: ArrayViewMut2<O>, store: Store, first: usize) {
        let Self { simd, left, lines, right, terms, stretch } = *self;
        for_each_panel(
            out,
            store,
            &Block::<T, S, VECTORS, USED> {
                simd,
                left,
                lines,
                right: &right[first * terms..],
                terms,
                stretch,
            },
        );
    }
}

pub type Sums<T, S, const VECTORS: usize> = [[<T as Lanes>::Vector<S>; VECTORS]; ROWS];

impl<T: Real, O: Real, S: Simd, const VECTORS: usize, const USED: usize> PanelProduct<O>
    for Block<'_, T, S, VECTORS, USED>
{
    const WIDTH: usize = panel_width::<T, S>(USED);
    type Sums = Sums<T, S, USED>;

    #[inline(always)]
    fn sums(&self, left: usize, right: usize) -> Self::Sums {
        let left = left_panel(self.left, left, self.lines, left_stride(self.terms));
        let right = &self.right[right * self.terms..][..self.terms];
        let zero = T::zero().splat(self.simd);
        let mut totals = [[zero; USED]; ROWS];
        for (place, right) in right.chunks(self.stretch).enumerate() {
            let (left, mut sums) =
                (part_of_panel(left, place * self.stretch, right.len()), [[zero; USED]; ROWS]);
            for (term, row) in right.iter().enumerate() {
                add_outer_product(
                    self.simd,
                    &mut sums,
                    column_of_panel(left, term),
                    std::array::from_fn(|j| row[j]),
                );
            }
            // The totals stay in memory, which leaves the registers to the sums.
            let totals = std::hint::black_box(&mut totals);
            for i in 0..ROWS {
                for j in 0..USED {
                    totals[i][j] = <T as Lanes>::add(self.simd, [sums[i][j], totals[i][j]]);
                }
            }
        }
        totals
    }

    #[inline(always)]
    fn row(&self, sums: &Self::Sums, row: usize, _: [usize; 2]) -> impl Iterator<Item = O> {
        bytemuck::cast_slice::<_, T>(&sums[row]).iter().map(|&sum| O::from_f64(sum.to_f64()))
    }
}

#[inline(always)]
pub fn add_outer_product<T: Lanes, S: Simd, const VECTORS: usize>(
    simd: S,
    sums: &mut Sums<T, S, VECTORS>,
    column: [T; ROWS],
    row: [T::Vector<S>; VECTORS],
) {
    for i in 0..ROWS {
        let factor = column[i].splat(simd);
        for j in 0..VECTORS {
            sums[i][j] = T::mul_add(simd, [factor, row[j], sums[i][j]]);
        }
    }
}

/// A copy. Returned as they are, sums would be given a home in memory and stored at every step.
#[inline(always)]
pub fn out_of_registers<V: bytemuck::Pod, const VECTORS: usize>(
    sums: [[V; VECTORS]; ROWS],
) -> [[V; VECTORS]; ROWS] {
    let mut copy = [[V::zeroed(); VECTORS]; ROWS];
    for i in 0..ROWS {
        for j in 0..VECTORS {
            copy[i][j] = sums[i][j];
        }
    }
    copy
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;
    use proptest::prelude::*;

    use super::*;
    use crate::simd::panels::aligned;
    use crate::testing::{cases, small_integers};

    /// `VECTORS` registers of 512 bits a row, in emulation.
    fn with_wide_registers(a: &Array2<f64>, b: &Array2<f64>, out: &mut Array2<f64>) {
        let (terms, mut buffers) = (a.ncols(), [vec![f64::NAN; 9999], Vec::new()]);
        let [left, right] = &mut buffers;
        let [left, right] =
            [(Side::Left, a.view(), left), (Side::Right, b.t(), right)].map(|(side, tile, buffer)| {
                let panels = aligned(buffer, Floats::<f64>::PLAIN.packed_len(side, tile.nrows(), terms));
                Pack { side, tile: tile.view(), panels, roundings: &[], line_squares: &mut [] }
                    .run::<_, 4>(pulp::Scalar512b);
                &*panels
            });
        Multiply {
            out: out.view_mut(),
            store: Store::Add,
            blocks: Blocks { left, right, terms, ahead: &[] },
            stretch: 50,
        }
        .run::<_, 4>(pulp::Scalar512b);
    }

    proptest! {
        #![proptest_config(cases(64))]

        #[test]
        fn the_shape_for_avx512_equals_the_definition(m in 1..20usize, n in 1..257usize, p in 1..150usize, orders: [bool; 2], seed: u64) {
            let (a, b) = (small_integers((m, n), -9..=9, orders[0], seed), small_integers((n, p), -9..=9, orders[1], !seed));
            let mut out = Array2::ones((m, p));
            with_wide_registers(&a, &b, &mut out);
            prop_assert_eq!(out, a.dot(&b) + 1.0);
        }
    }
}
