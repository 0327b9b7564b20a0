"""Imports faiss so that it runs its quickest code, and checks that every peer's OpenBLAS does."""

import os
from typing import Any

import numpy  # noqa: F401
import threadpoolctl


def kernels() -> dict[str, str]:
    """The kernel that each loaded OpenBLAS has chosen, by its file."""
    libraries = threadpoolctl.threadpool_info()
    return {it["filepath"]: it["architecture"] for it in libraries if it["internal_api"] == "openblas"}


#: NumPy's OpenBLAS is recent enough to know the processor.
QUICKEST = next(iter(kernels().values()), None)


def import_faiss() -> Any:
    """Its own OpenBLAS is older, and falls back on a kernel several times as slow unless it is told which to take."""
    if QUICKEST:
        os.environ["OPENBLAS_CORETYPE"] = QUICKEST
    import faiss

    os.environ.pop("OPENBLAS_CORETYPE", None)
    return faiss


def require_quickest() -> None:
    for file, kernel in kernels().items():
        if kernel != QUICKEST:
            raise SystemExit(f"{file} runs its {kernel} kernel, where NumPy's runs {QUICKEST}")
