"""What a user would write without approxmm: `peers.py PEER RANK A B OUTPUT [--transpose-a ...]`.

Each peer imports only what it needs, since the whole process is timed.
"""

import sys
from typing import Any

import numpy as np


def exact(a: Any, b: Any, _rank: int) -> Any:
    return a @ b


def range_finder(a: Any, b: Any, rank: int) -> Any:
    test = np.random.default_rng(0).standard_normal((b.shape[1], rank))
    basis, _ = np.linalg.qr(a @ (b @ test))
    return basis @ ((basis.T @ a) @ b)


def gaussian_projection(a: Any, b: Any, rank: int) -> Any:
    from sklearn.random_projection import GaussianRandomProjection

    projection = GaussianRandomProjection(n_components=rank, random_state=0).fit(a[:1])
    return projection.transform(a) @ projection.transform(b.T).T


def countsketch(a: Any, b: Any, rank: int) -> Any:
    from scipy.linalg import clarkson_woodruff_transform

    # The same seed gives both sides the same sketch.
    left, right = (clarkson_woodruff_transform(side, rank, 0) for side in (a.T, b))
    return left.T @ right


def operands(paths: list[str], flags: list[str]) -> list[Any]:
    loaded = {
        path: np.loadtxt(path, delimiter=",") if path.endswith(".csv") else np.load(path, mmap_mode="r")
        for path in set(paths)
    }
    flipped = [f"--transpose-{side}" in flags for side in "ab"]
    return [loaded[path].T if flip else loaded[path] for path, flip in zip(paths, flipped, strict=True)]


if __name__ == "__main__":
    name, rank, a_path, b_path, output, *transposes = sys.argv[1:]
    peer = {it.__name__: it for it in (exact, range_finder, gaussian_projection, countsketch)}[name]
    first, second = operands([a_path, b_path], transposes)
    product = peer(first, second, int(rank))
    if output.endswith(".csv"):
        np.savetxt(output, product, delimiter=",")
    else:
        np.save(output, product)
