//! Whether points and length scales make a kernel.

use std::sync::Arc;

use once_cell::race::OnceBox;

use super::{Cloud, Kernel};
use crate::api::monitor::Monitor;
use crate::api::spelling::LENGTH_SCALE;
use crate::linalg::roundoff::ROUNDED_ON_READING;
use crate::matrix::RowBuffer;
use crate::simd::vectorised;
use crate::{Error, ErrorKind, Matrix, Profile, Result};

/// Within these, no reciprocal, difference or square overflows.
const LENGTH_SCALES: std::ops::RangeInclusive<f64> = 1e-300..=1e300;
const LARGEST_DIAMETER: f64 = 1e150;

impl Kernel {
    pub fn new([x, y]: &[Matrix; 2], profile: Profile, length_scales: &[f64]) -> Result<Self> {
        if let Some(scale) = length_scales.iter().find(|scale| !LENGTH_SCALES.contains(scale)) {
            let range = if scale.is_finite() && *scale > 0.0 { " from 1e-300 to 1e300" } else { "" };
            return Err(Error::usage(format!(
                "{LENGTH_SCALE} must be a positive number{range}, not {scale:?}"
            )));
        }
        let (name, dimension) = (x.name("x"), x.ncols());
        if y.ncols() != dimension {
            let message = format!(
                "the points of {name} have {dimension} coordinates, but those of {} have {}",
                y.name("y"),
                y.ncols()
            );
            return Err(Error::new(ErrorKind::Shape, message).with_hint("give each point a row"));
        }
        if ![1, dimension].contains(&length_scales.len()) {
            let message = format!(
                "{LENGTH_SCALE} has {} numbers, but the points of {name} have {dimension} coordinates",
                length_scales.len()
            );
            return Err(Error::usage(message).with_hint("give one number, or one for each coordinate"));
        }
        crate::product::require_names_in_order((x, "x"), x.column_names(), (y, "y"), y.column_names())?;
        let first = Arc::new(Cloud::new(x, "x")?);
        let is_same = x.is_same_as(y)
            || x.shape() == y.shape() && y.require_sound("y").is_ok() && x.equals(y, &Monitor::default())?;
        let second = if is_same { first.clone() } else { Arc::new(Cloud::new(y, "y")?) };
        let scales = length_scales.iter().cycle().take(dimension).map(|scale| scale.recip()).collect();
        let kernel = Self { profile, scales, clouds: [first, second] };
        if kernel.diameter() > LARGEST_DIAMETER {
            let error = Error::input("the points lie too far apart for their squared distances to fit f64")
                .within(name);
            return Err(error.with_hint(format!("scale them down, or give a larger {LENGTH_SCALE}")));
        }
        Ok(kernel)
    }
}

impl Cloud {
    fn new(given: &Matrix, role: &str) -> Result<Self> {
        let refusal = |why: &str| Err(Error::input(why).within(given.name(role)));
        if given.origin.row_axes.is_some() || given.origin.kernel.is_some() {
            return refusal("points must be a plain matrix with a row for each");
        }
        given.require_entries(role)?;
        given.require_sound(role)?;
        given.check_complete(role, &Monitor::default())?;
        if given.is_rounded() {
            return refusal(&format!("{ROUNDED_ON_READING}, which would move the points"));
        }
        let rows = match given.is_sparse() {
            true => {
                Matrix::from_vec(given.to_array()?.into_raw_vec_and_offset().0, given.shape().into(), false)
            }
            false if given.fits_f32() => {
                given.rows_copied::<f32>(std::slice::from_ref(&(0..given.nrows())), &Monitor::default())?
            }
            false => {
                given.rows_copied::<f64>(std::slice::from_ref(&(0..given.nrows())), &Monitor::default())?
            }
        };
        let (mut least, mut most) = (vec![f64::MAX; rows.ncols()], vec![f64::MIN; rows.ncols()]);
        let mut buffer = RowBuffer::<f64>::default();
        vectorised(
            #[inline(always)]
            || {
                for point in 0..rows.nrows() {
                    for ((least, most), &x) in
                        least.iter_mut().zip(&mut most).zip(rows.dense_row(point, &mut buffer))
                    {
                        *least = if x < *least { x } else { *least };
                        *most = if x > *most { x } else { *most };
                    }
                }
            },
        );
        let bounds = least.into_iter().zip(most).map(<[f64; 2]>::from).collect();
        Ok(Self { rows: rows.prepared(0), bounds, points: OnceBox::new() })
    }
}
