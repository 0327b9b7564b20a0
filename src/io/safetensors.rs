//! Tensors from .safetensors files.

use safetensors::{Dtype, SafeTensorError, SafeTensors};

use super::{limits, npy};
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
    let tensor = metadata.info(limits::choose_member(&names, member)?).expect("a listed name");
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
    let (start, (first, last)) = (8 + header_len, tensor.data_offsets);
    let encoding = Encoding { element, big_endian: false };
    npy::matrix_of(bytes.cut(start + first..start + last), encoding, &tensor.shape, false)
}
