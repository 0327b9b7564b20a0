//! Finds the matrix in an HDF5 file, and so in an .h5ad, a NetCDF-4 or a MATLAB 7.3 file.

use std::collections::HashSet;

use hdf5_reader::group::Group;

use super::annotated;
use super::datasets::{self, File, unreadable};
use crate::io::limits;
use crate::matrix::Bytes;
use crate::{Matrix, Result};

pub fn read(bytes: &Bytes<'static>, member: Option<&str>) -> Result<Matrix<'static>> {
    let file = File::open(bytes)?;
    let member = member.map(|path| path.trim_matches('/'));
    // The rest of the file is looked at only if need be, since it may hold what cannot be read.
    if let Some(path) = member.or_else(|| annotated::is_anndata(&file.hdf5).then_some("X"))
        && let Some(matrix) = matrix_at(&file, path)?
    {
        return Ok(matrix);
    }
    let arrays = arrays_in(file.hdf5.root_group().map_err(unreadable)?)?;
    let (place, note) = limits::choose_array(&arrays, member)?;
    let matrix = matrix_at(&file, &arrays[place].0)?;
    let mut matrix =
        matrix.ok_or_else(|| limits::damaged("HDF5 file", "a dataset is listed and cannot be found"))?;
    matrix.origin_mut().marked_notes.extend(note);
    Ok(matrix)
}

/// A field of a MATLAB struct may be named as it is in MATLAB.
fn matrix_at(file: &File, path: &str) -> Result<Option<Matrix<'static>>> {
    let matrix = match (file.hdf5.dataset(path), file.hdf5.group(path)) {
        (Ok(dataset), _) if datasets::axes_of(&dataset).is_some() => file.dense(&dataset)?,
        (_, Ok(group)) if datasets::is_sparse(&group) => file.sparse(&group)?,
        _ if path.contains('.') => return matrix_at(file, &path.replace('.', "/")),
        _ => return Ok(None),
    };
    annotated::with_names(matrix, &file.hdf5, path).map(Some)
}

/// The path of each array of numbers, and its number of axes. Links may lead in a circle.
fn arrays_in(root: Group) -> Result<Vec<(String, usize)>> {
    let (mut arrays, mut seen, mut open) =
        (Vec::new(), HashSet::from([root.address()]), vec![(String::new(), root)]);
    while let Some((prefix, group)) = open.pop() {
        let (groups, datasets) = group.members().map_err(unreadable)?;
        for dataset in datasets.into_iter().filter(|dataset| seen.insert(dataset.address())) {
            arrays.extend(datasets::axes_of(&dataset).map(|axes| (prefix.clone() + dataset.name(), axes)));
        }
        // MATLAB keeps its own parts under names such as #refs#.
        for group in
            groups.into_iter().filter(|group| !group.name().starts_with('#') && seen.insert(group.address()))
        {
            match datasets::is_sparse(&group) {
                true => arrays.push((prefix.clone() + group.name(), 2)),
                false => open.push((format!("{prefix}{}/", group.name()), group)),
            }
        }
    }
    arrays.sort();
    Ok(arrays)
}
