//! The forms and the type in which an answer is handed over.

use ndarray::{ArrayViewMut2, Axis};

use crate::api::spelling::DTYPE;
use crate::linalg::times_power_of_two;
use crate::simd::vectorised;
use crate::{Dtype, Error, ErrorKind, Result, threads};

/// The forms in which the user receives the answer.
#[derive(Clone, Copy)]
pub struct Output {
    pub dtype: Dtype,
    pub dense: bool,
    pub factors: bool,
}

/// Multiplies a row-major slab by 2^`exponent` and rounds it to `dtype`, refusing overflow.
pub fn finish_slab(mut slab: ArrayViewMut2<f64>, exponent: i32, dtype: Dtype) -> Result<()> {
    let band = ((1 << 15) / slab.ncols()).max(1);
    let cost = threads::cost_of_pass(slab.len());
    let are_finite = threads::map(slab.axis_chunks_iter_mut(Axis(0), band), cost, |band| {
        let entries = band.into_slice().expect("row-major");
        vectorised(
            #[inline(always)]
            || {
                entries.iter_mut().fold(true, |finite, entry| {
                    *entry = dtype.round(times_power_of_two(*entry, exponent));
                    finite & entry.is_finite()
                })
            },
        )
    });
    if are_finite.contains(&false) { Err(overflow(dtype)) } else { Ok(()) }
}

pub fn overflow(dtype: Dtype) -> Error {
    Error::new(ErrorKind::Overflow, format!("the product overflows {dtype}")).with_hint(match dtype {
        Dtype::F32 => format!("add {}, or scale an input down", DTYPE.set_to(Dtype::F64)),
        Dtype::F64 => "scale an input down".into(),
    })
}

/// Whether an entry of a matrix whose norm is at most `norm`, in true units, could overflow.
pub fn may_overflow(norm: f64, dtype: Dtype) -> bool {
    !dtype.round(2.0 * norm).is_finite()
}
