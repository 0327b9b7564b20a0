//! Arrays whose stored numbers stand for others.

use crate::io::sink::Entry;
use crate::matrix::RowBuffer;
use crate::{Matrix, Result, memory, threads};

/// The rows of one task.
const TOGETHER: usize = 64;

/// A copy of a dense matrix in which each entry is what `value` makes of its place and of the stored one.
pub fn unpacked<T: Entry + bytemuck::Pod>(
    stored: &Matrix,
    value: impl Fn([usize; 2], f64) -> f64 + Sync,
) -> Result<Matrix<'static>> {
    let (rows, columns) = stored.shape();
    memory::require(size_of::<T>() as f64 * stored.stored_entries(), "the scaled entries")?;
    let mut values = memory::zeroed::<T>(rows * columns);
    let tasks = (0..).step_by(TOGETHER).zip(values.chunks_mut(TOGETHER * columns));
    threads::map(tasks, threads::cost_of_pass(rows * columns), |(first, some)| {
        let mut buffer = RowBuffer::<f64>::default();
        for (row, out) in (first..).zip(some.chunks_mut(columns)) {
            for (column, (out, &x)) in out.iter_mut().zip(stored.dense_row(row, &mut buffer)).enumerate() {
                *out = T::from_f64(value([row, column], x));
            }
        }
    });
    let mut matrix = Matrix::from_vec(values, [rows, columns], false);
    *matrix.origin_mut() = (*stored.origin).clone();
    matrix.origin_mut().is_rounded = stored.is_rounded();
    Ok(matrix)
}
