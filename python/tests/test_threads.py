"""Threads, signals and forks."""

import multiprocessing
import os
import platform
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import approxmm
import numpy as np
import pytest


def test_calls_from_several_threads_agree_at_any_number_of_threads(rng):
    a, b = rng.normal(size=(2, 700, 700))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda threads: approxmm.matmul(a, b, tol=1e-3, threads=threads), [1, 2, 3, None] * 3))
    assert all(np.array_equal(c, found[0]) for c in found)
    assert np.linalg.norm(found[0] - a @ b) < 1e-3 * np.linalg.norm(a @ b)


def test_ctrl_c_stops_a_run_before_its_end(rng):
    x, out = rng.normal(size=(6000, 6000)), np.zeros((6000, 6000))
    finished = threading.Event()

    def interrupt_once_under_way():
        """It can look only while the GIL is released."""
        while not finished.wait(0.005) and not out[0, 0]:
            pass
        os.kill(os.getpid(), signal.SIGINT)

    watcher = threading.Thread(target=interrupt_once_under_way)
    with pytest.raises(KeyboardInterrupt):
        watcher.start()
        approxmm.matmul(x, x, method="exact", threads=1, out=out)
        finished.set()
        watcher.join()
    assert not out[-1].any()
    assert approxmm.matmul([2], [3], tol=1e-3, threads=1) == 6


def trace_of_square(x):
    return approxmm.matmul(x, x, method="exact").trace()


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_can_multiply(rng):
    x = rng.normal(size=(400, 400))
    expected = trace_of_square(x)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(trace_of_square, (x,)).get(timeout=60) == expected


FLUSHING = """
import ctypes, numpy as np, approxmm
libm, state = ctypes.CDLL("libm.so.6"), ctypes.create_string_buffer(32)
x, tiny = (np.random.default_rng(0).normal(size=(90, 90)) * 1e-4).astype("f2"), np.array([[1e-20]], "f4")
calls = [lambda: approxmm.matmul(x, x, tol=1e-3), lambda: approxmm.largest(tiny, tiny, top=1)[0].data]
expected = [call().tobytes() for call in calls]
libm.fegetenv(state)
state[28], state[29] = state[28][0] | 0x40, state[29][0] | 0x80
libm.fesetenv(state)
assert [call().tobytes() for call in calls] == expected
libm.fegetenv(state)
assert state[28][0] & 0x40
"""


@pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="it sets MXCSR through glibc")
def test_a_process_that_flushes_subnormals_gets_the_same_bits_and_keeps_its_mode():
    subprocess.run([sys.executable, "-W", "ignore", "-c", FLUSHING], check=True)
