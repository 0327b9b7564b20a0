"""Lets a process fork while another thread makes its first call.

Imports, and values that the native libraries set up on first use, are each behind a lock. A child inherits the lock
but not the thread that holds it, and would wait for ever. So a fork waits until all of that is done.
"""

from __future__ import annotations

import contextlib
import functools

# It takes a lock of its own before each fork, which importing SciPy needs. Hooks run last to first, so with its hook
# registered before ours, a fork does not hold that lock while it waits for such an import.
import logging  # noqa: F401
import os
import sys
import threading

#: Held for each import that a call makes.
importing = threading.RLock()

#: Smaller products skip the dense kernels that look up the processor's caches.
WARM_UP_SIZE = 96


@functools.cache
def warm_up() -> None:
    """Takes each way into the native module once, which waits for any thread that is setting it up."""
    import numpy as np

    from . import _native
    from ._keywords import DEFAULTS
    from ._labels import UNLABELLED
    from ._numbers import Numbers
    from ._operands import Given, Job, Operand

    x = np.tri(WARM_UP_SIZE)
    # What fails here fails in the caller's own call too, and is reported there.
    with contextlib.suppress(Exception):
        _native.matmul_plain(x, x, {"tol": 0.1, "threads": 1})
        _native.multiply(Job(x, x, {**DEFAULTS, "method": "int8", "threads": 1}), np.empty_like(x))
        forms = _native.prepare(Operand(Given(x, ()), by_position=False), 0, 1)
        _native.check_defaults(DEFAULTS)
        _native.nearest(
            Job(Numbers.of(x, "a"), Numbers(x, [UNLABELLED] * 2, forms=forms), {**DEFAULTS, "top": 1, "threads": 1})
        )
        _native.factorize(Job(x, x, {**DEFAULTS, "method": "lowrank", "k": len(x) - 1, "threads": 1}))


def before_fork() -> None:
    importing.acquire()
    if f"{__package__}._api" in sys.modules and len(sys._current_frames()) > 1:
        warm_up()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=before_fork, after_in_parent=importing.release, after_in_child=importing.release)
