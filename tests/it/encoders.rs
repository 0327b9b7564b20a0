//! Binary files built from the formats' definitions.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

use crate::support::Array;

pub fn npy_with(version: u8, descr: &str, fortran_order: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran_order { "True" } else { "False" };
    let mut header = format!("{{'descr': {descr}, 'fortran_order': {order}, 'shape': {shape}, }}");
    let size_bytes = if version == 1 { 2 } else { 4 };
    while (9 + size_bytes + header.len()) % 64 != 0 {
        header.push(' ');
    }
    let size = (header.len() as u32 + 1).to_le_bytes();
    [b"\x93NUMPY", &[version, 0][..], &size[..size_bytes], header.as_bytes(), b"\n", data].concat()
}

pub fn encoded<const SIZE: usize>(matrix: &Array, encode: impl Fn(f64) -> [u8; SIZE]) -> Vec<u8> {
    matrix.iter().flat_map(|&entry| encode(entry)).collect()
}

pub fn npy(matrix: &Array) -> Vec<u8> {
    npy_with(1, "'<f8'", false, &format!("{:?}", matrix.dim()), &encoded(matrix, f64::to_le_bytes))
}

pub fn npy_vector(values: &[i32]) -> Vec<u8> {
    let data = Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes()));
    npy_with(1, "'<i4'", false, &format!("({},)", values.len()), &data)
}

pub fn zip(members: &[(&str, Vec<u8>)], deflated: bool) -> Vec<u8> {
    let method = if deflated { zip::CompressionMethod::Deflated } else { zip::CompressionMethod::Stored };
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        archive
            .start_file(name, SimpleFileOptions::DEFAULT.compression_method(method).large_file(true))
            .unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A 2×3 SciPy matrix.
pub fn sparse_npz(format: &str, arrays: [(&str, &[i32]); 3]) -> Vec<u8> {
    sparse_npz_of(format, &[2, 3], &arrays.map(|(name, values)| (name, npy_vector(values))))
}

pub fn sparse_npz_of(format: &str, shape: &[i32], arrays: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut members = vec![("format.npy", npy_with(1, "'|S3'", false, "()", format.as_bytes()))];
    members.push(("shape.npy", npy_vector(shape)));
    members.extend_from_slice(arrays);
    zip(&members, true)
}

/// One 2×3 tensor `w`, which `padding` moves off any alignment.
pub fn safetensors(dtype: &str, data: &[u8], padding: usize) -> Vec<u8> {
    let header = format!(r#"{{"w":{{"dtype":"{dtype}","shape":[2,3],"data_offsets":[0,{}]}}}}"#, data.len());
    let header = header + &" ".repeat(padding);
    [&(header.len() as u64).to_le_bytes(), header.as_bytes(), data].concat()
}

pub fn fvecs(matrix: &Array) -> Vec<u8> {
    let mut bytes = Vec::new();
    for row in matrix.rows() {
        bytes.extend((row.len() as u32).to_le_bytes());
        bytes.extend(row.iter().flat_map(|&entry| (entry as f32).to_le_bytes()));
    }
    bytes
}

pub fn gzip(content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

pub fn matrix_market(matrix: &Array) -> String {
    let entries = matrix.indexed_iter().filter(|(_, value)| **value != 0.0);
    let lines = Vec::from_iter(entries.map(|((i, j), value)| format!("{} {} {value:e}\n", i + 1, j + 1)));
    let (rows, columns) = matrix.dim();
    format!(
        "%%MatrixMarket matrix coordinate real general\n{rows} {columns} {}\n{}",
        lines.len(),
        lines.concat()
    )
}
