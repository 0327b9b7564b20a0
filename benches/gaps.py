"""Pairwise measures of a table with missing values, timed against their peers in one process."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import approxmm
import numpy as np
import pandas as pd
import workloads
from searches import medians, milliseconds
from sklearn.metrics.pairwise import nan_euclidean_distances
from workloads import Array

TOL = 1e-3


def with_gaps(x: Array, share: float) -> Array:
    return np.where(np.random.default_rng(1).random(x.shape) < share, np.nan, x)


def by_masks(x: Array) -> Any:
    """Pairwise correlations from four matrix products."""
    has = np.isfinite(x).astype(x.dtype)
    centred = np.nan_to_num(x - np.nanmean(x, axis=0))
    counts, sums = has.T @ has, centred.T @ has
    means = sums / counts
    roots = np.sqrt(np.square(centred).T @ has - means * sums)
    return (centred.T @ centred - means * sums.T) / roots / roots.T


PEERS: dict[str, tuple[str, Callable[[Array], Any]]] = {
    "correlation": ("NumPy, with masks", by_masks),
    "spearman": ("pandas", lambda x: pd.DataFrame(x).corr("spearman").to_numpy()),
    "euclidean": ("scikit-learn", lambda x: nan_euclidean_distances(x.T)),
}


def timed(rounds: int) -> Iterator[list[str]]:
    noise, spectra = np.random.default_rng(0).standard_normal((1500, 3000)), workloads.samples("pines")[:3000].T
    for name, table, share, measure in [
        ("noise", noise, 0.02, "correlation"),
        ("noise", noise, 0.3, "correlation"),
        ("spectra", spectra, 0.1, "correlation"),
        ("spectra", spectra, 0.1, "euclidean"),
        ("noise", noise[:, :200], 0.02, "spearman"),
    ]:
        x, (peer_name, peer) = with_gaps(table, share), PEERS[measure]
        ours = partial(approxmm.matmul, x.T, x, measure=measure, missing="pairwise", tol=TOL)
        exact = peer(x)
        if not np.linalg.norm(ours() - exact) <= TOL * np.linalg.norm(exact):
            raise SystemExit(f"the pairwise {measure} of {name} is over its budget")
        mine, theirs = medians([ours, partial(peer, x)], rounds)
        described = f"{name}, {x.shape[0]:,}×{x.shape[1]:,}"
        yield [described, f"{share:.0%}", measure, milliseconds(mine), peer_name, f"{theirs / mine:.2f}×"]
