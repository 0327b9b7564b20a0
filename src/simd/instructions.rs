//! Which vector instructions run: the widest that the processor has and `APPROXMM_SIMD` allows.

use std::sync::LazyLock;

use pulp::Arch;

use crate::{Error, Result};

const VARIABLE: &str = "APPROXMM_SIMD";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Extension {
    /// Plain code, planned as if its integers were quick. It lets any processor test those routes.
    Emulated,
    Portable,
    /// AVX2 or NEON.
    Vectors,
    /// AVX-VNNI, or Arm's dot products.
    DotProducts,
    Avx512,
}

/// `Err` holds a value that names no level.
static CAP: LazyLock<std::result::Result<Extension, String>> =
    LazyLock::new(|| match &*std::env::var_os(VARIABLE).unwrap_or_default().to_string_lossy() {
        "emulated" => Ok(Extension::Emulated),
        "portable" => Ok(Extension::Portable),
        "avx2" | "neon" => Ok(Extension::Vectors),
        "avxvnni" | "dotprod" => Ok(Extension::DotProducts),
        "avx512" | "" => Ok(Extension::Avx512),
        other => Err(other.into()),
    });

static ARCH: LazyLock<Arch> = LazyLock::new(|| match cap() {
    Extension::Emulated | Extension::Portable => Arch::Scalar,
    #[cfg(target_arch = "x86_64")]
    Extension::Vectors | Extension::DotProducts => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
    _ => Arch::new(),
});

pub fn check_cap() -> Result<()> {
    let refusal = |value| {
        Error::usage(format!("{VARIABLE} is {value:?}"))
            .with_hint("use avx512, avxvnni, avx2 or portable, or on Arm dotprod, neon or portable")
    };
    CAP.as_ref().map(drop).map_err(refusal)
}

pub fn cap() -> Extension {
    *CAP.as_ref().unwrap_or(&Extension::Portable)
}

#[inline(always)]
pub fn arch() -> Arch {
    *ARCH
}

/// Runs `body` compiled for the widest vectors allowed. It must be `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(body: impl FnOnce() -> R) -> R {
    arch().dispatch(body)
}

/// Starts to bring `len` values from `start` on near.
#[inline(always)]
pub fn prefetch_all<T>(start: *const T, len: usize) {
    (0..len).step_by(CACHE_LINE / size_of::<T>()).for_each(|at| prefetch(start.wrapping_add(at)));
}

/// Starts to bring the cache line at `place` near. Any address will do.
#[inline(always)]
pub fn prefetch<T>(_place: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing that the program sees, and never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_place.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) _place.addr(), options(nomem, nostack, preserves_flags));
    }
}

/// The same as far as the second cache, which leaves the first to the work at hand.
#[inline(always)]
pub fn prefetch_for_later(_address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: as above.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(std::ptr::without_provenance(
            _address,
        ));
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above.
    unsafe {
        std::arch::asm!("prfm pldl2keep, [{}]", in(reg) _address, options(nomem, nostack, preserves_flags));
    }
}

pub const CACHE_LINE: usize = 64;

#[cfg(all(test, target_arch = "aarch64"))]
#[test]
fn floats_run_on_neon_unless_that_is_capped() {
    assert_eq!(matches!(arch(), Arch::Neon(_)), cap() > Extension::Portable);
}
