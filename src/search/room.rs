//! How many kept entries fit in memory.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::rule::Offer;
use crate::api::spelling::{THRESHOLD, TOP};
use crate::{Error, ErrorKind, Keep, Result, memory};

/// What an entry takes at the most: on a shortlist that has just grown, and in the result.
const ENTRY_BYTES: usize = 2 * size_of::<Offer>() + size_of::<u32>() + size_of::<f64>();

/// So few entries are not worth asking the system about.
const SURELY_FIT: usize = 1 << 16;

/// Counts the entries that are held, and refuses more than fit.
pub struct Room {
    held: AtomicUsize,
    most: OnceLock<usize>,
    keep: Keep,
}

impl Room {
    pub fn new(keep: Keep) -> Self {
        Self { held: 0.into(), most: OnceLock::new(), keep }
    }

    pub fn take(&self, entries: usize) -> Result<()> {
        let held = self.held.fetch_add(entries, Ordering::Relaxed).saturating_add(entries);
        let most = if held > SURELY_FIT {
            *self.most.get_or_init(|| memory::available() as usize / ENTRY_BYTES)
        } else {
            held
        };
        if held <= most {
            return Ok(());
        }
        let (free, tighten) = (
            memory::describe((most * ENTRY_BYTES) as f64),
            if self.keep == Keep::Smallest { "lower" } else { "raise" },
        );
        let message =
            format!("more than {most} entries would be kept, which is all that fit in {free} of memory");
        Err(Error::new(ErrorKind::Memory, message)
            .with_hint(format!("{tighten} {THRESHOLD}, or keep fewer of each row with {TOP}")))
    }
}
