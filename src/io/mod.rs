//! Matrix files. `docs/formats.md` lists the formats and their limits.
//!
//! ```
//! use approxmm::Options;
//! use approxmm::io::{self, Destination, Format, Outputs, ReadOptions};
//!
//! let folder = tempfile::tempdir()?;
//! let (x, gram) = (folder.path().join("x.csv"), folder.path().join("gram.csv"));
//! std::fs::write(&x, "height;weight\n1,5;2\n3;4\n")?;
//!
//! let x = io::read(&x, &ReadOptions::new())?;
//! let mut file = Destination::create(&gram)?;
//! let outputs = Outputs::new().product(&mut file, Format::Csv).labels(true);
//! let report = io::multiply_into(x.t(), &x, &Options::new().tol(1e-9), outputs)?;
//! assert!(report.within_budget());
//! file.commit()?;
//! assert_eq!(std::fs::read_to_string(gram)?, ",height,weight\nheight,11.25,15.0\nweight,15.0,20.0\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod access;
mod archive;
mod as_read;
mod banner;
mod compressed_lines;
#[cfg(feature = "containers")]
mod containers;
mod destination;
mod detect;
mod drain;
mod fbin;
mod fvecs;
mod gzip;
mod limits;
mod lookalikes;
mod matlab;
mod mtx;
mod nearest;
mod npy;
mod npz;
mod read_options;
mod replaceable;
mod safetensors;
pub(crate) mod sink;
pub(crate) mod slabs;
mod source;
mod sparse_npz;
mod spool;
mod staging;
mod table;
mod text;
mod unpack;
mod vector_text;
mod write;

use std::path::Path;

use detect::{Container, Content};
use read_options::Flag;
use source::{Holding, Source};

use crate::api::spelling::{COLUMNS, DROP_COLUMNS};
use crate::matrix::Bytes;
use crate::threads::DefaultFloatMode;
use crate::{Error, Matrix, Result, Spelling};

#[cfg(all(feature = "cli", feature = "containers"))]
pub(crate) use containers::is_guarded;
pub use destination::Destination;
pub use read_options::ReadOptions;
pub(crate) use write::write_factors;
pub use write::{Format, spreadsheet_safe};

// Callers look for these beside the files that they take.
pub use crate::job::{Outputs, multiply_into};

/// Reads a path, a pipe, `-` for standard input, or `FILE:NAME` for one array, sheet or column of vectors
/// in a file. The format is recognised by content, and a 1-D array is a row.
///
/// **Binary files are mapped, not copied,** so they may be larger than memory. No program may change such
/// a file while the matrix is in use: results would be wrong, and cutting it short ends the process with
/// SIGBUS. Replacing it by a rename is harmless. For a file that others may write to, use [`read_owned`].
pub fn read(source: impl AsRef<Path>, options: &ReadOptions) -> Result<Matrix<'static>> {
    let source = Source::new(source.as_ref());
    interpret(&source, source.load(&[options], Holding::Mapped)?, options)
}

/// Like [`read`], but the matrix owns a copy of its bytes, so nothing that later happens to the file
/// can reach it. A copy too large for memory goes to a temporary file that has no name.
///
/// ```
/// use approxmm::io::{self, ReadOptions};
///
/// let file = tempfile::NamedTempFile::new()?;
/// std::fs::copy("fixtures/a.npy", &file)?;
/// let a = io::read_owned(&file, &ReadOptions::new())?;
/// std::fs::write(&file, "")?;
/// assert_eq!(a.to_array()?.ncols(), 40);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_owned(source: impl AsRef<Path>, options: &ReadOptions) -> Result<Matrix<'static>> {
    let source = Source::new(source.as_ref());
    interpret(&source, source.load(&[options], Holding::Copied)?, options)
}

/// Reads A and B as [`read`] does, mapping them, except that a 1-D B is a column. A file named twice is read
/// once, which lets XᵀX use its symmetry and lets one pipe serve for both.
pub fn read_operands(
    (a, a_options): (&Path, &ReadOptions),
    (b, b_options): (&Path, &ReadOptions),
) -> Result<(Matrix<'static>, Matrix<'static>)> {
    let (a_source, b_source) = (Source::new(a), Source::new(b));
    let same_file = a_source.is_same_file(&b_source);
    let bytes =
        a_source.load(&[a_options, if same_file { b_options } else { a_options }], Holding::Mapped)?;
    let is_one_reading = same_file && a_source.member == b_source.member && a_options == b_options;
    // A flag that mends one file could spoil the other.
    let of_a = |error: Error| if is_one_reading { error } else { error.spelled(Spelling::for_file::<'a'>()) };
    let a = interpret(&a_source, bytes.clone(), a_options).map_err(of_a)?;
    let b = match same_file {
        true if is_one_reading => Ok(a.clone()),
        true => interpret(&b_source, bytes, b_options),
        false => interpret(&b_source, b_source.load(&[b_options], Holding::Mapped)?, b_options),
    };
    let b = b.map_err(|error| error.spelled(Spelling::for_file::<'b'>()))?;
    Ok((a, if b.origin.is_vector { b.t() } else { b }))
}

