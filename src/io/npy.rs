//! NumPy's .npy format, versions 1 to 3.

use ndarray_npy::WritableElement;
use ndarray_npy::npy::header::{Header, Layout};

use super::compressed_lines::Stored;
use super::limits::{self, MOST_HEADER_BYTES};
use crate::matrix::{Bytes, Element, Encoding};
use crate::{Dtype, Error, Matrix, Result, memory};

pub const MAGIC: &[u8] = b"\x93NUMPY";

/// An array of any shape and type, as its header describes it.
pub struct Array {
    descriptor: String,
    pub shape: Vec<usize>,
    pub column_major: bool,
    pub data: Bytes<'static>,
}

impl Array {
    pub fn parse(bytes: &Bytes<'static>) -> Result<Self> {
        let cut_short = || limits::truncated("it ends inside the header");
        let (start, len) =
            match *bytes.strip_prefix(MAGIC).ok_or_else(|| Error::input("not an .npy array"))? {
                [1, 0, a, b, ..] => (10, usize::from(u16::from_le_bytes([a, b]))),
                [2 | 3, 0, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
                [major, minor, _, _, _, _, ..] => {
                    return Err(Error::input(format!(".npy version {major}.{minor} is not known")));
                }
                _ => return Err(cut_short()),
            };
        if len > MOST_HEADER_BYTES {
            return Err(Error::input(format!("the header claims {len} bytes, past the limit of 1 MiB")));
        }
        let header = parse_header(bytes.get(start..start + len).ok_or_else(cut_short)?)?;
        Ok(Self {
            descriptor: header.type_descriptor.as_string().cloned().ok_or_else(structured)?,
            column_major: header.layout.is_fortran(),
            shape: header.shape,
            data: bytes.cut(start + len..bytes.len()),
        })
    }

    /// The bytes that the header calls for; a float, since a damaged header may call for any number.
    pub fn data_len(&self) -> Result<f64> {
        let entries: f64 = self.shape.iter().map(|&len| len as f64).product();
        Ok(entries * encoding_of(&self.descriptor)?.element.size() as f64)
    }

    /// How the entries are stored, once it is known that all of them are there.
    pub fn encoding(&self) -> Result<Encoding> {
        let (needed, found) = (self.data_len()?, self.data.len());
        if needed > found as f64 {
            let shape = &self.shape;
            return Err(limits::truncated(format!(
                "shape {shape:?} needs {needed} bytes, and {found} are there"
            )));
        }
        match &self.data[needed as usize..] {
            [] => encoding_of(&self.descriptor),
            rest if rest.starts_with(MAGIC) => Err(Error::input("the file holds several arrays in a row")
                .with_hint("save each to its own file, or all with numpy.savez")),
            _ => Err(Error::input("the file is damaged: more bytes follow the array")),
        }
    }

    pub fn into_matrix(self) -> Result<Matrix<'static>> {
        let encoding = self.encoding()?;
        matrix_of(self.data, encoding, &self.shape, self.column_major)
    }

    /// The entries in storage order.
    pub fn stored(&self) -> Result<Stored> {
        Ok(Stored { encoding: self.encoding()?, bytes: self.data.clone() })
    }
}

/// A dense array as a matrix, with any leading axes as its rows. `data` must hold exactly its entries.
pub fn matrix_of(
    mut data: Bytes<'static>,
    encoding: Encoding,
    shape: &[usize],
    mut column_major: bool,
) -> Result<Matrix<'static>> {
    let (&columns, leading) = shape.split_last().unwrap_or((&1, &[]));
    let rows = leading.iter().fold(1, |rows: usize, &len| rows.saturating_mul(len));
    let dimensions = limits::check_dimensions([rows, columns])?;
    if leading.len() > 1 && std::mem::take(&mut column_major) {
        data = in_c_order(&data, shape, encoding.element.size())?;
    }
    let mut matrix = Matrix::dense(data, encoding, dimensions, column_major);
    matrix.origin_mut().is_vector = shape.len() == 1;
    matrix.origin_mut().row_axes = (leading.len() > 1).then(|| leading.into());
    Ok(matrix)
}

/// In Fortran order the first axis runs fastest, so the rows would come in another order than NumPy's.
fn in_c_order(data: &[u8], shape: &[usize], entry_bytes: usize) -> Result<Bytes<'static>> {
    memory::require(data.len() as f64, "a copy of the array in C order")?;
    let reversed = Vec::from_iter(shape.iter().rev().copied().chain([entry_bytes]));
    let stored =
        ndarray::ArrayViewD::from_shape(reversed, data).map_err(|cause| Error::input(cause.to_string()))?;
    let axes = Vec::from_iter((0..shape.len()).rev().chain([shape.len()]));
    Ok(Bytes::own(Vec::from_iter(stored.permuted_axes(axes).iter().copied())))
}

