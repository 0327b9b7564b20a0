//! What became of a file: its name, its shape and the names at its edges.

use std::fmt;

use crate::{Input, Inputs, Matrix, Missing, Options, Result};

/// The most characters of a name that are shown, so that a line stays short.
const LONGEST_NAME: usize = 20;

impl Inputs {
    /// They are described once the call has ended, and has built its forms.
    pub(crate) fn of<'m>(a: &Matrix<'m>, b: &Matrix<'m>) -> impl FnOnce(&Options) -> Result<Self> + use<'m> {
        let (a, b) = (a.clone(), b.clone());
        move |options| {
            let of = |matrix: &Matrix| {
                let missing = if options.missing == Missing::Error {
                    0
                } else {
                    matrix.count_gaps(&options.monitor)?
                };
                Result::Ok(Input { missing, ..Input::of(matrix) })
            };
            Ok(Self { a: of(&a)?, b: of(&b)? })
        }
    }
}

impl Input {
    pub(crate) fn of(matrix: &Matrix) -> Self {
        let (origin, (m, n)) = (&matrix.origin, matrix.shape());
        let ends = |names: &Vec<String>| Some([names.first()?.clone(), names.last()?.clone()]);
        let [rows, columns] = origin.labels.each_ref().map(|names| names.as_ref().and_then(ends));
        let table = origin.name.as_ref().filter(|_| matrix.is_text() && !matrix.is_sparse()).cloned();
        let shape = if matrix.is_transposed() { [n, m] } else { [m, n] };
        Self {
            file: origin.name.clone(),
            shape,
            rows,
            columns,
            missing: 0,
            prepared_bytes: matrix.is_prepared().then(|| matrix.bytes_of_forms()),
            table,
        }
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = |name: &str| match name.char_indices().nth(LONGEST_NAME) {
            Some((end, _)) => format!("{:?}...", &name[..end]),
            None => format!("{name:?}"),
        };
        let [m, n] = self.shape;
        write!(f, "{m}×{n}")?;
        for (line, count, names) in [("row", m, &self.rows), ("column", n, &self.columns)] {
            match names {
                Some([only, _]) if count == 1 => write!(f, ", {line} {}", shown(only))?,
                Some([first, last]) => write!(f, ", {line}s {} to {}", shown(first), shown(last))?,
                None => {}
            }
        }
        if self.rows.is_none() && self.columns.is_none() { f.write_str(", without names") } else { Ok(()) }
    }
}
