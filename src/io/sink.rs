//! Where the rows of a product go.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, CowArray, Ix2, s};

use crate::simd::Real;
use crate::{Dtype, Keep, Number, Result, Shape, SparseRows, memory};

/// What is about to be written.
#[derive(Clone, Copy)]
pub struct Layout {
    pub rows: usize,
    pub columns: usize,
    pub dtype: Dtype,
    /// The rows may yet be withdrawn, so none of them may reach a reader before the end.
    pub provisional: bool,
    /// Whether the rows will come through [`Sink::sparse_rows`].
    pub is_sparse: bool,
    /// How a list of entries puts those of a row.
    pub order: Keep,
}

impl Layout {
    pub fn dense(Shape { m, p, .. }: Shape, dtype: Dtype, provisional: bool) -> Self {
        Self { rows: m, columns: p, dtype, provisional, is_sparse: false, order: Keep::Largest }
    }
}

/// Consecutive rows of the product in row-major order, already rounded to the output type.
#[derive(Clone, Copy)]
pub enum Slab<'a> {
    Narrow(ArrayView2<'a, f32>),
    Wide(ArrayView2<'a, f64>),
}

impl<'a> Slab<'a> {
    pub fn non_zeros(self) -> SparseRows {
        let slab = self.widened();
        let mut rows = SparseRows::with_capacity(slab.ncols(), 0);
        for row in slab.rows() {
            (0..)
                .zip(row)
                .filter(|(_, value)| **value != 0.0)
                .for_each(|(column, &value)| rows.push(column, value));
            rows.end_row();
        }
        rows
    }

    pub fn widened(self) -> CowArray<'a, f64, Ix2> {
        match self {
            Self::Narrow(slab) => slab.mapv(f64::from).into(),
            Self::Wide(slab) => slab.into(),
        }
    }
}

/// A type that slabs are made of.
pub trait Entry: Real + Number {
    const DTYPE: Dtype;

