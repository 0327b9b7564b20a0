//! The sets of integer instructions, what each can do, and the choice among them.

use super::grid::{Bits, ByteSums};
use super::lanes::Plain;
#[cfg(target_arch = "aarch64")]
use super::lanes::arm;
#[cfg(target_arch = "x86_64")]
use super::lanes::x86;
use super::multiply::Work;
use crate::simd::Real;
use crate::simd::instructions::{Extension, cap};
use crate::simd::panels::ROWS;

/// What packing, the kernels and the cost model need to know of a set of instructions.
#[derive(Clone, Copy)]
pub struct Traits {
    /// The lines of a right panel: two vectors where there are 16 registers, and four where there are 32.
    pub panel_lines: usize,
    pub byte_sums: ByteSums,
    /// The time of a product in 16 and in 8 bits, over that in f64. `None` if it is longer than that.
    times: [Option<f64>; 2],
}

/// The time of a product in f32, over that in f64.
pub const TIME_IN_F32: f64 = 0.5;

/// Whole runs at 4096³ on Zen 4, rounded up. The instructions alone would give 1/4 and 1/8, and so would
/// those of AVX-VNNI, which Intel's cores issue as often as their fused multiply-adds.
const TIMES_ON_X86: [Option<f64>; 2] = [Some(0.3), Some(0.18)];

/// These come from the throughputs of Neoverse N1, V1 and V2, and are not measured. FMLA sums 2 products of
/// f64. SMLAL sums 4 of int16 and issues half as often. SDOT sums 16 of int8 and issues as often, which is the
/// ratio that x86-64 has.
#[cfg(any(test, target_arch = "aarch64"))]
const TIMES_ON_ARM: [Option<f64>; 2] = [Some(1.0), TIMES_ON_X86[Bits::Eight as usize]];

impl Traits {
    const PORTABLE: Self = Self { panel_lines: 16, byte_sums: ByteSums::In32Bits, times: [None; 2] };
    #[cfg(any(test, target_arch = "x86_64"))]
    const AVX2: Self = Self { panel_lines: 16, byte_sums: ByteSums::In16Bits, times: TIMES_ON_X86 };
    #[cfg(any(test, target_arch = "x86_64"))]
    const AVX_VNNI: Self = Self { byte_sums: ByteSums::In32Bits, ..Self::AVX2 };
    #[cfg(any(test, target_arch = "x86_64"))]
    const AVX512_VNNI: Self = Self { panel_lines: 64, ..Self::AVX_VNNI };
    #[cfg(any(test, target_arch = "aarch64"))]
    const DOT_PRODUCT: Self = Self { panel_lines: 16, byte_sums: ByteSums::Signed, times: TIMES_ON_ARM };
    #[cfg(target_arch = "aarch64")]
    const NEON: Self = Self { times: [TIMES_ON_ARM[Bits::Sixteen as usize], None], ..Self::DOT_PRODUCT };

    pub fn time_over_f64(self, bits: Bits) -> Option<f64> {
        self.times[bits as usize]
    }

    /// The relative error on Gaussian noise, measured in runs of 512 terms.
    pub fn error_on_noise(self, bits: Bits) -> f64 {
        match (bits, self.byte_sums) {
            (Bits::Sixteen, _) => 2.1e-4,
            (Bits::Eight, ByteSums::In32Bits | ByteSums::Signed) => 1.1e-2,
            (Bits::Eight, ByteSums::In16Bits) => 1.75e-2,
        }
    }
}

/// A set of instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub enum Isa {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    AvxVnni(x86::AvxVnni),
    #[cfg(target_arch = "x86_64")]
    Avx512Vnni(x86::Avx512Vnni),
    #[cfg(target_arch = "aarch64")]
    Neon(arm::Neon),
    #[cfg(target_arch = "aarch64")]
    DotProduct(arm::DotProduct),
    /// The shapes and the arithmetic of the others, for a processor that lacks them.
    #[cfg(test)]
    EmulatedAvx2,
    #[cfg(test)]
    EmulatedAvxVnni,
    #[cfg(test)]
    EmulatedAvx512Vnni,
    #[cfg(test)]
    EmulatedDotProduct,
}

impl Isa {
    /// The quickest that is allowed.
    pub fn best() -> Self {
        Self::up_to(cap())
    }

