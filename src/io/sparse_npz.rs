//! The sparse arrays that SciPy saves in .npz archives.

use super::archive::Archive;
use super::compressed_lines::{CompressedLines, index_below};
use super::limits::{self, not_read};
use super::npy::Array;
use crate::matrix::{Bytes, Element, lines_of_entries};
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
    let mut data = archive.array("data")?;
    let encoding = data.encoding()?;
    let count = data.data.len() / encoding.element.size();
    if !matches!(format.as_str(), "csr" | "csc") {
        memory::require(2.0 * (size_of::<usize>() * count) as f64, "the places of the non-zeros")?;
    }
    let places = match format.as_str() {
        "coo" if archive.has("coords") => coordinates(archive, &axes, count)?,
        _ if leading.len() > 1 => {
            return Err(Error::input(format!("the sparse array is {}-D", axes.len()))
                .with_hint("reshape it to two dimensions"));
        }
        "csr" | "csc" => {
            let (starts, positions) =
                (archive.array("indptr")?.stored()?, archive.array("indices")?.stored()?);
            let lines = CompressedLines {
                shape,
                by_column: format == "csc",
                starts,
                positions,
                values: data.stored()?,
            };
            if leading.len() == 1
                && let Some(matrix) = lines.on_own_arrays()?
            {
                return Ok(matrix);
            }
            lines.places()?
        }
        "coo" => [indices(archive, "row", rows)?, indices(archive, "col", columns)?],
        "bsr" => of_blocks(archive, &data, shape)?,
        "dia" => {
            let (places, values) = of_diagonals(archive, &data, shape)?;
            data.data = Bytes::own(values);
            places
        }
        _ => {
            let what = format!("a SciPy sparse matrix in {format:?} format");
            return Err(not_read(&what, "save it again after .tocsr()"));
        }
    };
    if encoding.element == Element::Bool {
        data.data = Bytes::own(true_once_a_place(&places, &data.data)?);
    }
    let mut matrix = Matrix::from_places(shape, places, &data.data, encoding)?;
    matrix.origin_mut().is_vector = leading.is_empty();
    matrix.origin_mut().row_axes = (leading.len() > 1).then(|| leading.into());
    Ok(matrix)
}

/// `flags` with every repeat of a True made False. Entries at one place are summed, and in SciPy
/// True + True is True.
fn true_once_a_place([rows, columns]: &[Vec<usize>; 2], flags: &[u8]) -> Result<Vec<u8>> {
    memory::require(((size_of::<usize>() + 1) * flags.len()) as f64, "the order of the non-zeros")?;
    // Too few indices are refused later.
    let place = |&entry: &usize| (rows.get(entry), columns.get(entry));
    let mut entries = Vec::with_capacity(flags.len());
    entries.extend((0..flags.len()).filter(|&entry| flags[entry] != 0));
    entries.sort_unstable_by_key(place);
    entries.dedup_by_key(|entry| place(entry));
    let mut once = vec![0; flags.len()];
    entries.into_iter().for_each(|entry| once[entry] = 1);
    Ok(once)
}

/// The rows and columns of `count` entries, from `coords`, which has a row of indices for each axis.
fn coordinates(archive: &mut Archive, axes: &[usize], count: usize) -> Result<[Vec<usize>; 2]> {
    let coords = archive.array("coords")?;
    if coords.shape != [axes.len(), count] {
        let (shape, axes) = (&coords.shape, axes.len());
        return Err(Error::input(format!("coords has shape {shape:?}, for {count} values on {axes} axes")));
    }
    let numbers = coords.stored()?.numbers()?;
    let mut places = [vec![0; count], vec![0; count]];
    for (axis, &len) in axes.iter().enumerate() {
        for (entry, place) in places[usize::from(axis + 1 == axes.len())].iter_mut().enumerate() {
            let at = if coords.column_major { entry * axes.len() + axis } else { axis * count + entry };
            *place = *place * len + index_below(len, numbers[at], || format!("coords[{axis}, {entry}]"))?;
        }
    }
    Ok(places)
}

/// The rows and columns of the entries of `data`, which has a block for each of `indices`.
fn of_blocks(archive: &mut Archive, data: &Array, [rows, columns]: [usize; 2]) -> Result<[Vec<usize>; 2]> {
    let misfit =
        || Error::input(format!("data has shape {:?}, which is not blocks of {rows}×{columns}", data.shape));
    let &[blocks, height @ (1..), width @ (1..)] = &data.shape[..] else { return Err(misfit()) };
    if !rows.is_multiple_of(height) || !columns.is_multiple_of(width) {
        return Err(misfit());
    }
    let tops = lines_of_entries(&indices(archive, "indptr", blocks + 1)?, rows / height)?;
    let lefts = indices(archive, "indices", columns / width)?;
    if [tops.len(), lefts.len()] != [blocks; 2] {
        return Err(Error::input(format!("indptr and indices do not place the {blocks} blocks")));
    }
    let place = |[block, i, j]: [usize; 3]| (tops[block] * height + i, lefts[block] * width + j);
    Ok(stored_order([blocks, height, width], data.column_major).map(place).unzip().into())
}

/// The places and the bytes of the entries of `data`, which has a diagonal for each of `offsets`, lined
/// up by column. What falls outside the matrix is padding, and may hold anything.
fn of_diagonals(
    archive: &mut Archive,
    data: &Array,
    [rows, columns]: [usize; 2],
) -> Result<([Vec<usize>; 2], Vec<u8>)> {
    let offsets = archive.array("offsets")?.stored()?.numbers()?;
    let len = match data.shape[..] {
        [diagonals, len] if diagonals == offsets.len() && offsets.iter().all(|it| it.fract() == 0.0) => len,
        _ => {
            return Err(Error::input(format!(
                "data has shape {:?}, which is not a row for each integer in offsets",
                data.shape
            )));
        }
    };
    let (mut places, mut values) = ([Vec::new(), Vec::new()], Vec::new());
    let entries = data.data.chunks_exact(data.encoding()?.element.size());
    for (value, [diagonal, column]) in entries.zip(stored_order([offsets.len(), len], data.column_major)) {
        let row = column as f64 - offsets[diagonal];
        if column < columns && (0.0..rows as f64).contains(&row) {
            places[0].push(row as usize);
            places[1].push(column);
            values.extend_from_slice(value);
        }
    }
    Ok((places, values))
}

/// The index of each entry of an array, in the order in which they are stored.
fn stored_order<const AXES: usize>(
    shape: [usize; AXES],
    column_major: bool,
) -> impl Iterator<Item = [usize; AXES]> {
    (0..shape.iter().product()).map(move |mut at: usize| {
        let mut index = [0; AXES];
        for axis in (0..AXES).map(|step| if column_major { step } else { AXES - 1 - step }) {
            (index[axis], at) = (at % shape[axis], at / shape[axis]);
        }
        index
    })
}

/// An array of integers below `limit`.
fn indices(archive: &mut Archive, name: &str, limit: usize) -> Result<Vec<usize>> {
    archive.array(name)?.stored()?.indices(name, limit)
}
