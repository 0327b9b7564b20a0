//! Vectors of f32 or f64, and work that is compiled for each shape of the registers.

use pulp::{Simd, WithSimd};

use super::instructions::arch;

pub trait Lanes: bytemuck::Pod {
    type Vector<S: Simd>: bytemuck::Pod;

    fn splat<S: Simd>(self, simd: S) -> Self::Vector<S>;

    fn mul_add<S: Simd>(simd: S, operands: [Self::Vector<S>; 3]) -> Self::Vector<S>;

    fn add<S: Simd>(simd: S, operands: [Self::Vector<S>; 2]) -> Self::Vector<S>;

    fn mul<S: Simd>(simd: S, operands: [Self::Vector<S>; 2]) -> Self::Vector<S>;

    fn sum<S: Simd>(simd: S, vector: Self::Vector<S>) -> f64;
}

macro_rules! lanes {
    ($float:ty, $vector:ident, $splat:ident, $mul_add:ident, $add:ident, $mul:ident, $sum:ident) => {
        impl Lanes for $float {
            type Vector<S: Simd> = S::$vector;

            #[inline(always)]
            fn splat<S: Simd>(self, simd: S) -> S::$vector {
                simd.$splat(self)
            }

            #[inline(always)]
            fn mul_add<S: Simd>(simd: S, [x, y, z]: [S::$vector; 3]) -> S::$vector {
                simd.$mul_add(x, y, z)
            }

            #[inline(always)]
            fn add<S: Simd>(simd: S, [x, y]: [S::$vector; 2]) -> S::$vector {
                simd.$add(x, y)
            }

            #[inline(always)]
            fn mul<S: Simd>(simd: S, [x, y]: [S::$vector; 2]) -> S::$vector {
                simd.$mul(x, y)
            }

            #[inline(always)]
            fn sum<S: Simd>(simd: S, vector: S::$vector) -> f64 {
                simd.$sum(vector).into()
            }
        }
    };
}
lanes!(f32, f32s, splat_f32s, mul_add_e_f32s, add_f32s, mul_f32s, reduce_sum_f32s);
lanes!(f64, f64s, splat_f64s, mul_add_e_f64s, add_f64s, mul_f64s, reduce_sum_f64s);

/// Work that is compiled for each shape of the registers.
pub trait InRegisters {
    type Output;

    /// Each row of sums takes `VECTORS` registers.
    fn run<S: Simd, const VECTORS: usize>(self, simd: S) -> Self::Output;
}

struct Dispatch<W>(W);

impl<W: InRegisters> WithSimd for Dispatch<W> {
    type Output = W::Output;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> W::Output {
        if S::REGISTER_COUNT >= 32 { self.0.run::<S, 4>(simd) } else { self.0.run::<S, 2>(simd) }
    }
}

pub fn dispatch<W: InRegisters>(work: W) -> W::Output {
    arch().dispatch(Dispatch(work))
}

pub const fn panel_width<T: Lanes, S: Simd>(vectors: usize) -> usize {
    vectors * size_of::<T::Vector<S>>() / size_of::<T>()
}
