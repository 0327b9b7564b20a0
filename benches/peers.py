"""What a user would write without approxmm: `peers.py PEER RANK A B OUTPUT [--transpose-a ...]`.

It prints the seconds from loading to saving. The clock starts once the imports and the threads are up.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

Peer = Callable[[Any, Any], Any]


def exact(_rank: int) -> Peer:
    """NumPy has no quick product of integers, so its users convert them to f32."""
    return lambda a, b: a @ b if a.dtype.kind == "f" else a.astype(np.float32) @ b.astype(np.float32)


def range_finder(rank: int) -> Peer:
    def multiply(a: Any, b: Any) -> Any:
        test = np.random.default_rng(0).standard_normal((b.shape[1], rank))
        basis, _ = np.linalg.qr(a @ (b @ test))
        return basis @ ((basis.T @ a) @ b)

    return multiply


def gaussian_projection(rank: int) -> Peer:
    from sklearn.random_projection import GaussianRandomProjection

    def multiply(a: Any, b: Any) -> Any:
        projection = GaussianRandomProjection(n_components=rank, random_state=0).fit(a[:1])
        return projection.transform(a) @ projection.transform(b.T).T

    return multiply


def countsketch(rank: int) -> Peer:
    from scipy.linalg import clarkson_woodruff_transform

    # The same seed gives both sides the same sketch.
    return lambda a, b: clarkson_woodruff_transform(a.T, rank, 0).T @ clarkson_woodruff_transform(b, rank, 0)


def torch_bf16(_rank: int) -> Peer:
    import torch

    def multiply(a: Any, b: Any) -> Any:
        return (torch.from_numpy(a).bfloat16() @ torch.from_numpy(b).bfloat16()).float().numpy()

    return warmed(multiply)


def torch_int8(_rank: int) -> Peer:
    """A scale for each row of A and each column of B, as in dynamic quantisation."""
    import torch

    def rounded(values: Any, axis: int) -> tuple[Any, Any]:
        tensor = torch.from_numpy(values)
        step = tensor.abs().amax(axis, keepdim=True) / 127
        return (tensor / step).round_().to(torch.int8), step

    def multiply(a: Any, b: Any) -> Any:
        (left, row_steps), (right, column_steps) = rounded(a, 1), rounded(b, 0)
        return torch._int_mm(left, right).float().mul_(row_steps).mul_(column_steps).numpy()

    return warmed(multiply)


def warmed(peer: Peer) -> Peer:
    """`peer` after a small product, which starts its threads."""
    ones = np.ones((512, 512), np.float32)
    peer(ones, ones)
    return peer


def operands(paths: list[str], flags: list[str]) -> list[Any]:
    loaded = {
        path: np.loadtxt(path, delimiter=",") if path.endswith(".csv") else np.load(path, mmap_mode="r")
        for path in set(paths)
    }
    flipped = [f"--transpose-{side}" in flags for side in "ab"]
    return [loaded[path].T if flip else loaded[path] for path, flip in zip(paths, flipped, strict=True)]


if __name__ == "__main__":
    name, rank, a_path, b_path, output, *transposes = sys.argv[1:]
    makers = (exact, range_finder, gaussian_projection, countsketch, torch_bf16, torch_int8)
    warmed(exact(0))
    peer = {maker.__name__: maker for maker in makers}[name](int(rank))
    started = time.perf_counter()
    product = peer(*operands([a_path, b_path], transposes))
    if output.endswith(".csv"):
        np.savetxt(output, product, delimiter=",")
    else:
        np.save(output, product)
    print(time.perf_counter() - started)
