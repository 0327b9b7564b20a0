//! Gzip files of one member or several, perhaps padded with zeros to the end of a block.

use std::io::{self, Read};

use flate2::bufread::GzDecoder;

use super::drain::{self, Readings};
use crate::Result;
use crate::matrix::Bytes;

pub fn inflate(bytes: &[u8], readings: Readings) -> Result<Bytes<'static>> {
    let members = Members(GzDecoder::new(bytes));
    drain::inflate(members, readings, |members| bytes.len() - members.0.get_ref().len())
}

struct Members<'b>(GzDecoder<&'b [u8]>);

impl Read for Members<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let len = self.0.read(buffer)?;
            if len > 0 || buffer.is_empty() {
                return Ok(len);
            }
            let rest = *self.0.get_ref();
            match rest.iter().position(|&byte| byte != 0) {
                Some(next) => self.0 = GzDecoder::new(&rest[next..]),
                None => return Ok(0),
            }
        }
    }
}
