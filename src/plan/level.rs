//! The sizes that a search for k tries.

/// One size that a search tries: 16, 32, 64, 96, 128, 192, 256 and so on, up to a limit.
#[derive(Clone, Copy)]
pub struct Level {
    pub index: usize,
    pub size: usize,
    limit: usize,
}

impl Level {
    /// A pass with fewer columns than this is no quicker.
    pub const FIRST_SIZE: usize = 16;
    /// Up to this size a level is cheap, so sizes double. Then they take two steps to double.
    const CHEAP_SIZE: usize = 64;

    /// No search has this many levels, so this share is free for the one answer that is on no level.
    pub const PAST_THE_TOP: Self = Self { index: usize::BITS as usize, size: 1, limit: 1 };

    pub fn first(limit: usize) -> Self {
        Self { index: 0, size: Self::FIRST_SIZE.min(limit), limit }
    }

    pub fn all(limit: usize) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(Self::first(limit)), |level| level.next())
    }

    pub fn next(self) -> Option<Self> {
        let size = match self.size {
            size @ ..Self::CHEAP_SIZE => 2 * size,
            size if size.is_power_of_two() => size + size / 2,
            size => size.next_power_of_two(),
        };
        (self.size < self.limit).then_some(Self { index: self.index + 1, size: size.min(self.limit), ..self })
    }
}
