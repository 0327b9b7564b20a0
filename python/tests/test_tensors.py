"""DLPack and bfloat16. The tests of PyTorch's own tensors run where it is installed."""

import ctypes
import tracemalloc
import weakref
from types import SimpleNamespace

import approxmm
import ml_dtypes
import numpy as np
import pytest

#: Where `DLTensor` has the code of its type, and the code of bfloat16.
PLACE_OF_CODE, BFLOAT = 20, 4


class Tensor:
    """Has DLPack and nothing else."""

    device_type = 1

    def __init__(self, array):
        self.array = array

    def __dlpack__(self, **keywords):
        return self.array.__dlpack__(**keywords)

    def __dlpack_device__(self):
        return self.device_type, 0


class OldTensor(Tensor):
    """Knows no versions, and has bfloat16."""

    def __dlpack__(self, stream=None):
        if self.array.dtype != ml_dtypes.bfloat16:
            return self.array.__dlpack__()
        capsule = self.array.view(np.uint16).__dlpack__()
        signature = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        address = signature(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, b"dltensor")
        ctypes.c_uint8.from_address(address + PLACE_OF_CODE).value = BFLOAT
        return capsule


KINDS = [
    *((Tensor, dtype) for dtype in ("f8", "f4", "f2", "i8", "i1", "u2", "bool")),
    *((OldTensor, dtype) for dtype in ("f4", ml_dtypes.bfloat16)),
    *((np.asarray, dtype) for dtype in (ml_dtypes.bfloat16, ml_dtypes.float8_e4m3fn)),
]
VIEWS = [lambda x: x, lambda x: x.swapaxes(-1, -2), lambda x: x[..., 1::2, ::-2], lambda x: x[..., 3:9, 3:9]]


@pytest.mark.parametrize(("kind", "dtype"), KINDS)
def test_any_type_and_strides_on_any_side(rng, kind, dtype):
    stack = abs(rng.normal(size=(3, 40, 40)) * 9).round().astype(dtype)
    for view in VIEWS:
        matrix = view(stack[0])
        for a, b in [(matrix, matrix), (matrix[0], matrix), (view(stack), matrix[0]), (matrix, view(stack))]:
            found = approxmm.matmul(kind(a), kind(b), method="exact")
            assert found.dtype == ("f8" if dtype in ("f8", "i8", "i1", "u2", "bool") else "f4")
            assert np.array_equal(found, a.astype(float) @ b.astype(float))
        assert approxmm.judge(matrix, np.eye(len(matrix)), kind(matrix), atol=0)


@pytest.mark.parametrize(("kind", "dtype"), [(Tensor, "f2"), (OldTensor, "bfloat16"), (np.asarray, "bfloat16")])
def test_a_tensor_is_neither_copied_nor_kept(rng, kind, dtype):
    x, out = rng.normal(size=(700, 700)).astype(dtype), np.empty((700, 700), "f4")
    exact = x.astype(float).T @ x.astype(float)
    approxmm.matmul(kind(x), kind(x), tol=1e-3)
    tracemalloc.start()
    approxmm.matmul(kind(x.T), kind(x), tol=1e-3, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 20 and np.linalg.norm(out - exact) <= 1e-3 * np.linalg.norm(exact)
    held = weakref.ref(x)
    del x
    assert held() is None


@pytest.mark.parametrize(
    ("attributes", "kind", "phrase"),
    [
        ({"requires_grad": True}, ValueError, r"gradients.*b\.detach\(\)"),
        ({"device_type": 2, "device": "cuda:0"}, ValueError, "b is on cuda:0.*CPU"),
        ({"array": np.ones(2, complex)}, TypeError, "real numbers"),
        ({"array": np.ones(2, ">f8")}, TypeError, "byte order"),
    ],
)
def test_a_tensor_that_cannot_be_read_says_why(attributes, kind, phrase):
    tensor = Tensor(np.ones(2))
    vars(tensor).update(attributes)
    for b in (tensor, [tensor, tensor]):
        with pytest.raises(kind, match=phrase):
            approxmm.matmul([1, 1], b, tol=0.1)


class Misplaced(Tensor):
    """Exports an `address` at which there is nothing."""

    def __init__(self, address):
        self.array, self.address = np.ones((2, 2)), address

    def __dlpack__(self):
        capsule = self.array.__dlpack__()
        approxmm._dlpack.tensor_in(capsule).data = self.address
        return capsule


class View(Tensor):
    """The last two rows of a 3×2 tensor, with PyTorch's account of its storage."""

    shape = (2, 2)

    def __init__(self, device="cpu", nbytes=48, address=1 << 20):
        self.array = np.ones(self.shape)
        storage = SimpleNamespace(device=SimpleNamespace(type=device), nbytes=lambda: nbytes, data_ptr=lambda: address)
        self.untyped_storage = lambda: storage
        self.storage_offset, self.stride, self.element_size = lambda: 2, lambda: (2, 1), lambda: 8


def test_a_tensor_with_no_storage_is_refused():
    assert approxmm.matmul(View(), [1, 1], method="exact").tolist() == [2, 2]
    for tensor in (Misplaced(None), Misplaced(16), View("meta"), View(nbytes=0), View(nbytes=40), View(address=0)):
        for a in (tensor, [tensor]):
            with pytest.raises(TypeError, match="no (memory|storage)"):
                approxmm.matmul(a, [1, 1], tol=0.1)


def test_pytorch():
    torch = pytest.importorskip("torch")
    x = torch.arange(-18.0, 18).reshape(6, 6)
    negated = torch.complex(x, x).conj().imag
    for a in [x, x.bfloat16().T, x.half()[::2], x.long()[2:], x > 0, x[0].expand(4, 6), x[:0], negated]:
        assert np.array_equal(approxmm.matmul(a, x, method="exact"), (a.double() @ x.double()).numpy())
    assert np.array_equal(approxmm.matmul(list(x.bfloat16()), x, method="exact"), (x @ x).numpy())
    assert approxmm.judge(x[0], x[1], x[0] @ x[1], tol=1e-6)
    for a, phrase in [(torch.nn.Parameter(x), "gradients"), (x.to_sparse(), "dense"), (x.to("meta"), "meta")]:
        with pytest.raises((TypeError, ValueError), match=phrase):
            approxmm.matmul(a, x, tol=0.1)
    freed = torch.ones(2000, 6)
    view = freed[1000:]
    freed.untyped_storage().resize_(0)
    for a in (freed, view):
        with pytest.raises(TypeError, match="no storage"):
            approxmm.matmul(a, x, tol=0.1)
