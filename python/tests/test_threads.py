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
    # A shell's background job starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)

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


def run_in_own_group(program):
    """A program that hangs fails, and leaves no child behind."""
    with subprocess.Popen([sys.executable, "-W", "ignore", "-c", program], start_new_session=True) as process:
        try:
            assert process.wait(timeout=120) == 0
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise


FORKING = """
import itertools, os, signal, sys, threading, time, numpy as np, approxmm
x = np.tri(300)
calls = [
    lambda: approxmm.matmul(x, x, tol=1e-3),
    lambda: approxmm.matmul(x.tolist(), x, method="int8"),
    lambda: approxmm.factorize(x, x, k=90, method="lowrank"),
    lambda: approxmm.largest(x, x, top=1),
]
sys.setswitchinterval(1e-5)

def is_safe(first, pause):
    caller = threading.Thread(target=first)
    caller.start()
    time.sleep(pause)
    if not os.fork():
        signal.alarm(60)
        first()
        os._exit(0)
    caller.join()
    return os.wait()[1] == 0

def try_in_fresh_processes(calls, pauses):
    for trial in itertools.product(calls, pauses):
        if not os.fork():
            os._exit(0 if is_safe(*trial) else 1)
        assert os.wait()[1] == 0, f"the child hung after a pause of {trial[1]}"

try_in_fresh_processes([calls[0], calls[3]], [0, 3e-3, 0.1])
approxmm.matmul  # With the imports done, the forks fall within the native module.
try_in_fresh_processes(calls[:3], [0, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3])
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
def test_a_fork_during_another_threads_first_call_leaves_a_child_that_works():
    run_in_own_group(FORKING)


FORKING_DURING_AN_IMPORT = """
import os, threading, time, approxmm, logging
from approxmm._forks import importing
has_begun = threading.Event()

def import_as_scipy_does():
    with importing:
        has_begun.set()
        time.sleep(0.3)
        logging.getLogger("a module")

threading.Thread(target=import_as_scipy_does).start()
has_begun.wait()
os.wait() if os.fork() else os._exit(0)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
def test_a_fork_does_not_hold_up_the_import_that_it_waits_for():
    run_in_own_group(FORKING_DURING_AN_IMPORT)


COUNTING = """
import os, sys, numpy as np, approxmm, approxmm._native
x, threads = np.tri(300), {"threads": int(sys.argv[2])} if sys.argv[2:] else {}
np.save("x.npy", x)
before = len(os.listdir("/proc/self/task"))
if sys.argv[1] == "function":
    approxmm.largest(x, x, top=1, **threads)
else:
    flags = [f"--threads={count}" for count in threads.values()]
    assert approxmm._native.command(["approxmm", "select", "x.npy", "x.npy", "-k1", "--report=r.json", *flags]) == 0
print(len(os.listdir("/proc/self/task")) - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it counts threads in /proc")
@pytest.mark.parametrize("caller", ["function", "command"])
def test_omp_num_threads_limits_the_default_number_of_threads(tmp_path, caller):
    def started(limit, *threads):
        environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
        environment.update({} if limit is None else {"OMP_NUM_THREADS": limit})
        program = [sys.executable, "-W", "ignore", "-c", COUNTING, caller, *threads]
        return int(subprocess.check_output(program, cwd=tmp_path, env=environment).split()[-1])

    assert started("1,2") == started(None, "1") == started("1", "3") - 2
    assert started("junk") == started("0") == started(None)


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


UNDER_A_CAP = """
import resource, numpy as np, scipy.sparse as sp, approxmm

def cap(limit, field, spare):
    used = next(int(line.split()[1]) << 10 for line in open("/proc/self/status") if line.startswith(field))
    resource.setrlimit(limit, (used + (spare << 20), resource.getrlimit(limit)[1]))

def lift(limit):
    resource.setrlimit(limit, (resource.getrlimit(limit)[1],) * 2)

rng = np.random.default_rng(0)
square, scattered = rng.random((1200, 1200)), sp.random_array((200_000, 200_000), density=5e-5, rng=rng)
tall, refusals = rng.random((200_000, 4)), 0
calls = [
    lambda: approxmm.matmul(scattered, tall, tol=1e-3),
    lambda: approxmm.matmul(scattered, scattered, tol=1e-3),
    lambda: approxmm.multiply(square, square, k=300),
    lambda: approxmm.multiply(square, square, tol=1e-3, per_row=True, measure="spearman"),
    lambda: approxmm.nearest(square, square, 50),
]
for limit, field in [(resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")]:
    for spare in (1, 6, 20, 70):
        for call in calls:
            approxmm.matmul(square[:9], square, tol=1e-3)
            cap(limit, field, spare)
            try:
                call()
            except MemoryError:
                refusals += 1
            lift(limit)
assert refusals

b, x = rng.standard_normal((2, 2500, 2500), dtype="f4")
fresh, squeezed = approxmm.prepare(b, tol=0.05), approxmm.prepare(b, tol=0.05)
first = x[:2] @ fresh
cap(resource.RLIMIT_DATA, "VmData", 30)
x[:2] @ squeezed
lift(resource.RLIMIT_DATA)
assert np.array_equal(x[:2] @ squeezed, first)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_memory_cap_raises_memory_error_and_is_not_remembered():
    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr[-500:]