/// ndarray-npy's parser wants Python 3 syntax, and takes exponential time over nested brackets.
fn parse_header(dictionary: &[u8]) -> Result<Header> {
    let damaged =
        |cause: &dyn std::fmt::Display| Error::input(format!("the .npy header is damaged: {cause}"));
    let dictionary = &without_numpy_integers(dictionary.trim_ascii())[..];
    if dictionary.windows(2).any(|pair| pair == b"[(") {
        return Err(structured());
    }
    if dictionary.len() > 1024 || dictionary.iter().filter(|byte| b"([{".contains(byte)).count() > 4 {
        return Err(damaged(&"it is not a plain dictionary"));
    }
    let is_long_suffix = |at: usize| dictionary[at] == b'L' && at > 0 && dictionary[at - 1].is_ascii_digit();
    let kept = (0..dictionary.len()).filter(|&at| !is_long_suffix(at)).map(|at| dictionary[at]);
    let text: Vec<u8> = kept.chain([b'\n']).collect();
    let rebuilt = [MAGIC, &[3, 0], &(text.len() as u32).to_le_bytes(), &text].concat();
    Header::from_reader(&mut &rebuilt[..])
        .map_err(|_| damaged(&format_args!("cannot make sense of {:?}", String::from_utf8_lossy(dictionary))))
}

/// NumPy 2 prints its own integers as `np.int64(2)`, and some writers put that in a shape.
fn without_numpy_integers(mut dictionary: &[u8]) -> Vec<u8> {
    fn unwrapped(text: &[u8]) -> Option<(&[u8], &[u8])> {
        let call = text.strip_prefix(b"np.").or_else(|| text.strip_prefix(b"numpy."))?;
        let name_len = call.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
        let argument = call[name_len..].strip_prefix(b"(")?;
        let (digits, rest) = argument.split_at(argument.iter().take_while(|it| it.is_ascii_digit()).count());
        Some((digits, rest.strip_prefix(b")")?))
    }
    let mut plain = Vec::new();
    while !dictionary.is_empty() {
        let (kept, rest) = unwrapped(dictionary).unwrap_or(dictionary.split_at(1));
        plain.extend(kept);
        dictionary = rest;
    }
    plain
}

fn structured() -> Error {
    Error::input("the array is structured: its entries are records, not numbers")
        .with_hint("convert it with numpy.lib.recfunctions.structured_to_unstructured")
}

pub fn encoding_of(descriptor: &str) -> Result<Encoding> {
    let code = descriptor.trim_start_matches(['<', '>', '=', '|']);
    let convert = |what: &str| {
        Error::input(format!("the array holds {what} (dtype {descriptor:?})"))
            .with_hint("save it again after .astype(float)")
    };
    let element = match code {
        "f8" | "d" => Element::F64,
        "f4" | "f" => Element::F32,
        "f2" | "e" => Element::F16,
        "i8" => Element::I64,
        "i4" => Element::I32,
        "i2" => Element::I16,
        "i1" | "b" => Element::I8,
        "u8" => Element::U64,
        "u4" => Element::U32,
        "u2" => Element::U16,
        "u1" | "B" => Element::U8,
        "b1" | "?" => Element::Bool,
        _ => {
            return Err(match code.chars().next() {
                Some('c') => limits::complex(),
                Some('O') => convert("pickled Python objects"),
                Some('S' | 'U') => convert("strings"),
                Some('M' | 'm') => convert("dates or durations"),
                Some('f') => convert("extended-precision floats"),
                _ => convert("entries of an unknown type"),
            });
        }
    };
    let big_endian =
        descriptor.starts_with('>') || !descriptor.starts_with('<') && cfg!(target_endian = "big");
    Ok(Encoding { element, big_endian })
}

/// The bytes that go before the entries, which are in the machine's byte order.
pub fn header(shape: &[usize], dtype: Dtype, column_major: bool) -> Vec<u8> {
    let type_descriptor = if dtype == Dtype::F32 { f32::type_descriptor() } else { f64::type_descriptor() };
    let layout = if column_major { Layout::Fortran } else { Layout::Standard };
    Header { type_descriptor, layout, shape: shape.into() }.to_bytes().expect("a short header")
}

/// Passes `values` to `write` as entries of type `dtype`.
pub fn write_entries<E>(
    values: &[f64],
    dtype: Dtype,
    mut write: impl FnMut(&[u8]) -> std::result::Result<(), E>,
) -> std::result::Result<(), E> {
    match dtype {
        Dtype::F64 => write(bytemuck::cast_slice(values)),
        Dtype::F32 => values.chunks(1 << 17).try_for_each(|part| {
            write(bytemuck::cast_slice(&Vec::from_iter(part.iter().map(|&value| value as f32))))
        }),
    }
}
