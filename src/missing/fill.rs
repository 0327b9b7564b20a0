//! Counts the gaps of an operand, and fills them as it is read.

use super::PairwiseMeasure;
use crate::api::monitor::Monitor;
use crate::linalg::two_sum;
use crate::matrix::{Line, Places, Source};
use crate::product::Operands;
use crate::simd::vectorised;
use crate::{Matrix, Missing, Options, Result};

/// The value for the gaps of each row.
struct Filled(Vec<f64>);

impl Source for Filled {
    fn read(&self, places: Places, values: &mut [f64]) {
        places.update_by_row(values, &self.0, |filler, x| if x.is_nan() { filler } else { x });
    }
}

impl<'a> Matrix<'a> {
    /// For a sound matrix.
    pub(crate) fn count_gaps(&self, monitor: &Monitor) -> Result<u64> {
        if self.is_prepared() || self.kernel().is_some() {
            return Ok(0);
        }
        let of_line = |_, line: Line| {
            vectorised(
                #[inline(always)]
                || line.values().iter().map(|x| u64::from(x.is_nan())).sum::<u64>(),
            )
        };
        Ok(if self.is_row_major() { self.clone() } else { self.t() }
            .map_rows(monitor, of_line)?
            .into_iter()
            .sum())
    }

    /// The rows are the terms. Also gives the number of those that have no value at all.
    fn filled(&self, missing: Missing, monitor: &Monitor) -> Result<(Self, usize)> {
        if self.count_gaps(monitor)? == 0 {
            return Ok((self.clone(), 0));
        }
        let means = match missing {
            Missing::Mean => self.map_rows(monitor, |_, line| mean(line.values(), self.ncols()))?,
            _ => vec![Some(0.0); self.nrows()],
        };
        let fillers = Vec::from_iter(means.iter().map(|mean| mean.unwrap_or(0.0)));
        let filled = match self.sparse_rows() {
            None => self.through(Filled(fillers)),
            Some(rows) => {
                let of_row = |(row, &filler): (usize, &f64)| {
                    rows.row(row).map(move |(column, x)| {
                        (row as u32, column as u32, if x.is_nan() { filler } else { x })
                    })
                };
                let entries = fillers.iter().enumerate().flat_map(of_row).collect();
                let mut filled =
                    Matrix::sparse(self.shape().into(), entries, self.is_narrow()).standing_for(self);
                filled.origin_mut().is_rounded = self.is_rounded();
                filled
            }
        };
        Ok((filled, means.iter().filter(|mean| mean.is_none()).count()))
    }

    /// The same matrix, with a gap wherever it has one of these `values`.
    pub(crate) fn with_gaps_at(&self, values: &[f64]) -> Result<Matrix<'static>> {
        let is_narrow = self.is_narrow();
        let is_gap =
            |x: f64| values.iter().any(|&value| x == value || is_narrow && x == f64::from(value as f32));
        let marked = |x: f64| if is_gap(x) { f64::NAN } else { x };
        let mut marked = if self.is_sparse() && !is_gap(0.0) {
            let mut entries = Vec::new();
            self.for_each_entry(|row, column, x| entries.push((row as u32, column as u32, marked(x))));
            Matrix::sparse(self.shape().into(), entries, is_narrow)
        } else if is_narrow {
            Matrix::from_vec(
                self.to_array()?.iter().map(|&x| marked(x) as f32).collect(),
                self.shape().into(),
                false,
            )
        } else {
            Matrix::from_vec(
                self.to_array()?.mapv_into(marked).into_raw_vec_and_offset().0,
                self.shape().into(),
                false,
            )
        }
        .standing_for(self);
        marked.origin_mut().is_rounded = self.is_rounded();
        Ok(marked)
    }
}

/// Of a line of `len` entries, of which those beyond its `stored` ones are zeros. Infinity is left for a pass to name.
fn mean(stored: &[f64], len: usize) -> Option<f64> {
    let count = len - stored.iter().filter(|x| x.is_nan()).count();
    // A power of two keeps the sum from overflowing, and rounds nothing.
    let scale = if stored.iter().any(|x| x.abs() > 1e280) { len.next_power_of_two() as f64 } else { 1.0 };
    let (sum, lost) = stored.iter().filter(|x| x.is_finite()).fold((0.0, 0.0), |(sum, lost), x| {
        let (sum, more) = two_sum(sum, x / scale);
        (sum, lost + more)
    });
    (count > 0).then(|| (sum + lost) / count as f64 * scale)
}

impl Operands<'_> {
    /// The operands with their gaps filled in, or marked to be left out, as `options` ask.
    pub fn with_gaps_handled(self, options: &Options) -> Result<Self> {
        if options.missing == Missing::Error {
            return Ok(self);
        }
        let operands = self.ready_for_passes()?;
        if options.missing == Missing::Pairwise {
            operands.require_measure_suits_kernels(options.measure)?;
            return Ok(Self { pairwise: Some(PairwiseMeasure::of(options)), ..operands });
        }
        let (terms, mut empty) = operands.a.t().filled(options.missing, &options.monitor)?;
        let (mut a, mut b) = (terms.t(), terms.standing_for(&operands.b));
        if !operands.symmetric {
            let more;
            (b, more) = operands.b.filled(options.missing, &options.monitor)?;
            empty += more;
        }
        if empty > 0 {
            a.origin_mut()
                .marked_notes
                .push(format!("{empty} term(s) have no value at all, and so no mean; they count as 0"));
        }
        Ok(Self { a, b, ..operands })
    }
}
