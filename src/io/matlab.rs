//! MATLAB's .mat files of versions 5 to 7. No crate reads their sparse arrays with checks, or leaves the variables
//! that are not asked for compressed.
//!
//! After a header, the file is a run of elements: a type, a length, and that many bytes. A variable is an element
//! that holds further ones: its flags, its dimensions, its name, and its data.

use std::io::Read;

use flate2::bufread::ZlibDecoder;

use super::compressed_lines::{CompressedLines, Stored};
use super::{drain, limits, npy};
use crate::matrix::{Bytes, Element, Encoding};
use crate::{Error, Matrix, Result};

const HEADER_BYTES: usize = 128;
const TAG_BYTES: usize = 8;

/// Types of elements.
const VARIABLE: u32 = 14;
const COMPRESSED: u32 = 15;

/// Classes of variables, and two of the flags beside a class.
const STRUCT: u32 = 2;
const SPARSE: u32 = 5;
const NUMERIC: std::ops::RangeInclusive<u32> = SPARSE..=15;
const LOGICAL: u32 = 1 << 9;
const COMPLEX: u32 = 1 << 11;

/// So much of a compressed variable shows its name and shape.
const HEAD_BYTES: u64 = 1 << 12;
/// Of structs inside structs.
const MOST_DEPTH: usize = 8;

fn damaged(cause: impl std::fmt::Display) -> Error {
    limits::damaged(".mat file", cause)
}

/// The elements that are still to be read.
#[derive(Clone)]
struct Elements {
    rest: Bytes<'static>,
    big_endian: bool,
}

/// A variable, up to its data.
struct Variable {
    name: String,
    class: u32,
    flags: u32,
    shape: Vec<usize>,
    data: Elements,
    /// The whole of it, if only its head has been inflated.
    compressed: Option<Elements>,
}

