//! The floating-point mode that every limit assumes: rounding to nearest, with subnormals kept.
//!
//! A library built with `-ffast-math` can leave a thread flushing subnormals to zero, and new threads
//! inherit that. The threads of the caller's pool are not ours to change for good, so each task sets the
//! mode and puts it back.

use std::marker::PhantomData;

/// Keeps this thread in the default floating-point mode until it is dropped.
///
/// Every function of this crate does that for itself. This is for a front end with arithmetic of its own.
#[must_use]
pub struct DefaultFloatMode {
    callers: register::Mode,
    _stays_on_its_thread: PhantomData<*const ()>,
}

impl DefaultFloatMode {
    /// Sets the default mode, and remembers the present one.
    #[inline]
    pub fn enter() -> Self {
        let callers = register::get();
        if callers != register::DEFAULT {
            register::set(register::DEFAULT);
        }
        Self { callers, _stays_on_its_thread: PhantomData }
    }
}

impl Drop for DefaultFloatMode {
    #[inline]
    fn drop(&mut self) {
        if self.callers != register::DEFAULT {
            register::set(self.callers);
        }
    }
}

pub(super) fn in_default_mode<T>(work: impl FnOnce() -> T) -> T {
    let _mode = DefaultFloatMode::enter();
    work()
}

#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;

    /// MXCSR without its flags of past exceptions.
    pub type Mode = u32;
    pub const DEFAULT: Mode = 0x1f80;
    const FLAGS: Mode = 0x3f;

    #[inline]
    pub fn get() -> Mode {
        let mut mode = 0;
        // SAFETY: it writes the four bytes of `mode`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut mode, options(nostack, preserves_flags)) };
        mode & !FLAGS
    }

    pub fn set(mode: Mode) {
        // SAFETY: `mode` is the default, which the compiler assumes, or what the caller had before.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const mode, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod register {
    use std::arch::asm;

    /// FPCR
    pub type Mode = u64;
    pub const DEFAULT: Mode = 0;

    #[inline]
    pub fn get() -> Mode {
        let mode;
        // SAFETY: reading the register has no effect.
        unsafe { asm!("mrs {}, fpcr", out(reg) mode, options(nostack, preserves_flags)) };
        mode
    }

    pub fn set(mode: Mode) {
        // SAFETY: `mode` is the default, which the compiler assumes, or what the caller had before.
        unsafe { asm!("msr fpcr, {}", in(reg) mode, options(nostack)) };
    }
}

/// Other processors are taken to be in the default mode.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register {
    pub type Mode = u8;
    pub const DEFAULT: Mode = 0;

    pub fn get() -> Mode {
        DEFAULT
    }

    pub fn set(_: Mode) {}
}
