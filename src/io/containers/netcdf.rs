//! What the attributes of a NetCDF-4 variable make of its stored numbers.

use hdf5_reader::Dataset;

use super::datasets::{encoding_of, stored_in, text_of};
use crate::io::compressed_lines::Stored;
use crate::io::unpack;
use crate::matrix::{Bytes, Element};
use crate::{Matrix, Result};

/// A stored x stands for x·`scale_factor` + `add_offset`, unless it marks a gap or lies outside the valid range.
pub fn unpacked(stored: Matrix<'static>, dataset: &Dataset) -> Result<Matrix<'static>> {
    let numbers =
        |name| stored_in(dataset.attribute(name)).and_then(|it| it.numbers().ok()).unwrap_or_default();
    let encoding = encoding_of(dataset.dtype()).expect("numbers");
    let (is_f32, bits) = (encoding.element == Element::F32, 8 * encoding.element.size() as i32);
    // What was never written holds a default, which has no attribute. Bytes have none to spare.
    let is_netcdf =
        ["DIMENSION_LIST", "_Netcdf4Coordinates"].iter().any(|name| dataset.attribute(name).is_ok());
    let default = dataset.fill_value().and_then(|fill| fill.value.clone()).filter(|_| is_netcdf && bits > 8);
    let default =
        default.map_or(Ok(Vec::new()), |bytes| Stored { bytes: Bytes::own(bytes), encoding }.numbers())?;
    let mut gaps = [numbers("_FillValue"), numbers("missing_value"), default].concat();
    gaps.retain(|gap| !gap.is_nan());
    let range = numbers("valid_range");
    let [scale, offset, least, most] =
        ["scale_factor", "add_offset", "valid_min", "valid_max"].map(|name| numbers(name).first().copied());
    let (least, most) = (least.or(range.first().copied()), most.or(range.get(1).copied()));
    let is_unsigned =
        text_of(dataset.attribute("_Unsigned")).is_some_and(|it| it.eq_ignore_ascii_case("true"));
    if [scale, offset, least, most] == [None; 4] && gaps.is_empty() && !is_unsigned {
        return Ok(stored);
    }

    let unwrapped = |x: f64| if is_unsigned && x < 0.0 { x + 2f64.powi(bits) } else { x };
    let valid = least.map_or(f64::NEG_INFINITY, unwrapped)..=most.map_or(f64::INFINITY, unwrapped);
    let is_gap = |x: f64| gaps.iter().any(|&gap| x == gap || is_f32 && x == f64::from(gap as f32));
    let value = |_, x: f64| match is_gap(x) || !valid.contains(&unwrapped(x)) {
        true => f64::NAN,
        false => unwrapped(x) * scale.unwrap_or(1.0) + offset.unwrap_or(0.0),
    };
    let mut matrix = if is_f32 {
        unpack::unpacked::<f32>(&stored, value)
    } else {
        unpack::unpacked::<f64>(&stored, value)
    }?;
    matrix
        .origin_mut()
        .marked_notes
        .push("applied the dataset's scale, offset and marks for gaps, as in NetCDF".into());
    Ok(matrix)
}
