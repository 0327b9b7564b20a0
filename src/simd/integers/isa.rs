//! The sets of integer instructions, what each can do, and the choice among them.

use std::sync::LazyLock;

use super::grid::ByteSums;
use super::lanes::Plain;
#[cfg(target_arch = "aarch64")]
use super::lanes::arm;
#[cfg(target_arch = "x86_64")]
use super::lanes::x86;
use super::multiply::Work;
use crate::simd::Real;
use crate::simd::instructions::{Extension, cap};

/// A set of instructions by name, whether or not this processor has it.
#[derive(Clone, Copy)]
#[allow(dead_code, reason = "a build has the sets of one architecture")]
pub enum Family {
    Portable,
    Avx2,
    AvxVnni,
    Avx512Vnni,
    Neon,
    DotProduct,
}

/// What packing and the microkernels need to know of a set of instructions.
#[derive(Clone, Copy)]
pub struct Traits {
    pub family: Family,
    /// The lines of a right panel: two vectors where there are 16 registers, and four where there are 32.
    pub panel_lines: usize,
    pub byte_sums: ByteSums,
}

impl Family {
    const fn traits(self) -> Traits {
        let (panel_lines, byte_sums) = match self {
            Self::Portable | Self::AvxVnni => (16, ByteSums::In32Bits),
            Self::Avx2 => (16, ByteSums::In16Bits),
            Self::Avx512Vnni => (64, ByteSums::In32Bits),
            Self::Neon | Self::DotProduct => (16, ByteSums::Signed),
        };
        Traits { family: self, panel_lines, byte_sums }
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
        static BEST: LazyLock<Isa> = LazyLock::new(|| Isa::up_to(cap()));
        *BEST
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

    pub fn traits(self) -> Traits {
        match self {
            Self::Portable => Family::Portable.traits(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => Family::Avx2.traits(),
            #[cfg(target_arch = "x86_64")]
            Self::AvxVnni(_) => Family::AvxVnni.traits(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512Vnni(_) => Family::Avx512Vnni.traits(),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => Family::Neon.traits(),
            #[cfg(target_arch = "aarch64")]
            Self::DotProduct(_) => Family::DotProduct.traits(),
            #[cfg(test)]
            Self::EmulatedAvx2 => Family::Avx2.traits(),
            #[cfg(test)]
            Self::EmulatedAvxVnni => Family::AvxVnni.traits(),
            #[cfg(test)]
            Self::EmulatedAvx512Vnni => Family::Avx512Vnni.traits(),
            #[cfg(test)]
            Self::EmulatedDotProduct => Family::DotProduct.traits(),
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