    fn slab(rows: ArrayView2<'_, Self>) -> Slab<'_>;

    fn target(room: ArrayViewMut2<'_, Self>) -> Target<'_>;

    /// The same room, if it is of this type.
    fn room(target: Target<'_>) -> Option<ArrayViewMut2<'_, Self>>;
}

/// The row-major memory that a whole product is written into.
#[derive(Debug)]
pub enum Target<'a> {
    /// For a product in f32.
    F32(ArrayViewMut2<'a, f32>),
    /// For a product in f64.
    F64(ArrayViewMut2<'a, f64>),
}

impl Target<'_> {
    /// Its shape and type, if it is row-major.
    pub(crate) fn form(&self) -> Option<((usize, usize), Dtype)> {
        match self {
            Self::F32(view) => view.is_standard_layout().then(|| (view.dim(), Dtype::F32)),
            Self::F64(view) => view.is_standard_layout().then(|| (view.dim(), Dtype::F64)),
        }
    }
}

impl Entry for f32 {
    const DTYPE: Dtype = Dtype::F32;

    fn target(room: ArrayViewMut2<'_, Self>) -> Target<'_> {
        Target::F32(room)
    }

    fn slab(rows: ArrayView2<'_, Self>) -> Slab<'_> {
        Slab::Narrow(rows)
    }

    fn room(target: Target<'_>) -> Option<ArrayViewMut2<'_, Self>> {
        if let Target::F32(view) = target { Some(view) } else { None }
    }
}

impl Entry for f64 {
    const DTYPE: Dtype = Dtype::F64;

    fn target(room: ArrayViewMut2<'_, Self>) -> Target<'_> {
        Target::F64(room)
    }

    fn slab(rows: ArrayView2<'_, Self>) -> Slab<'_> {
        Slab::Wide(rows)
    }

    fn room(target: Target<'_>) -> Option<ArrayViewMut2<'_, Self>> {
        if let Target::F64(view) = target { Some(view) } else { None }
    }
}

pub trait Sink: Send {
    /// Refuses a dense product that there is no room for.
    fn check_room(&self, _: Layout) -> Result<()> {
        Ok(())
    }

    /// Whether the exact product of sparse operands should come as sparse rows.
    fn takes_sparse(&self) -> bool {
        false
    }

    /// Starts the product, or starts it again after provisional rows.
    fn begin(&mut self, layout: Layout) -> Result<()>;

    fn dense_rows(&mut self, top: usize, slab: Slab) -> Result<()>;

    /// Whether it will [lend](Self::lend) memory of this type.
    fn lends(&self, _: Dtype) -> bool {
        false
    }

    /// Once begun: memory that rows may be computed in, in place of [`Sink::dense_rows`].
    fn lend(&mut self) -> Option<Target<'_>> {
        None
    }

    /// Once begun: the sparse rows will have no more entries than this.
    fn expect_entries(&mut self, _: usize) {}

    fn sparse_rows(&mut self, _top: usize, _: SparseRows) -> Result<()> {
        Ok(())
    }
}

/// Keeps nothing.
pub struct Discard;

impl Sink for Discard {
    fn takes_sparse(&self) -> bool {
        true
    }

    fn begin(&mut self, _: Layout) -> Result<()> {
        Ok(())
    }

    fn dense_rows(&mut self, _: usize, _: Slab) -> Result<()> {
        Ok(())
    }
}

/// Keeps the product in memory.
#[derive(Default)]
pub struct Collect(pub Array2<f64>);

impl Sink for Collect {
    fn check_room(&self, Layout { rows, columns, .. }: Layout) -> Result<()> {
        memory::require(8.0 * rows as f64 * columns as f64, &format!("a dense {rows}×{columns} product"))
            .map_err(|error| error.with_hint("ask for its factors instead"))
    }

    fn begin(&mut self, layout: Layout) -> Result<()> {
        self.0 = memory::zeros(layout.rows, layout.columns);
        Ok(())
    }

    fn dense_rows(&mut self, top: usize, slab: Slab) -> Result<()> {
        Target::F64(self.0.view_mut()).dense_rows(top, slab)
    }

    fn lends(&self, dtype: Dtype) -> bool {
        dtype == Dtype::F64
    }

    fn lend(&mut self) -> Option<Target<'_>> {
        Some(Target::F64(self.0.view_mut()))
    }
}

impl Sink for Target<'_> {
    fn begin(&mut self, _: Layout) -> Result<()> {
        Ok(())
    }

    fn dense_rows(&mut self, top: usize, slab: Slab) -> Result<()> {
        let slab = slab.widened();
        let rows = s![top..top + slab.nrows(), ..];
        match self {
            Self::F32(view) => view.slice_mut(rows).zip_mut_with(&slab, |out, &entry| *out = entry as f32),
            Self::F64(view) => view.slice_mut(rows).assign(&slab),
        }
        Ok(())
    }

    fn lends(&self, dtype: Dtype) -> bool {
        matches!(self, Self::F32(_)) == (dtype == Dtype::F32)
    }

    fn lend(&mut self) -> Option<Target<'_>> {
        Some(match self {
            Self::F32(view) => Target::F32(view.view_mut()),
            Self::F64(view) => Target::F64(view.view_mut()),
        })
    }
}

/// Keeps sparse rows in memory.
#[derive(Default)]
pub struct CollectSparse(pub SparseRows);

impl Sink for CollectSparse {
    fn takes_sparse(&self) -> bool {
        true
    }

    fn begin(&mut self, layout: Layout) -> Result<()> {
        self.0 = SparseRows::with_capacity(layout.columns, 0);
        Ok(())
    }

    fn dense_rows(&mut self, top: usize, slab: Slab) -> Result<()> {
        self.sparse_rows(top, slab.non_zeros())
    }

    fn expect_entries(&mut self, entries: usize) {
        if memory::fits((2 * (size_of::<u32>() + size_of::<f64>())) as f64 * entries as f64) {
            self.0 = SparseRows::with_capacity(self.0.shape.1, entries);
        }
    }

    fn sparse_rows(&mut self, _: usize, rows: SparseRows) -> Result<()> {
        if self.0.values.capacity() - self.0.values.len() < rows.values.len() {
            let grown = self.0.values.len() + rows.values.len();
            memory::require((2 * grown * (size_of::<u32>() + size_of::<f64>())) as f64, "the entries")?;
        }
        self.0.append(&rows);
        Ok(())
    }
}
