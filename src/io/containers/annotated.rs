//! The names that AnnData's .h5ad files and 10x Genomics' .h5 files keep beside their matrices.

use hdf5_reader::{Dataset, Datatype, Hdf5File};

use super::datasets::{text_of, unreadable};
use crate::{Matrix, Result};

pub fn is_anndata(file: &Hdf5File) -> bool {
    ["obs", "var"].iter().all(|name| file.group(name).is_ok() || file.dataset(name).is_ok())
}

/// The matrix that was read from `path`, with any names that the file has for its rows and columns.
pub fn with_names(matrix: Matrix<'static>, file: &Hdf5File, path: &str) -> Result<Matrix<'static>> {
    let first_of =
        |names: &[&str]| names.iter().find_map(|name| file.dataset(&format!("{path}/{name}")).ok());
    let [rows, columns] = match is_anndata(file) {
        true => frames_of(path).map(|frame| index_of(file, frame?)),
        false => [first_of(&["features/name", "gene_names"]), first_of(&["barcodes"])],
    };
    let is_text =
        |dataset: &Dataset| matches!(dataset.dtype(), Datatype::String { .. } | Datatype::VarLen { .. });
    let read = |names: Option<Dataset>| {
        names.filter(is_text).map(|it| it.read_strings().map_err(unreadable)).transpose()
    };
    match matrix.origin.row_axes {
        Some(_) => Ok(matrix),
        // A vector is held as a row.
        None if matrix.is_vector() => matrix.with_names(None, read(rows.or(columns))?),
        None => matrix.with_names(read(rows)?, read(columns)?),
    }
}

/// The frames whose indexes name the rows and the columns of what is at `path`.
fn frames_of(path: &str) -> [Option<&'static str>; 2] {
    match Vec::from_iter(path.split('/'))[..] {
        ["X"] | ["layers", _] => [Some("obs"), Some("var")],
        ["raw", "X"] => [Some("obs"), Some("raw/var")],
        ["obsm" | "obs", _] => [Some("obs"), None],
        ["varm" | "var", _] => [Some("var"), None],
        ["obsp", _] => [Some("obs"); 2],
        ["varp", _] => [Some("var"); 2],
        _ => [None; 2],
    }
}

/// Strings that may be null are a group, with the strings as its `values`.
fn index_of(file: &Hdf5File, frame: &str) -> Option<Dataset> {
    let path = format!("{frame}/{}", text_of(file.group(frame).ok()?.attribute("_index"))?);
    file.dataset(&path).or_else(|_| file.dataset(&format!("{path}/values"))).ok()
}
