//! What the kernels of a full product have in common.
//!
//! A *line* is a row of A or a column of B, and a *run* is the consecutive terms that one call sums.
//! Lines are packed a run at a time into *panels*: on the left one after another, and on the right
//! interleaved. One left panel stays in the first cache while the right panels of a *block* stream past
//! it from the second.
//! An entry is summed in the same order wherever it lies, so its bits depend on no tile or slab.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use super::instructions::{CACHE_LINE, prefetch, prefetch_all};
use super::{Real, Store};

/// The lines of a left panel: the rows of sums that are held in registers.
pub const ROWS: usize = 6;

/// The most lines of a right panel, for any kernel.
pub const WIDEST_PANEL: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

/// Where a tile lies in its operand.
#[derive(Clone, Copy)]
pub struct Place {
    pub side: Side,
    pub first_line: usize,
    pub first_term: usize,
}

/// What packing sees of some lines in one run, as sums of squares.
#[derive(Clone, Copy, Default)]
pub struct Norms {
    pub entries: f64,
    /// Of floats: each entry counts once for every rounding that its products meet.
    pub weighted: f64,
    /// Of integers: the lines' steps, and the largest of them.
    pub steps: f64,
    pub largest_step: f64,
}

impl Norms {
    pub fn add(&mut self, more: Self) {
        self.entries += more.entries;
        self.weighted += more.weighted;
        self.steps += more.steps;
        self.largest_step = self.largest_step.max(more.largest_step);
    }

    /// Takes the larger of each figure.
    pub fn raise_to(&mut self, other: Self) {
        self.entries = self.entries.max(other.entries);
        self.weighted = self.weighted.max(other.weighted);
        self.steps = self.steps.max(other.steps);
        self.largest_step = self.largest_step.max(other.largest_step);
    }
}

/// The lines of one left panel, out of `count` that lie `stride` apart. Past the last line it is
/// repeated, and those sums are never stored.
#[inline(always)]
pub fn left_panel<W>(words: &[W], panel: usize, count: usize, stride: usize) -> [&[W]; ROWS] {
    let line = |row: usize| &words[(panel * ROWS + row).min(count - 1) * stride..][..stride];
    [line(0), line(1), line(2), line(3), line(4), line(5)]
}

/// `len` words of each line, from `first` on.
#[inline(always)]
pub fn part_of_panel<W>(panel: [&[W]; ROWS], first: usize, len: usize) -> [&[W]; ROWS] {
    let part = |row: usize| &panel[row][first..][..len];
    [part(0), part(1), part(2), part(3), part(4), part(5)]
}

#[inline(always)]
pub fn column_of_panel<W: Copy>([a, b, c, d, e, f]: [&[W]; ROWS], place: usize) -> [W; ROWS] {
    [a[place], b[place], c[place], d[place], e[place], f[place]]
}

/// The rows of a tile as they are stored: its lines if they are contiguous, and else its terms.
#[derive(Clone, Copy)]
pub struct Stored<'a, S> {
    rows: ArrayView2<'a, S>,
    pub are_lines: bool,
}

impl<'a, S: Real> Stored<'a, S> {
    /// Copying waits on memory unless its input is fetched about this far ahead.
    const BYTES_AHEAD: usize = 4096;

    #[inline(always)]
    pub fn new(tile: ArrayView2<'a, S>) -> Self {
        let are_lines = tile.ncols() == 1 || tile.strides()[1] == 1;
        Self { rows: if are_lines { tile } else { tile.reversed_axes() }, are_lines }
    }

    /// A row further on is fetched meanwhile.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &'a [S] {
        let (values, stride) =
            (self.rows.index_axis_move(Axis(0), row).to_slice().expect("contiguous"), self.rows.strides()[0]);
        let ahead = (Self::BYTES_AHEAD >> size_of_val(values).ilog2()).max(1) as isize;
        prefetch_all(values.as_ptr().wrapping_offset(ahead * stride), values.len());
        values
    }
}

/// The entries that a loop over a row takes at once.
pub const CHUNK: usize = 16;

/// The packed lines of one run.
#[derive(Clone, Copy)]
pub struct Blocks<'a, W> {
    pub left: &'a [W],
    pub right: &'a [W],
    pub terms: usize,
    /// The addresses of cache lines that will be packed next. The kernel may fetch them as it works.
    pub ahead: &'a [usize],
}

