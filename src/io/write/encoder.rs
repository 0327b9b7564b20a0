//! What the writers of all formats share: room checks, compression, and printing on all threads.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::api::spelling::FACTORS;
use crate::io::Destination;
use crate::io::sink::Layout;
use crate::matrix::pieces;
use crate::{Result, threads};

/// The numbers that one task prints.
const PIECE_ENTRIES: usize = 1 << 14;
const PIECES_AT_ONCE: usize = 32;

pub struct Encoder<'d> {
    pub destination: &'d mut Destination,
    pub gzip: bool,
}

impl<'d> Encoder<'d> {
    pub fn new(destination: &'d mut Destination, gzip: bool) -> Self {
        Self { destination, gzip }
    }

    /// Refuses a dense product of at least `entry_bytes` an entry that there is no room for.
    pub fn check_room(&self, Layout { rows, columns, .. }: Layout, entry_bytes: usize) -> Result<()> {
        let bytes = rows as f64 * columns as f64 * if self.gzip { 1.0 } else { entry_bytes as f64 };
        self.destination.require_room(bytes, &format!("a dense {rows}×{columns} product")).map_err(|error| {
            error.with_hint(format!(
                "write its two thin factors with {FACTORS} F.npz instead, or a sparse exact product to .mtx"
            ))
        })
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        if !self.gzip {
            return self.destination.put(bytes);
        }
        let members = threads::map(bytes.chunks(1 << 20), threads::COSTLY, compressed);
        members.iter().try_for_each(|member| self.destination.put(member))
    }

    /// Writes what `print` makes of each of `count` items, which hold about `entries` numbers each.
    pub fn put_each(
        &mut self,
        count: usize,
        entries: usize,
        print: impl Fn(usize, &mut Vec<u8>) + Sync,
    ) -> Result<()> {
        let (step, gzip) = (PIECE_ENTRIES.div_ceil(entries.max(1)), self.gzip);
        let mut texts = vec![Vec::new(); (PIECES_AT_ONCE * PIECE_ENTRIES / (step * entries.max(1))).max(2)];
        for batch in pieces(0..count, step * texts.len()) {
            let parts = Vec::from_iter(pieces(batch, step));
            let texts = &mut texts[..parts.len()];
            threads::map(texts.iter_mut().zip(parts), threads::COSTLY, |(text, items)| {
                text.clear();
                items.for_each(|item| print(item, text));
                if gzip {
                    *text = compressed(text);
                }
            });
            texts.iter().try_for_each(|text| self.destination.put(text))?;
        }
        Ok(())
    }
}

/// One gzip member. Members in a row decompress as one stream.
fn compressed(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::new(3));
    encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("writing to memory")
}

/// The shortest digits that give `value` back, whether they are read as f64 or as f32.
#[inline]
pub fn print_number(value: f64, end: u8, text: &mut Vec<u8>) {
    text.extend_from_slice(zmij::Buffer::new().format_finite(value).as_bytes());
    text.push(end);
}
