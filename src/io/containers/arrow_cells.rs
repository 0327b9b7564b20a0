//! The cells of Arrow arrays as numbers, as vectors and as names.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal32Type, Decimal64Type, Decimal128Type, Decimal256Type};
use arrow_array::{Array, ArrayRef, downcast_integer_array, downcast_temporal_array};
use arrow_schema::DataType;

use crate::io::ReadOptions;
use crate::io::text::{is_rounded_integer, plain_number};
use crate::matrix::{Element, Encoding};
use crate::simd::Real;

/// What the numbers of this type are stored as, or for decimals and nulls, what they become.
pub fn element_of(kind: &DataType) -> Option<Element> {
    Some(match kind {
        DataType::Float64 | DataType::Null => Element::F64,
        DataType::Float32 => Element::F32,
        DataType::Float16 => Element::F16,
        DataType::Int64 => Element::I64,
        DataType::Int32 => Element::I32,
        DataType::Int16 => Element::I16,
        DataType::Int8 => Element::I8,
        DataType::UInt64 => Element::U64,
        DataType::UInt32 => Element::U32,
        DataType::UInt16 => Element::U16,
        DataType::UInt8 => Element::U8,
        DataType::Boolean => Element::Bool,
        DataType::Dictionary(_, values) => return element_of(values),
        _ if kind.is_decimal() => Element::F64,
        _ => return None,
    })
}

/// The same for the entries of a list.
pub fn element_in(kind: &DataType) -> Option<Element> {
    match kind {
        DataType::List(entry) | DataType::LargeList(entry) | DataType::FixedSizeList(entry, _) => {
            element_of(entry.data_type()).filter(|_| !entry.data_type().is_null())
        }
        _ => None,
    }
}

/// Fills `out` from an array that has an [`element_of`], with NaN for a null. It says whether an integer was rounded.
pub fn decode<T: Real>(array: &dyn Array, out: &mut [T]) -> bool {
    let mut is_rounded = false;
    match array.data_type() {
        DataType::Null => {}
        DataType::Boolean => {
            out.iter_mut()
                .zip(array.as_boolean().values())
                .for_each(|(out, flag)| *out = T::from_f64(flag.into()));
        }
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let mut values = vec![T::default(); dictionary.values().len()];
            is_rounded = decode(dictionary.values(), &mut values);
            let keys = if values.is_empty() { Vec::new() } else { dictionary.normalized_keys() };
            out.iter_mut().zip(keys).for_each(|(out, key)| *out = values[key]);
        }
        kind if kind.is_decimal() => {
            for (out, text) in out.iter_mut().zip(names(array).expect("decimals")) {
                let value = plain_number(&text).unwrap_or(f64::NAN);
                is_rounded |= is_rounded_integer(&text, '.', value);
                *out = T::from_f64(value);
            }
        }
        kind => {
            let (data, element) = (array.to_data(), element_of(kind).expect("numbers"));
            let bytes = &data.buffers()[0][data.offset() * element.size()..][..out.len() * element.size()];
            let encoding = Encoding { element, big_endian: cfg!(target_endian = "big") };
            encoding.decode(bytes, out);
            is_rounded = encoding.remainders(bytes).any(|(place, _)| array.is_valid(place));
        }
    }
    nulls(array).for_each(|place| out[place] = T::from_f64(f64::NAN));
    is_rounded
}

pub fn nulls(array: &dyn Array) -> impl Iterator<Item = usize> + use<> {
    let nulls = array.logical_nulls().filter(|nulls| nulls.null_count() > 0);
    nulls.into_iter().flat_map(|nulls| (0..nulls.len()).filter(move |&place| nulls.is_null(place)))
}

/// The first null, unless the `options` allow those. pandas writes NaN as null.
pub fn refused_null(array: &dyn Array, options: &ReadOptions) -> Option<usize> {
    nulls(array).next().filter(|_| !options.gaps && !options.non_finite)
}

/// The entries of an array of lists, and where among them those of `row` lie.
pub fn list_at(array: &dyn Array, row: usize) -> (&ArrayRef, Range<usize>) {
    if let Some(lists) = array.as_list_opt::<i32>() {
        (lists.values(), lists.offsets()[row] as usize..lists.offsets()[row + 1] as usize)
    } else if let Some(lists) = array.as_list_opt::<i64>() {
        (lists.values(), lists.offsets()[row] as usize..lists.offsets()[row + 1] as usize)
    } else {
        let (lists, len) = (array.as_fixed_size_list(), array.as_fixed_size_list().value_length() as usize);
        (lists.values(), row * len..(row + 1) * len)
    }
}

pub fn is_string(kind: &DataType) -> bool {
    matches!(kind, DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View)
}

/// Each cell as text, which is empty for a null. `None` for lists and the like.
pub fn names(array: &dyn Array) -> Option<Vec<String>> {
    let each = |name: &dyn Fn(usize) -> String| {
        Some(Vec::from_iter(
            (0..array.len()).map(|row| if array.is_null(row) { String::new() } else { name(row) }),
        ))
    };
    let of_bytes = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    match array.data_type() {
        DataType::Utf8 => each(&|row| array.as_string::<i32>().value(row).into()),
        DataType::LargeUtf8 => each(&|row| array.as_string::<i64>().value(row).into()),
        DataType::Utf8View => each(&|row| array.as_string_view().value(row).into()),
        DataType::Binary => each(&|row| of_bytes(array.as_binary::<i32>().value(row))),
        DataType::LargeBinary => each(&|row| of_bytes(array.as_binary::<i64>().value(row))),
        DataType::BinaryView => each(&|row| of_bytes(array.as_binary_view().value(row))),
        DataType::FixedSizeBinary(_) => each(&|row| {
            array.as_fixed_size_binary().value(row).iter().map(|byte| format!("{byte:02x}")).collect()
        }),
        DataType::Decimal32(..) => each(&|row| array.as_primitive::<Decimal32Type>().value_as_string(row)),
        DataType::Decimal64(..) => each(&|row| array.as_primitive::<Decimal64Type>().value_as_string(row)),
        DataType::Decimal128(..) => each(&|row| array.as_primitive::<Decimal128Type>().value_as_string(row)),
        DataType::Decimal256(..) => each(&|row| array.as_primitive::<Decimal256Type>().value_as_string(row)),
        DataType::Dictionary(..) => {
            let (dictionary, values) =
                (array.as_any_dictionary(), names(array.as_any_dictionary().values())?);
            let keys = if values.is_empty() { Vec::new() } else { dictionary.normalized_keys() };
            each(&|row| values[keys[row]].clone())
        }
        kind if kind.is_integer() => {
            downcast_integer_array!(array => each(&|row| array.value(row).to_string()), _ => None)
        }
        kind if kind.is_temporal() => downcast_temporal_array!(
            array => each(&|row| match (array.value_as_datetime(row), array.value_as_time(row)) {
                (Some(moment), _) if matches!(kind, DataType::Timestamp(_, Some(_))) => format!("{moment} UTC"),
                (Some(moment), _) => moment.to_string().trim_end_matches(" 00:00:00").into(),
                (_, time) => time.map_or(array.value(row).to_string(), |time| time.to_string()),
            }),
            _ => None
        ),
        kind => {
            element_of(kind)?;
            let mut numbers = vec![0.0; array.len()];
            decode::<f64>(array, &mut numbers);
            each(&|row| numbers[row].to_string())
        }
    }
}
