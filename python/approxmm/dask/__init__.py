"""Products of Dask arrays, on any scheduler, with one certificate. Install `approxmm[dask]`."""

from ._largest import largest
from ._multiply import multiply

__all__ = ["largest", "multiply"]
