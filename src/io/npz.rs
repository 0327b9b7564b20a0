//! NumPy's .npz archives.

use std::io::{self, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::archive::Archive;
use super::{limits, npy, sparse_npz};
use crate::matrix::Bytes;
use crate::{Dtype, Factors, Matrix, Result};

pub fn read(bytes: &Bytes<'static>, member: Option<&str>) -> Result<Matrix<'static>> {
    let mut archive = Archive::open(bytes)?;
    if member.is_none() && ["format", "shape", "data"].iter().all(|name| archive.has(name)) {
        return sparse_npz::read(&mut archive);
    }
    let wanted = member.map(|name| name.strip_suffix(".npy").filter(|_| !archive.has(name)).unwrap_or(name));
    let name = archive.names[limits::choose_member(&archive.names, wanted)?].clone();
    archive.array(&name)?.into_matrix()
}

/// Writes the members `left` and `right`, stored and aligned so that they can be mapped.
pub fn write_factors(out: impl Write, factors: &Factors, dtype: Dtype) -> io::Result<()> {
    let mut zip = ZipWriter::new_stream(io::BufWriter::new(out));
    for (name, factor) in [("left.npy", &factors.left), ("right.npy", &factors.right)] {
        let column_major = !factor.is_standard_layout();
        let lines = if column_major { factor.t() } else { factor.view() };
        let options = SimpleFileOptions::DEFAULT.compression_method(CompressionMethod::Stored);
        zip.start_file(name, options.with_alignment(64).large_file(factor.len() >= 1 << 28))?;
        zip.write_all(&npy::header(&[factor.nrows(), factor.ncols()], dtype, column_major))?;
        let lines = lines.as_standard_layout();
        npy::write_entries(lines.as_slice().expect("row-major"), dtype, |bytes| zip.write_all(bytes))?;
    }
    zip.finish()?.flush()
}