/// Adds the address of each cache line of `tile`, whose rows or columns are contiguous.
pub fn list_cache_lines<S: Real>(tile: ArrayView2<S>, addresses: &mut Vec<usize>) {
    for row in Stored::new(tile).rows.rows() {
        let (first, count) = (row.as_ptr().addr(), (row.len() * size_of::<S>()).div_ceil(CACHE_LINE));
        addresses.extend((0..count).map(|line| first + line * CACHE_LINE));
    }
}

/// The sums of one left panel with one right panel.
pub trait PanelProduct<O> {
    /// The lines of a right panel.
    const WIDTH: usize;
    type Sums;

    fn sums(&self, left: usize, right: usize) -> Self::Sums;

    /// The entries of one row of `sums`, which are those of these panels.
    fn row(&self, sums: &Self::Sums, row: usize, panels: [usize; 2]) -> impl Iterator<Item = O>;
}

/// Stores the product of every left panel with every right one.
#[inline(always)]
pub fn for_each_panel<O: Real, P: PanelProduct<O>>(mut out: ArrayViewMut2<O>, store: Store, product: &P) {
    let panels = out.ncols().div_ceil(P::WIDTH);
    for (left, mut band) in out.axis_chunks_iter_mut(Axis(0), ROWS).enumerate() {
        let mut rows = band.rows_mut().into_iter().map(|row| row.into_slice().expect("contiguous"));
        let mut rows: [&mut [O]; ROWS] = std::array::from_fn(|_| rows.next().unwrap_or_default());
        for right in 0..panels {
            for row in &rows {
                for column in (0..P::WIDTH).step_by(CACHE_LINE / size_of::<O>()) {
                    prefetch(row.as_ptr().wrapping_add(right * P::WIDTH + column));
                }
            }
            let sums = product.sums(left, right);
            for (place, row) in rows.iter_mut().enumerate() {
                let rest = row.get_mut(right * P::WIDTH..).unwrap_or_default();
                // The first arm has a known length, so it compiles to whole vectors.
                match rest.get_mut(..P::WIDTH) {
                    Some(whole) => put(whole, store, product.row(&sums, place, [left, right])),
                    None => put(rest, store, product.row(&sums, place, [left, right])),
                }
            }
        }
    }
}

/// Right panels of `VECTORS` vectors a row, of which a product may use just the first few.
pub trait Panels<O> {
    /// The lines in a vector.
    const LANES: usize;

    /// Stores the product with the right panels from `first` on, using `USED` vectors of each.
    fn multiply<const USED: usize>(&self, out: ArrayViewMut2<O>, store: Store, first: usize);
}

/// Stores the whole product. A last panel that is partly empty takes only the vectors that it fills.
#[inline(always)]
pub fn multiply_panels<O: Real, P: Panels<O>, const VECTORS: usize>(
    out: ArrayViewMut2<O>,
    store: Store,
    panels: &P,
) {
    let vectors = out.ncols().div_ceil(P::LANES);
    let (full, left_over) = (vectors / VECTORS, vectors % VECTORS);
    let width = out.ncols().min(full * VECTORS * P::LANES);
    let (most, rest) = out.split_at(Axis(1), width);
    if full > 0 {
        panels.multiply::<VECTORS>(most, store, 0);
    }
    match left_over {
        1 => panels.multiply::<1>(rest, store, full),
        2 if VECTORS > 2 => panels.multiply::<2>(rest, store, full),
        3 if VECTORS > 3 => panels.multiply::<3>(rest, store, full),
        _ => {}
    }
}

#[inline(always)]
fn put<O: Real>(out: &mut [O], store: Store, sums: impl Iterator<Item = O>) {
    match store {
        Store::Replace => out.iter_mut().zip(sums).for_each(|(out, sum)| *out = sum),
        Store::Add => out.iter_mut().zip(sums).for_each(|(out, sum)| *out = *out + sum),
    }
}

/// `len` words of `buffer` that start on a cache line, with whatever they held.
pub fn aligned<T: bytemuck::Pod>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    if buffer.len() < len + CACHE_LINE {
        *buffer = crate::memory::zeroed(len + CACHE_LINE);
    }
    let skip = buffer.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
    &mut buffer[skip..][..len]
}
