//! What work costs with each set of instructions, and so what each precision costs and how wrong it is.
//!
//! `benches/run rates` prints this processor's row afresh. Plans come from the table and never from a clock, so
//! runs repeat.

use super::Precision;
use super::instructions::{Extension, cap};
use super::integers::{ByteSums, Family, Isa};
use super::panels::ROWS;

/// Each is the time of its work over that of a flop of the f64 microkernel.
#[derive(Clone, Copy)]
pub struct Rates {
    /// A flop in each shorter precision.
    single: f64,
    int16: f64,
    int8: f64,
    /// Bringing a stored number in from memory.
    pub read: f64,
    /// Rounding an entry to an integer, beyond copying it as a float.
    pub round: f64,
    /// Hashing a byte.
    pub hash: f64,
    /// A multiply-add between a sparse entry and a contiguous dense row, and between two sparse entries.
    pub sparse_dense: f64,
    pub sparse_sparse: f64,
}

impl Rates {
    /// Measured on Zen 4, with the shorter precisions rounded up.
    const AVX512_VNNI: Self = Self {
        single: 0.5,
        int16: 0.3,
        int8: 0.18,
        read: 24.0,
        round: 9.0,
        hash: 12.0,
        sparse_dense: 24.0,
        sparse_sparse: 100.0,
    };
    /// Not measured. Intel's cores issue these instructions as often as their fused multiply-adds, as Zen 4 does.
    const AVX_VNNI: Self = Self::AVX512_VNNI;
    /// Those of Zen 4 too. The benchmark agrees for integers on an older AMD core, and is too noisy there for the rest.
    const AVX2: Self = Self::AVX512_VNNI;
    /// Not measured, but from the throughputs of Neoverse N1, V1 and V2. FMLA sums 2 products of f64. SMLAL sums 4
    /// of int16 and issues half as often. SDOT sums 16 of int8 and issues as often.
    const DOT_PRODUCT: Self = Self { int16: 1.0, ..Self::AVX512_VNNI };
    const NEON: Self = Self { int8: f64::INFINITY, ..Self::DOT_PRODUCT };
    const PORTABLE: Self = Self { int16: f64::INFINITY, ..Self::NEON };

    /// Of the instructions in use.
    pub fn here() -> Self {
        if cap() == Extension::Emulated { Self::AVX512_VNNI } else { Self::of(Isa::best()) }
    }

    pub fn of(isa: Isa) -> Self {
        match isa.traits().family {
            Family::Portable => Self::PORTABLE,
            Family::Avx2 => Self::AVX2,
            Family::AvxVnni => Self::AVX_VNNI,
            Family::Avx512Vnni => Self::AVX512_VNNI,
            Family::Neon => Self::NEON,
            Family::DotProduct => Self::DOT_PRODUCT,
        }
    }

    /// Infinite for integers that the instructions do not help.
    pub fn flop(&self, precision: Precision) -> f64 {
        match precision {
            Precision::Int8 => self.int8,
            Precision::Int16 => self.int16,
            Precision::Single => self.single,
            Precision::Double => 1.0,
        }
    }

    /// Integers are of use only if they are quicker than f32.
    pub fn favours(&self, precision: Precision) -> bool {
        !precision.is_integer() || self.flop(precision) < self.single
    }

    /// The same for `rows` rows against a side that is rounded already. With one panel of them, the time goes
    /// into reading that side, so its fewer bytes make up for slower arithmetic.
    pub fn favours_for(&self, precision: Precision, rows: usize) -> bool {
        self.favours(precision) || rows <= ROWS && self.flop(precision).is_finite()
    }
}

impl Precision {
    /// The relative error on Gaussian noise, measured in runs of 512 terms. That of f64 is taken as none.
    pub fn error_on_noise(self) -> f64 {
        match (self, Isa::best().traits().byte_sums) {
            (Self::Int8, ByteSums::In16Bits) => 1.75e-2,
            (Self::Int8, ByteSums::In32Bits | ByteSums::Signed) => 1.1e-2,
            (Self::Int16, _) => 2.1e-4,
            (Self::Single, _) => 4.5e-7,
            (Self::Double, _) => 0.0,
        }
    }
}
