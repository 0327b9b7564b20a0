//! The numbers in an HDF5 file: a dense dataset, or a group that holds a sparse matrix.

use hdf5_reader::group::Group;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::layout::DataLayout;
use hdf5_reader::{Attribute, ByteOrder, Dataset, Datatype, FilterRegistry, Hdf5File, OpenOptions};

use super::{Lent, lzf, netcdf};
use crate::io::compressed_lines::{CompressedLines, Stored};
use crate::io::{limits, npy};
use crate::matrix::{Bytes, Encoding};
use crate::{Error, Matrix, Result, memory};

pub struct File {
    pub hdf5: Hdf5File,
    bytes: Bytes<'static>,
}

pub fn unreadable(cause: hdf5_reader::error::Error) -> Error {
    let hint = "if it is truncated or damaged, copy it again; else save it with gzip or no compression";
    Error::input(format!("the HDF5 file cannot be read: {cause}")).with_hint(hint)
}

pub fn encoding_of(kind: &Datatype) -> Option<Encoding> {
    let (code, size, order) = match *kind {
        Datatype::FloatingPoint { size, byte_order } => ('f', size, byte_order),
        Datatype::FixedPoint { size, signed, byte_order } => {
            (if signed { 'i' } else { 'u' }, size, byte_order)
        }
        // This is how h5py writes booleans.
        Datatype::Enum { ref base, ref members } if members.len() == 2 && members[1].name == "TRUE" => {
            return encoding_of(base);
        }
        _ => return None,
    };
    npy::encoding_of(&format!("{}{code}{size}", if order == ByteOrder::BigEndian { '>' } else { '<' })).ok()
}

fn is_complex(kind: &Datatype) -> bool {
    matches!(kind, Datatype::Compound { fields, .. } if fields.len() == 2 && ["r", "real"].contains(&&*fields[0].name))
}

pub fn text_of(attribute: hdf5_reader::error::Result<Attribute>) -> Option<String> {
    attribute.ok()?.read_string().ok()
}

pub fn stored_in(attribute: hdf5_reader::error::Result<Attribute>) -> Option<Stored> {
    let Attribute { datatype, raw_data, .. } = attribute.ok()?;
    let encoding = encoding_of(&datatype).filter(|it| raw_data.len().is_multiple_of(it.element.size()))?;
    Some(Stored { encoding, bytes: Bytes::own(raw_data) })
}

/// The axes of a dataset of numbers. MATLAB gives two to everything, and has numbers stand for text and objects.
pub fn axes_of(dataset: &Dataset) -> Option<usize> {
    const MATLAB_NUMBERS: [&str; 5] = ["double", "single", "logical", "int", "uint"];
    let is_numeric = encoding_of(dataset.dtype()).is_some() || is_complex(dataset.dtype());
    match text_of(dataset.attribute("MATLAB_class")) {
        _ if !is_numeric || dataset.attribute("MATLAB_empty").is_ok() => None,
        Some(class) if !MATLAB_NUMBERS.contains(&class.trim_end_matches(|c: char| c.is_ascii_digit())) => {
            None
        }
        Some(_) => Some(dataset.shape().iter().filter(|&&len| len > 1).count()),
        None => Some(dataset.ndim()),
    }
}

pub fn is_sparse(group: &Group) -> bool {
    group.attribute("MATLAB_sparse").is_ok()
        || ["indptr", "indices", "data"].iter().all(|name| group.dataset(name).is_ok())
}

impl File {
    /// Links to other files are not followed.
    pub fn open(bytes: &Bytes<'static>) -> Result<Self> {
        let mut filters = FilterRegistry::new();
        let misfit = || hdf5_reader::error::Error::InvalidData("a chunk is not LZF".into());
        // The third of the filter's settings is the size of a chunk.
        filters.register(
            lzf::FILTER,
            Box::new(move |filter, data, _| {
                let most = filter.client_data.get(2).map_or(usize::MAX, |&len| len as usize);
                lzf::decompress(data, most).ok_or_else(misfit)
            }),
        );
        let most = (limits::most_inflated(bytes.len()) as f64).min(memory::available() / 2.0) as usize;
        let options = OpenOptions::default().with_filter_registry(filters).with_chunk_cache_bytes(0);
        let options = options.with_max_chunk_bytes(most).with_max_read_bytes(most);
        let hdf5 = Hdf5File::from_owner(Lent(bytes.clone()), options).map_err(unreadable)?;
        let claimed = hdf5.superblock().eof_address;
        if claimed > bytes.len() as u64 {
            return Err(limits::truncated(format!("it has {} of its {claimed} bytes", bytes.len())));
        }
        Ok(Self { hdf5, bytes: bytes.clone() })
    }

