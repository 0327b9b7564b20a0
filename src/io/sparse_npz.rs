//! The sparse arrays that SciPy saves in .npz archives.

use super::archive::Archive;
use super::limits::{self, not_read};
use crate::matrix::lines_of_entries;
use crate::{Error, Matrix, Result, memory};

/// As for a dense array, the last axis is the columns and any others are the rows.
pub fn read(archive: &mut Archive) -> Result<Matrix<'static>> {
    let letters = archive.array("format")?.data;
    let format: String =
        letters.iter().filter(|byte| **byte != 0).take(16).map(|&byte| char::from(byte)).collect();
    let axes = indices(archive, "shape", usize::MAX)?;
    let (&columns, leading) =
        axes.split_last().ok_or_else(|| Error::input("the sparse array has no shape"))?;
    let rows = leading.iter().fold(1, |rows: usize, &len| rows.saturating_mul(len));
    let shape = limits::check_dimensions([rows, columns])?;
    let data = archive.array("data")?;
    let encoding = data.encoding()?;
    let count = data.data.len() / encoding.element.size();
    memory::require(2.0 * (size_of::<usize>() * count) as f64, "the places of the non-zeros")?;
    let places = match format.as_str() {
        "coo" if archive.has("coords") => coordinates(archive, &axes, count)?,
        _ if leading.len() > 1 => {
            return Err(Error::input(format!("the sparse array is {}-D", axes.len()))
                .with_hint("reshape it to two dimensions"));
        }
        "csr" => [expand_lines(archive, rows, count)?, indices(archive, "indices", columns)?],
        "csc" => [indices(archive, "indices", rows)?, expand_lines(archive, columns, count)?],
        "coo" => [indices(archive, "row", rows)?, indices(archive, "col", columns)?],
        _ => {
            let what = format!("a SciPy sparse matrix in {format:?} format");
            return Err(not_read(&what, "save it again after .tocsr()"));
        }
    };
    let mut matrix = Matrix::from_places(shape, places, &data.data, encoding)?;
    matrix.origin_mut().is_vector = leading.is_empty();
    matrix.origin_mut().row_axes = (leading.len() > 1).then(|| leading.into());
    Ok(matrix)
}

/// The rows and columns of `count` entries, from `coords`, which has a row of indices for each axis.
fn coordinates(archive: &mut Archive, axes: &[usize], count: usize) -> Result<[Vec<usize>; 2]> {
    let coords = archive.array("coords")?;
    if coords.shape != [axes.len(), count] {
        let (shape, axes) = (&coords.shape, axes.len());
        return Err(Error::input(format!("coords has shape {shape:?}, for {count} values on {axes} axes")));
    }
    let numbers = coords.numbers()?;
    let mut places = [vec![0; count], vec![0; count]];
    for (axis, &len) in axes.iter().enumerate() {
        for (entry, place) in places[usize::from(axis + 1 == axes.len())].iter_mut().enumerate() {
            let at = if coords.column_major { entry * axes.len() + axis } else { axis * count + entry };
            *place = *place * len + index_below(len, numbers[at], || format!("coords[{axis}, {entry}]"))?;
        }
    }
    Ok(places)
}

/// The line that each of `entries` lies in, from where the lines start.
fn expand_lines(archive: &mut Archive, lines: usize, entries: usize) -> Result<Vec<usize>> {
    lines_of_entries(&indices(archive, "indptr", entries + 1)?, lines)
}

/// An array of integers below `limit`.
fn indices(archive: &mut Archive, name: &str, limit: usize) -> Result<Vec<usize>> {
    let check = |(place, index)| index_below(limit, index, || format!("{name}[{place}]"));
    archive.array(name)?.numbers()?.into_iter().enumerate().map(check).collect()
}

fn index_below(limit: usize, index: f64, name: impl Fn() -> String) -> Result<usize> {
    match index as usize {
        integer if integer < limit && integer as f64 == index => Ok(integer),
        _ => Err(Error::input(format!("{} is {index}, which is out of range", name()))),
    }
}
