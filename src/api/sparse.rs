//! A product of which few entries are kept.

/// Compressed rows, as SciPy holds them: row i has the `columns` and `values` from `starts[i]` to
/// `starts[i + 1]`, by rising column.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SparseRows {
    /// Rows and columns.
    pub shape: (usize, usize),
    /// Where each row starts, and the last one ends.
    pub starts: Vec<usize>,
    /// Counted from 0.
    pub columns: Vec<u32>,
    /// Rounded to the report's type.
    pub values: Vec<f64>,
}

impl SparseRows {
    /// No rows yet, with room for about `entries`.
    pub(crate) fn with_capacity(width: usize, entries: usize) -> Self {
        let (mut columns, mut values) = (crate::memory::zeroed(entries), crate::memory::zeroed(entries));
        columns.clear();
        values.clear();
        Self { shape: (0, width), starts: vec![0], columns, values }
    }

    /// The columns and values of one row.
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let span = self.starts[row]..self.starts[row + 1];
        (&self.columns[span.clone()], &self.values[span])
    }

    /// The columns and values of a row, in the order that they are kept in. Ties stay in that of their columns.
    /// `entries` lends its memory.
    pub(crate) fn best_first(
        &self,
        row: usize,
        keep: crate::Keep,
        mut entries: Vec<(usize, f64)>,
    ) -> Vec<(usize, f64)> {
        let (columns, values) = self.row(row);
        entries.clear();
        entries.extend(columns.iter().zip(values).map(|(&column, &value)| (column as usize, value)));
        entries.sort_by(|x, y| keep.score(y.1).partial_cmp(&keep.score(x.1)).expect("not NaN"));
        entries
    }

    #[inline]
    pub(crate) fn push(&mut self, column: u32, value: f64) {
        self.columns.push(column);
        self.values.push(value);
    }

    pub(crate) fn end_row(&mut self) {
        self.starts.push(self.values.len());
        self.shape.0 += 1;
    }

    /// Gives back the room that is far from needed.
    pub(crate) fn trimmed(mut self) -> Self {
        if self.values.len() < self.values.capacity() / 2 {
            self.columns.shrink_to_fit();
            self.values.shrink_to_fit();
        }
        self
    }

    pub(crate) fn append(&mut self, more: &Self) {
        self.starts.extend(more.starts[1..].iter().map(|end| self.values.len() + end));
        self.columns.extend_from_slice(&more.columns);
        self.values.extend_from_slice(&more.values);
        self.shape.0 += more.shape.0;
    }
}
