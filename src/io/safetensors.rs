//! Tensors from .safetensors files. Weights of 8 bits are multiplied by the scales beside them.

use safetensors::tensor::TensorInfo;
use safetensors::{Dtype, SafeTensorError, SafeTensors};

use super::limits::{self, quote};
use super::{npy, unpack};
use crate::matrix::{Bytes, Element, Encoding};
use crate::{Error, Matrix, Result};

pub fn read(bytes: &Bytes<'static>, member: Option<&str>) -> Result<Matrix<'static>> {
    let (header_len, metadata) = SafeTensors::read_metadata(bytes).map_err(|cause| match cause {
        SafeTensorError::InvalidHeaderLength => limits::truncated("it ends inside the header"),
        SafeTensorError::MetadataIncompleteBuffer => {
            limits::truncated("its length is not what its header says")
        }
        SafeTensorError::HeaderTooLarge => Error::input("the header is past the limit of 100 MB"),
        other => Error::input(format!("the safetensors header is damaged: {other}")),
    })?;
    let mut names = metadata.offset_keys();
    names.sort();
    let (name, data) =
        (&names[limits::choose_member(&names, member)?], bytes.cut(8 + header_len..bytes.len()));
    let tensor = metadata.info(name).expect("a listed name");
    let mut matrix = matrix_of(tensor, &data)?;

    let stem = name.strip_suffix("weight").unwrap_or(name);
    let beside = |names: &[String]| names.iter().find(|name| metadata.info(name).is_some()).cloned();
    let known =
        beside(&[format!("{name}_scale"), format!("{name}_scale_inv"), format!("{stem}scale_weight")]);
    let is_known = known.is_some();
    let other = || {
        beside(&["scale", "scales", "SCB"].map(|end| format!("{stem}{end}")))
            .filter(|_| tensor.dtype.bitsize() == 8)
    };
    let Some(scale_name) = known.or_else(other) else { return Ok(matrix) };
    let is_shifted =
        beside(&[format!("{name}_zero_point"), format!("{name}_offset"), format!("{name}_g_idx")]).is_some();
    let is_plain =
        matches!(tensor.dtype, Dtype::F8_E4M3 | Dtype::F8_E5M2 | Dtype::I8) && tensor.shape.len() == 2;
    let scales = metadata.info(&scale_name).expect("a listed name");
    // Scales that are integers are exponents, or scaled in their turn.
    let are_floats = matches!(scales.dtype, Dtype::F64 | Dtype::F32 | Dtype::F16 | Dtype::BF16);
    let scales = matrix_of(scales, &data).ok().filter(|_| is_known && are_floats);
    let scales =
        scales.filter(|_| is_plain && !is_shifted).map(|it| if it.is_vector() { it.t() } else { it });
    let block = scales.as_ref().and_then(|scales| block_of(matrix.shape(), scales.shape(), &scale_name));
    let note = match scales.zip(block) {
        Some((scales, [height, width])) => {
            let scales = scales.to_array()?;
            matrix = unpack::unpacked::<f32>(&matrix, |[row, column], x| {
                x * scales[(row / height, column / width)]
            })?;
            format!("the entries are multiplied by {}", quote(&scale_name))
        }
        None => format!(
            "the entries are read as stored, since it is not known how {} applies to them",
            quote(&scale_name)
        ),
    };
    matrix.origin_mut().marked_notes.push(note);
    Ok(matrix)
}

/// The rows and columns of the weights that one scale serves.
fn block_of(weights: (usize, usize), scales: (usize, usize), scale_name: &str) -> Option<[usize; 2]> {
    /// Checkpoints with a `_scale_inv` have blocks of this size, which may overhang the edges.
    const USUAL_BLOCK: usize = 128;
    let side = |len: usize, count: usize| {
        let is_even = len.is_multiple_of(count);
        let is_usual = len.div_ceil(USUAL_BLOCK) == count && (!is_even || scale_name.ends_with("_inv"));
        // Blocks of a power of two that overhang would give as many scales.
        let is_doubtful = count > 1
            && len.div_ceil((len / count).next_power_of_two()) == count
            && !(len / count).is_power_of_two();
        is_usual.then_some(USUAL_BLOCK).or((is_even && !is_doubtful).then(|| len / count))
    };
    Some([side(weights.0, scales.0)?, side(weights.1, scales.1)?])
}

fn matrix_of(tensor: &TensorInfo, data: &Bytes<'static>) -> Result<Matrix<'static>> {
    let element = match tensor.dtype {
        Dtype::F64 => Element::F64,
        Dtype::F32 => Element::F32,
        Dtype::F16 => Element::F16,
        Dtype::BF16 => Element::Bf16,
        Dtype::F8_E4M3 => Element::F8E4M3,
        Dtype::F8_E5M2 => Element::F8E5M2,
        Dtype::I64 => Element::I64,
        Dtype::I32 => Element::I32,
        Dtype::I16 => Element::I16,
        Dtype::I8 => Element::I8,
        Dtype::U64 => Element::U64,
        Dtype::U32 => Element::U32,
        Dtype::U16 => Element::U16,
        Dtype::U8 => Element::U8,
        Dtype::BOOL => Element::Bool,
        Dtype::C64 => return Err(limits::complex()),
        other => {
            return Err(Error::input(format!("tensors of type {other:?} are not read"))
                .with_hint("save it again as bf16, f16 or f32"));
        }
    };
    let (first, last) = tensor.data_offsets;
    let encoding = Encoding { element, big_endian: false };
    npy::matrix_of(data.cut(first..last), encoding, &tensor.shape, false)
}
