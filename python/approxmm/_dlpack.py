"""Tensors of other libraries as NumPy arrays on the same memory. NumPy's own `from_dlpack` refuses bfloat16."""

from __future__ import annotations

import ctypes
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

#: NumPy has no such type. A record can be moved about like any entry, and is never taken for an integer.
BFLOAT16 = np.dtype([("bfloat16", np.uint16)])

#: The devices whose memory the processor reads: its own, and that which CUDA or ROCm has pinned there.
HOST_DEVICES = (1, 3, 11)

#: No system maps memory below this. A lower address is a null pointer, perhaps with the offset of a view added.
LEAST_ADDRESS = 4096

#: By DLPack's code and number of bits.
TYPES: dict[tuple[int, int], np.dtype[Any]] = {
    **{(code, 8 * size): np.dtype(f"{kind}{size}") for code, kind in enumerate("iu") for size in (1, 2, 4, 8)},
    **{(2, 8 * size): np.dtype(f"f{size}") for size in (2, 4, 8)},
    **{(5, 8 * size): np.dtype(f"c{size}") for size in (8, 16)},
    (4, 16): BFLOAT16,
    (6, 8): np.dtype(bool),
}


class Tensor(ctypes.Structure):
    """`DLTensor`, which a capsule from before version 1 starts with."""

    _fields_ = (
        ("data", ctypes.c_void_p),
        ("device", ctypes.c_int32 * 2),
        ("ndim", ctypes.c_int32),
        ("code", ctypes.c_uint8),
        ("bits", ctypes.c_uint8),
        ("lanes", ctypes.c_uint16),
        ("shape", ctypes.POINTER(ctypes.c_int64)),
        ("strides", ctypes.POINTER(ctypes.c_int64)),
        ("byte_offset", ctypes.c_uint64),
    )


class VersionedTensor(ctypes.Structure):
    """`DLManagedTensorVersioned`."""

    _fields_ = (
        ("version", ctypes.c_uint32 * 2),
        ("manager", ctypes.c_void_p),
        ("deleter", ctypes.c_void_p),
        ("flags", ctypes.c_uint64),
        ("tensor", Tensor),
    )


class Exported:
    """The base of the array. The capsule is never marked as used, so it frees the tensor when it goes."""

    def __init__(self, capsule: object, interface: dict[str, Any]) -> None:
        self.capsule, self.__array_interface__ = capsule, interface


def tensor_in(capsule: object) -> Tensor:
    # Prototypes of our own, as those of `ctypes.pythonapi` are shared with every other library.
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    if name_of(capsule) == b"dltensor":
        return Tensor.from_address(address_of(capsule, b"dltensor"))
    managed = VersionedTensor.from_address(address_of(capsule, b"dltensor_versioned"))
    if managed.version[0] != 1:
        raise BufferError(f"it is of DLPack {managed.version[0]}")
    tensor: Tensor = managed.tensor
    return tensor


def viewed(value: Any) -> NDArray[Any]:
    try:
        capsule = value.__dlpack__(max_version=(1, 0))
    except TypeError as cause:
        # Before version 1 there was no such argument.
        if "argument" not in str(cause):
            raise
        capsule = value.__dlpack__()
    tensor = tensor_in(capsule)
    shape, dtype = tuple(tensor.shape[: tensor.ndim]), TYPES.get((tensor.code, tensor.bits))
    if dtype is None or tensor.lanes != 1:
        raise BufferError(f"its type, {getattr(value, 'dtype', tensor.code)}, is not read; convert it to float32")
    if 0 in shape:
        return np.empty(shape, dtype)
    if (tensor.data or 0) < LEAST_ADDRESS or tensor.device[0] not in HOST_DEVICES:
        raise BufferError("it holds no memory on the CPU")
    interface = {
        "version": 3,
        "data": (tensor.data + tensor.byte_offset, True),
        "typestr": f"|V{dtype.itemsize}",
        "shape": shape,
        "strides": tuple(step * dtype.itemsize for step in tensor.strides[: tensor.ndim]) if tensor.strides else None,
    }
    return np.asarray(Exported(capsule, interface)).view(dtype)


def require_storage(value: Any) -> None:
    """PyTorch exports an address even for a fake tensor, or one whose storage was freed, as sharded training does."""
    if not hasattr(value, "untyped_storage") or 0 in value.shape:
        return
    storage = value.untyped_storage()
    last = value.storage_offset() + sum((size - 1) * step for size, step in zip(value.shape, value.stride()))
    if storage.device.type == "meta" or storage.nbytes() < (last + 1) * value.element_size() or not storage.data_ptr():
        raise BufferError("it has no storage for its entries, as when it is a meta or fake tensor, or has been freed")


def from_dlpack(value: Any, role: str) -> NDArray[Any]:
    """Raises BufferError if `value` does not export itself, and ValueError if it must not be read at all."""
    if getattr(value, "requires_grad", False):
        raise ValueError(f"{role} requires gradients, which the product does not carry; pass {role}.detach()")
    try:
        if not hasattr(value, "__dlpack_device__") or value.__dlpack_device__()[0] in HOST_DEVICES:
            require_storage(value)
            # PyTorch may negate a tensor by a flag, which DLPack drops.
            return viewed(value.resolve_neg() if hasattr(value, "resolve_neg") else value)
    except (TypeError, ValueError, RuntimeError) as cause:
        raise BufferError(cause) from cause
    device = getattr(value, "device", "a GPU or another device")
    raise ValueError(f"{role} is on {device}; move it to the CPU first, as with {role}.cpu()")