pub fn read(bytes: &Bytes<'static>, member: Option<&str>) -> Result<Matrix<'static>> {
    let big_endian = match bytes.get(HEADER_BYTES - 2..HEADER_BYTES) {
        Some(b"IM") => false,
        Some(b"MI") => true,
        _ => return Err(damaged("its header does not give the byte order")),
    };
    let (mut elements, mut arrays) =
        (Elements { rest: bytes.cut(HEADER_BYTES..bytes.len()), big_endian }, Vec::new());
    while !elements.rest.is_empty() {
        let variable = match elements.next()? {
            (COMPRESSED, whole) => {
                let mut head = Vec::new();
                ZlibDecoder::new(&*whole.rest).take(HEAD_BYTES).read_to_end(&mut head).map_err(damaged)?;
                let rest = Bytes::own(head.split_off(TAG_BYTES.min(head.len())));
                Variable::parse(Elements { rest, big_endian })?
                    .map(|it| Variable { compressed: Some(whole), ..it })
            }
            (VARIABLE, inside) => Variable::parse(inside)?,
            (other, _) => {
                return Err(damaged(format_args!("an element of type {other} stands for a variable")));
            }
        };
        // What has no name is MATLAB's own.
        if let Some(variable) = variable.filter(|it| !it.name.is_empty()) {
            variable.list(&mut arrays, 0)?;
        }
    }
    let axes = |array: &Variable| array.shape.iter().filter(|&&len| len > 1).count();
    let listed = Vec::from_iter(arrays.iter().map(|array| (array.name.clone(), axes(array))));
    let (place, note) = limits::choose_array(&listed, member)?;
    let mut matrix = arrays.swap_remove(place).into_matrix()?;
    matrix.origin_mut().marked_notes.extend(note);
    Ok(matrix)
}

impl Elements {
    /// The type of the next one, and what it holds.
    fn next(&mut self) -> Result<(u32, Self)> {
        let cut_short = || damaged("an element runs past the end");
        let tag = self.rest.as_chunks().0.first_chunk::<2>().ok_or_else(cut_short)?;
        let [first, second] = tag.map(if self.big_endian { u32::from_be_bytes } else { u32::from_le_bytes });
        // Up to four bytes share the tag with their length and type.
        let (kind, start, len) = match first >> 16 {
            0 => (first, TAG_BYTES, second as usize),
            len => (first & 0xffff, TAG_BYTES / 2, len as usize),
        };
        let end = Some(start + len).filter(|&end| end <= self.rest.len()).ok_or_else(cut_short)?;
        let next =
            if kind == COMPRESSED { end } else { end.next_multiple_of(TAG_BYTES).min(self.rest.len()) };
        let inside = Self { rest: self.rest.cut(start..end), ..*self };
        self.rest = self.rest.cut(next..self.rest.len());
        Ok((kind, inside))
    }

    fn numbers(&mut self) -> Result<Stored> {
        let (kind, Self { rest: bytes, big_endian }) = self.next()?;
        let element = match kind {
            1 => Element::I8,
            2 => Element::U8,
            3 => Element::I16,
            4 => Element::U16,
            5 => Element::I32,
            6 => Element::U32,
            7 => Element::F32,
            9 => Element::F64,
            12 => Element::I64,
            13 => Element::U64,
            _ => return Err(damaged(format_args!("an element of type {kind} stands for numbers"))),
        };
        Ok(Stored { bytes, encoding: Encoding { element, big_endian } })
    }
}

/// The first `count` of the `numbers`.
fn first(count: usize, numbers: Stored) -> Result<Stored> {
    if count > numbers.len() {
        return Err(damaged(format_args!("{count} numbers are called for, and {} are there", numbers.len())));
    }
    Ok(Stored { bytes: numbers.bytes.cut(0..count * numbers.encoding.element.size()), ..numbers })
}

fn name_in(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into()
}

impl Variable {
    /// `None` for what can hold no matrix.
    fn parse(mut data: Elements) -> Result<Option<Self>> {
        if data.rest.is_empty() {
            return Ok(None);
        }
        let flags = first(1, data.numbers()?)?.numbers()?[0] as u32;
        let class = flags & 0xff;
        if class != STRUCT && !NUMERIC.contains(&class) {
            return Ok(None);
        }
        let shape = data.numbers()?;
        let shape = first(shape.len(), shape)?.indices("the shape", usize::MAX)?;
        let name = name_in(&data.next()?.1.rest);
        Ok((!shape.contains(&0)).then_some(Self { name, class, flags, shape, data, compressed: None }))
    }

    fn inflated(self) -> Result<Self> {
        let Some(Elements { rest, big_endian }) = &self.compressed else { return Ok(self) };
        let rest = drain::inflate(ZlibDecoder::new(&**rest), None, |decoder| decoder.total_in() as usize)?;
        let whole = Self::parse(Elements { rest, big_endian: *big_endian }.next()?.1)?;
        whole.ok_or_else(|| damaged("a variable is empty"))
    }

    /// Adds it to `arrays`, or if it is one struct, its fields.
    fn list(self, arrays: &mut Vec<Self>, depth: usize) -> Result<()> {
        if self.class != STRUCT {
            arrays.push(self);
        } else if self.shape.iter().all(|&len| len == 1) && depth < MOST_DEPTH {
            let Self { name, mut data, .. } = self.inflated()?;
            let name_bytes = first(1, data.numbers()?)?.numbers()?[0] as usize;
            for field in data.next()?.1.rest.chunks(name_bytes.max(1)) {
                if let Some(inner) = Self::parse(data.next()?.1)? {
                    Self { name: format!("{name}.{}", name_in(field)), ..inner }.list(arrays, depth + 1)?;
                }
            }
        }
        Ok(())
    }

    fn into_matrix(self) -> Result<Matrix<'static>> {
        if self.flags & COMPLEX != 0 {
            return Err(limits::complex());
        }
        let Self { class, flags, shape, mut data, .. } = self.inflated()?;
        if class != SPARSE {
            let (values, count) =
                (data.numbers()?, shape.iter().fold(1, |count: usize, &len| count.saturating_mul(len)));
            if values.len() > count {
                return Err(damaged(format_args!(
                    "a variable of shape {shape:?} has {} numbers",
                    values.len()
                )));
            }
            let Stored { bytes, encoding } = first(count, values)?;
            return npy::matrix_of(bytes, encoding, &shape, true);
        }
        let shape = <[usize; 2]>::try_from(shape).map_err(|_| damaged("a sparse array is not 2-D"))?;
        let (positions, starts, mut values) = (data.numbers()?, data.numbers()?, data.numbers()?);
        let starts = first(limits::check_dimensions(shape)?[1] + 1, starts)?;
        // The other arrays may have room to spare.
        let count = starts.numbers()?[shape[1]] as usize;
        // MATLAB writes a byte for each true, and calls it a double.
        if flags & LOGICAL != 0 && values.len() < count {
            values.encoding.element = Element::Bool;
        }
        let (positions, values) = (first(count, positions)?, first(count, values)?);
        CompressedLines { shape, by_column: true, starts, positions, values }.into_matrix()
    }
}
