//! Single entries of a product, in the very bits that the packed f64 kernel gives them.
//!
//! That kernel sums each run of terms in order, so each sum is one chain of additions. Several chains
//! go side by side here, which hides the wait for each addition.

use pulp::{Arch, Simd, WithSimd};

use super::Real;
use super::floats::Floats;
use super::instructions::arch;

pub const RUN: usize = Floats::<f64>::RUN;

/// Two additions start in each cycle, and each takes four.
pub const CHAINS: usize = 8;

/// The most roundings that a product meets in a sum of so many `terms`.
pub fn depth(terms: usize) -> usize {
    terms.min(RUN + terms.div_ceil(RUN))
}

struct Dots<'d, S> {
    row: &'d [f64],
    columns: &'d [&'d [S]],
    out: &'d mut [f64],
    is_fused: bool,
}

/// Overwrites `out` with the inner product of `row` and each of `columns`.
pub fn entry_dots<S: Real>(row: &[f64], columns: &[&[S]], out: &mut [f64]) {
    arch().dispatch(Dots { row, columns, out, is_fused: !matches!(arch(), Arch::Scalar) });
}

/// x·y + sum, rounded as the microkernel rounds it. Its caller should be [`vectorised`](super::vectorised).
#[inline(always)]
pub fn multiply_add() -> impl Fn(f64, f64, f64) -> f64 + Copy {
    let is_fused = !matches!(arch(), Arch::Scalar);
    #[inline(always)]
    move |x, y, sum| if is_fused { x.mul_add(y, sum) } else { x * y + sum }
}

/// The same bits from the terms that may not be zero, each with its place, in order.
pub fn sparse_dot(terms: impl Iterator<Item = (usize, f64, f64)>) -> f64 {
    super::vectorised(
        #[inline(always)]
        || {
            let (step, mut total, mut of_run, mut run) = (multiply_add(), 0.0, 0.0, 0);
            for (place, x, y) in terms {
                if place / RUN != run {
                    (total, of_run, run) = (total + of_run, 0.0, place / RUN);
                }
                of_run = step(x, y, of_run);
            }
            total + of_run
        },
    )
}

impl<S: Real> WithSimd for Dots<'_, S> {
    type Output = ();

    #[inline(always)]
    fn with_simd<V: Simd>(self, _: V) {
        match self.is_fused {
            true => self.sum(f64::mul_add),
            false => self.sum(|x, y, sum| x * y + sum),
        }
    }
}

impl<S: Real> Dots<'_, S> {
    #[inline(always)]
    fn sum(self, step: impl Fn(f64, f64, f64) -> f64 + Copy) {
        let Self { row, columns, out, .. } = self;
        out.fill(0.0);
        let whole = if columns.len() < CHAINS / 2 { row.len() / (CHAINS * RUN) * CHAINS * RUN } else { 0 };
        // With few columns, the chains are the runs of one.
        for (column, total) in columns.iter().zip(&mut *out) {
            for first in (0..whole).step_by(CHAINS * RUN) {
                let run = |chain: usize| first + chain * RUN..first + (chain + 1) * RUN;
                let sums = chains(
                    std::array::from_fn(|chain| &row[run(chain)]),
                    std::array::from_fn(|chain| &column[run(chain)]),
                    step,
                );
                *total = sums.into_iter().fold(*total, |total, sum| total + sum);
            }
        }
        for (columns, out) in columns.chunks(CHAINS).zip(out.chunks_mut(CHAINS)) {
            for first in (whole..row.len()).step_by(RUN) {
                let run = first..row.len().min(first + RUN);
                let parts = std::array::from_fn(|chain| &columns[chain.min(columns.len() - 1)][run.clone()]);
                out.iter_mut()
                    .zip(chains([&row[run]; CHAINS], parts, step))
                    .for_each(|(total, sum)| *total += sum);
            }
        }
    }
}

#[inline(always)]
fn chains<S: Real>(
    left: [&[f64]; CHAINS],
    right: [&[S]; CHAINS],
    step: impl Fn(f64, f64, f64) -> f64,
) -> [f64; CHAINS] {
    let (len, mut sums) = (left[0].len(), [0.0; CHAINS]);
    assert!(left.iter().all(|part| part.len() == len) && right.iter().all(|part| part.len() == len));
    for term in 0..len {
        for chain in 0..CHAINS {
            sums[chain] = step(left[chain][term], right[chain][term].to_f64(), sums[chain]);
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;
    use crate::api::monitor::Monitor;
    use crate::gemm::FullProduct;
    use crate::random::{Purpose, gaussian};
    use crate::simd::Microkernel;

    #[test]
    fn they_are_the_bits_of_the_kernel() {
        for (terms, count) in [(1, 1), (300, 11), (2600, 2), (2600, 32)] {
            let [a, b] = [1, 2].map(|seed| gaussian(seed, Purpose::Sketch, 0..32, 0..terms));
            let (mut product, mut found) = (Array2::zeros((32, 32)), vec![f64::NAN; count]);
            let engine = FullProduct::new((&a).into(), b.t().into(), Microkernel::DOUBLE, false);
            engine.fill(0..32, product.view_mut(), &Monitor::default()).unwrap();
            let columns = Vec::from_iter(b.rows().into_iter().take(count).map(|row| row.to_slice().unwrap()));
            entry_dots(a.row(5).to_slice().unwrap(), &columns, &mut found);
            assert_eq!(found, product.row(5).to_vec()[..count]);
        }
    }
}
