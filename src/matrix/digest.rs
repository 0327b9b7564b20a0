//! A cryptographic hash of an operand, so that no two inputs can be made to share their random numbers.

use super::memo::Form;
use super::{Matrix, Storage, pieces};
use crate::api::monitor::Monitor;
use crate::{Result, threads};

/// Parts of about this size are hashed by several threads.
const BYTES_A_TASK: usize = 1 << 18;

struct Digest(blake3::Hash);

impl Form for Digest {
    fn bytes(&self) -> usize {
        0
    }
}

/// A seed that follows from `seed` and from every number of both operands, which are read as they are stored.
pub fn seed_of(seed: u64, operands: &[Matrix; 2], monitor: &Monitor) -> Result<u64> {
    let mut hasher = blake3::Hasher::new_keyed(&bytemuck::cast([seed.to_le(), 0, 0, 0]));
    for operand in operands {
        hasher.update(operand.kept([0; 2], monitor, || Ok(operand.digest()))?.0.as_bytes());
    }
    Ok(u64::from_le_bytes(*hasher.finalize().as_bytes().first_chunk().expect("32 bytes")))
}

impl Matrix<'_> {
    /// What hashing goes through.
    pub(crate) fn stored_bytes(&self) -> f64 {
        match &self.storage {
            Storage::Dense(dense) => dense.lines().len() as f64,
            Storage::Sparse(sparse) => sparse.bytes() as f64,
        }
    }

    fn digest(&self) -> Digest {
        let cost = threads::cost_of_pass(self.stored_bytes() as usize);
        let of_bytes = |bytes: &[u8]| threads::map(bytes.chunks(BYTES_A_TASK), cost, blake3::hash);
        let (parts, element) = match &self.storage {
            Storage::Sparse(sparse) => (sparse.lines(self.transposed).as_bytes().map(of_bytes).concat(), 0),
            Storage::Dense(dense) => {
                let of_lines = |lines: std::ops::Range<usize>| {
                    let mut hasher = blake3::Hasher::new();
                    lines.for_each(|line| _ = hasher.update(dense.line(line)));
                    hasher.finalize()
                };
                let (count, width) = dense.lines().dim();
                let apart = || threads::map(pieces(0..count, BYTES_A_TASK.div_ceil(width)), cost, of_lines);
                let element = 2 * dense.encoding.element as usize + usize::from(dense.encoding.big_endian);
                (dense.lines().to_slice().map_or_else(apart, of_bytes), 1 + element)
            }
        };
        let mut hasher = blake3::Hasher::new();
        for fact in [self.nrows(), self.ncols(), self.is_row_major().into(), element] {
            hasher.update(&(fact as u64).to_le_bytes());
        }
        parts.iter().for_each(|part| _ = hasher.update(part.as_bytes()));
        Digest(hasher.finalize())
    }
}