    fn stored(&self, dataset: &Dataset) -> Result<Stored> {
        let encoding = encoding_of(dataset.dtype()).ok_or_else(|| match is_complex(dataset.dtype()) {
            true => limits::complex(),
            false => Error::input(format!("{} does not hold numbers", limits::quote(dataset.name()))),
        })?;
        let len = dataset.raw_byte_len().map_err(unreadable)?;
        if let Some(bytes) = self.in_place(dataset, len) {
            return Ok(Stored { bytes, encoding });
        } else if len as u64 > limits::most_inflated(self.bytes.len()) {
            return Err(limits::expands_too_far());
        }
        memory::require(len as f64, &limits::quote(dataset.name()))?;
        let mut words = memory::zeroed::<u64>(len.div_ceil(size_of::<u64>()));
        dataset.read_raw_bytes_into(&mut bytemuck::cast_slice_mut(&mut words)[..len]).map_err(unreadable)?;
        Ok(Stored { bytes: Bytes::of_numbers(words).cut(0..len), encoding })
    }

    /// The `len` bytes of a dataset that lies in one piece, which need no copy.
    fn in_place(&self, dataset: &Dataset, len: usize) -> Option<Bytes<'static>> {
        let header = self.hdf5.get_or_parse_header(dataset.address()).ok()?;
        let address = header.messages.iter().find_map(|message| match message {
            HdfMessage::DataLayout(it) => match it.layout {
                DataLayout::Contiguous { address, size } if size == len as u64 => Some(address),
                _ => None,
            },
            _ => None,
        })?;
        let start = address.checked_add(self.hdf5.superblock().base_address)? as usize;
        Some(self.bytes.cut(start..start.checked_add(len).filter(|&end| end <= self.bytes.len())?))
    }

    pub fn dense(&self, dataset: &Dataset) -> Result<Matrix<'static>> {
        let Stored { bytes, encoding } = self.stored(dataset)?;
        let mut shape = Vec::from_iter(dataset.shape().iter().map(|&len| len as usize));
        let is_matlab = dataset.attribute("MATLAB_class").is_ok();
        if is_matlab {
            shape.reverse();
        }
        netcdf::unpacked(npy::matrix_of(bytes, encoding, &shape, is_matlab)?, dataset)
    }

    /// As AnnData, 10x Genomics or MATLAB lay it out.
    pub fn sparse(&self, group: &Group) -> Result<Matrix<'static>> {
        let array = |name: &str| self.stored(&group.dataset(name).map_err(unreadable)?);
        let no_shape = || Error::input("the sparse matrix has no shape");
        let shape_in = |counts: Stored| {
            limits::check_dimensions(
                counts.indices("the shape", usize::MAX)?.try_into().map_err(|_| no_shape())?,
            )
        };
        if let Some(rows) = stored_in(group.attribute("MATLAB_sparse")) {
            let (rows, starts) = (rows.indices("the shape", usize::MAX)?, array("jc")?);
            let shape = limits::check_dimensions([
                *rows.first().ok_or_else(no_shape)?,
                starts.len().saturating_sub(1),
            ])?;
            // MATLAB leaves out the arrays of a matrix of zeros.
            let nothing = Stored { bytes: Bytes::own([]), encoding: starts.encoding };
            let [positions, values] = match group.dataset("ir") {
                Ok(_) => [array("ir")?, array("data")?],
                Err(_) => [nothing.clone(), nothing],
            };
            return CompressedLines { shape, by_column: true, starts, positions, values }.into_matrix();
        }
        let format =
            text_of(group.attribute("encoding-type").or_else(|_| group.attribute("h5sparse_format")));
        let shape = stored_in(group.attribute("shape").or_else(|_| group.attribute("h5sparse_shape")));
        let by_column = match format.as_deref() {
            Some("csr_matrix" | "csr") => false,
            Some("csc_matrix" | "csc") => true,
            None if group.dataset("barcodes").is_ok() => true,
            _ => {
                let error =
                    Error::input("the sparse matrix does not say whether it is by rows or by columns");
                return Err(error
                    .with_hint("give its group the attribute encoding-type, as csr_matrix or csc_matrix"));
            }
        };
        let shape = shape_in(shape.map_or_else(|| array("shape").map_err(|_| no_shape()), Ok)?)?;
        CompressedLines {
            shape,
            by_column,
            starts: array("indptr")?,
            positions: array("indices")?,
            values: array("data")?,
        }
        .into_matrix()
    }
}
