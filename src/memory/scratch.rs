//! Scratch space that a thread keeps from one call to the next. Fresh memory costs a page fault for each
//! 4 KiB, which is more than a small product takes.

use std::cell::RefCell;

use crate::simd::instructions::CACHE_LINE;

/// The most that a thread keeps between calls.
const MOST_KEPT_BYTES: usize = 6 << 20;
const MOST_KEPT: usize = 16;

thread_local! {
    static KEPT: RefCell<Vec<Vec<u8>>> = const { RefCell::new(Vec::new()) };
}

#[derive(Default)]
pub struct Scratch(Vec<u8>);

impl Scratch {
    /// New room for `len` values and no more.
    pub fn fitting<T>(len: usize) -> Self {
        Self(super::zeroed(len * size_of::<T>() + CACHE_LINE))
    }

    pub fn bytes(&self) -> usize {
        self.0.len()
    }
    /// `len` values that start on a cache line, and hold whatever was there.
    pub fn room<T: bytemuck::Pod>(&mut self, len: usize) -> &mut [T] {
        let bytes = len * size_of::<T>();
        if self.0.len() < bytes + CACHE_LINE {
            *self = Self(take_kept(bytes + CACHE_LINE).unwrap_or_else(|| super::zeroed(bytes + CACHE_LINE)));
        }
        let start = self.start();
        bytemuck::cast_slice_mut(&mut self.0[start..][..bytes])
    }

    /// What was put in the first `len` values of the latest room.
    pub fn held<T: bytemuck::Pod>(&self, len: usize) -> &[T] {
        bytemuck::cast_slice(&self.0[self.start()..][..len * size_of::<T>()])
    }

    fn start(&self) -> usize {
        self.0.as_ptr().addr().wrapping_neg() % CACHE_LINE
    }
}

/// The smallest that is large enough.
fn take_kept(bytes: usize) -> Option<Vec<u8>> {
    let take = |kept: &RefCell<Vec<Vec<u8>>>| {
        let kept = &mut *kept.borrow_mut();
        let fitting = (0..kept.len()).rev().filter(|&place| kept[place].len() >= bytes);
        fitting.min_by_key(|&place| kept[place].len()).map(|place| kept.remove(place))
    };
    KEPT.try_with(take).ok().flatten()
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if !(1..=MOST_KEPT_BYTES).contains(&self.0.len()) {
            return;
        }
        // A thread that is ending keeps nothing.
        let _ = KEPT.try_with(|kept| {
            let kept = &mut *kept.borrow_mut();
            kept.push(std::mem::take(&mut self.0));
            while kept.len() > MOST_KEPT || kept.iter().map(Vec::len).sum::<usize>() > MOST_KEPT_BYTES {
                kept.remove(0);
            }
        });
    }
}
