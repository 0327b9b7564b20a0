//! Reads a stream or a decompressor to its end, or for as long as the rest can matter.

use std::io::{self, Read};

use super::read_options::ReadOptions;
use super::spool::Spool;
use super::{detect, limits};
use crate::matrix::Bytes;
use crate::{Error, Result};

/// The ways in which a stream will be read. With `None`, its first bytes say nothing about the rest.
pub type Readings<'r> = Option<&'r [&'r ReadOptions]>;

/// Reads to the end, or until the first bytes show that the rest cannot matter. `None` if
/// `allowed` refuses a length on the way.
fn drain_while<R: Read>(
    mut reader: R,
    readings: Readings,
    allowed: impl Fn(&R, u64) -> bool,
) -> io::Result<Option<Bytes<'static>>> {
    const BLOCK: u64 = 1 << 18;
    let (mut spool, mut block, mut len, mut enough) = (Spool::default(), Vec::new(), 0, u64::MAX);
    while len < enough {
        block.clear();
        if reader.by_ref().take(BLOCK).read_to_end(&mut block)? == 0 {
            break;
        }
        if len == 0 && block.len() as u64 == BLOCK {
            enough = readings.and_then(|readings| detect::useful_len(&block, readings)).unwrap_or(enough);
        }
        len += block.len() as u64;
        if !allowed(&reader, len) {
            return Ok(None);
        }
        spool.push(&block)?;
    }
    spool.into_bytes().map(Some)
}

pub fn drain(reader: impl Read, readings: Readings) -> io::Result<Bytes<'static>> {
    Ok(drain_while(reader, readings, |_, _| true)?.expect("no limit"))
}

/// Drains a decompressor within the limit on expansion. `consumed` is how much it has read.
pub fn inflate<R: Read>(
    decoder: R,
    readings: Readings,
    consumed: impl Fn(&R) -> usize,
) -> Result<Bytes<'static>> {
    match drain_while(decoder, readings, |decoder, len| len <= limits::most_inflated(consumed(decoder))) {
        Ok(bytes) => bytes.ok_or_else(limits::expands_too_far),
        Err(cause) => Err(match cause.kind() {
            io::ErrorKind::UnexpectedEof => limits::truncated("its compressed data stops short"),
            io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => {
                Error::input(format!("the compressed data is damaged: {cause}"))
            }
            _ => limits::cannot_load("cannot decompress it", cause),
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;

    struct Failing(io::ErrorKind);

    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(self.0.into())
        }
    }

    #[test]
    fn only_bad_data_is_blamed_on_the_input() {
        for (cause, kind) in [
            (io::ErrorKind::InvalidInput, ErrorKind::Input),
            (io::ErrorKind::UnexpectedEof, ErrorKind::Input),
            (io::ErrorKind::OutOfMemory, ErrorKind::Memory),
            (io::ErrorKind::PermissionDenied, ErrorKind::Io),
        ] {
            assert_eq!(inflate(Failing(cause), None, |_| 0).err().map(|error| error.kind()), Some(kind));
        }
    }
}
