"""Products of Dask arrays, on any scheduler, with one certificate. Install `approxmm[dask]`."""

from ._kernel import kernel_matrix
from ._largest import largest
from ._multiply import multiply

__all__ = ["kernel_matrix", "largest", "multiply"]
