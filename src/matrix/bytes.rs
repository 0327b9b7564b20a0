//! Bytes that are borrowed, owned or mapped from a file.

use std::ops::{Deref, Range};
use std::sync::Arc;

use super::Number;
use crate::{Result, memory};

/// Bytes that are cheap to share and to cut.
#[derive(Clone)]
pub enum Bytes<'a> {
    Borrowed(&'a [u8]),
    Shared(Arc<dyn AsRef<[u8]> + Send + Sync>, Range<usize>),
}

struct Numbers<T>(Vec<T>);

impl<T: Number> AsRef<[u8]> for Numbers<T> {
    fn as_ref(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }
}

impl Bytes<'_> {
    pub fn own(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        let len = bytes.as_ref().len();
        Self::Shared(Arc::new(bytes), 0..len)
    }

    pub fn of_numbers<T: Number>(values: Vec<T>) -> Self {
        Self::own(Numbers(values))
    }

    /// The same bytes at an address that suits any number, as a copy if need be.
    pub fn aligned(&self) -> Result<Self> {
        if self.as_ptr().cast::<u64>().is_aligned() {
            return Ok(self.clone());
        }
        memory::require(self.len() as f64, "an aligned copy")?;
        let mut words = memory::zeroed::<u64>(self.len().div_ceil(size_of::<u64>()));
        bytemuck::cast_slice_mut(&mut words)[..self.len()].copy_from_slice(self);
        Ok(Self::of_numbers(words).cut(0..self.len()))
    }

    pub fn cut(&self, part: Range<usize>) -> Self {
        assert!(part.end <= self.len());
        match self {
            Self::Borrowed(bytes) => Self::Borrowed(&bytes[part]),
            Self::Shared(owner, whole) => {
                Self::Shared(owner.clone(), whole.start + part.start..whole.start + part.end)
            }
        }
    }
}

impl Deref for Bytes<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Borrowed(bytes) => bytes,
            Self::Shared(owner, part) => &(**owner).as_ref()[part.clone()],
        }
    }
}
