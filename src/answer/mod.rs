//! Answers as they are written: from factors, from a full product, or made by something else.

mod factored;
mod factors;
pub mod full;
mod given;
mod sink;

pub use factored::Factored;
pub use factors::Factors;
pub use given::Given;
use ndarray::{ArrayViewMut2, Axis};
use rayon::prelude::*;
pub use sink::{Collect, Discard, Layout, Sink};

use crate::linalg::{times_power_of_two, vectorised};
use crate::{Dtype, Error, ErrorKind, Result};

/// The forms in which the user receives the answer.
#[derive(Clone, Copy)]
pub struct Output {
    pub dtype: Dtype,
    pub dense: bool,
    pub factors: bool,
}

/// Multiplies a row-major slab by 2^`exponent` and rounds it to `dtype`, refusing overflow.
fn finish_slab(mut slab: ArrayViewMut2<f64>, exponent: i32, dtype: Dtype) -> Result<()> {
    let band = ((1 << 15) / slab.ncols()).max(1);
    let finite = slab.axis_chunks_iter_mut(Axis(0), band).into_par_iter().all(|band| {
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
    if finite { Ok(()) } else { Err(overflow(dtype)) }
}

fn overflow(dtype: Dtype) -> Error {
    Error::new(ErrorKind::Overflow, format!("the product overflows {dtype}")).with_hint(match dtype {
        Dtype::F32 => "add --dtype f64, or scale an input down",
        Dtype::F64 => "scale an input down",
    })
}

/// Whether an entry of a matrix whose norm is at most `norm`, in true units, could overflow.
fn may_overflow(norm: f64, dtype: Dtype) -> bool {
    !dtype.round(2.0 * norm).is_finite()
}