    pub fn up_to(level: Extension) -> Self {
        let quickest_first: [(Extension, Option<Self>); _] = [
            #[cfg(target_arch = "x86_64")]
            (Extension::Avx512, x86::Avx512Vnni::detect().map(Self::Avx512Vnni)),
            #[cfg(target_arch = "x86_64")]
            (Extension::DotProducts, x86::AvxVnni::detect().map(Self::AvxVnni)),
            #[cfg(target_arch = "x86_64")]
            (Extension::Vectors, x86::Avx2::detect().map(Self::Avx2)),
            #[cfg(target_arch = "aarch64")]
            (Extension::DotProducts, arm::DotProduct::detect().map(Self::DotProduct)),
            #[cfg(target_arch = "aarch64")]
            (Extension::Vectors, arm::Neon::detect().map(Self::Neon)),
        ];
        quickest_first
            .into_iter()
            .find_map(|(needs, isa)| isa.filter(|_| needs <= level))
            .unwrap_or(Self::Portable)
    }

    /// Whether these integers are quicker than f32.
    pub fn is_fast(self, bits: Bits) -> bool {
        self.traits().time_over_f64(bits).is_some_and(|time| time < TIME_IN_F32)
    }

    /// The same for `rows` rows against a side that is rounded already. With one panel of them, the time goes
    /// into reading that side, so its fewer bytes make up for slower arithmetic.
    pub fn is_fast_for(self, bits: Bits, rows: usize) -> bool {
        self.is_fast(bits) || rows <= ROWS && self.traits().time_over_f64(bits).is_some()
    }

    pub fn traits(self) -> Traits {
        match self {
            Self::Portable => Traits::PORTABLE,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => Traits::AVX2,
            #[cfg(target_arch = "x86_64")]
            Self::AvxVnni(_) => Traits::AVX_VNNI,
            #[cfg(target_arch = "x86_64")]
            Self::Avx512Vnni(_) => Traits::AVX512_VNNI,
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => Traits::NEON,
            #[cfg(target_arch = "aarch64")]
            Self::DotProduct(_) => Traits::DOT_PRODUCT,
            #[cfg(test)]
            Self::EmulatedAvx2 => Traits::AVX2,
            #[cfg(test)]
            Self::EmulatedAvxVnni => Traits::AVX_VNNI,
            #[cfg(test)]
            Self::EmulatedAvx512Vnni => Traits::AVX512_VNNI,
            #[cfg(test)]
            Self::EmulatedDotProduct => Traits::DOT_PRODUCT,
        }
    }

    pub(super) fn multiply<O: Real, const HEIGHT: usize>(self, work: Work<O>) {
        /// Runs the work with `$vectors` registers to a row of sums, compiled for `$features`.
        #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
        macro_rules! run_with {
            ($features:literal, $lanes:expr, $vectors:literal) => {{
                #[target_feature(enable = $features)]
                fn run<O: Real, const HEIGHT: usize>(lanes: impl super::lanes::Lanes, work: Work<O>) {
                    work.run::<_, $vectors, HEIGHT>(lanes);
                }
                // SAFETY: the lanes exist only where the processor has these features.
                unsafe { run::<O, HEIGHT>($lanes, work) }
            }};
        }
        match self {
            Self::Portable => work.run::<_, 2, HEIGHT>(Plain::<8, { ByteSums::In32Bits as usize }>),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(lanes) => run_with!("avx2", lanes, 2),
            #[cfg(target_arch = "x86_64")]
            Self::AvxVnni(lanes) => run_with!("avx2,avxvnni", lanes, 2),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512Vnni(lanes) => run_with!("avx512f,avx512bw,avx512vl,avx512vnni", lanes, 4),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(lanes) => run_with!("neon", lanes, 4),
            #[cfg(target_arch = "aarch64")]
            Self::DotProduct(lanes) => run_with!("neon,dotprod", lanes, 4),
            #[cfg(test)]
            Self::EmulatedAvx2 => work.run::<_, 2, HEIGHT>(Plain::<8, { ByteSums::In16Bits as usize }>),
            #[cfg(test)]
            Self::EmulatedAvxVnni => work.run::<_, 2, HEIGHT>(Plain::<8, { ByteSums::In32Bits as usize }>),
            #[cfg(test)]
            Self::EmulatedAvx512Vnni => {
                work.run::<_, 4, HEIGHT>(Plain::<16, { ByteSums::In32Bits as usize }>)
            }
            #[cfg(test)]
            Self::EmulatedDotProduct => work.run::<_, 4, HEIGHT>(Plain::<4, { ByteSums::Signed as usize }>),
        }
    }
}
