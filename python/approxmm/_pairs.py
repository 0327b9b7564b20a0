"""The kept entries of a product of frames. It needs SciPy, so it is imported only when such a result is made."""

from __future__ import annotations

import sys
from typing import Any

from scipy.sparse import csr_array


class LabelledPairs(csr_array):  # type: ignore[misc]
    """A `csr_array` with the labels of its rows and columns. An array that is computed from it has none."""

    index: Any = None
    columns: Any = None

    def to_frame(self) -> Any:
        """A frame with the `row`, `column` and `value` of each kept entry. An unlabelled side gives its numbers."""
        entries = self.tocoo()
        sides = {"row": (self.index, entries.row), "column": (self.columns, entries.col)}
        named = {
            name: places if labels is None else labels.to_flat_index()[places]
            for name, (labels, places) in sides.items()
        }
        return sys.modules["pandas"].DataFrame({**named, "value": entries.data})
