//! The two types that products are computed in.

use ndarray::{ArrayView2, ArrayViewMut2};

use super::lanes::Lanes;

/// A type that products are computed in.
pub trait Real: Lanes + ndarray::LinalgScalar + PartialOrd + Default + Send + Sync {
    fn from_f64(value: f64) -> Self;
    fn from_sum(value: i32) -> Self;
    fn to_f64(self) -> f64;
    /// The same view, if `Self` is f64.
    fn as_wide(view: ArrayView2<'_, Self>) -> Option<ArrayView2<'_, f64>>;

    /// The same view, if `Self` is `T`.
    fn as_type<T: Real>(mut view: ArrayViewMut2<'_, Self>) -> Option<ArrayViewMut2<'_, T>> {
        // SAFETY: the two types are one, and `view` is given up.
        (size_of::<T>() == size_of::<Self>())
            .then(|| unsafe { view.raw_view_mut().cast().deref_into_view_mut() })
    }
}

macro_rules! real {
    ($float:ty, $as_wide:expr) => {
        impl Real for $float {
            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn from_sum(value: i32) -> Self {
                value as Self
            }

            #[inline(always)]
            fn to_f64(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn as_wide(view: ArrayView2<'_, Self>) -> Option<ArrayView2<'_, f64>> {
                $as_wide(view)
            }
        }
    };
}
real!(f64, Some);
real!(f32, |_| None);

/// Whether a product replaces its destination or is added to it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Store {
    Replace,
    Add,
}