/// An operand on the `bytes` of an array, with no copy. `dtype` is as NumPy writes it, such as `<f4`.
///
/// ```
/// let x = approxmm::io::borrow(&[1, 2, 3, 4], "|u1", (2, 2), approxmm::io::Order::ByColumn)?;
/// assert_eq!(x.to_array()?, ndarray::array![[1.0, 3.0], [2.0, 4.0]]);
/// # Ok::<(), approxmm::Error>(())
/// ```
pub fn borrow<'a>(
    bytes: &'a [u8],
    dtype: &str,
    (rows, columns): (usize, usize),
    order: Order,
) -> Result<Matrix<'a>> {
    let (encoding, shape) = (npy::encoding_of(dtype)?, limits::check_dimensions([rows, columns])?);
    if (rows * columns).checked_mul(encoding.element.size()) != Some(bytes.len()) {
        return Err(Error::input(format!(
            "{} bytes do not hold {rows}×{columns} entries of {dtype}",
            bytes.len()
        )));
    }
    Ok(Matrix::dense(Bytes::Borrowed(bytes), encoding, shape, order == Order::ByColumn))
}

/// Which lines of an array are contiguous.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// Rows, as in C.
    ByRow,
    /// Columns, as in Fortran.
    ByColumn,
}

fn interpret(source: &Source, bytes: Bytes<'static>, options: &ReadOptions) -> Result<Matrix<'static>> {
    let (name, _mode) = (source.name(), DefaultFloatMode::enter());
    let mut matrix = parse(bytes, source, options).map_err(|error| error.within(&name))?;
    let sentinels =
        Vec::from_iter(options.na_values.iter().filter_map(|spelling| text::plain_number(spelling)));
    if !sentinels.is_empty() {
        matrix = matrix.with_gaps_at(&sentinels).map_err(|error| error.within(&name))?;
    }
    let origin = matrix.origin_mut();
    origin.marked_notes.iter_mut().for_each(|note| *note = format!("{name}: {note}"));
    origin.notes = Spelling::FLAGS.apply_to_all(&origin.marked_notes);
    origin.name = Some(name);
    Ok(matrix)
}

fn parse(mut bytes: Bytes<'static>, source: &Source, options: &ReadOptions) -> Result<Matrix<'static>> {
    let (member, extension) = (source.member.as_deref(), source.extension());
    let counted = fbin::element_of(&extension);
    if detect::is_gzip(&bytes) && !counted.is_some_and(|element| fbin::is_whole(&bytes, element)) {
        bytes = gzip::inflate(&bytes, source.has_signature().then_some(&[options]))?;
    }
    let alone = || member.map_or(Ok(()), |_| Err(limits::no_members()));
    let mut matrix = match counted {
        Some(element) => alone().and_then(|()| fbin::read(&bytes, element)),
        None => match detect::content(&bytes)? {
            Content::Zip if archive::is_workbook(&bytes) => {
                return containers::read(Container::Workbook, &bytes, member, options);
            }
            Content::Container(container) => return containers::read(container, &bytes, member, options),
            Content::Text => return parse_text(&bytes, member, options),
            Content::Zip => npz::read(&bytes, member),
            Content::Safetensors => safetensors::read(&bytes, member),
            Content::Matlab => matlab::read(&bytes, member),
            Content::Npy => alone().and_then(|()| npy::Array::parse(&bytes)?.into_matrix()),
            Content::Fvecs => alone().and_then(|()| fvecs::read(&bytes, &extension)),
        },
    }?;
    note_unused_columns(&mut matrix, options);
    Ok(matrix)
}

fn parse_text(bytes: &[u8], member: Option<&str>, options: &ReadOptions) -> Result<Matrix<'static>> {
    let (text, note) = text::decode(bytes, options.encoding.as_deref())?;
    let mut matrix = match banner::find(&text).filter(|_| member.is_none()) {
        Some(lines) => {
            let mut matrix = mtx::read(lines, options)?;
            note_unused_columns(&mut matrix, options);
            matrix
        }
        None => lookalikes::refuse(&text, options).and_then(|()| parse_table(&text, member, options))?,
    };
    matrix.origin_mut().marked_notes.splice(0..0, note);
    matrix.origin_mut().is_text = true;
    Ok(matrix)
}

fn parse_table(text: &str, member: Option<&str>, options: &ReadOptions) -> Result<Matrix<'static>> {
    options.check()?;
    match (vector_text::read(text, member, options)?, member) {
        (Some(matrix), _) => Ok(matrix),
        (None, Some(_)) => Err(limits::no_members()),
        (None, None) => text::read(text, options),
    }
}

#[cfg(not(feature = "containers"))]
mod containers {
    use super::{Bytes, Container, Error, Matrix, ReadOptions, Result};

    pub fn read(
        container: Container,
        _: &Bytes,
        _: Option<&str>,
        _: &ReadOptions,
    ) -> Result<Matrix<'static>> {
        let error = Error::input(format!("this build reads no {}", container.name()));
        Err(error.with_hint("build it with the `containers` feature"))
    }
}

/// Not an error, since one list may be given for both files and meant for the one that is a table.
fn note_unused_columns(matrix: &mut Matrix, options: &ReadOptions) {
    for (setting, list) in [(COLUMNS, &options.columns), (DROP_COLUMNS, &options.drop_columns)] {
        let note = |_| format!("{setting} applies only to tables, so every column was read");
        matrix.origin_mut().marked_notes.extend(list.as_ref().map(note));
    }
}
