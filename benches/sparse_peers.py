"""Peers for the largest entries and for sparse products: `sparse_peers.py PEER INPUT OUTPUT`.

It prints the seconds from loading to saving, as `peers.py` does.
"""

import os
import sys
import time
from typing import Any

import numpy as np
import peers
import scipy.sparse
from sparse_dot_topn import sp_matmul_topn

TOP = 10
BLOCK_ROWS = 256


def numpy_top(x: Any) -> Any:
    x /= np.linalg.norm(x, axis=1, keepdims=True)
    blocks = (x[top : top + BLOCK_ROWS] @ x.T for top in range(0, len(x), BLOCK_ROWS))
    return np.vstack([np.argpartition(block, -TOP)[:, -TOP:].copy() for block in blocks])


def sparse_top(x: Any) -> Any:
    x = scipy.sparse.csr_matrix(x)
    return sp_matmul_topn(x, x.T.tocsr(), TOP, n_threads=os.cpu_count())


def scipy_gram(x: Any) -> Any:
    return (x.T @ x).toarray()


def scipy_square(x: Any) -> Any:
    return x @ x


if __name__ == "__main__":
    name, path, output = sys.argv[1:]
    peer = {it.__name__: it for it in (numpy_top, sparse_top, scipy_gram, scipy_square)}[name]
    peers.warmed(peers.exact(0))
    started = time.perf_counter()
    result = peer(scipy.sparse.load_npz(path) if path.endswith(".npz") else np.load(path))
    with open(output, "wb") as file:
        if scipy.sparse.issparse(result):
            scipy.sparse.save_npz(file, result, compressed=False)
        else:
            np.save(file, result)
    print(time.perf_counter() - started)
